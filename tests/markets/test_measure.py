"""True sizes and multi-buy deals, on receipts whose prices are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bundledemand as bd
from bundledemand.core.flow import Flow
from bundledemand.exhibits.iaria_wang.discount_sources import discount_sources
from bundledemand.markets.bundles import discretize
from bundledemand.markets.offer_packs import packs_in, packs_text
from bundledemand.markets.pack_purchases import pack_purchases
from bundledemand.markets.trips import market_name
from bundledemand.sources.simulator.geography import Store
from bundledemand.sources.simulator.receipts import PACK_LITRES, THIN, MultiBuyWorld, simulate_receipts
from bundledemand.sources.simulator.world import OFFER_PACKS, OFFER_UNITS

pytestmark = pytest.mark.slow

PRODUCTS = pd.DataFrame({"product": ["ale", "bock", "cider"], "producer": ["North", "South", "West"]})
ONE_SIZE = [(1, 1), (1, 2), (1, 3)]
OUNCES = [(6, 1), (12, 1), (18, 1), (6, 2), (18, 2)]
BAN = bd.Scenario(linear="all")


def shop(ways, relative, seed=0, trips=60, weeks=30, stores=4, midweek=0.0):
    """Logit choices with α = 1 among `ways` to buy, each a size and its packs, at `relative` prices per size.

    The price per size varies by store, week and product, and in a share `midweek` of those it is cut for some days.
    Returns the receipts, and by store, week and product the `price` per size.
    """
    rng = np.random.default_rng(seed)
    size, packs = np.array(ways, dtype=float).T
    shape = (stores, weeks, len(PRODUCTS))
    shock = 0.12 * rng.standard_normal(shape[1:]) + 0.06 * rng.standard_normal(shape)
    per_size = 4 / (size * packs).mean() * np.exp(shock + 0.1 * rng.standard_normal((stores, 1, 1)))
    store, week, _ = np.indices((stores, weeks, trips)).reshape(3, -1)
    cut = (rng.random(shape) < midweek)[store, week] & (rng.random((len(store), 1)) < 0.5)
    price = (per_size[store, week] * (1 - 0.2 * cut))[..., None] * size * packs * relative
    utility = (price.mean(axis=0) - price - np.log(2 * price[0].size)).reshape(len(store), -1)
    choice = (np.pad(utility, [(0, 0), (1, 0)]) + rng.gumbel(size=(len(store), price[0].size + 1))).argmax(axis=1)
    trip = np.flatnonzero(choice)
    product, way = np.divmod(choice[trip] - 1, len(ways))

    def places(store, week):
        return {"store": store + 1, "date": pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * week, "D")}

    lines = {"trip": trip, "product": PRODUCTS["product"].to_numpy()[product], "packs": packs[way], "size": size[way]}
    tables = {
        "products": PRODUCTS,
        "trips": pd.DataFrame({"trip": np.arange(len(store)), **places(store, week)}),
        "lines": pd.DataFrame(lines | {"spend": price[trip, product, way]}),
    }
    store, week, product = np.indices(shape).reshape(3, -1)
    listed = pd.DataFrame(places(store, week) | {"product": PRODUCTS["product"].to_numpy()[product]})
    return tables, listed.assign(price=per_size.ravel(), market=market_name(listed["store"], pd.Series(week + 1)))


def built(tables, folder, period_weeks=1, **settings):
    for name, table in tables.items():
        table.to_parquet(folder / f"{name}.parquet")
    return bd.markets_from_receipts(folder, period_weeks=period_weeks, **settings)


def bought_of(tables):
    trips = tables["trips"].assign(week=tables["trips"]["date"].factorize()[0])
    trips = trips.assign(period=trips["week"])
    lines = tables["lines"].rename(columns={"size": "litres", "spend": "dollars"}).assign(item=0)
    return pack_purchases(trips, lines, 1), discretize(trips, lines, 1)


def per_size(markets, column="posted_price"):
    prices = markets.prices
    return prices[["market", "product", "units"]].assign(paid=prices[column] / prices["offer_size"])


def spread(markets, column):
    """The largest relative difference between a product's prices per size in a market."""
    prices = per_size(markets, column).groupby(["market", "product"])["paid"]
    return (prices.max() / prices.min() - 1).max()


