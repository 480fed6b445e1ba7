"""A user's receipts, and the tables beside them."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from bundledemand.core.errors import InputError, Problems, suggestion
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.checks import positions, require_writable_names
from bundledemand.markets.labels import MOST_UNITS
from bundledemand.markets.prices import NOT_CHARACTERISTICS, characteristics_in, sales_from_lines
from bundledemand.markets.receipts import net_lines
from bundledemand.reading.columns import MISSING, has_columns, require_independent, require_once, require_that, typed
from bundledemand.reading.dates import read_dates
from bundledemand.reading.tables import read_tables
from bundledemand.reading.text import column_name
from bundledemand.sources.own.columns import ALIASES, COLUMNS, OPTIONAL_TABLES, PLACE
from bundledemand.sources.own.dated import DAYS_PER_WEEK, by_week, first_day

TRAITS = ["household_size", "income", "children"]
ITEM = ["product", "package", "litres"]
Tables = dict[str, pd.DataFrame]

INFERRED_PROMOTIONS = NoticeKind("inferred_promotions", Severity.CARE, "some promotions are inferred from purchases")
INFERRED_PRICES = NoticeKind("inferred_prices", Severity.CARE, "some prices are inferred from purchases")


class Receipts(NamedTuple):
    """In the form that the IRI reader gives. `prices` and `instruments` have no rows unless they were supplied."""

    products: pd.DataFrame
    trips: pd.DataFrame
    lines: pd.DataFrame
    sales: pd.DataFrame
    prices: pd.DataFrame
    instruments: pd.DataFrame


def read_receipts(
    folder: PathLike, flow: Flow, characteristics: Sequence[str] = (), category: str | None = None
) -> Receipts:
    """Each of the `characteristics` is taken from shelf or prices if it is there, and otherwise from lines.

    `category` is the column of products that holds their categories.
    """
    tables, files = read_tables(folder, COLUMNS, OPTIONAL_TABLES)
    if category:
        problems = Problems()
        tables["products"]["category"] = typed(tables["products"], files["products"], problems, [category])[category]
        problems.raise_if_any()
    tables = _checked(tables, files, [column_name(name) for name in characteristics])
    products, trips, lines = (tables[name] for name in ("products", "trips", "lines"))
    dated = [name for name in OPTIONAL_TABLES if "date" in tables.get(name, ())]
    start = first_day(trips["date"], [tables[name]["date"] for name in dated])
    trips = trips.assign(week=(trips["date"] - start).dt.days // DAYS_PER_WEEK + 1).drop(columns="date")
    for name in OPTIONAL_TABLES:
        # A fixed order, since sums round differently in another.
        table = tables[name].sort_values(list(tables[name]), ignore_index=True) if name in tables else pd.DataFrame()
        tables[name] = by_week(table, start, trips["week"].max(), files[name], flow) if name in dated else table

    carried = characteristics_in(lines)
    lines = net_lines(_with_items(lines, products), flow, averaged=carried)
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
    products, trips = products.sort_values("product", ignore_index=True), trips.sort_values("trip", ignore_index=True)
    return Receipts(products, trips, lines, sales, tables["prices"], tables["instruments"])


def _with_items(table: pd.DataFrame, products: pd.DataFrame) -> pd.DataFrame:
    table = table.merge(products[["product", "producer"]], on="product")
    table["package"] = table["package"].fillna("any") if "package" in table else "any"
    return table.assign(item=table.groupby(ITEM, dropna=False).ngroup())


def _shelf_sales(shelf: pd.DataFrame, products: pd.DataFrame, bought: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """As if each listed pack sold once a day. What was `bought` adds only the characteristics that it alone has."""
    shelf = flow.drop(shelf, shelf["price"].isna(), "shelf prices", "the price is empty, so the pack is not on sale")
    shelf = _with_items(shelf, products).rename(columns={"days": "packs"})
    shelf["dollars"] = shelf.pop("price") * shelf["packs"]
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
    return pd.concat([shelf.assign(exposure=shelf["packs"]), exposed], ignore_index=True)


def _checked(tables: Tables, files: dict[str, str], characteristics: list[str]) -> Tables:
    """The columns that are used, with their types and under the package's names."""
    problems = Problems()
    wanted = {name: _required(name, table) for name, table in tables.items()}
    for name, table in tables.items():
        has_columns(table, files[name], problems, [column for part in wanted[name] for column in part])
    problems.raise_if_any()
    homes = _homes(characteristics, tables, files, problems)
    checked = {}
    for name, table in tables.items():
        text, numbers, with_gaps = wanted[name]
        further = {
            "products": ["sugar_oz_per_litre"],
            "trips": TRAITS,
            "instruments": list(table.columns.difference(PLACE, sort=False)),
        }.get(name, [column for column in characteristics if homes.get(column) == name])
        table = typed(table, files[name], problems, text, numbers, [*with_gaps, *further])
        _check_values(name, table, files[name], problems)
        labels = {
            column: _optional_text(table[column])
            for column in ("household", "package")
            if column in COLUMNS[name].names and column in table
        }
        kept = list(table) if name == "products" else [*text, *numbers, *with_gaps, *table.filter(further)]
        aliases = {alias: ours for ours, alias in ALIASES.items() if alias in (*numbers, *with_gaps)}
        checked[name] = table[kept].assign(**labels).rename(columns=aliases)
        with problems.catching():
            if "date" in text:
                checked[name]["date"] = read_dates(table["date"], files[name])
    _check_keys(checked, files, problems)
    problems.raise_if_any()
    # Without households, each trip stands alone and none can be told to be a non-buyer's.
    checked["trips"]["household"] = checked["trips"].get("household", pd.Series(dtype="str"))
    return checked


