"""One year's purchases in the chosen modules, and the barcodes that they are of."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.markets.receipts import LINES
from bundledemand.sources.nielsen.text import TextFile

# Trip codes start again in 2021, and barcodes are reused, so a trip's number holds its year and an item's its version.
TRIPS_PER_YEAR = 10**14
VERSIONS = 1000
UPC_DIGITS = 12
# Store brands have disguised barcodes from 2021, which need not be numbers.
NEW_ITEM = f"coalesce(try_cast(upc AS BIGINT), -(md5_number_lower(trim(upc)) >> 16)::BIGINT) * {VERSIONS}"
ITEM = ["item", "module", "brand", "multi", "amount", "measure"]
OLD_BARCODE = {"upc": "BIGINT", "upc_ver_uc": "BIGINT"}
_AMOUNTS = {
    "trip_code_uc": "BIGINT",
    **dict.fromkeys(["quantity", "total_price_paid", "coupon_value", "deal_flag_uc"], "DOUBLE"),
}
_LINE = f"""
$year::BIGINT * {TRIPS_PER_YEAR} + trip_code_uc AS trip, quantity AS packs, total_price_paid AS paid,
coalesce(coupon_value, 0) AS coupon, coalesce(deal_flag_uc > 0, false) AS deal
"""
_OLD_LINES = f"""
SELECT {_LINE}, upc * {VERSIONS} + upc_ver_uc AS item
FROM file WHERE upc * {VERSIONS} + upc_ver_uc IN (SELECT item FROM items)
"""
_NEW_LINES = f"""
SELECT {_LINE}, {NEW_ITEM} AS item, product_module_code_hms AS module, trim(brand_descr_hms) AS brand,
    try_cast(multi_hms AS DOUBLE) AS multi, try_cast(size1_amount_hms AS DOUBLE) / 1000 AS amount,
    upper(trim(size1_unit_hms)) AS measure
FROM file WHERE product_module_code_hms IN (SELECT module FROM modules)
"""
_OLD_ITEMS = f"""
SELECT DISTINCT upc * {VERSIONS} + upc_ver_uc AS item, product_module_code AS module, trim(brand_descr) AS brand,
    try_cast(multi AS DOUBLE) AS multi, try_cast(size1_amount AS DOUBLE) AS amount, upper(trim(size1_units)) AS measure
FROM file WHERE product_module_code IN (SELECT module FROM modules)
"""


def read_purchases(
    files: Mapping[str, Any], year: int, modules: Sequence[int], flow: Flow
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lines (trip, item, packs, dollars and till_price) and the items."""
    chosen = pd.DataFrame({"module": modules})
    if files["layout"] == "old":
        items = _master_items(files["products"], chosen)
        file = TextFile(files["purchases"], _AMOUNTS | OLD_BARCODE, keys=["trip_code_uc", *OLD_BARCODE])
        lines = file.frame(_OLD_LINES, items=items[["item"]], year=year)
    else:
        lines = _described_lines(files["purchases"], year, chosen)
        items = _commonest_descriptions(lines, flow)
    bought_modules = items.loc[items["item"].isin(lines["item"]), "module"]
    if unbought := sorted(set(modules) - set(bought_modules)):
        raise InputError(
            f"{files['purchases']}: no purchase is in the module {unbought[0]}. Check the setting nielsen_modules."
        )
    items = items.assign(multi=items["multi"].where(items["multi"] > 0, 1), brand=items["brand"].fillna(""))
    return _outlays(lines, flow), items.sort_values("item", ignore_index=True)


def _master_items(path: str, modules: pd.DataFrame) -> pd.DataFrame:
    """The items of `modules` in the master list, which the old layout has."""
    types = OLD_BARCODE | dict.fromkeys(["brand_descr", "multi", "size1_amount", "size1_units"], "VARCHAR")
    types["product_module_code"] = "BIGINT"
    items = TextFile(path, types, keys=list(OLD_BARCODE)).frame(_OLD_ITEMS, modules=modules)
    repeated = items.loc[items["item"].duplicated(), "item"]
    if not repeated.empty:
        upc, version = divmod(repeated.iloc[0], VERSIONS)
        raise InputError(
            f"{path}: barcode {upc:0{UPC_DIGITS}d}, version {version}, has two rows that differ. Keep the right one."
        )
    return items


def _described_lines(path: str, year: int, modules: pd.DataFrame) -> pd.DataFrame:
    """The purchases of `modules` in the new layout, where each describes its item."""
    described = ["upc", "brand_descr_hms", "multi_hms", "size1_amount_hms", "size1_unit_hms"]
    types = _AMOUNTS | dict.fromkeys(described, "VARCHAR") | {"product_module_code_hms": "BIGINT"}
    return TextFile(path, types, keys=["trip_code_uc"]).frame(_NEW_LINES, modules=modules, year=year)


def _commonest_descriptions(lines: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """The items, each as most of its purchases describe it."""
    described = lines.groupby(ITEM, dropna=False, as_index=False).size().sort_values("size", kind="stable")
    items = described.drop_duplicates("item", keep="last")[ITEM]
    reason = "described in several ways; the commonest is used"
    flow.count("barcodes", reason, len(items), flagged=len(described) - len(items))
    return items


def _outlays(lines: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """Trip, item, packs, the `dollars` spent after coupons, and the `till_price` of one pack before them."""
    unrecorded = (lines["paid"] == 0) & ~lines["deal"]
    flow.flag(lines["coupon"] > 0, LINES, "a coupon, taken off the outlay but not off the shelf price")
    flow.flag(unrecorded, LINES, "a price of zero without a deal, read as unknown")
    net = (lines["paid"] - lines["coupon"]).round(6)
    # A coupon may stand on one of an item's rows, and be worth more than they all cost.
    totals = lines.assign(net=net).groupby(["trip", "item"])[["paid", "net"]].transform("sum")
    free = (totals["net"] < 0) & (totals["paid"] >= 0)
    dollars = net.mask(free, 0).mask(unrecorded)
    till_price = (lines["paid"] / lines["packs"]).where((lines["packs"] > 0) & ~unrecorded)
    return lines[["trip", "item", "packs"]].assign(dollars=dollars, till_price=till_price)
