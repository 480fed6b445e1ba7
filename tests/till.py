"""A small chain's receipts without any slip, and ways to read them."""

import numpy as np
import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.core.notices import listening
from bundledemand.sources.own.receipts import read_receipts
from support import save_tables

START = pd.Timestamp("2024-01-01")
DAYS = 112
TRIPS = 1500


def clean_tables():
    """Four stores of different sizes, with a list every four weeks. Two in five trips buy one pack, at its price."""
    rng = np.random.default_rng(0)
    products = pd.DataFrame({"product": ["ale", "bock", "cider"], "producer": ["North", "South", "West"]})
    stores = ["s1", "s2", "s3", "s4"]
    levels = {
        "store": stores,
        "date": START + pd.to_timedelta(range(0, DAYS, 28), "D"),
        "product": products["product"],
        "size": [1.0, 2.0],
    }
    shelf = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    shelf["price"] = (shelf["size"] * rng.uniform(1, 2, len(shelf))).round(2)
    day = np.arange(TRIPS) * DAYS // TRIPS
    trips = pd.DataFrame(
        {
            "trip": np.arange(1, TRIPS + 1),
            "store": rng.choice(stores, TRIPS, p=[0.4, 0.3, 0.2, 0.1]),
            "date": START + pd.to_timedelta(day, "D"),
            "household": rng.integers(1, 41, TRIPS),
        }
    )
    bought = trips.assign(
        date=START + pd.to_timedelta(day // 28 * 28, "D"),
        product=rng.choice(products["product"], TRIPS),
        size=rng.choice(levels["size"], TRIPS),
        packs=1,
    )
    lines = bought[rng.random(TRIPS) < 0.4].merge(shelf).rename(columns={"price": "spend"})
    lines = lines[["trip", "product", "packs", "size", "spend"]]
    return {"products": products, "trips": trips, "lines": lines, "shelf": shelf}


def read(folder, tables=None, **options):
    """The receipts, and the notices by their codes."""
    with listening() as told:
        receipts = read_receipts(save_tables(tables or {}, folder), Flow("source"), **options)
    return receipts, {notice.code: notice for notice in told}


def with_cell(table, row, column, value):
    """`row` is that of the file, whose first is the header."""
    table = table.astype({column: object})
    table.loc[row - 2, column] = value
    return table


def assert_same(found, wanted):
    for ours, theirs in zip(found, wanted, strict=True):
        pd.testing.assert_frame_equal(ours, theirs)
