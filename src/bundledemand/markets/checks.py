"""What market tables must satisfy, with the messages for when they do not."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.errors import Problems, suggestion
from bundledemand.markets.labels import AMBIGUOUS, MOST_UNITS
from bundledemand.markets.offer_packs import DEAL_SAVING, OFFER_PACKS, check_packs
from bundledemand.reading.columns import coded, has_columns, report_cells, require_that, typed
from bundledemand.reading.tables import Columns
from bundledemand.reading.text import column_name

# Optional columns of `prices`: a price by one rule for sold and unsold offers, and an instrument for each offer.
POSTED = "posted_price"
ELSEWHERE = "price_elsewhere"
# Another: the offer's true size, in units. Without it, the size is `units`.
OFFER_SIZE = "offer_size"
# The columns of `prices` that are not characteristics of an offer.
NOT_CHARACTERISTICS = ("market", "product", "units", "price", POSTED, ELSEWHERE, OFFER_SIZE, OFFER_PACKS, DEAL_SAVING)
# An optional column of `markets`: the population's trips, where `trips` is a weighted sample's effective size.
PROJECTED = "projected_trips"
KEYS = {
    "products": ["product"],
    "markets": ["market", "group"],
    "purchases": ["market", "group", "bundle"],
    "prices": ["market", "product", "units"],
    "instruments": ["market", "product"],
}
COLUMNS = {
    "products": Columns(["product", "producer"]),
    "markets": Columns(["market", "store", "period", "group"], ["trips"]),
    "purchases": Columns(KEYS["purchases"], ["trips"]),
    "prices": Columns(["market", "product"], ["units", "price"]),
    "instruments": Columns(KEYS["instruments"]),
}


def with_types(
    tables: Mapping[str, pd.DataFrame], files: Mapping[str, str], problems: Problems
) -> dict[str, pd.DataFrame]:
    """The tables with text identifiers and numeric values.

    Raises if a column is missing, since all checks need them.
    """
    named = {name: table.rename(columns=column_name) for name, table in tables.items()}
    for name, table in named.items():
        has_columns(table, files[name], problems, COLUMNS[name].known)
    problems.raise_if_any()
    excluded = named["instruments"].columns.drop(KEYS["instruments"])
    optional = {
        "products": ["sugar_oz"],
        "markets": [PROJECTED],
        "prices": [POSTED, ELSEWHERE, DEAL_SAVING],
        "instruments": excluded,
    }
    numbers = {name: list(columns.numbers) for name, columns in COLUMNS.items()}
    if OFFER_SIZE in named["prices"]:
        numbers["prices"].append(OFFER_SIZE)
    return {
        name: typed(table, files[name], problems, COLUMNS[name].names, numbers[name], optional.get(name, ()))
        for name, table in named.items()
    }


def check_values(tables: Mapping[str, pd.DataFrame], files: Mapping[str, str], problems: Problems) -> None:
    for name, column in (("markets", "trips"), ("purchases", "trips"), ("products", "sugar_oz")):
        if column in tables[name]:
            require_that(tables[name][column] >= 0, tables[name][column], "zero or more", files[name], problems)
    if PROJECTED in tables["markets"]:
        projected = tables["markets"][PROJECTED]
        require_that(projected > 0, projected.fillna(0), "positive", files["markets"], problems)
    for _, amount in tables["prices"].filter(["price", POSTED, OFFER_SIZE]).items():
        require_that(amount > 0, amount, "positive", files["prices"], problems)
    check_packs(tables["prices"], files["prices"], problems)
    require_whole_units(tables["prices"]["units"], files["prices"], problems)
    require_writable_names(tables["products"]["product"], files["products"], problems)


def require_whole_units(units: pd.Series, file: str, problems: Problems) -> None:
    whole = (units == np.floor(units)) & units.between(1, MOST_UNITS)
    require_that(whole, units, f"a whole number from 1 to {MOST_UNITS:,}", file, problems)


def require_writable_names(products: pd.Series, file: str, problems: Problems) -> None:
    """Each product's name can stand in a bundle's label."""
    report_cells(
        products[products.str.contains(AMBIGUOUS)],
        lambda name: f"the name '{name}' reads like a bundle of two products. Rename it.",
        file,
        problems,
    )


def check_definitions(tables: Mapping[str, pd.DataFrame], files: Mapping[str, str], problems: Problems) -> None:
    """Each product and cell is listed once, and each market has one store and one period."""
    for name in ("products", "markets"):
        keys = tables[name].groupby(KEYS[name], sort=False).ngroup().to_numpy()
        order_without_repeats(tables[name], keys, name, files[name], problems)
    places = tables["markets"].drop_duplicates(["market", "store", "period"])["market"]
    problems.add_each(
        places[places.duplicated()].unique(),
        lambda market: f"{files['markets']}, market {market}: its rows differ in store or period.",
    )


def positions(column: pd.Series, known: pd.Index, file: str, home: str, problems: Problems) -> Ints:
    """Where each value of `column` stands in `known`, or -1."""
    codes, values = coded(column)
    position = known.get_indexer(values)
    problems.add_each(
        np.flatnonzero((position < 0) & (values != "")),
        lambda code: (
            f"{file}, row {column.index[np.argmax(codes == code)]}: {column.name} '{values[code]}' "
            f"is not in {home}. {suggestion(values[code], known)}"
        ),
    )
    return position[codes]


def order_without_repeats(table: pd.DataFrame, keys: Ints, name: str, file: str, problems: Problems) -> Ints:
    """The order that sorts `keys`. Negative keys belong to rows that have been reported already."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]

    def describe(place: int) -> str:
        first, second = order[place : place + 2]
        key = ", ".join(f"{column} {table[column].iloc[first]}" for column in KEYS[name])
        return f"{file}, rows {table.index[first]} and {table.index[second]}: both are for {key}. Keep one."

    problems.add_each(np.flatnonzero((ordered[1:] == ordered[:-1]) & (ordered[1:] >= 0)), describe)
    return order


def check_outside_option(markets: pd.DataFrame, buying: Floats, files: Mapping[str, str], problems: Problems) -> None:
    """Each cell has more trips than are `buying`."""

    def describe(cell: int) -> str:
        row = markets.iloc[cell]
        start = f"{files['purchases']}, market {row['market']}, group {row['group']}: "
        if buying[cell] > row["trips"]:
            return (
                f"{start}{buying[cell]:,.10g} trips with a purchase, but {files['markets']} has "
                f"{row['trips']:,.10g} trips in all. It must count every trip, with or without a purchase."
            )
        return (
            f"{start}all {row['trips']:,.10g} trips have a purchase, which leaves no outside option. "
            f"Count the trips without a purchase in {files['markets']} too."
        )

    problems.add_each(np.flatnonzero((buying > 0) & (buying >= markets["trips"].to_numpy())), describe)