def ban(fit, **options):
    return bd.Counterfactuals(fit, **options).solve(BAN).summary["volume_percent", "(all)"]


def test_a_deal_on_one_pack_size_is_found_in_the_lines(tmp_path):
    tables, listed = shop(ONE_SIZE, [1, 0.75, 0.75], trips=200)
    markets = built(tables, tmp_path)
    sold = per_size(markets).merge(listed).merge(markets.purchases["market"].drop_duplicates())
    relative = (sold["paid"] / sold["price"]).groupby(sold["units"]).median()
    assert list(relative) == pytest.approx([1, 0.75, 0.75])
    by_units = markets.prices.groupby("units")
    assert list(by_units["deal_saving"].median()) == pytest.approx([0, 0.25, 0.25])
    assert list(by_units["offer_packs"].first().map(packs_in)) == [[(1, 1)], [(2, 1)], [(3, 1)]]
    elsewhere = per_size(markets, "price_elsewhere").groupby("units")["paid"].mean()
    assert list(elsewhere / elsewhere[1]) == pytest.approx([1, 0.75, 0.75])

    fit = bd.all_offers(markets)
    alpha = fit.estimates.loc["alpha[all]"]
    assert abs(alpha["estimate"] - 1) < 3 * alpha["std_error"] < 0.25
    assert ban(fit.restricted or fit) < -5


@pytest.mark.parametrize(("seed", "unit", "weeks"), [(0, 6, 1), (1, 8, 1), (2, 12, 2), (3, 2.5, 1)])
def test_a_ban_changes_nothing_where_price_is_proportional_to_size(tmp_path, seed, unit, weeks):
    markets = built(shop(OUNCES, 1, seed)[0], tmp_path, weeks, unit_size=unit)
    assert max(spread(markets, column) for column in ("price", "posted_price", "price_elsewhere")) < 1e-9
    assert [notice.code for notice in markets.warnings] == ["no_single_units"] * (unit < 6)
    fit = bd.all_offers(markets)
    assert ban(fit, parameters={"lambda": 0.8}) == pytest.approx(0, abs=1e-4)
    prices = bd.Counterfactuals(fit, {"lambda": 0.8}).solve(bd.Scenario(no_multibuy="all")).prices
    np.testing.assert_allclose(prices["price"], prices["observed_price"], rtol=1e-7)


@pytest.mark.parametrize("weighing", ["packs", "size"])
def test_goods_sold_by_weight_keep_one_price_per_size(tmp_path, weighing):
    weights = np.linspace(0.21, 2.9, 60).round(3)
    tables, listed = shop([(1, weight) if weighing == "packs" else (weight, 1) for weight in weights], 1, weeks=6)
    markets = built(tables, tmp_path)
    for column in ("price", "posted_price"):
        prices = per_size(markets, column).merge(listed)
        assert (prices["paid"] / prices["price"]).median() == pytest.approx(1)
        assert spread(markets, column) < 1e-9
    sizes = markets.prices.set_index(["market", "product", "units"])["offer_size"]
    trips = markets.purchases["trips"].to_numpy()
    volume = tables["lines"]["packs"] @ tables["lines"]["size"]
    assert sizes.to_numpy()[markets.content_prices] @ trips == pytest.approx(volume)


@pytest.mark.parametrize("whole_units", [True, False])
def test_supplied_prices_are_for_whole_units_or_for_the_offer(tmp_path, whole_units):
    tables, listed = shop([(0.7, 1), (1.5, 1)], 1, weeks=6)
    sizes = pd.DataFrame({"units": [1, 2], "size": [1, 2] if whole_units else [0.7, 1.5]})
    prices = listed.merge(sizes, how="cross").eval("price = price * size")[["market", "product", "units", "price"]]
    posted = per_size(built(tables | {"prices": prices}, tmp_path)).merge(listed)
    np.testing.assert_allclose(posted["paid"], posted["price"])


