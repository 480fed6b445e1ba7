"""Each slip in a user's receipts is named, and following the advice gives the clean receipts."""

import numpy as np
import pandas as pd
import pytest

from bundledemand import InputError
from bundledemand.markets.prices import pack_totals
from bundledemand.markets.trips import trips_per_year
from till import DAYS, START, TRIPS, assert_same, clean_tables, read, with_cell

pytestmark = pytest.mark.slow

CLEAN = clean_tables()
PRODUCTS = CLEAN["products"]
ALL_TRIPS = CLEAN["trips"]
LINES = CLEAN["lines"]
SHELF = CLEAN["shelf"]
PRICES = SHELF.rename(columns={"size": "units"})
PLACED_LINES = LINES.merge(ALL_TRIPS[["trip", "store", "date"]])


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    receipts, told = read(tmp_path_factory.mktemp("clean"), CLEAN)
    assert not told
    return receipts


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shelf": SHELF.eval("price = 100 * price")}, r"shelf.csv: its prices are about (9\d|10\d)\S* times"),
        ({"prices": PRICES.eval("price = 100 * price")}, r"prices.csv: its prices are about (9\d|10\d)\S* times"),
        ({"shelf": SHELF.eval("size = 1000 * size")}, "prices per size are about 0.00.*same measure"),
        (
            {"shelf": SHELF.assign(price=SHELF["price"].mask(SHELF["store"] == "s2", 100 * SHELF["price"]))},
            "24 of 96 prices are far.*row 26",
        ),
        ({"products": pd.concat([PRODUCTS, PRODUCTS[1:2].assign(producer="North")])}, "rows 3 and 5.*South and North"),
        ({"trips": pd.concat([ALL_TRIPS, ALL_TRIPS[:3]])}, "row 1502: trip '1' is listed twice.*exports overlap"),
        ({"trips": ALL_TRIPS[1:], "lines": with_cell(LINES, 2, "trip", 1)}, "trip '1' is not in trips.csv. Add"),
        (
            {"trips": ALL_TRIPS.assign(date=ALL_TRIPS["date"].mask(ALL_TRIPS["trip"] < 99, pd.Timestamp(0)))},
            r"from 1970-01-01 \(row 2\).*the limit is 30 years",
        ),
    ],
)
def test_refusals_name_the_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, CLEAN | changes, unit_size=1)


def in_february(rows):
    return rows["date"].dt.month == 2


FEBRUARY = LINES[in_february(PLACED_LINES)]
IS_BUYING = ALL_TRIPS["trip"].isin(LINES["trip"])


@pytest.mark.parametrize(
    ("changes", "code", "text"),
    [
        (
            {"lines": pd.concat([LINES, FEBRUARY])},
            "repeated_lines",
            f"2024-02-01 to 2024-02-29 ({len(FEBRUARY)} trips)",
        ),
        ({"lines": pd.concat([LINES, LINES[PLACED_LINES["store"] == "s4"]])}, "repeated_lines", "at s4 from"),
        ({"lines": LINES.drop(FEBRUARY.index)}, "dates_not_covered", "no line from 2024-02-01 to 2024-02-29"),
        ({"lines": LINES[PLACED_LINES["store"] != "s2"]}, "dates_not_covered", "no line at s2 from"),
        ({"trips": ALL_TRIPS[IS_BUYING | ~in_february(ALL_TRIPS)]}, "dates_not_covered", "purchase from 2024-02-01"),
        ({"shelf": SHELF[SHELF["date"] < "2024-03-01"]}, "dates_not_covered", "from 2024-03-25 to 2024-04-21"),
        ({"shelf": with_cell(SHELF, 9, "date", pd.Timestamp(0))}, "stray_date", "row 9: the date is 1970-01-01"),
        ({"shelf": SHELF.eval("price = price / 1.25")}, "listed_not_paid", "0.8 times"),
        ({"products": with_cell(PRODUCTS, 3, "producer", "#N/A")}, "failed_lookup", "row 3: producer is '#N/A'"),
        ({"lines": PLACED_LINES.assign(store="s1")}, "other_store", "is at s1, but trips.csv has it at"),
        ({"prices": with_cell(PRICES, 7, "price", 294)}, "stray_price", "prices.csv, row 7: cider costs 294"),
    ],
)
def test_warnings_name_the_place(tmp_path, changes, code, text):
    _, told = read(tmp_path, CLEAN | changes, unit_size=1)
    assert text in told[code]


def test_packs_that_are_scanned_one_by_one_are_no_overlap(tmp_path):
    _, told = read(tmp_path, CLEAN | {"lines": pd.concat([LINES, LINES.sample(frac=0.5, random_state=0)])})
    assert not told


def test_a_wild_listed_price_is_left_off_unless_kept(tmp_path):
    wild = CLEAN | {"shelf": with_cell(SHELF, 13, "price", 294)}
    receipts, told = read(tmp_path, wild)
    assert "shelf.csv, row 13: cider costs 294 for a pack of 2" in told["stray_price"]
    assert_same(receipts, read(tmp_path, CLEAN | {"shelf": SHELF.drop(11)})[0])
    kept, told = read(tmp_path, wild, implausible_packs="keep")
    assert (kept.sales["dollars"] / kept.sales["packs"]).max() == 294 and "are kept" in told["stray_price"]


