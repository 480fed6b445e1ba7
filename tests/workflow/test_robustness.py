"""Variants of a user's receipts, each against a dataset that has its changes as settings."""

import pandas as pd
import pytest

from bundledemand.core.storage import read_csv
from editing import RECEIPT_SETTINGS, Study, write_receipts

pytestmark = pytest.mark.long

SCENARIOS = RECEIPT_SETTINGS["scenarios"]
VARIANTS = {
    "same": {"period_weeks": 4, "estimator": "all_offers"},
    "pooled": {"store_pools": 3, "period_weeks": 8, "margin": 0.3},
    "larger": {"unit_size": 2, "largest_purchase": 12},
    "indexed": {"instruments": ["price_index"], "allocation": "equal"},
    "trimmed": {"largest_purchase": "10%"},
}
# A unit of twice the size bears twice the tax.
SEPARATE = {
    "pooled": VARIANTS["pooled"],
    "larger": VARIANTS["larger"] | {"scenarios": SCENARIOS | {"tax": {"unit_tax": 2 * SCENARIOS["tax"]["unit_tax"]}}},
    "indexed": VARIANTS["indexed"],
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("robustness")
    settings = RECEIPT_SETTINGS | {"datasets": ["own", *SEPARATE], "extra_datasets": SEPARATE, "variants": VARIANTS}
    targets = ["own/exhibits/iaria_wang_robustness.html", *(f"{name}/ponl/policy_summary.csv" for name in SEPARATE)]
    study = Study(folder, write_receipts(folder / "data"), settings, targets)
    study.console = study.run(cores=1)
    return study


@pytest.mark.parametrize(
    ("variant", "dataset"), [("As reported", "own"), ("same", "own"), *zip(SEPARATE, SEPARATE, strict=True)]
)
def test_a_variant_has_exactly_the_numbers_of_a_run_with_its_settings(study, variant, dataset):
    keys = ["scenario", "measure"]
    run = read_csv(study.results / dataset / "ponl/policy_summary.csv").query("group == '(all)'").set_index(keys)
    totals = read_csv(study.results / "own/ponl/robustness_totals.csv").query("variant == @variant").set_index(keys)
    assert set(totals.index.unique("scenario")) == {"observed", *SCENARIOS}
    pd.testing.assert_series_equal(totals["total"], run["total"][totals.index], check_exact=True)
    row = read_csv(study.results / "own/ponl/robustness.csv").set_index("variant").loc[variant]
    assert row["ban_units_percent"] == run["value"]["linear", "units_percent"]


def test_a_share_of_purchases_becomes_a_size(study):
    limit = read_csv(study.results / "own/ponl/robustness.csv").set_index("variant")["largest_purchase"]["trimmed"]
    lines = pd.read_parquet(study.results / "own/scanner/lines.parquet")
    bought = (lines["litres"] * lines["packs"]).groupby([lines["trip"], lines["product"]]).sum()
    assert (bought.groupby("trip").max() > limit).mean() == pytest.approx(0.1, abs=0.02)


def test_the_answer_speaks_of_the_users_scenario(study):
    assert "repeated under 5 variants" in study.console and "The scenario tax's effect on volume runs" in study.console


def test_one_more_variant_leaves_the_others_alone(study):
    study.settings["extra_variants"] = {"rounded": {"measure": "rounded"}}
    plan = study.run("own/ponl/robustness.csv", "--dry-run")
    assert plan.count("rule variants_of_markets:") == 1 and "rule variants_of_fit:" not in plan
