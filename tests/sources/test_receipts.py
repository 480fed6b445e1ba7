"""Receipts as tills write them. Each case has the result that the same purchases give as clean tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bundledemand as bd
from bundledemand.core.flow import Flow
from bundledemand.markets.receipt_panel import receipt_panel
from bundledemand.markets.receipt_shares import receipt_shares
from bundledemand.markets.receipts import net_lines
from bundledemand.markets.tables import TABLES
from bundledemand.sources.own.dated import by_week
from bundledemand.sources.own.folder import survey
from bundledemand.sources.own.receipts import read_receipts
from bundledemand.sources.simulator.receipts import THIN, simulate_receipts
from bundledemand.sources.simulator.world import World
from support import frames_of, markets_from, receipts_case, save_tables

pytestmark = pytest.mark.slow


def counts(tables):
    return tables.markets["trips"].sum(), tables.purchases["trips"].sum()


@pytest.mark.parametrize(
    ("case", "trips", "purchases"),
    [
        ("blank-household", 1440, 933),
        ("blank-volume", 1437, 930),
        ("free-line", 1440, 933),
        ("returned-line", 1440, 931),
    ],
)
def test_trips_and_purchases_of_the_cases(tmp_path, case, trips, purchases):
    tables, _ = markets_from(receipts_case(case, tmp_path), households="all")
    assert counts(tables) == (trips, purchases) and not tables.warnings


@pytest.mark.parametrize(
    ("case", "changes", "wanted"),
    [
        ("blank-household", {}, [1.2619, 0.6066]),
        ("grams-default-unit", {"unit_litres": 500}, [1.2619, 0.6066]),
        ("files-beside-lines", {"instruments": []}, [1.2277, 0.6346]),
        ("promotion-on-lines", {"characteristics": ["display"]}, [1.316, 0.173, 0.590]),
    ],
)
def test_estimates_of_the_cases(tmp_path, case, changes, wanted):
    tables, _ = markets_from(receipts_case(case, tmp_path), **changes)
    fit = bd.c2sls(tables, bd.Specification(characteristics=changes.get("characteristics", [])))
    assert list(fit.parameters) == pytest.approx(wanted, abs=5e-4 if len(wanted) == 3 else 5e-5)


def test_supplied_instruments_join_the_built_ones(tmp_path):
    tables, _ = markets_from(receipts_case("files-beside-lines", tmp_path), instruments=["own_price"])
    assert list(tables.instruments)[2:] == ["cost", "bulk_cost", "own_price"]


def test_supplied_prices_reach_the_zero_robust_estimator(tmp_path):
    """Weights that are no counts switch the leave-one-out correction off, as it was for the case's numbers."""
    tables, _ = markets_from(receipts_case("zero-robust-from-lines", tmp_path))
    assert "47% of single units have no sale" in " ".join(bd.c2sls(tables).warnings)
    frames = frames_of(tables)
    frames |= {name: frames[name].assign(trips=frames[name]["trips"] / 2) for name in ("markets", "purchases")}
    plain, corrected = (bd.zero_robust(one).estimates for one in (bd.MarketTables(**frames), tables))
    assert (abs(plain["estimate"] - [0.747, 0.561]) < plain["std_error"] / 2).all()
    assert (abs(corrected["estimate"] - [1, 0.7]) < 2 * corrected["std_error"]).all()


@pytest.mark.parametrize(
    ("case", "changes", "message"),
    [
        ("one-store", {}, "one store only.*table named instruments"),
        ("free-line", {"unit_litres": 4, "instruments": ["bulk_price"]}, "bulk_price cannot be built"),
        ("free-line", {"characteristics": ["display"]}, "lines.csv.gz: there is no characteristic 'display'"),
    ],
)
def test_errors_name_the_users_cause(tmp_path, case, changes, message):
    with pytest.raises(bd.InputError, match=message):
        markets_from(receipts_case(case, tmp_path), **changes)


def test_lines_are_netted_within_the_trip():
    nan = np.nan
    rows = [
        *[(1, 0, 3, 6.0), (1, 0, -1, -2.0)],
        *[(2, 0, 1, 2.0), (2, 0, -1, 2.0)],
        (3, 0, -1, -2.0),
        *[(4, 0, 1, 3.0), (4, 1, 1, 0.0)],
        *[(5, 0, 2, 4.0), (5, 0, 0, -1.0)],
        *[(6, 0, 0, 4.0), (7, 0, nan, 4.0), (8, 0, 0, 0.0)],
        *[(9, 0, 1, nan), (9, 1, 1, 2.0)],
    ]
    lines, flow = pd.DataFrame(rows, columns=["trip", "item", "packs", "dollars"]), Flow("source")
    net = net_lines(lines.assign(product="a", litres=lines["item"] + 1.0), flow)
    wanted = [(1, 2, 4), (4, 1, 1), (4, 1, 2), (5, 2, 3), (6, nan, 4), (7, nan, 4), (9, 1, nan), (9, 1, 2)]
    np.testing.assert_array_equal(net[["trip", "packs", "dollars"]], wanted)
    assert flow.frame().set_index("reason").filter(like="set aside", axis="index")["dropped"].item() == 1