@pytest.mark.parametrize(
    ("column", "ours", "code"), [("spend", "dollars", "stray_price"), ("size", "litres", "packs_set_aside")]
)
def test_a_wild_line_is_a_purchase_of_unknown_price_or_size(tmp_path, clean, column, ours, code):
    wild = CLEAN | {"lines": with_cell(LINES, 12, column, 1000)}
    receipts, told = read(tmp_path, wild)
    assert list(told) == [code] and "lines.csv, row 12" in told[code]
    np.testing.assert_array_equal(receipts.lines[ours], clean.lines[ours].mask(clean.lines.index == 10))
    assert read(tmp_path, implausible_packs="keep")[0].lines[ours].max() == 1000


def test_a_wild_line_that_the_till_voided_is_no_slip(tmp_path, clean):
    wild = LINES[:1].assign(size=2 / LINES["size"][0], spend=294)
    receipts, told = read(tmp_path, CLEAN | {"lines": pd.concat([LINES, wild, wild.assign(packs=-1)])})
    assert not told
    assert_same(receipts, clean)


@pytest.mark.parametrize("date", ["1970-01-01", "2023-12-01", "9999-12-31"])
def test_a_stray_trip_is_named_and_moves_no_period(tmp_path, clean, date):
    if date > "2262" and pd.__version__.startswith("2."):
        pytest.skip("This pandas holds no such date, so the row is refused.")
    stray = pd.DataFrame({"trip": [0], "store": "s1", "date": date, "household": 1})
    trips = pd.concat([ALL_TRIPS.astype({"date": "str"}), stray])
    receipts, told = read(tmp_path, CLEAN | {"trips": trips, "lines": pd.concat([LINES, LINES[:1].assign(trip=0)])})
    assert f"row 1502: trip '0' is dated {date}" in told["stray_date"]
    assert_same(receipts, clean)


def test_guests_are_anonymous_and_do_not_count_toward_a_households_trips(tmp_path):
    is_guest = ALL_TRIPS["trip"] % 5 < 3
    trips = ALL_TRIPS.assign(household=ALL_TRIPS["household"].mask(is_guest, 0))
    receipts, told = read(tmp_path, CLEAN | {"trips": trips})
    assert "household '0' has 900 trips, or 60% of all" in told["many_as_one"]
    rates = trips_per_year(receipts.trips.assign(group="all"))
    assert rates["all"] == pytest.approx(600 / 40 / (DAYS / 7 / 52))


@pytest.mark.parametrize("scope", [["store"], ["date"], ["store", "date"]])
def test_receipt_numbers_may_start_anew(tmp_path, clean, scope):
    number = (ALL_TRIPS.groupby(scope).cumcount() + 1).set_axis(ALL_TRIPS["trip"])
    trips = ALL_TRIPS.assign(trip=ALL_TRIPS["trip"].map(number))
    lines = PLACED_LINES.assign(trip=LINES["trip"].map(number))
    with pytest.raises(InputError, match=f"Keep all trips, and give lines.csv the columns? {' and '.join(scope)} too"):
        read(tmp_path, CLEAN | {"trips": trips, "lines": lines[list(LINES)]})

    receipts, told = read(tmp_path, {"lines": lines[[*LINES, *scope]]})
    assert not told and receipts.trips["trip"].nunique() == TRIPS

    def purchases(of):
        rows = of.lines.merge(of.trips).drop(columns="trip")
        return rows.sort_values(list(rows), ignore_index=True)

    pd.testing.assert_frame_equal(purchases(receipts), purchases(clean))


def test_trips_that_became_floats_are_matched(tmp_path, clean):
    assert_same(read(tmp_path, CLEAN | {"lines": LINES.astype({"trip": float})})[0], clean)


def test_a_pool_has_its_stores_trips_and_their_mean_prices(tmp_path):
    """The largest store is pooled with the smallest. One without trips stays apart."""
    shelf = pd.concat([SHELF, SHELF[SHELF["store"] == "s1"].assign(store="far")])
    first = SHELF[(SHELF["date"] == START) & (SHELF["size"] == 1)]
    costs = first[["product"]].assign(market=first["store"] + "-001", cost=first["price"])
    tables = CLEAN | {"shelf": shelf, "prices": PRICES, "instruments": costs}
    receipts, told = read(tmp_path, tables, store_pools=2)
    trips = ALL_TRIPS["store"].value_counts()[["s1", "s4"]]
    assert not told and (receipts.trips["store"] == "pool 01").sum() == trips.sum()
    assert set(receipts.sales["store"]) == {"pool 01", "pool 02", "far"}

    mean = first[first["product"] == "ale"].set_index("store")["price"][trips.index] @ trips / trips.sum()
    ale = "store == 'pool 01' and product == 'ale'"
    listed = pack_totals(receipts.sales, 1, 4).query(f"{ale} and period == 1 and pack == 1")
    supplied = receipts.prices.query(f"{ale} and week == 1 and units == 1")
    assert listed["dollars"].sum() / listed["packs"].sum() == pytest.approx(mean)
    assert np.average(supplied["price"], weights=supplied["days"]) == pytest.approx(mean)
    assert receipts.instruments.query("market == 'pool 01-001' and product == 'ale'")["cost"].item() == pytest.approx(
        mean
    )


def test_more_pools_than_stores_say_that_they_have_no_effect(tmp_path, clean):
    receipts, told = read(tmp_path, CLEAN, store_pools=4)
    assert list(told) == ["nothing_pooled"]
    assert_same(receipts, clean)
