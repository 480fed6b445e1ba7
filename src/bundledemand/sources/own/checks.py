"""What a user's receipts must satisfy, with the messages for when they do not."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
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
)
from bundledemand.reading.distinct import dates_by_value, distinct_values, has_categories, spelt_out, typed_by_value
from bundledemand.sources.own.columns import ALIASES, COLUMNS, OPTIONAL_TABLES, PLACE, TRAITS
from bundledemand.sources.own.matching import matched_trips

Tables = dict[str, pd.DataFrame]
# Optional columns, which are numbers from zero.
OPTIONAL_AMOUNTS = {"products": ["sugar_oz_per_litre"], "trips": TRAITS}
OPTIONAL_NAMES = {"trips": ["household"], "lines": ["package", "store", "date"], "shelf": ["package"]}


class Required(NamedTuple):
    """The columns that a table must have: of `text`, of `numbers`, and of numbers `with_gaps`."""

    text: Sequence[str]
    numbers: Sequence[str] = ()
    with_gaps: Sequence[str] = ()

    @property
    def columns(self) -> list[str]:
        return [*self.text, *self.numbers, *self.with_gaps]


def checked_receipts(tables: Tables, files: dict[str, str], characteristics: list[str]) -> Tables:
    """The columns that are used, with their types and under the package's names.

    In trips and lines, names are categories, and a line's `trip` is a position among the trips.
    """
    problems = Problems()
    for name, table in tables.items():
        has_columns(table, files[name], problems, _required(name, table).columns)
    problems.raise_if_any()
    homes = _homes(characteristics, tables, files, problems)
    checked = {}
    for name, table in tables.items():
        supplied = [column for column in characteristics if homes.get(column) == name]
        checked[name] = _checked_table(name, table, supplied, files[name], problems)
    _check_products(checked, files, problems)
    checked["trips"], checked["lines"] = matched_trips(checked["trips"], checked["lines"], files, problems)
    for name in OPTIONAL_TABLES:
        if name in checked:
            _check_places(name, checked, files, problems)
    problems.raise_if_any()
    # Without households, each trip stands alone and none can be told to be a non-buyer's.
    if "household" not in checked["trips"]:
        nobody = np.full(len(checked["trips"]), -1)
        checked["trips"]["household"] = pd.Categorical.from_codes(nobody, pd.Index([], dtype="str"))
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
    # A trip's name is too rarely repeated for categories, and may stay a whole number.
    names = [column for column in required.text if column != "trip"]
    table = table.assign(**{column: _as_categories(table[column]) for column in names})
    if "trip" in required.text and table["trip"].dtype != np.int64:
        names.insert(0, "trip")
    table = typed_by_value(table, file, problems, names, required.numbers, [*required.with_gaps, *optional])
    _check_values(name, table, file, problems)

    # Any other column of the products may be an attribute for Wang's model.
    kept = list(table) if name == "products" else [*required.columns, *table.filter(optional)]
    aliases = {alias: ours for ours, alias in ALIASES.items() if alias in required.columns}
    checked = table[kept].rename(columns=aliases)
    for column in OPTIONAL_NAMES.get(name, []):
        if column in table:
            checked[column] = _optional_text(table[column])
    if "date" in required.text:
        with problems.catching():
            checked["date"] = dates_by_value(table["date"], file)
    if name in ("trips", "lines"):
        return checked
    return checked.assign(**{column: spelt_out(cells) for column, cells in checked.items()})


def _as_categories(column: pd.Series) -> pd.Series:
    if has_categories(column):
        return column
    found = distinct_values(column)
    return found.as_names(spelt_as_text(found.values).fillna(""))


def _optional_text(column: pd.Series) -> pd.Series:
    """Names as categories, which may be missing."""
    found = distinct_values(column)
    text = spelt_as_text(found.values)
    # A store that is called NA is one of the trips', and a date that is missing is reported if it is needed.
    if column.name in ("store", "date"):
        return found.as_names(text.fillna(""))
    return found.as_names(text.mask(found.values.isna() | text.isin(MISSING)))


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


def _check_products(tables: Tables, files: dict[str, str], problems: Problems) -> None:
    """Each product is listed once, and the other tables name no others."""
    products = tables["products"]
    file = files["products"]
    require_writable_names(products["product"], file, problems)
    owners = products.drop_duplicates(["product", "producer"])
    changed = owners.loc[owners["product"].duplicated(), "product"].unique()
    problems.add_each(changed, lambda product: _two_owners(owners[owners["product"] == product], file))
    require_once(products.loc[~products["product"].isin(changed), "product"], file, problems)
    known = pd.Index(products["product"].unique())
    for name, table in tables.items():
        if name != "products" and "product" in table:
            positions(distinct_values(table["product"]).values, known, files[name], file, problems)


def _two_owners(rows: pd.DataFrame, file: str) -> str:
    return (
        f"{file}, rows {rows.index[0]} and {rows.index[1]}: product '{rows['product'].iloc[0]}' has two producers, "
        f"{' and '.join(rows['producer'].head(2))}, but costs are recovered under one owner throughout. If it changed "
        "hands, or these are two products, give it one name for each producer, in every table. If one row is a "
        "slip, remove that."
    )


def _check_places(name: str, tables: Tables, files: dict[str, str], problems: Problems) -> None:
    """A table beside the receipts has one of their stores and, unless it is the shelf, no keys twice."""
    table = tables[name]
    stores = tables["trips"]["store"].cat.categories
    if "store" in table and not table["store"].isin(stores).any():
        store = table["store"].iloc[0]
        problems.add(
            f"{files[name]}: none of its stores is in {files['trips']}, not '{store}' either. "
            f"{suggestion(store, stores)}"
        )
    if name != "shelf":
        keys = table.filter([*PLACE, "units"] if name == "prices" else PLACE)
        fault = f"an earlier row has the same {', '.join(keys)}. Keep one."
        report_rows(keys.index[keys.duplicated()], fault, files[name], problems)