@pytest.mark.parametrize(
    ("seed", "trips", "midweek"), [(0, 15, 0), (1, 200, 0), (2, 15, 0.5), (3, 200, 0.5), (4, 40, 1)]
)
def test_no_deal_is_found_where_people_buy_more_when_packs_are_cheap(seed, trips, midweek):
    bought, _ = bought_of(shop(ONE_SIZE, 1, seed, trips, weeks=50, midweek=midweek)[0])
    assert not bought["weight"].any()


def test_the_shelfs_deals_price_every_quantity_and_reach_the_instruments(tmp_path):
    """Three for two, in the first store's first week only."""
    tables, listed = shop([*ONE_SIZE, (1, 4)], 1, weeks=3, stores=2)
    shelf = listed.drop(columns="market").assign(size=1, packs=1)
    plain = built(tables | {"shelf": shelf}, tmp_path)
    deal = shelf.head(3).assign(packs=3, price=2 * shelf["price"])
    markets = built(tables | {"shelf": pd.concat([shelf, deal])}, tmp_path)
    for column, market in (("posted_price", "1-001"), ("price_elsewhere", "2-001")):
        wanted = plain.prices["units"].map({3: 2 / 3, 4: 3 / 4}).where(plain.prices["market"] == market).fillna(1)
        np.testing.assert_allclose(markets.prices[column] / plain.prices[column], wanted)
    cheaper = markets.instruments["price_index"] < 0.99 * plain.instruments["price_index"]
    assert list(cheaper) == list(plain.instruments["market"] == "2-001")


def test_a_deal_of_one_store_does_not_spread_to_the_others(tmp_path):
    tables, _ = shop(ONE_SIZE, 1, trips=25)
    lines = tables["lines"]
    on_deal = (lines["trip"].map(tables["trips"]["store"]) == 1) & (lines["packs"] > 1)
    markets = built(tables | {"lines": lines.assign(spend=lines["spend"] * (1 - 0.25 * on_deal))}, tmp_path)
    prices = per_size(markets).pivot(index=["market", "product"], columns="units", values="paid")
    wanted = np.where(prices.index.get_level_values("market").str.startswith("1-"), 0.75, 1)
    np.testing.assert_allclose(prices[3] / prices[1], wanted)


def test_rounding_says_what_it_adds_and_leaves_out(tmp_path):
    tables, _ = shop([(0.8, 1), (0.8, 2)], [1, 0.75], weeks=6)
    flow = Flow("all")
    markets = built(tables, tmp_path, measure="rounded", flow=flow)
    assert "offer_size" not in markets.prices
    assert flow.frame()["reason"].str.endswith("inflates volume by 25.0%").any()
    assert [notice.code for notice in markets.warnings] == ["deals_averaged"]


def test_trips_above_the_largest_purchase_are_set_aside_and_counted(tmp_path):
    tables, _ = shop(OUNCES, 1, weeks=6)
    large = tables["lines"].eval("size * packs > 18").sum()
    flow = Flow("all")
    markets = built(tables, tmp_path, unit_size=6, largest_purchase=18, flow=flow)
    assert markets.prices["units"].max() == 3
    assert markets.markets["trips"].sum() == len(tables["trips"]) - large
    assert flow.frame().set_index("reason").filter(like="largest_purchase", axis="index")["dropped"].item() == large


def test_the_papers_instruments_need_no_single_units(tmp_path):
    tables, listed = shop(OUNCES, 1, weeks=4, stores=2)
    markets = built(tables, tmp_path, unit_size=2, instruments=["own_price"])
    other_store = listed.assign(market=listed["market"].str.replace(r"^\d", lambda m: str(3 - int(m[0])), regex=True))
    prices = markets.instruments.merge(other_store)
    np.testing.assert_allclose(prices["own_price"], 2 * prices["price"])


