"""What variants find on the example's tables, and the parts of building other markets."""

import numpy as np
import pandas as pd
import pytest

from bundledemand import Counterfactuals, Scenario, Specification, c2sls
from bundledemand.core.notices import listening
from bundledemand.core.storage import write_frame
from bundledemand.validation import variant_scenarios
from bundledemand.validation.robustness import Variant, on_other_markets, on_reported_markets
from bundledemand.validation.variant_markets import DoesNotApply, StoredMarkets, size_that_sets_aside
from bundledemand.validation.variant_scenarios import Questions
from bundledemand.validation.variant_tables import variant_tables

QUESTIONS = Questions({"tax": {"unit_tax": 0.1}}, {"tax": ["volume_percent"]})


def solved(fit, *variants):
    listed = [Variant("As reported", "c2sls", {}, {}), *variants]
    return variant_tables(on_reported_markets(fit, listed, QUESTIONS), {variant.name: {} for variant in listed})


def test_a_variant_finds_what_the_library_does_with_its_settings(example, example_fit):
    tables = solved(example_fit, Variant("Other", "c2sls", {"allocation": "equal"}, {"margin": 0.2}))
    fit = c2sls(example, Specification(allocation="equal"))
    supply = Counterfactuals(fit, margin=0.2)
    row = tables.variants.set_index("variant").loc["Other"]
    assert (row["status"], row["lambda"], row["mu"]) == ("ok", fit.parameters["lambda"], 1)
    assert row["ban_profit_percent"] == supply.solve(Scenario(linear="all")).summary["profit_percent", "(all)"]
    marked = tables.totals.query("conclusion and variant == 'Other'")["total"]
    assert marked.tolist() == [supply.solve(Scenario(unit_tax=0.1)).totals["volume_percent", "(all)"]]


def test_a_variant_that_fails_says_why_and_keeps_its_estimates(example_fit, caplog):
    tables = solved(example_fit, Variant("Hasty", "c2sls", {"max_iterations": 1}, {}))
    row = tables.variants.set_index("variant").loc["Hasty"]
    assert row["status"] == "failed" and "did not converge" in row["problem"] and row["alpha"] > 0
    assert set(tables.totals["variant"]) == {"As reported"}
    assert "not_converged" in tables.warnings.query("variant == 'Hasty'")["code"].tolist()
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_a_grave_warning_makes_a_variant_unreliable(example_fit, monkeypatch):
    monkeypatch.setattr("bundledemand.ponl.results.fit.THIN_SHARE", -1)
    row = solved(example_fit).variants.iloc[0]
    assert row["status"] == "unreliable" and row["problem"].startswith("Thin sample")


def test_a_tax_per_unit_stays_the_same_tax_per_size():
    asked = Questions({"a": {"unit_tax": {"cola": 0.1}, "sugar_tax": 0.01, "linear": ["all"], "as_printed": True}}, {})
    assert asked.in_unit(2) == {"a": Scenario(unit_tax={"cola": 0.2}, sugar_tax=0.01, linear="all", as_printed=True)}


def test_an_amount_that_cannot_be_restated_is_not_solved_in_another_unit(monkeypatch):
    monkeypatch.delitem(variant_scenarios.UNIT_POWERS, "unit_tax")
    with listening() as told:
        assert QUESTIONS.in_unit(2) == {} and list(QUESTIONS.in_unit(1)) == ["tax"]
    assert [notice.code for notice in told] == ["scenario_skipped"]


def test_the_limit_sets_aside_about_its_share_of_trips():
    sizes = np.random.default_rng(1).lognormal(size=(5000, 2))
    offers = pd.DataFrame({"trip": np.repeat(np.arange(5000), 2), "litres": sizes.ravel()})
    limit = size_that_sets_aside(offers, 0.01)
    assert limit == float(f"{limit:.3g}") and (sizes > limit).any(axis=1).mean() == pytest.approx(0.01, abs=5e-4)


def test_no_limit_is_found_where_many_purchases_are_of_the_largest_size():
    with pytest.raises(DoesNotApply, match="too many are of the largest size"):
        size_that_sets_aside(pd.DataFrame({"trip": range(100), "litres": [1.0, 6.0] * 50}), 0.01)


def test_instruments_by_market_cannot_serve_another_period(tmp_path):
    write_frame(pd.DataFrame({"market": ["a-001"], "product": ["cola"], "cost": [1.0]}), tmp_path / "given.parquet")
    stored = StoredMarkets({"supplied_prices": [], "supplied_instruments": [tmp_path / "given.parquet"]}, {}, False)
    (finding,) = on_other_markets(stored, {"period_weeks": 8}, [Variant("Longer", "c2sls", {}, {})], QUESTIONS)
    assert finding.status == "not_applicable" and "the table instruments is by market" in finding.problems[0]
