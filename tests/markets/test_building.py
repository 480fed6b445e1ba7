import numpy as np
import pandas as pd
import pytest

from bundledemand import InputError
from bundledemand.core.flow import Flow
from bundledemand.markets.bundles import count_markets, discretize, to_units
from bundledemand.markets.instruments import PAPERS_INSTRUMENTS, built_instruments, hausman_instruments
from bundledemand.markets.offer_prices import price_table, recipes
from bundledemand.markets.prices import pack_totals, sales_from_lines
from bundledemand.markets.trips import market_trips

TRIPS = pd.DataFrame(
    [
        (1, 1, 1, 1, True),
        (2, 1, 4, 1, True),
        (3, 1, 2, 1, True),
        (4, 2, 3, 4, False),
        (5, 2, 4, 4, False),
        (6, 3, 5, 2, True),
    ],
    columns=["trip", "household", "week", "household_size", "steady"],
).assign(store="s")
LINES = pd.DataFrame(
    [
        (1, 1, "a", 0.6, 3, 3.0),
        (1, 2, "b", 2.0001, 1, 1.5),
        (2, 3, "a", 2.0, 1, 2.0),
        (4, 1, "a", 0.6, 1, 1.2),
        (4, 4, "a", 0.3, 1, 0.6),
    ],
    columns=["trip", "item", "product", "litres", "packs", "dollars"],
).assign(producer="P", package="can")


def chosen(trips=TRIPS, lines=LINES, flow=None, **changes):
    settings = {"households": "all", "groups": ["all"], "group_by": "household_size", "period_weeks": 4} | changes
    return market_trips(trips, lines, settings, flow or Flow("trips")).frame().sort_values("trip", ignore_index=True)


def test_volume_is_rounded_up_with_a_tolerance():
    litres = pd.Series([0.2, 1, 1.01, 67.63 * 0.0295735, 77 * 67.63 * 0.0295735, 4.26])
    assert list(to_units(litres, 1)) == [1, 1, 2, 2, 154, 5]
    assert list(to_units(litres, 2)) == [1, 1, 1, 1, 77, 3]


@pytest.mark.parametrize(
    ("rule", "kept"),
    [("all", [1, 2, 3, 4, 5, 6]), ("buyers", [1, 2, 3, 4, 5]), ("static", [1, 2, 3, 6]), ("static_buyers", [1, 2, 3])],
)
def test_household_rules(rule, kept):
    flow = Flow("trips")
    assert list(chosen(flow=flow, households=rule)["trip"]) == kept
    assert flow.frame()["dropped"].sum() == 6 - len(kept)


def test_a_trip_with_an_unknown_purchase_is_not_taken_for_the_outside_option():
    lines = LINES.assign(litres=LINES["litres"].mask(LINES["trip"] == 2))
    assert 2 not in set(chosen(lines=lines)["trip"])


def test_groups():
    grouped = chosen(groups=["small:1-2", "large:5+"])
    assert grouped.set_index("trip")["group"].to_dict() == dict.fromkeys([1, 2, 3, 6], "small")
    with pytest.raises(InputError, match="overlaps"):
        chosen(groups=["a:1-2", "b:2+"])


def test_trips_become_bundles_markets_and_prices():
    flow = Flow("markets")
    trips = chosen(groups=["single:1", "multi:2+"])
    offers = discretize(trips, LINES, 1)
    markets, purchases = count_markets(trips, offers, flow)
    assert markets[["market", "group", "trips"]].values.tolist() == [
        ["s-001", "multi", 2],
        ["s-001", "single", 3],
        ["s-002", "multi", 1],
    ]
    assert purchases[["group", "bundle"]].values.tolist() == [
        ["multi", "a*1"],
        ["single", "a*2"],
        ["single", "a*2+b*2"],
    ]

    unsold = {"store": "s", "week": 2, "product": "b", "litres": 0.5, "packs": 10, "dollars": 9.0}
    packs = pack_totals(pd.concat([sales_from_lines(trips, LINES), pd.DataFrame([unsold])]), 1, 4, "rounded")
    prices = price_table(markets, offers, recipes(offers, LINES, 1), packs, True, flow)
    assert prices.set_index(["product", "units"])["price"].to_dict() == pytest.approx(
        {("a", 1): 1.8, ("a", 2): 2.5, ("b", 1): 0.9, ("b", 2): 1.5}
    )


def test_past_litres_are_of_earlier_weeks_only():
    trips = chosen(group_by="past_litres", groups=["a:0.9", "b:1.9", "c:3.8", "none:0"], unknown_traits="drop")
    assert trips.set_index("trip")["group"].to_dict() == {2: "b", 3: "c", 5: "a"}