def test_the_exhibit_splits_the_discount():
    tables, _ = shop([(1, 1), (1, 2), (2.5, 1)], [1, 0.75, 0.8], trips=400, weeks=4)
    lines = tables["lines"]
    relative = np.select([lines["packs"] == 2, lines["size"] > 1], [0.75, 0.8], 1)
    full = lines["spend"] / relative
    saved = 100 * (full - lines["spend"]).groupby(relative).sum() / full.sum()
    volume = lines["packs"] * lines["size"]
    wanted = [saved[0.8], saved[0.75], saved.sum(), 100 * (np.ceil(volume).sum() / volume.sum() - 1)]
    assert discount_sources(*bought_of(tables), PRODUCTS).rows[0].cells == pytest.approx(wanted)


def true_tables(world, markets):
    """The markets with the world's own prices, sizes and probabilities."""
    periods = world.design.periods
    period, product, offer = np.indices((periods, world.design.products, len(OFFER_UNITS))).reshape(3, -1)
    prices = []
    purchases = []
    for number in range(1, world.design.stores + 1):
        shelves = Store(number, "", 0, [0] * periods).shelves(world)
        names = np.array([f"{number}-{now + 1:03d}" for now in range(periods)])
        offers = {"product": world.products["product"].to_numpy()[product], "units": OFFER_UNITS[offer]}
        offers["price"] = (shelves.offer_prices - world.savings(shelves)).ravel()
        offers["deal_saving"] = (world.savings(shelves) / shelves.offer_prices).ravel()
        offers["offer_packs"] = np.array([packs_text(packs, PACK_LITRES) for packs in OFFER_PACKS])[offer]
        prices.append(pd.DataFrame(offers).assign(market=names[period], offer_size=(OFFER_PACKS @ PACK_LITRES)[offer]))
        shares = world.probabilities(world.utilities(number, shelves, "multi"))
        bundles = {"market": names.repeat(len(world.labels)), "bundle": np.tile(world.labels, periods)}
        purchases.append(pd.DataFrame(bundles).assign(group="all", trips=shares.ravel()))
    cells = markets.markets.assign(trips=1.0)
    return bd.MarketTables(markets.products, cells, pd.concat(purchases), pd.concat(prices), markets.instruments)


def test_alpha_the_bans_and_a_floor_are_recovered_from_multi_buys_and_odd_pack_sizes(tmp_path):
    """Markets are thick, demand shocks small and deals deep, so that 5% is over three standard errors of α."""
    groups = {"multi": THIN.groups["multi"]._replace(purchase_rate=0.4)}
    design = replace(THIN, products=4, stores=4, periods=39, trips=5000, shock_deviation=0.05, groups=groups)
    world = MultiBuyWorld(replace(design, mixed_bundles=10), seed=1, discount=0.2)
    markets = built(simulate_receipts(world), tmp_path, 4, characteristics=["display"], households="all")
    fit = bd.all_offers(markets, bd.Specification(characteristics=["display"]))
    truth = {"alpha[all]": 1.0, "lambda": design.nesting}
    true_supply = bd.Counterfactuals(bd.all_offers(true_tables(world, markets)), truth, baseline_shares="observed")
    assert fit.estimates.loc["alpha[all]", "std_error"] < 0.05 / 3
    assert fit.parameters["alpha[all]"] == pytest.approx(1, rel=0.05)
    supply = bd.Counterfactuals(fit)
    found, wanted = (one.solve(BAN).summary["volume_percent", "(all)"] for one in (supply, true_supply))
    assert found == pytest.approx(wanted, rel=0.05)
    for scenario in (bd.Scenario(no_multibuy="all"), bd.Scenario(price_floor=0.7)):
        found, wanted = (one.solve(scenario).totals["volume_percent", "(all)"] for one in (supply, true_supply))
        assert found == pytest.approx(wanted, rel=0.1)
