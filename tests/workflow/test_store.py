"""The target `store`. Its own categories take minutes, so it is run on two small ones."""

import shutil

import pandas as pd
import pytest
import yaml

from support import EXAMPLE, copy_of_project, snakemake

pytestmark = pytest.mark.long


def with_store(root, folders):
    """A copy of the project whose store has these folders of market tables, by name."""
    path = copy_of_project(root, kernels=True) / "config/datasets.yaml"
    shipped = yaml.safe_load(path.read_text(encoding="utf-8"))
    datasets = {name: entry for name, entry in shipped.items() if "store" not in entry["source"].get("supplies", [])}
    for name, folder in folders.items():
        source = shipped["own"]["source"] | {"title": name.capitalize(), "supplies": ["store"]}
        datasets[name] = {"source": source, "data_dir": str(folder), "scenarios": {"linear": {"linear": ["all"]}}}
    path.write_text(yaml.safe_dump(datasets, sort_keys=False), encoding="utf-8")
    return root


def test_a_category_that_cannot_be_estimated_has_no_answer_and_the_others_have_theirs(tmp_path, example_fit):
    unidentified = shutil.copytree(EXAMPLE, tmp_path / "data")
    instruments = pd.read_csv(EXAMPLE / "instruments.csv")
    instruments.iloc[:, :3].to_csv(unidentified / "instruments.csv", index=False)
    root = with_store(tmp_path / "project", {"good": EXAMPLE, "unfit": unidentified})
    said = snakemake(tmp_path, "store", "--config", "sizes={bootstrap: {draws: 2, chunk: 2}}", root=root).stdout
    assert "Unfit. No answer: the fit supports no policy" in said
    assert "Too few instruments" in said

    assert [path.name for path in (tmp_path / "results/good/ponl/fits").iterdir()] == ["c2sls-common.json"]
    assert not (tmp_path / "results/synthetic").exists()

    exhibits = tmp_path / "results/exhibits/store"
    categories = pd.read_csv(exhibits / "categories.csv", index_col="dataset")
    parameters = example_fit.parameters
    assert categories.loc["good", parameters.index].tolist() == pytest.approx(parameters.tolist())
    assert categories.loc["good", "deviance_ponl"] > 0
    assert categories.loc["unfit", ["lambda", "margin_percent", "deviance_ponl"]].isna().all()

    summary = pd.read_csv(tmp_path / "results/good/ponl/policy_summary.csv").query("group == '(all)'")
    totals = summary.set_index(["scenario", "measure"])["total"]
    assert categories.loc["good", "margin_percent"] == pytest.approx(totals["observed", "lerner_percent"])
    compared = pd.read_csv(exhibits / "policies_compared.csv")
    assert compared.groupby("dataset")["total"].count().astype(bool).to_dict() == {"good": True, "unfit": False}
    assert compared.groupby("dataset")["verdict"].first().to_dict() == categories["verdict"].to_dict()
