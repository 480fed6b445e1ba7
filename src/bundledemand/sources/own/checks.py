"""What a user's receipts must satisfy, with the messages for when they do not."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from bundledemand.core.errors import Problems, suggestion
from bundledemand.markets.checks import positions, require_whole_units, require_writable_names
from bundledemand.markets.prices import NOT_CHARACTERISTICS
from bundledemand.reading.columns import (
    MISSING,
    has_columns,
    report_rows,
    require_independent,
    require_once,
    require_that,
    spelt_as_text,
    typed,
)
from bundledemand.reading.dates import read_dates
from bundledemand.sources.own.columns import ALIASES, COLUMNS, OPTIONAL_TABLES, PLACE, TRAITS

Tables = dict[str, pd.DataFrame]
# Optional columns, which are numbers from zero.
OPTIONAL_AMOUNTS = {"products": ["sugar_oz_per_litre"], "trips": TRAITS}


class Required(NamedTuple):
    """The columns that a table must have: of `text`, of `numbers`, and of numbers `with_gaps`."""

    text: Sequence[str]
    numbers: Sequence[str] = ()
    with_gaps: Sequence[str] = ()

    @property
    def columns(self) -> list[str]:
        return [*self.text, *self.numbers, *self.with_gaps]


def checked_receipts(tables: Tables, files: dict[str, str], characteristics: list[str]) -> Tables:
    """The columns that are used, with their types and under the package's names."""
    problems = Problems()
    for name, table in tables.items():
        has_columns(table, files[name], problems, _required(name, table).columns)
    problems.raise_if_any()
    homes = _homes(characteristics, tables, files, problems)
    checked = {}
    for name, table in tables.items():
        supplied = [column for column in characteristics if homes.get(column) == name]
        checked[name] = _checked_table(name, table, supplied, files[name], problems)
    _check_definitions(checked, files, problems)
    for name in OPTIONAL_TABLES:
        if name in checked:
            _check_places(name, checked, files, problems)
    problems.raise_if_any()
    # Without households, each trip stands alone and none can be told to be a non-buyer's.
    checked["trips"]["household"] = checked["trips"].get("household", pd.Series(dtype="str"))
    return checked


def _users_name(ours: str, table: pd.DataFrame) -> str:
    """What a table calls `litres` or `dollars`."""
    alias = ALIASES[ours]
    return alias if alias in table and ours not in table else ours


def _required(name: str, table: pd.DataFrame) -> Required:
    size = _users_name("litres", table)
    spend = _users_name("dollars", table)
    place = ["market", "product"] if "market" in table else ["store", "date", "product"]
    required = {
        "products": Required(["product", "producer"]),
        "trips": Required(["trip", "store", "date"]),
        "lines": Required(["trip", "product"], with_gaps=["packs", size, spend]),
        "shelf": Required(["store", "date", "product"], numbers=[size], with_gaps=["price"]),
        "prices": Required(place, numbers=["units", "price"]),
        "instruments": Required(place),
    }
    return required[name]


def _homes(characteristics: list[str], tables: Tables, files: dict[str, str], problems: Problems) -> dict[str, str]:
    """The table that supplies each characteristic."""
    holders = [name for name in ("lines", "prices", "shelf") if name in tables]
    homes: dict[str, str] = {}
    for name in holders:
        held = tables[name].columns.difference([*COLUMNS[name].known, *NOT_CHARACTERISTICS])
        homes |= dict.fromkeys(held, name)
    problems.add_each(
        [column for column in characteristics if column not in homes],
        lambda column: (
            f"{' and '.join(files[name] for name in holders)}: there is no characteristic '{column}', which the "
            f"setting characteristics names. {suggestion(column, homes)}"
        ),
    )
    return homes


def _checked_table(
    name: str, table: pd.DataFrame, characteristics: list[str], file: str, problems: Problems
) -> pd.DataFrame:
    required = _required(name, table)
    if name == "instruments":
        optional = list(table.columns.difference(PLACE, sort=False))
    else:
        optional = OPTIONAL_AMOUNTS.get(name, characteristics)
    if name == "shelf":
        optional = [*optional, "packs"]
    table = typed(table, file, problems, required.text, required.numbers, [*required.with_gaps, *optional])
    _check_values(name, table, file, problems)

    # Any other column of the products may be an attribute for Wang's model.
    kept = list(table) if name == "products" else [*required.columns, *table.filter(optional)]
    aliases = {alias: ours for ours, alias in ALIASES.items() if alias in required.columns}
    checked = table[kept].rename(columns=aliases)
    for column in ("household", "package"):
        if column in COLUMNS[name].names and column in table:
            checked[column] = _optional_text(table[column])
    if "date" in required.text:
        with problems.catching():
            checked["date"] = read_dates(table["date"], file)
    return checked


def _optional_text(column: pd.Series) -> pd.Series:
    text = spelt_as_text(column)
    return text.mask(column.isna() | text.isin(MISSING))


def _check_values(name: str, table: pd.DataFrame, file: str, problems: Problems) -> None:
    for column in table.filter(OPTIONAL_AMOUNTS.get(name, [])):
        require_that(table[column] >= 0, table[column], "zero or more", file, problems)
    if name == "lines":
        size = table[_users_name("litres", table)]
        require_that(size >= 0, size, "zero or more; a return has negative packs", file, problems)
        spend = table[_users_name("dollars", table)]
        must = "zero or more where packs are positive; a return has negative packs, and a discount none"
        require_that((spend >= 0) | ~(table["packs"] > 0), spend, must, file, problems)
    if name in ("shelf", "prices"):
        require_that(table["price"] > 0, table["price"], "positive", file, problems)
    if name == "shelf":
        size = table[_users_name("litres", table)]
        require_that(size > 0, size, "positive", file, problems)
    if name == "shelf" and "packs" in table:
        packs = table["packs"]
        must = "a whole number from 1: the packs that the price is for"
        require_that((packs >= 1) & (packs % 1 == 0), packs, must, file, problems)
    if name == "prices":
        require_whole_units(table["units"], file, problems)
    if name == "instruments":
        values = table.drop(columns=PLACE, errors="ignore")
        require_independent(values, file, problems)
        if values.columns.empty:
            problems.add(f"{file}: it has no column beyond its keys.")


def _check_definitions(tables: Tables, files: dict[str, str], problems: Problems) -> None:
    """Each product and trip is listed once, and the other tables name no others."""
    require_writable_names(tables["products"]["product"], files["products"], problems)
    for home, key in (("products", "product"), ("trips", "trip")):
        require_once(tables[home][key], files[home], problems)
        known = pd.Index(tables[home][key].unique())
        for name, table in tables.items():
            if name not in (home, "products") and key in table:
                positions(table[key], known, files[name], files[home], problems)


def _check_places(name: str, tables: Tables, files: dict[str, str], problems: Problems) -> None:
    """A table beside the receipts has one of their stores and, unless it is the shelf, no keys twice."""
    table = tables[name]
    stores = tables["trips"]["store"]
    if "store" in table and not table["store"].isin(stores).any():
        store = table["store"].iloc[0]
        problems.add(
            f"{files[name]}: none of its stores is in {files['trips']}, not '{store}' either. "
            f"{suggestion(store, stores.unique())}"
        )
    if name != "shelf":
        keys = table.filter([*PLACE, "units"] if name == "prices" else PLACE)
        fault = f"an earlier row has the same {', '.join(keys)}. Keep one."
        report_rows(keys.index[keys.duplicated()], fault, files[name], problems)
