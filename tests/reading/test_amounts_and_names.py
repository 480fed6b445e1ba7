"""Amounts, identifiers and periods mean what the user meant."""

import numpy as np
import pandas as pd
import pytest

from bundledemand import InputError, MarketTables
from bundledemand.core.errors import Problems
from bundledemand.core.notices import listening
from bundledemand.reading.columns import spelt_as_text, typed
from bundledemand.reading.periods import period_order
from bundledemand.reading.tables import Columns, read_table

COLUMNS = Columns(["product"], ["price"], levels="brand|fibre")
SAVE = {
    ".csv": lambda table, path: table.to_csv(path, index=False),
    ".parquet": lambda table, path: table.to_parquet(path),
    ".dta": lambda table, path: table.to_stata(path, write_index=False, version=118),
    ".xlsx": lambda table, path: table.to_excel(path, index=False),
}


def saved_and_read(folder, suffix=".csv", **columns):
    SAVE[suffix](pd.DataFrame(columns), folder / f"t{suffix}")
    return read_table(folder / f"t{suffix}", COLUMNS)


def prices_of(table):
    problems = Problems()
    prices = typed(table, "t", problems, numbers=["price"])["price"]
    problems.raise_if_any()
    return prices.tolist()


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
@pytest.mark.parametrize(
    "amounts",
    [
        {"$1.50": 1.5, "-$2": -2, "$-3": -3, "($1,200.25)": -1200.25, "$ (4.00)": -4, "$.99": 0.99, "7": 7},
        {"1,50 €": 1.5, "1.200,25\u00a0EUR": 1200.25, "€2,5-": -2.5, "3,10- €": -3.1, "5,- €": 5, "−0,5 €": -0.5},
        {"(1.50)": -1.5, "2.50-": -2.5, "−3": -3, "–4": -4, "1e-2": 0.01},
        {"Fr. 1'200.50": 1200.5, "Fr.5.-": 5},
        {"R$ 3,20": 3.2, "-R$ 1,00": -1},
    ],
)
def test_amounts(tmp_path, suffix, amounts):
    assert prices_of(saved_and_read(tmp_path, suffix, product="a", price=list(amounts))) == list(amounts.values())


@pytest.mark.parametrize("cell", ["(1.50", "-1.50-", "(-1.50)", "99¢", "2 KGS", "$1 USD2", "1.5x", "5%"])
def test_what_is_no_amount_is_refused_alone(tmp_path, cell):
    with pytest.raises(InputError, match=r"^t, row 3: price is [^\n]*$"):
        prices_of(saved_and_read(tmp_path, product="a", price=["$1.25", cell]))


def test_two_currencies_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"price mixes currencies, with '\$1' in row 2 and '2 EUR' in row 4"):
        saved_and_read(tmp_path, product="a", price=["$1", "$3", "2 EUR"])


def test_labels_are_not_amounts(tmp_path):
    bands = ["under 50", "50 to 100", "100-"]
    assert saved_and_read(tmp_path, product="$5", brand=bands).to_numpy().tolist() == [["$5", band] for band in bands]


@pytest.mark.parametrize("suffix", SAVE)
def test_names_that_became_floats(tmp_path, suffix):
    for names in ([3.0, 30.0, 100000.0], [3.0, 30.0, 1.5]):
        table = saved_and_read(tmp_path, suffix, product=names, price=1)
        assert spelt_as_text(table["product"]).tolist() == [f"{name:g}" for name in names]


def test_names_that_differ_stay_apart():
    kept = ["007", "7", "1.10", "1.1", "1.000", "007.0", "1E5", "v2.0"]
    assert spelt_as_text(pd.Series([*kept, "10.0", "0,00", "1e+05"])).tolist() == [*kept, "10", "0", "100000"]


def test_floats_match_across_tables_and_in_bundles():
    tables = MarketTables(
        products=pd.DataFrame({"product": ["3", "4.0"], "producer": "P"}),
        markets=pd.DataFrame({"market": [1], "store": "s", "period": 1, "group": "g", "trips": 9}),
        purchases=pd.DataFrame({"market": ["1.0"], "group": "g", "bundle": "3.0*1+4*1", "trips": 2}),
        prices=pd.DataFrame({"market": 1.0, "product": [3.0, 4.0], "units": 1, "price": 1}),
        instruments=pd.DataFrame({"market": "1", "product": [3, 4], "z": [1, 2]}),
    )
    assert tables.purchases["bundle"].tolist() == ["3*1+4*1"]


@pytest.mark.parametrize(
    ("suffix", "columns", "code", "place"),
    [
        (".csv", {"product": ["a", "#N/A"]}, "failed_lookup", "row 3: product is '#N/A'"),
        (".xlsx", {"product": ["a", "#N/A"]}, "failed_lookup", "row 3: product is '#N/A'"),
        (".xlsx", {"product": "a", "brand": ["", "b"], "x": "", "y": "#N/A"}, None, None),
        (".parquet", {"product": "a", "brand": ["b", "#REF!"]}, "failed_lookup", "row 2: brand is '#REF!'"),
        (".csv", {"product": ["1e+05", "1.23457E+11"]}, "lost_digits", "row 3: product is '1.23457E+11'"),
        (".dta", {"product": np.float32([5, 123456789])}, "lost_digits", "row 2: product is '123456792'"),
    ],
)
def test_damaged_names_are_told(tmp_path, suffix, columns, code, place):
    with listening() as told:
        saved_and_read(tmp_path, suffix, **columns, price=1, fibre=["1.5", "#N/A"])
    assert [(notice.code, place in notice) for notice in told] == ([(code, True)] if code else [])


@pytest.mark.parametrize(
    "periods",
    [
        "9|10|100",
        "202311|202312|202401",
        "122023|012024",
        "2023.9|2023.10|2024.1",
        "2023.25|2023.5|2024",
        "week 9|week 10|Week 11",
        "2023-W5|2023-W10|2024-W1",
        "W52 2023|W1 2024",
        "Q4 2022|Q1 2023|Q2 2023",
        "4Q22|1Q23|2Q23",
        "FY22 Q4|FY23 Q1",
        "2020m9|2020m10",
        "9/2023|10/2023|1/2024",
        "Dec 2022|Jan 2023|February 2023|Sept. 2023",
        "Nov-22|Dec-22|Jan-23|Feb-23",
        "März 2023|Mai 2023|Dez 2023",
        "Nov|Dec|Jan|Feb",
        "Jan 22|Jan 29|Feb 5",
        "31/01/2023|07/02/2023",
        "01/11/2023|01/12/2023|01/01/2024",
        "2023-01-02/2023-01-08|2023-01-09/2023-01-15",
    ],
)
def test_periods_in_the_order_of_time(periods):
    names = periods.split("|")
    order = period_order(pd.Series(names[::-1] * 2))
    assert order.known and order.names == names
    assert order.numbers.tolist() == list(range(len(names)))[::-1] * 2


@pytest.mark.parametrize("periods", ["before|after", "01/02/2023|02/01/2023", "week 1|Jan 2023", "1-12|2-11"])
def test_an_order_that_cannot_be_known_is_said(periods):
    names = periods.split("|")
    order = period_order(pd.Series(names))
    assert order.names == sorted(names)
    assert [notice.code for notice in order.notices("panel.csv", "this")] == ["unknown_period_order"]
