"""Bad input and sizes past the limits are refused before anything is estimated."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import bundledemand as bd
from bundledemand.core.flow import Flow
from bundledemand.markets.sugar import with_sugar
from bundledemand.sources.own.receipts import read_receipts

pytestmark = pytest.mark.slow


def cell(table, row, column, value):
    return lambda frames: {
        table: frames[table].assign(**{column: frames[table][column].mask(frames[table].index == row, value)})
    }


def no_outside_option(frames):
    frames["purchases"]["trips"] = frames["purchases"]["trips"].round()
    return cell(
        "markets", 0, "trips", frames["purchases"].query("market == 'm001' and group == 'single'")["trips"].sum()
    )(frames)


MISTAKES = {
    "but markets.csv has 5 trips in all": cell("markets", 0, "trips", 5),
    "market m001, group single: all .* no outside option": no_outside_option,
    "purchases.csv, row 5: trips is -1, but must be zero or more": cell("purchases", 3, "trips", -1),
    "prices.csv, row 4: price is missing": cell("prices", 2, "price", np.nan),
    "markets.csv, rows 2 and 3: both are for market m001, group single": cell("markets", 1, "group", "single"),
    r"prices.csv, market m001: no price for cola\*1": lambda frames: {"prices": frames["prices"][1:]},
    "prices.csv, row 2: product 'kola' is not in products.csv. Did you mean 'cola'": cell(
        "prices", 0, "product", "kola"
    ),
    "products.csv, row 3: producer is empty": cell("products", 1, "producer", ""),
    "instruments.csv: the instrument z2 is constant": lambda frames: {
        "instruments": frames["instruments"].assign(z2=1)
    },
    "the instrument z3 is collinear": lambda frames: {"instruments": frames["instruments"].eval("z3 = z1 - 2 * z2")},
    "parameters need as many instruments": lambda frames: {"instruments": frames["instruments"].iloc[:, :3]},
    "one store, so errors cannot be clustered": lambda frames: {"markets": frames["markets"].assign(store="s1")},
    "row 2: cannot use bundle .* more than 100,000 units": cell("purchases", 0, "bundle", "cola*100001"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_market_tables(frames, tmp_path, message):
    for name, table in (frames | MISTAKES[message](frames)).items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    with pytest.raises(bd.InputError, match=message):
        bd.c2sls(bd.MarketTables.read(tmp_path), bd.Specification(cluster="store"))


def assert_lists(read, *parts):
    with pytest.raises(bd.InputError) as refusal:
        read()
    assert [part for part in parts if part not in str(refusal.value)] == [], str(refusal.value)


def test_purchase_lines(tmp_path):
    (tmp_path / "products.csv").write_text("product,producer\ncola,\n")
    (tmp_path / "trips.csv").write_text("trip,store,date\n1,s,2024-01-02\n1,s,never\n")
    (tmp_path / "lines.csv").write_text("trip,product,packs,litres,dollars\n2,kola,-1,-2,3 or so\n1,cola,1,1,-3\n")
    assert_lists(
        lambda: read_receipts(tmp_path, Flow("source")),
        "products.csv, row 2: producer is empty",
        "trips.csv, row 3: trip '1' is listed twice",
        "trips.csv, row 3: date is 'never'",
        "lines.csv, row 2: trip '2' is not in trips.csv",
        "lines.csv, row 2: product 'kola' is not in products.csv",
        "lines.csv, row 2: litres is -2",
        "lines.csv, row 3: dollars is -3",
        "lines.csv, row 2: dollars is '3 or so'",
    )
    (tmp_path / "trips.csv").write_text("trip,store,date\n")
    assert_lists(lambda: read_receipts(tmp_path, Flow("source")), "trips.csv: it has no rows")


def test_product_shares(tmp_path):
    (tmp_path / "shares.csv").write_text("market,product,category,producer,share,price\nm,a,c,P,-.1,1\nm,a,c,,.1,\n")
    parts = ["row 2: share is -0.1", "row 3: producer is empty", "row 3: price is missing", "rows 2 and 3: both"]
    assert_lists(lambda: bd.ProductShares.read(tmp_path), *(f"shares.csv, {part}" for part in parts))


def test_a_panel(tmp_path):
    (tmp_path / "panel.csv").write_text("household,period,buys_a,buys_b,price_a,price_b\n1,1,2,1,1,\n1,1,0,0,1,1\n")
    parts = ["row 2: buys_a is 2", "row 2: price_b is missing", "row 3: household 1 is listed twice"]
    assert_lists(lambda: bd.Panel.read(tmp_path), *(f"panel.csv, {part}" for part in parts))


def test_a_sugar_table(tmp_path):
    (tmp_path / "sugar.csv").write_text("product,sugar_oz_per_litre\nkola,-1\n")
    products = pd.DataFrame({"product": ["cola"]})
    assert_lists(lambda: with_sugar(products, tmp_path / "sugar.csv"), "row 2: sugar_oz_per_litre is -1", "'cola'")


def test_missing_and_doubled_tables(tmp_path):
    for name in ("prices.csv", "prices.dta"):
        (tmp_path / name).touch()
    assert_lists(lambda: bd.MarketTables.read(tmp_path), "no table products", "prices.csv and prices.dta both exist")


def test_burn_in_longer_than_the_chain():
    assert_lists(lambda: bd.ChainLength(100, 200, 1), "burn")


def test_sizes_past_the_limits_take_no_memory():
    goods = {f"{kind}_{good}": [0, 1] for good in range(40) for kind in ("buys", "price")}
    panel = bd.Panel(pd.DataFrame({"household": [1, 2], "period": 1, **goods}))
    rows = pd.DataFrame({"market": "m", "product": range(3000), "category": "c", "producer": "P"})
    shares = bd.ProductShares(rows.assign(share=1e-4, price=1))
    sample, fit = bd.sample_probit, bd.fit_complements
    tracemalloc.start()
    assert_lists(lambda: sample(panel, bd.ProbitSpecification(bundles="all")), "40 goods, but the limit is 7")
    assert_lists(lambda: sample(panel, bd.ProbitSpecification(bundles="pairs")), "40 goods, but the limit is 30")
    assert_lists(lambda: fit(shares, bd.ComplementsSpecification(bundles="pairs")), "4,498,500 pairs", "2,000,000")
    assert_lists(lambda: fit(shares, bd.ComplementsSpecification(bundles="multiple_units", most_units=99)), "20,000")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6
