"""The quick build of Iaria and Wang's estimates, in a copy of the project whose code the tests may change."""

import json
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

from support import copy_of_project, planned_rules, snakemake

pytestmark = pytest.mark.long

STEMS = ["table_1", "table_2", "table_3", "table_9", "figure_2", "figure_3"]
TARGETS = [
    f"results/{data}/exhibits/iaria_wang_{stem}.html" for data in ("synthetic", "complete_journey") for stem in STEMS
]
TARGETS += ["estimate", "validate", "results/synthetic/exhibits/sample_flow.csv", "--config", "specifications=common"]
RAW_READERS = {"simulate_iri", "check_iri", "iri_products", "iri_sales", "iri_panel", "complete_journey"}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root = copy_of_project(tmp_path_factory.mktemp("main") / "Jo's project", kernels=True)
    (root / ".venv").symlink_to(sys.prefix)
    snakemake(root, *TARGETS, root=root, python=root / ".venv/bin/python")
    return root


@contextmanager
def edited(path):
    original = path.rename(path.with_suffix(".original"))
    path.write_bytes(original.read_bytes() + b"\nCHANGED = True\n")
    yield
    original.replace(path)


def test_c2sls_recovers_the_truth_from_raw_files_and_ols_does_not(project):
    estimates = pd.read_csv(project / "results/synthetic/ponl/estimates.csv").query("specification == 'common'")
    truth = estimates["parameter"].map({"alpha[single]": 0.8, "alpha[multi]": 1.1, "lambda": 0.7})
    distance = (abs(estimates["estimate"] - truth) / estimates["std_error"]).dropna().groupby(estimates["estimator"])
    assert distance.size()["c2sls"] == 3
    assert distance.max()["c2sls"] < 3 < distance.min()["ols"]


def test_the_all_offer_estimator_recovers_the_truth_from_raw_files(project):
    rows = pd.read_csv(project / "results/synthetic/ponl/estimates.csv").query("specification == 'common'")
    rows = rows[rows["estimator"] == "all_offers"]
    truth = [0.8, 1.1, 0.25, 0.7]
    assert (abs(rows["estimate"] - truth) < 3 * rows["std_error"]).all()
    assert ((rows["robust_lower"] < truth) & (rows["robust_upper"] > truth)).all()


@pytest.mark.parametrize("dataset", ["synthetic", "complete_journey"])
def test_prices_help_to_predict_held_out_periods(project, dataset):
    measures = pd.read_csv(project / f"results/{dataset}/ponl/validation.csv").set_index(["measure", "model"])["value"]
    assert measures["deviance", "ponl"] < measures["deviance", "no_price_response"]


def test_the_real_data_put_the_all_offer_estimator_first_and_the_simulated_c2sls(project):
    tables = [project / f"results/{data}/exhibits/iaria_wang_table_3.csv" for data in ("complete_journey", "synthetic")]
    assert [pd.read_csv(path)["column"].iloc[0] for path in tables] == ["All offers: (i)", "C2SLS: (i)"]


def test_table_3_shows_the_truth_only_for_simulated_data(project):
    simulated, real = (
        pd.read_csv(project / f"results/{data}/exhibits/iaria_wang_table_3.csv")
        for data in ("synthetic", "complete_journey")
    )
    assert simulated.query("column == 'Truth' and row == 'λ'")["value"].item() == 0.7
    assert "Truth" not in set(real["column"]) and real["data"].str.contains("Complete Journey").all()
    assert set(real.query("row == 'Converged'")["text"]) == {"yes"}
    assert "over-identifying" in (project / "results/complete_journey/exhibits/iaria_wang_table_3.tex").read_text()


@pytest.mark.parametrize("dataset", ["synthetic", "complete_journey"])
def test_the_sample_flow_accounts_for_every_trip(project, dataset):
    folder = project / "results" / dataset
    steps = pd.concat(pd.read_parquet(path) for path in (folder / "flow").iterdir()).query("unit == 'trips'")
    assert (
        steps["before"].max() - steps["dropped"].sum()
        == pd.read_parquet(folder / "markets/markets.parquet")["trips"].sum()
    )


def test_the_manifest_has_checksums_of_the_public_data(project):
    inputs = json.loads((project / "results/manifest.json").read_text(encoding="utf-8"))["inputs"]
    assert {Path(name).stem for name in inputs} == {"transactions", "products", "demographics", "promotions"}
    assert len({entry["sha256"] for entry in inputs.values()}) == 4


def test_a_second_run_does_nothing(project):
    assert "Nothing to be done" in snakemake(project, *TARGETS, root=project).stdout


def test_changing_a_figure_script_redraws_that_figure_only(project):
    with edited(project / "src/scripts/iaria_wang/exhibits/figure_3.py"):
        assert planned_rules(project, *TARGETS, root=project) == {"iaria_wang_figure_3"}


@pytest.mark.parametrize("module", ["ponl/model/kernels.py", "ponl/estimators/solvers.py", "econometrics/linear.py"])
def test_changing_the_estimator_reestimates_but_reads_no_raw_file(project, module):
    with edited(project / "src/bundledemand" / module):
        planned = planned_rules(project, *TARGETS, root=project)
    assert "c2sls" in planned and not planned & {*RAW_READERS, "trips", "markets"}


def test_fewer_years_of_the_same_folder_are_read_again(project):
    assert {"iri_panel", "c2sls"} <= planned_rules(project, *TARGETS, "iri_years=8", root=project)


def test_changing_a_setting_reruns_from_its_stage(project):
    planned = planned_rules(project, *TARGETS, "unit_litres=2", root=project)
    assert {"bundles", "c2sls"} <= planned and not planned & {*RAW_READERS, "trips"}
