"""Every target, at sizes that show only that it runs."""

import shutil

import pandas as pd
import pytest

from bundledemand.running.launcher import targets
from editing import SHORT_CHAIN, Study
from support import copy_of_project

SIZES = {
    "soft_drinks": {"years": [8], "households": 300, "products": 6, "stores": 4, "trips": 600, "mixed_bundles": 12},
    "bootstrap": {"draws": 2, "chunk": 2},
    "ban_coverage": {"stores": 2, "trips": [400], "draws": 2, "replications": 1},
    "complements": {"draws": 8, "starts": 1, "bootstrap": 2, "bootstrap_markets": 2, "study_markets": 20},
    "breakfast": {"markets": 104},
    "inverse_times": {"products": [10], "markets": 1},
    "snacks": {"households": 60},
    "probit": SHORT_CHAIN,
    "benchmark": {"fraction": 0.01},
}
SETTINGS = {
    "datasets": ["synthetic"],
    "specifications": ["common"],
    "variants": {"Longer periods": {"period_weeks": 8}},
    "probit_model": {"heterogeneity": "random_effects"},
    "probit_alternatives": {},
    "sizes": SIZES,
}
# One needs pdflatex, one a reference of these sizes, and the others have tests of their own.
APART = ("pdf", "verify", "store", "benchmark")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return copy_of_project(tmp_path_factory.mktemp("project"), kernels=True)


@pytest.fixture(scope="module")
def study(tmp_path_factory, root):
    study = Study(tmp_path_factory.mktemp("targets"), None, SETTINGS, [name for name in targets() if name not in APART])
    study.run(root=root)
    return study


def test_all_targets_run_and_the_manifest_vouches_for_every_output(study):
    manifest = study.record("manifest.json")
    assert {"all", "ban_coverage", "probit_alternatives"} <= set(study.targets)
    assert manifest["out_of_date"] == [] and "report.html" in manifest["outputs"]


@pytest.fixture(scope="module")
def benchmarks(tmp_path_factory, root):
    study = Study(tmp_path_factory.mktemp("benchmarks"), None, SETTINGS, ["benchmark"])
    study.run(root=root)
    return study


@pytest.mark.long
@pytest.mark.parametrize("name", ["c2sls", "equilibrium", "complements", "probit", "receipts", "scanner"])
def test_each_benchmark_measures_times(benchmarks, name):
    measures = pd.read_csv(benchmarks.results / f"benchmark/{name}.csv").set_index("measure")["value"]
    times = measures.filter(regex="seconds").drop(measures.filter(like="compiling").index)
    assert len(times) >= 2 and (times > 0).all()


@pytest.mark.long
def test_verify_judges_the_tables_of_the_present_settings(study, root):
    table = "synthetic/exhibits/iaria_wang_table_1.csv"
    kept = root / "results/reference/quick" / table
    kept.parent.mkdir(parents=True)
    shutil.copy(study.results / table, kept)
    assert "1 tables agree" in study.run("verify", root=root)
    kept.write_text(
        kept.read_text(encoding="utf-8").replace("Bundles", "Baskets").replace("s,", "z,"), encoding="utf-8"
    )
    assert "tables differ" in study.run("verify", root=root, check=False)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_booklet_is_typeset(study, root):
    study.run("pdf", root=root)
    assert (study.results / "tables.pdf").read_bytes().startswith(b"%PDF")
