from dataclasses import replace

import numpy as np
import pytest

from bundledemand import InputError, MarketTables, Specification, all_offers, c2sls
from bundledemand.core.notices import Severity, restored
from bundledemand.core.storage import notice_table, read_csv, write_csv
from bundledemand.exhibits.iaria_wang.checks import elasticity_figure, elasticity_table, held_out_table
from bundledemand.sources.simulator.world import World
from bundledemand.studies.markets import draw_markets
from bundledemand.validation import held_out
from bundledemand.validation.checks import validate
from bundledemand.validation.contradictions import CONTRADICTED, FALSE_COMPLEMENTS, about_mergers, contradictions
from bundledemand.validation.elasticities import doubt_about
from support import SMALL, frames_of

DISPLAY = Specification(characteristics=["display"])


@pytest.fixture(scope="module")
def tables():
    return draw_markets(World(replace(SMALL, periods=48, nesting=0.5), 2), 1500, listed_from=0)


@pytest.fixture(scope="module")
def fit(tables):
    return all_offers(tables, DISPLAY)


@pytest.fixture(scope="module")
def found(fit):
    return validate(fit)


@pytest.mark.long
def test_the_true_model_predicts_best_and_nothing_is_contradicted(found):
    measures = found.held_out.set_index(["measure", "model"])["value"]
    assert measures["deviance"].is_monotonic_increasing and list(measures["deviance"].index) == held_out.MODELS
    np.testing.assert_allclose(measures["predicted_purchases"], measures["purchases"], rtol=0.05)
    assert found.warnings.empty


@pytest.mark.long
def test_predictions_do_not_use_the_sales_of_their_own_periods(tables):
    frames = frames_of(tables)
    hidden = frames["purchases"]["market"].str[-3:].astype(int) % 4 == 1
    frames["purchases"] = frames["purchases"].assign(trips=frames["purchases"]["trips"] + hidden)
    frames["purchases"] = frames["purchases"].drop(frames["purchases"].index[hidden][::3])
    first, second = (
        held_out.predictions(source, DISPLAY, "all_offers").query("period % 4 == 0")
        for source in (tables, MarketTables(**frames))
    )
    assert (first["purchases"] != second["purchases"]).mean() > 0.3
    np.testing.assert_allclose(first[held_out.MODELS], second[held_out.MODELS], rtol=1e-9)


def test_a_wrong_model_is_contradicted(fit, found):
    doubt = doubt_about(fit)
    wrong = found.elasticities.assign(ponl=found.elasticities["ponl"] / 5)
    assert (
        "own-price elasticity" in contradictions(wrong, doubt)[0]
        and contradictions(wrong, doubt)[0].kind == CONTRADICTED
    )
    complements = found.elasticities.assign(controlled=found.elasticities["ponl"].abs() + 50, ponl=-1.0)
    (notice,) = about_mergers(notice_table(contradictions(complements, doubt)))
    assert notice.kind == FALSE_COMPLEMENTS and "merger is not to be relied on" in notice.summary


def test_losing_to_no_price_response_is_graver_than_losing_to_a_logit(found):
    worse = found.held_out.assign(value=(found.held_out["model"] == "ponl") + 1.0)
    assert [notice.severity for notice in held_out.defeats(worse)] == [Severity.GRAVE, Severity.CARE]


@pytest.mark.parametrize("periods", [1, 48])
def test_exhibits_are_made_from_the_stored_tables_even_if_nothing_could_be_checked(tables, found, periods, tmp_path):
    if periods == 1:
        found = validate(c2sls(tables.only(held_out.period_numbers(tables) == 0), Specification(fixed_effects=[])))
        assert len(found.warnings) == 3 and found.held_out["value"].isna().all()
        assert list(found.warnings) == ["check", "warning", "code", "severity", "summary"]
    for table, exhibit in (
        (found.held_out, held_out_table),
        *((found.elasticities, e) for e in (elasticity_table, elasticity_figure)),
    ):
        write_csv(table, tmp_path / "table.csv")
        stored = read_csv(tmp_path / "table.csv")
        assert periods == 1 or stored.select_dtypes("number").columns.equals(table.select_dtypes("number").columns)
        exhibit(stored, [restored("A warning.")], "fit").write(tmp_path / "exhibit", "data")
        assert "A warning." in (tmp_path / "exhibit.html").read_text(encoding="utf-8")


def test_with_prices_of_sold_offers_only_nothing_is_scored_or_smoothed_and_both_say_so():
    tables = draw_markets(World(SMALL, 2), 100)
    market = tables.cell_market[tables.purchase_cell[tables.contents.purchase]]
    sold = tables.prices.iloc[np.unique(tables.price_rows(market, *tables.contents[1:]))]
    fit = c2sls(MarketTables(**frames_of(tables) | {"prices": sold}), Specification(never_alone="exact"))
    with pytest.raises(InputError, match="price where they did not sell"):
        held_out.predictions(fit.model.tables, fit.specification, "c2sls")
    parameters = {"alpha[single]": 0.8, "alpha[multi]": 1.1, "lambda": 0.7}
    smoothed = fit.demand(parameters, "smoothed")
    assert any("Only 0% of purchases are smoothed" in notice for notice in smoothed.warnings)
    np.testing.assert_allclose(smoothed.delta, fit.demand(parameters).delta)


def test_a_store_without_purchases_does_not_stop_the_check(tables):
    frames = frames_of(tables.only(held_out.period_numbers(tables) < 16))
    frames["purchases"] = frames["purchases"][~frames["purchases"]["market"].str.startswith("200000-")]
    predicted = held_out.predictions(MarketTables(**frames), DISPLAY, "zero_robust").groupby("cell").sum()
    assert predicted.loc[predicted["purchases"] == 0, "ponl"].sum() < 1 < (predicted["purchases"] == 0).sum()


def test_the_unit_of_weighted_trips_changes_nothing(frames):
    for name in ("purchases", "prices"):
        absent = frames[name]["bundle" if name == "purchases" else "product"].str.contains("lemon")
        frames[name] = frames[name][~(absent & (frames[name]["market"] == "m001"))]
    scaled = frames | {
        name: frames[name].assign(trips=frames[name]["trips"] / 1e4) for name in ("markets", "purchases")
    }
    first, second = (held_out.predictions(MarketTables(**f), Specification(), "all_offers") for f in (frames, scaled))
    np.testing.assert_allclose(first["ponl"], 1e4 * second["ponl"], rtol=1e-6)
