"""Any IRI category as products sold by weight, and the panel's households as a population (Wang, section 6.1)."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.core.whole_files import PathLike
from bundledemand.sources.iri.households import GEOGRAPHY, read_demographics
from bundledemand.sources.iri.panel import read_visits
from bundledemand.sources.iri.products import read_workbook
from bundledemand.sources.iri.reader import year_of_sales, years_of

NEARLY_ALL = 0.95

ODD_LEVELS = NoticeKind("odd_levels", Severity.CARE, "an attribute's levels look wrong")


def category_items(
    path: PathLike, name: str, category: Mapping[str, Any], flow: Flow
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A category's barcodes, and the level that each raw value of an attribute was given.

    The first table has item, product, producer, brand, pounds per pack, and each attribute's level. A product is a
    brand (L5) with one value in each attribute's column.
    """
    attributes = category["attributes"]
    columns = [attribute["column"] for attribute in attributes.values()]
    table = read_workbook(path, [category["producer_column"], "L5", *columns], flow)
    product = name + ": " + table["L5"]
    if columns:
        product = product.str.cat(table[columns], sep=", ")
    items = pd.DataFrame({"item": table["item"], "product": product, "brand": table["L5"]})
    items["producer"] = table[category["producer_column"]].groupby(product).transform("first")
    items["pounds"] = table["volume"] * category["pounds_per_volume"]

    given = []
    for attribute, definition in attributes.items():
        if not definition.get("levels"):
            continue
        values = table[definition["column"]]
        levels = _levels(values, definition["levels"])
        _check_levels(levels, definition["levels"], name, attribute)
        items[attribute] = levels
        for (value, level), barcodes in levels.groupby([values, levels]).size().items():
            given.append((attribute, definition["column"], value, level, barcodes))
    return items, pd.DataFrame(given, columns=["attribute", "column", "value", "level", "barcodes"])


def _levels(values: pd.Series, patterns: Mapping[str, str]) -> pd.Series:
    """For each value, the label of the first pattern that it fits, or else `other`."""
    levels = pd.Series("other", index=values.index)
    for label, pattern in reversed(list(patterns.items())):
        levels = levels.mask(values.str.contains(pattern, flags=re.IGNORECASE), label)
    return levels


def _check_levels(levels: pd.Series, labels: Collection[str], category: str, attribute: str) -> None:
    """Tell of a level with no barcodes or nearly all. A pattern that catches the rest would hide a wrong guess."""
    shares = levels.value_counts(normalize=True)
    faults = [f"no barcode is {label}" for label in labels if label not in shares]
    if shares.iloc[0] > NEARLY_ALL:
        faults.append(f"{shares.iloc[0]:.0%} are {shares.index[0]}")
    if faults:
        place = f"{category}'s {attribute} in categories/{category}-levels.csv"
        tell(ODD_LEVELS(f"Check the levels of {place}: {', and '.join(faults)}."))


def weekly_totals(
    files: Mapping[str, Any], items: pd.DataFrame, cities: Collection[str], outlets: Collection[str], flow: Flow
) -> pd.DataFrame:
    """Pounds and dollars by store, week and product, read a year at a time."""
    keys = ["store", "city", "chain", "week", "product"]
    years = []
    for year in years_of(files):
        sales = year_of_sales(files, year, items[["item", "product", "pounds"]], cities, outlets, flow)
        sales["pounds"] *= sales["packs"]
        totals = sales.groupby(keys, as_index=False, dropna=False, observed=True)[["pounds", "dollars"]].sum()
        years.append(totals.astype({key: "str" for key in keys if key != "week"}))
    return pd.concat(years, ignore_index=True).rename(columns={"week": "period"})


def city_households(files: Mapping[str, Any], city: str, flow: Flow) -> pd.DataFrame:
    """The panel households of a city in the last year read, with their size and income."""
    if city not in GEOGRAPHY:
        raise InputError(f"IRI has no household panel in '{city}', only in {' and '.join(GEOGRAPHY)}.")
    last_year = years_of(files)[-1]
    path = files["years"][str(last_year)]["demographics"]
    households = read_demographics(path, flow, GEOGRAPHY[city])
    if households["household_size"].isna().all():
        raise InputError(f"{path}: no household of known size lives in {city}.")
    return households


def people_in(households: pd.DataFrame) -> float:
    """How many people live in `households`. One of unknown size has the mean size."""
    return len(households) * households["household_size"].mean()


def shoppers(files: Mapping[str, Any], households: pd.DataFrame, stores: pd.Series, flow: Flow) -> pd.DataFrame:
    """Each of `households` once for every year and store in which it shopped."""
    known = pd.DataFrame({"store": stores.astype(int).unique()})
    years = []
    for paths in files["years"].values():
        visits = read_visits(paths["trips"], known, flow)
        years.append(visits[["PANID", "store"]].dropna().drop_duplicates())
    pairs = pd.concat(years).astype(int).sort_values(["PANID", "store"])
    pairs = pairs.rename(columns={"PANID": "household"}).astype({"store": "str"})
    return pairs.join(households, on="household", how="inner")