def test_weights_are_scaled_to_the_effective_sample_size():
    trips = chosen(TRIPS.head(5).assign(weight=[1, 1, 1, 3, 3]))
    markets, purchases = count_markets(trips, discretize(trips, LINES, 1), Flow("markets"))
    assert markets[["trips", "projected_trips"]].values.tolist() == [[pytest.approx(81 / 21), 9]]
    assert list(purchases["trips"] / markets["trips"].item()) == pytest.approx([3 / 9, 1 / 9, 1 / 9])


@pytest.fixture
def two_stores():
    """Four units are two 2-litre bottles. Store y sells none of them in week 2, and the panel buys in x only."""
    sales = pd.DataFrame(
        [
            ("x", 1, 2.0, 10, 10.0, 1),
            ("x", 2, 2.0, 10, 20.0, 0),
            ("y", 1, 2.0, 10, 30.0, 0),
            ("y", 2, 0.5, 30, 30.0, 1),
        ],
        columns=["store", "week", "litres", "packs", "dollars", "display"],
    ).assign(product="a")
    trips = pd.DataFrame({"trip": range(6), "store": list("xxxxyy"), "week": [1, 1, 1, 2, 1, 2], "household": 1})
    lines = pd.DataFrame({"trip": range(3), "item": 1, "product": "a", "litres": 2.0, "packs": 2, "dollars": 1.7})
    trips = chosen(trips, lines, period_weeks=1)
    single = lines.head(1).assign(product="b", litres=1.0, packs=1)
    offers = discretize(trips, pd.concat([lines, single]), 1).query("product == 'a'")
    return trips.drop_duplicates("market"), offers, recipes(offers, lines, 1), pack_totals(sales, 1, 1, "rounded")


def test_sold_and_unsold_offers_get_a_price_and_promotions_by_one_rule(two_stores):
    prices = price_table(*two_stores, True, Flow("prices"), cities={}).query("units == 4").set_index("market")
    assert prices[["price", "posted_price", "display", "price_elsewhere"]].T.to_dict("list") == {
        "x-001": [1.7, 2, 1, 6],
        "x-002": [4, 4, 0, 4],
        "y-001": [6, 6, 0, 2],
    }


def test_without_store_files_a_pack_that_nobody_bought_takes_its_price_elsewhere(two_stores):
    prices = price_table(*two_stores, False, Flow("prices")).set_index(["market", "units"])
    assert len(prices) == 8 and prices.loc[("y-002", 4), "posted_price"] == 4


def test_the_price_index_has_fixed_weights_and_leaves_out_the_own_store(two_stores):
    markets, *_, packs = two_stores
    table = built_instruments(markets, PRODUCTS.head(1), packs, {}, ["price_index"], Flow("z"))
    assert table["price_index"].tolist() == pytest.approx([120 / 90, 1, 60 / 90, 1])


PRODUCTS = pd.DataFrame({"product": ["a", "b", "c"], "producer": ["P", "P", "Q"]})
SHELF = pd.DataFrame(
    {
        "store": list("xxxyyyzzz"),
        "city": ["FAR"] * 6 + ["HOME"] * 3,
        "chain": ["one"] * 3 + [None] * 3 + ["one"] * 3,
        "product": list("abc") * 3,
        "period": 1,
        "packs": 1.0,
        "dollars": [1.0, 2, 4, 3, 6, 8, 50, 50, 50],
        "bulk_litres": 2.0,
        "bulk_dollars": np.arange(9.0),
    }
)


def test_instruments_use_the_chain_in_the_other_city_or_else_the_whole_city():
    markets = pd.DataFrame(
        {"market": ["in", "absent", "none"], "city": "HOME", "chain": ["one", "two", None], "period": 1}
    )
    table = hausman_instruments(markets, PRODUCTS, SHELF, {"HOME": "FAR"}, PAPERS_INSTRUMENTS, Flow("z"))
    values = table.set_index(["market", "product"])
    assert list(values.loc["in", "a"]) == [1, 3, 4, 3, 4, 12]
    assert list(values.loc["absent", "a"][:3]) == list(values.loc["none", "a"][:3]) == [2, 5, 4]
    assert list(values.loc["in", "c"][:3]) == [4, 1.5, 0]


def test_with_regions_instruments_leave_out_the_own_region():
    markets = pd.DataFrame({"market": ["m", "n"], "region": "HOME", "chain": ["one", "two"], "period": 1})
    table = hausman_instruments(
        markets, PRODUCTS, SHELF.rename(columns={"city": "region"}), {}, ["own_price"], Flow("z")
    )
    assert list(table["own_price"]) == [1, 2, 4, 2, 4, 6]


def test_without_cities_instruments_leave_out_the_own_store():
    markets = pd.DataFrame({"market": ["m"], "store": "z", "period": 1})
    table = hausman_instruments(markets, PRODUCTS, SHELF, {}, ["own_price", "bulk_price"], Flow("z"))
    assert table.iloc[0, 2:].to_dict() == {"own_price": 2, "bulk_price": 0.75, "own_price_x_bulk_price": 1.5}
