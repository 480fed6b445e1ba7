"""A user's receipts, and the tables beside them."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from bundledemand.core.errors import InputError, Problems
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.prices import characteristics_in, sales_from_lines
from bundledemand.markets.receipts import TOGETHER, is_deal, net_lines
from bundledemand.reading.columns import typed
from bundledemand.reading.tables import read_tables
from bundledemand.reading.text import column_name
from bundledemand.sources.own.checks import Tables, checked_receipts
from bundledemand.sources.own.columns import COLUMNS, OPTIONAL_TABLES
from bundledemand.sources.own.dated import DAYS_PER_WEEK, by_week, first_day

ITEM = ["product", "package", "litres"]

INFERRED_PROMOTIONS = NoticeKind("inferred_promotions", Severity.CARE, "some promotions are inferred from purchases")
INFERRED_PRICES = NoticeKind("inferred_prices", Severity.CARE, "some prices are inferred from purchases")


class Receipts(NamedTuple):
    """A user's tables as the IRI reader would give them. `prices` and `instruments` are empty unless supplied."""

    products: pd.DataFrame
    trips: pd.DataFrame
    lines: pd.DataFrame
    sales: pd.DataFrame
    prices: pd.DataFrame
    instruments: pd.DataFrame


def read_receipts(
    folder: PathLike,
    flow: Flow,
    characteristics: Sequence[str] = (),
    category: str | None = None,
    *,
    store_pools: int | None = None,
    implausible_packs: str = "set_aside",
) -> Receipts:
    """Read and check a folder of receipts, net their lines, and put weeks in place of dates.

    Each of the `characteristics` is taken from shelf or prices if it is there, and otherwise from lines.
    `category` is the column of products that holds their categories.
    """
    tables, files = read_tables(folder, COLUMNS, OPTIONAL_TABLES)
    if category:
        problems = Problems()
        tables["products"]["category"] = typed(tables["products"], files["products"], problems, [category])[category]
        problems.raise_if_any()
    tables = checked_receipts(tables, files, [column_name(name) for name in characteristics])
    tables |= _in_weeks(tables, files, flow)
    products = tables["products"]
    trips = tables["trips"]

    carried = characteristics_in(tables["lines"])
    lines = net_lines(_with_items(tables["lines"], products), flow, averaged=carried)
    if not len(lines):
        raise InputError(f"{files['lines']}: no purchase is left once returns are netted. Are the packs negative?")
    sales = sales_from_lines(trips, lines)
    if "shelf" in files:
        sales = _shelf_sales(tables["shelf"], products, sales, flow)
    if carried:
        tell(
            INFERRED_PROMOTIONS(
                f"Without a table shelf that has {', '.join(carried)}, it is known only for what sold, and inferred "
                "for the rest. That biases its coefficient toward zero where many offers go unsold."
            )
        )
    return Receipts(
        products=products.sort_values("product", ignore_index=True),
        trips=trips.sort_values("trip", ignore_index=True),
        lines=lines,
        sales=sales,
        prices=tables.get("prices", pd.DataFrame()),
        instruments=tables.get("instruments", pd.DataFrame()),
    )


def _in_weeks(tables: Tables, files: dict[str, str], flow: Flow) -> Tables:
    """The trips and the optional tables, with weeks in place of any dates."""
    optional = {name: tables[name] for name in OPTIONAL_TABLES if name in tables}
    trips = tables["trips"]
    start = first_day(trips["date"], [table["date"] for table in optional.values() if "date" in table])
    week = (trips["date"] - start).dt.days // DAYS_PER_WEEK + 1
    weekly = {"trips": trips.assign(week=week).drop(columns="date")}
    for name, table in optional.items():
        # A fixed order, since sums round differently in another.
        ordered = table.sort_values(list(table), ignore_index=True)
        weekly[name] = by_week(ordered, start, week.max(), files[name], flow) if "date" in table else ordered
    return weekly


def _with_items(table: pd.DataFrame, products: pd.DataFrame) -> pd.DataFrame:
    """With each row's producer, and its `item`: a number for the product in that package and size."""
    table = table.merge(products[["product", "producer"]], on="product")
    table["package"] = table["package"].fillna("any") if "package" in table else "any"
    return table.assign(item=table.groupby(ITEM, dropna=False).ngroup())


def _shelf_sales(shelf: pd.DataFrame, products: pd.DataFrame, bought: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """The shelf as sales, as if each listed pack sold once a day.

    What was `bought` adds only the characteristics that it alone has.
    """
    shelf = flow.drop(shelf, shelf["price"].isna(), "shelf prices", "the price is empty, so the pack is not on sale")
    shelf = _with_items(shelf, products).rename(columns={"packs": TOGETHER})
    days = shelf["days"]
    shelf = shelf.rename(columns={"days": "packs"})
    shelf["dollars"] = shelf.pop("price") * days
    if TOGETHER in shelf:
        shelf[TOGETHER] = shelf[TOGETHER].fillna(1).astype(int)
        shelf["packs"] = days * shelf[TOGETHER]
        # A deal's row adds no weight to the pack's characteristics.
        shelf["exposure"] = days.mask(is_deal(shelf), 0)
    keys = ["store", "week", "product", "litres"]
    unlisted = ~pd.MultiIndex.from_frame(bought[keys]).isin(pd.MultiIndex.from_frame(shelf[keys]))
    flow.flag(unlisted, "items sold in a store and week", "the pack is not in the table shelf")
    if unlisted.mean() > flow.TOLERATED_LOSS:
        row = bought[unlisted].iloc[0]
        tell(
            INFERRED_PRICES(
                f"No shelf price covers {unlisted.mean():.0%} of the items sold, such as {row['product']} in size "
                f"{row['litres']:g} at {row['store']} in week {row['week']}. "
                "Each date of a store must list all its packs."
            )
        )
    if not characteristics_in(bought):
        return shelf
    exposed = bought.assign(exposure=bought["packs"], packs=0.0, dollars=0.0)
    if TOGETHER in shelf:
        exposed[TOGETHER] = 1
    return pd.concat([shelf.assign(exposure=shelf.get("exposure", days)), exposed], ignore_index=True)
