"""Slips in shares and panels are named by file and row, and clean tables give no warning."""

import numpy as np
import pandas as pd
import pytest

import bundledemand as bd
from bundledemand.complements.elasticities import tell_blanks
from bundledemand.core.notices import listening
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.patterns import pattern_names, patterns

EXOGENOUS = bd.ProbitSpecification(endogenous=False, heterogeneity="random_effects")
MONTHS = pd.date_range("2023-01-01", periods=12, freq="MS")


def shares(seed=0):
    """Four products in 40 markets. A fifth of the prices are halved."""
    rng = np.random.default_rng(seed)
    products = pd.DataFrame({"product": list("abcd"), "category": list("xxyy"), "producer": "P"})
    rows = pd.DataFrame({"market": [f"m{k:02}" for k in range(40)]}).merge(products, how="cross")
    price = np.tile([1, 3, 9, 30], 40) * rng.lognormal(0, 0.05, 160) * rng.choice([1, 0.5], 160, p=[0.8, 0.2])
    return rows.assign(share=rng.uniform(0.01, 0.1, 160).round(4), price=price.round(2))


def panel(seed=0):
    """100 households in 12 months, with lasting tastes."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"household": np.arange(1200) % 100, "period": MONTHS.strftime("%b %Y").repeat(100)})
    for good in ("tea", "milk", "jam"):
        rows[f"price_{good}"] = rng.lognormal(0.5, 0.3, 1200).round(2)
        rows[f"buys_{good}"] = (np.tile(rng.uniform(0.2, 0.6, 100), 12) > rng.random(1200)).astype(int)
    return rows.assign(trips=1 + rng.poisson(1, 1200))


def scaled(table, rows, columns, factor):
    table.loc[rows, columns] *= factor
    return table


def copied(table, block, source, name):
    return pd.concat([table, table[table[block] == source].assign(**{block: name})])


def with_values(table, rows, **values):
    table.loc[rows, list(values)] = list(values.values())
    return table


PRICES = ["price_tea", "price_milk", "price_jam"]
GUEST = slice(7, None, 100)
SLIPS = {
    "shares.csv, row 11: price is far": ("stray_value", lambda: scaled(shares(), [9], "price", 100)),
    "shares.csv, row 12: price is far": ("stray_value", lambda: scaled(shares(), [10], "price", 0.01)),
    "shares.csv, rows 82, 83, 84 and 77 more": ("mixed_units", lambda: scaled(shares(), slice(80, None), "price", 100)),
    "market m99 repeats m03": ("repeated_data", lambda: copied(shares(), "market", "m03", "m99")),
    "shares.csv, rows 2, 3: market m00 has no row for y": ("uneven_coverage", lambda: shares().drop([2, 3])),
    "panel.csv, row 7: price is far": ("stray_value", lambda: scaled(panel(), [5], "price_milk", 100)),
    "rows 2, 3, 4 and 197 more: in period": ("mixed_units", lambda: scaled(panel(), slice(0, 199), PRICES, 2.2)),
    "period Jan 2024 repeats Dec 2023": ("repeated_data", lambda: copied(panel(), "period", "Dec 2023", "Jan 2024")),
    "nobody buys tea in period Dec": ("uneven_coverage", lambda: with_values(panel(), slice(1100, None), buys_tea=0)),
    "household 7 makes 60 trips": ("pooled_household", lambda: with_values(panel(), GUEST, trips=60)),
    "panel.csv, rows 9, 109, 209 and 9 more: household 7 buys every good": (
        "pooled_household",
        lambda: with_values(panel(), GUEST, buys_tea=1, buys_milk=1, buys_jam=1),
    ),
}


@pytest.mark.parametrize("words", SLIPS)
def test_a_slip_is_named_once_and_stays_with_the_stored_tables(tmp_path, words):
    code, make = SLIPS[words]
    table = make()
    kind = bd.ProductShares if "share" in table else bd.Panel
    table.to_csv(tmp_path / ("shares.csv" if "share" in table else "panel.csv"), index=False)
    read = kind.read(tmp_path)
    assert [(notice.code, words in notice) for notice in read.warnings] == [(code, True)], read.warnings
    read.write(tmp_path / "stored")
    assert kind.read(tmp_path / "stored").warnings == read.warnings


@pytest.mark.parametrize("seed", range(5))
def test_clean_tables_give_no_warning(seed):
    assert bd.ProductShares(shares(seed)).warnings == bd.Panel(panel(seed)).warnings == []
    coarse = shares(seed).assign(price=1, share=np.random.default_rng(seed).choice([0.01, 0.02], 160))
    assert bd.ProductShares(coarse).warnings == []


def test_a_trait_in_another_unit():
    kinds = pd.DataFrame({"market": shares()["market"], "weight": 1, "income": [20, 40, 80, 300] * 40})
    [notice] = bd.ProductShares(shares(), scaled(kinds, slice(8, 11), "income", 1000)).warnings
    assert notice.startswith("demographics, row 8: the market's mean income is far")


def test_a_market_that_spans_periods_is_not_told_to_drop_rows():
    with pytest.raises(bd.InputError, match=r"another period\. A market is one place") as refusal:
        bd.ProductShares(shares().assign(period=lambda rows: rows["market"], market="store"))
    assert "Keep one" not in str(refusal.value)


def test_stores_of_shares_are_not_merged_as_numbers():
    assert bd.ProductShares(shares().assign(store=["007"] * 80 + ["7"] * 80)).shares["store"].nunique() == 2


def test_buying_again_follows_the_order_of_time():
    table = panel()
    design = ProbitDesign(bd.Panel(table.sample(frac=1, random_state=0)), EXOGENOUS)
    tea = table["buys_tea"].to_numpy().reshape(12, 100)
    rates = dict(zip(pattern_names(design.goods), patterns(design, design.choice), strict=True))
    assert rates["again[tea]"] == pytest.approx((tea[:-1] * tea[1:]).sum() / tea[:-1].sum())
    assert design.traps == []


def test_the_probit_says_what_is_unknown_or_blank():
    table = panel()[:200].assign(household=range(200), period=["before"] * 100 + ["after"] * 100)
    table = with_values(table, slice(0, 99), buys_tea=0, price_tea=np.nan)
    table = with_values(table, slice(100, None), buys_jam=0, price_jam=np.nan)
    order, bundles, again = ProbitDesign(bd.Panel(table), EXOGENOUS).traps
    assert order.code == "unknown_period_order"
    assert "tea+jam, tea+milk+jam are never on sale together" in bundles
    assert "buys tea, milk, jam has a row in the next period" in again


def test_blank_elasticities_say_why():
    with listening() as told:
        tell_blanks(pd.DataFrame({"collection": "a", "price_of": ["a", "b"], "elasticity": [-2, np.nan]}))
    assert [notice.endswith("such as a and b.") for notice in told] == [True]