def _required(name: str, table: pd.DataFrame) -> tuple[list[str], list[str], list[str]]:
    """The columns of text, those of numbers, and those of numbers that may have gaps."""
    size, spend = (alias if alias in table and ours not in table else ours for ours, alias in ALIASES.items())
    place = ["market", "product"] if "market" in table else ["store", "date", "product"]
    required: dict[str, tuple[list[str], list[str], list[str]]] = {
        "products": (["product", "producer"], [], []),
        "trips": (["trip", "store", "date"], [], []),
        "lines": (["trip", "product"], [], ["packs", size, spend]),
        "shelf": (["store", "date", "product"], [size], ["price"]),
        "prices": (place, ["units", "price"], []),
        "instruments": (place, [], []),
    }
    return required[name]


def _homes(characteristics: list[str], tables: Tables, files: dict[str, str], problems: Problems) -> dict[str, str]:
    """The table that supplies each characteristic."""
    holders, homes = [name for name in ("lines", "prices", "shelf") if name in tables], dict[str, str]()
    for name in holders:
        homes |= dict.fromkeys(tables[name].columns.difference([*COLUMNS[name].known, *NOT_CHARACTERISTICS]), name)
    problems.add_each(
        [column for column in characteristics if column not in homes],
        lambda column: (
            f"{' and '.join(files[name] for name in holders)}: there is no characteristic '{column}', which the "
            f"setting characteristics names. {suggestion(column, homes)}"
        ),
    )
    return homes


def _optional_text(column: pd.Series) -> pd.Series:
    whole = column.dtype.kind == "f" and (column.dropna() % 1 == 0).all()
    text = (column.astype("Int64") if whole else column).astype("str")
    return text.mask(column.isna() | text.isin(MISSING))


def _check_values(name: str, table: pd.DataFrame, file: str, problems: Problems) -> None:
    size, spend = (table.get(ours, table.get(alias)) for ours, alias in ALIASES.items())
    for column in table.filter({"products": ["sugar_oz_per_litre"], "trips": TRAITS}.get(name, [])):
        require_that(table[column] >= 0, table[column], "zero or more", file, problems)
    if name == "lines":
        require_that(size >= 0, size, "zero or more; a return has negative packs", file, problems)
        must = "zero or more where packs are positive; a return has negative packs, and a discount none"
        require_that((spend >= 0) | ~(table["packs"] > 0), spend, must, file, problems)
    if name in ("shelf", "prices"):
        require_that(table["price"] > 0, table["price"], "positive", file, problems)
    if name == "shelf":
        require_that(size > 0, size, "positive", file, problems)
    if name == "prices":
        whole = (table["units"] % 1 == 0) & table["units"].between(1, MOST_UNITS)
        require_that(whole, table["units"], f"a whole number from 1 to {MOST_UNITS:,}", file, problems)
    if name == "instruments":
        values = table.drop(columns=PLACE, errors="ignore")
        require_independent(values, file, problems)
        problems.add_each([file] * values.columns.empty, "{}: it has no column beyond its keys.".format)


def _check_keys(tables: Tables, files: dict[str, str], problems: Problems) -> None:
    require_writable_names(tables["products"]["product"], files["products"], problems)
    for home, key in (("products", "product"), ("trips", "trip")):
        require_once(tables[home][key], files[home], problems)
        for name, table in tables.items():
            if name != home and key in table and name != "products":
                positions(table[key], pd.Index(tables[home][key].unique()), files[name], files[home], problems)
    for name in tables.keys() & set(OPTIONAL_TABLES):
        table, stores = tables[name], tables["trips"]["store"]
        if "store" in table and not table["store"].isin(stores).any():
            store = table["store"].iloc[0]
            problems.add(
                f"{files[name]}: none of its stores is in {files['trips']}, not '{store}' either. "
                f"{suggestion(store, stores.unique())}"
            )
        if name != "shelf":
            keys = table.filter([*PLACE, *["units"] * (name == "prices")])
            problems.add_each(
                [f"{files[name]}, row {row}" for row in keys.index[keys.duplicated()]],
                f"{{}}: an earlier row has the same {', '.join(keys)}. Keep one.".format,
            )
