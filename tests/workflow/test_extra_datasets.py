"""Datasets of the user's naming, in one run and one report."""

import shutil

import pandas as pd
import pytest

from editing import Study
from support import EXAMPLE

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The second folder has the first one's markets, with prices in cents."""
    folder = tmp_path_factory.mktemp("extra")
    shutil.copytree(EXAMPLE, folder / "cents")
    prices = pd.read_csv(EXAMPLE / "prices.csv")
    prices.assign(price=100 * prices["price"]).to_csv(folder / "cents/prices.csv", index=False)
    extras = {
        "dollars": {"data_dir": str(EXAMPLE)},
        "in-cents": {"data_dir": "cents", "title": "In cents", "scenarios": {"tax": {"unit_tax": 10}}},
    }
    settings = {"extra_datasets": extras, "specifications": ["common"], "scenarios": {"tax": {"unit_tax": 0.1}}}
    study = Study(folder, None, settings, ["counterfactuals"])
    study.console = study.run()
    return study


def test_each_has_its_own_folder_settings_and_answer(study):
    dollars, cents = (
        pd.read_csv(study.results / name / "ponl/policy_summary.csv").query("measure == 'units_percent'")["value"]
        for name in ("dollars", "in-cents")
    )
    # Ten cents are the same tax in either money.
    assert (dollars < 0).all() and list(cents) == pytest.approx(list(dollars), rel=1e-6)
    assert "Dollars: quantity discounts" in study.console and "In cents: quantity discounts" in study.console


def test_a_change_to_one_leaves_the_other_alone_and_the_report_needs_no_study(study):
    study.settings["extra_datasets"]["dollars"]["cluster"] = "store"
    plan = study.run("all", "--dry-run")
    assert "dollars/ponl/fits/c2sls-common.json" in plan.partition("rule c2sls:")[2].partition("log:")[0]
    assert plan.count("rule c2sls:") == 1 and plan.count("rule iaria_wang_table_3:") == 2
    assert (
        "rule report_page:" in plan
        and "montecarlo" not in plan
        and "scoreboard" not in plan.partition("report_page")[0]
    )


def test_a_dataset_without_an_answer_is_shown_as_such_and_ends_only_a_run_of_its_own(tmp_path, study):
    """Its prices are turned about their means, so that demand rises with them."""
    shutil.copytree(EXAMPLE, tmp_path / "data")
    settings = {"datasets": ["own"], "specifications": ["common"], "variants": {}, "sizes": {"bootstrap": {"draws": 2}}}
    alone = Study(tmp_path, tmp_path / "data", settings, ["policies_compared", "own/exhibits/iaria_wang_totals.csv"])
    alone.edit_table("prices", lambda rows: rows.assign(price=mean_price(rows) ** 2 / rows["price"]))
    assert "no policy is simulated" in alone.run()
    (compared,) = pd.read_csv(alone.results / "exhibits/policies_compared.csv").itertuples()
    assert compared.verdict == "No answer" and "does not fall with price" in compared.reasons

    console = alone.run("counterfactuals", check=False)
    assert "Failed: require_policies" in console and "Demand does not fall with price" in console
    assert not list(study.results.glob("*/steps/require_policies.json"))


def mean_price(prices):
    return prices.groupby(["product", "units"])["price"].transform("mean")


def test_a_variation_on_the_simulated_data_reads_its_files_and_keeps_its_truth(tmp_path):
    settings = {"extra_datasets": {"robust": {"like": "synthetic", "estimator": "zero_robust"}}}
    plan = Study(tmp_path, None, settings, ["all", "--dry-run"]).run()
    assert "rule simulate_iri:" in plan and "robust/truth/policy_summary.csv" in plan
    assert "synthetic/markets" not in plan