@pytest.mark.parametrize("spelling", [{"packs": 0}, {"packs": None}, {"litres": 0}, {"litres": "NA"}, {"dollars": "."}])
def test_an_unknown_amount_is_never_the_outside_option(tmp_path, spelling):
    path = receipts_case("receipts", tmp_path) / "lines.csv.gz"
    lines = pd.read_csv(path).astype(object)
    lines.loc[:49, list(spelling)] = list(spelling.values())
    lines.to_csv(path, index=False)
    tables, _ = markets_from(tmp_path)
    assert counts(tables) == (1440 - 50, 933 - 50)
    assert tables.warnings == ["Much is lost: 50 of 933 purchases (5%), because 50 have an unknown amount or no price."]


def test_a_list_holds_until_the_next_but_not_through_a_long_gap():
    days = pd.Series([-3, 4, 11, 39])
    table = pd.DataFrame({"store": "s", "date": pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D"), "list": days})
    weeks = by_week(table, pd.Timestamp("2024-01-01"), 6, "shelf.csv", Flow("source"))
    wanted = [[-3, 1, 4], [4, 1, 3], [4, 2, 4], [11, 2, 3], [11, 3, 4], [39, 6, 3]]
    assert weeks[["list", "week", "days"]].values.tolist() == wanted


@pytest.fixture(scope="module")
def shop():
    world = World(replace(THIN, products=4, stores=4, periods=13, trips=250, mixed_bundles=10), 3)
    tables = simulate_receipts(world, 300)
    return tables | {"products": tables["products"].assign(category=["Soft drinks", "Water"] * 2)}


def elasticities(tables, folder, unit=1):
    markets, _ = markets_from(
        save_tables(tables, folder), ["display"], unit_litres=unit, instruments=["offer_price", "price_index"]
    )
    return bd.all_offers(markets, bd.Specification(characteristics=["display"])).elasticities()["elasticity"]


@pytest.fixture(scope="module")
def baseline(shop, tmp_path_factory):
    return elasticities(shop, tmp_path_factory.mktemp("shop"))


def split(tables, rng):
    lines, part = tables["lines"], rng.choice([0.25, 0.5], len(tables["lines"]))
    halves = [lines.assign(packs=lines["packs"] * share, spend=lines["spend"] * share) for share in (part, 1 - part)]
    return {"lines": pd.concat(halves)}


def voided(tables, rng):
    extra = tables["lines"].query("packs > 0").sample(200, random_state=rng)
    extra = extra.assign(trip=rng.choice(tables["trips"]["trip"], 200))
    return {"lines": pd.concat([tables["lines"], extra, extra.assign(packs=-extra["packs"], spend=-extra["spend"])])}


def shuffled(tables, rng):
    return {name: table.sample(frac=1, random_state=rng) for name, table in tables.items()}


def in_millilitres(tables, _):
    return {name: tables[name].assign(size=tables[name]["size"] * 1000) for name in ("lines", "shelf")}


def in_cents(tables, _):
    return {"lines": tables["lines"].eval("spend = spend * 100"), "shelf": tables["shelf"].eval("price = price * 100")}


@pytest.mark.parametrize("change", [split, voided, shuffled, in_millilitres, in_cents])
@pytest.mark.long
def test_how_receipts_are_written_changes_no_elasticity(shop, baseline, tmp_path, change):
    """The estimator stops within 1e-4 of a standard error, which is some 10% of an elasticity."""
    changed = elasticities(
        shop | change(shop, np.random.default_rng(0)), tmp_path, 1000 if change is in_millilitres else 1
    )
    np.testing.assert_allclose(changed, baseline, rtol=1e-5, atol=1e-7)


def test_the_shelf_prices_offers_that_did_not_sell(shop, tmp_path):
    tables, _ = markets_from(save_tables(shop, tmp_path), ["display"])
    singles = tables.prices.query("units == 1").sort_values(["market", "product"])
    listed = shop["shelf"].query("size < 1").sort_values(["store", "date", "product"])
    np.testing.assert_allclose(singles[["posted_price", "display"]], listed[["price", "display"]])
    assert not tables.warnings


def test_a_folder_tells_what_it_supplies(shop, tmp_path):
    save_tables(shop | {"promotions": shop["shelf"], "instruments": shop["shelf"]}, tmp_path)
    (tmp_path / "prices.xls").touch()
    found = survey(str(tmp_path), {"sugar_table": None, "category_column": "category"})
    of_any_receipts = {"lines", "pools", "any_category"}
    assert found.supplies == of_any_receipts | {"shelf_prices", "given_instruments", "receipt_shares", "receipt_panel"}
    assert found.defaults["groups"] == ["all"] and found.defaults["instruments"] == []
    assert found.warnings[0].startswith("Not read: prices.xls, promotions.csv")


@pytest.fixture(scope="module")
def receipts(shop, tmp_path_factory):
    costs = shop["shelf"].query("size < 1")[["store", "date", "product", "price"]].rename(columns={"price": "cost"})
    folder = save_tables(shop | {"instruments": costs}, tmp_path_factory.mktemp("shop"))
    return read_receipts(folder, Flow("source"), ["display"], "category")


def test_one_category_gives_the_tables_of_a_folder_that_holds_no_other(shop, tmp_path):
    water = shop["products"].query("category == 'Water'")
    alone = {name: table[table["product"].isin(water["product"])] for name, table in shop.items() if name != "trips"}
    expected = bd.markets_from_receipts(save_tables(shop | alone, tmp_path / "alone"))
    folder = save_tables(shop, tmp_path / "all")
    found = bd.markets_from_receipts(folder, category="water")
    assert list(found.products["product"]) == sorted(water["product"])
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(found, name), getattr(expected, name))
    with pytest.raises(bd.InputError, match=r"products.csv: no product has 'Watr'.*Did you mean 'Water'"):
        bd.markets_from_receipts(folder, category="Watr")


def test_a_category_needs_its_column_and_its_rows(shop, tmp_path):
    without_column = save_tables(shop | {"products": shop["products"].drop(columns="category")}, tmp_path / "column")
    with pytest.raises(bd.InputError, match=r"products.csv.*category"):
        bd.markets_from_receipts(without_column, category="Water")
    unlisted = shop["shelf"].merge(shop["products"].query("category != 'Water'")[["product"]])
    with pytest.raises(bd.InputError, match=r"shelf.csv: no row is of a product in the category 'Water'"):
        bd.markets_from_receipts(save_tables(shop | {"shelf": unlisted}, tmp_path / "shelf"), category="Water")


def test_receipts_give_wangs_shares(shop, receipts):
    options = {"period_weeks": 4, "income_cuts": [35, 75], "supplied": receipts.instruments}
    rows = receipt_shares(*receipts[:4], flow=Flow("shares"), **options).shares
    first = shop["trips"].query("store == 1 and date < '2024-01-29'")
    bought = shop["lines"].merge(first).merge(shop["products"]).query("category == 'Water'")
    water = rows.query("market == '1-001' and category == 'Water'")
    assert water["share"].sum() == pytest.approx(bought["trip"].nunique() / len(first))

    product = water.iloc[0]
    lines, shelf = (shop[name][shop[name]["product"] == product["product"]] for name in ("lines", "shelf"))
    packs = lines.groupby("size")["packs"].sum() / lines["trip"].nunique()
    assert product["price"] == pytest.approx(packs @ shelf.head(4).set_index("size")["price"])
    assert {"display", "instrument:_own_price,_for_water", "instrument:_own_cost,_for_water"} <= set(rows)


def test_receipts_give_suns_panel(shop, receipts):
    options = {"unit_litres": 1, "period_weeks": 4, "used": [], "listed": True, "supplied": receipts.instruments}
    panel = receipt_panel(*receipts[:4], flow=Flow("choices"), **options)
    bought = shop["lines"].merge(shop["trips"]).merge(shop["products"]).query("category == 'Water'")
    weeks = bought.assign(week=bought["date"].dt.to_period("W")).drop_duplicates(["household", "week"])
    assert panel.goods == ["soft_drinks", "water"] and panel.table["buys_water"].sum() == len(weeks)
    per_litre = shop["shelf"]["price"] / shop["shelf"]["size"]
    for name in ("price_water", "instrument_elsewhere_water"):
        assert panel.table[name].between(per_litre.min(), per_litre.max()).all()
    assert panel.table[["display_water", "instrument_cost_water"]].notna().all(axis=None)


def test_the_sugar_of_the_products_reaches_the_market_tables(shop, tmp_path):
    products = shop["products"].assign(sugar_oz_per_litre=1.5)
    tables, _ = markets_from(save_tables(shop | {"products": products}, tmp_path), unit_litres=2)
    assert list(tables.products["sugar_oz"]) == [3] * 4


def test_shares_and_panel_list_what_was_told_while_they_were_built(receipts):
    panel = receipt_panel(*receipts[:4], flow=Flow("choices"), unit_litres=1, period_weeks=4, used=[], listed=False)
    assert [notice.code for notice in panel.warnings] == ["no_shelf_prices"]

    few = receipts._replace(lines=receipts.lines.sample(100, random_state=0))
    shares = receipt_shares(*few[:4], flow=Flow("shares"), period_weeks=1, income_cuts=[35, 75])
    assert [notice.code for notice in shares.warnings] == ["zero_shares"]
