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
from bundledemand.sources.iri.reader import year_of_sales

NEARLY_ALL = 0.95

ODD_LEVELS = NoticeKind("odd_levels", Severity.CARE, "an attribute's levels look wrong")


def category_items(
    path: PathLike, name: str, category: Mapping[str, Any], flow: Flow
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Item, product, producer, brand, pounds per pack, and each attribute's level; and the level of each raw value.

    A product is a brand (L5) with one value in each attribute's column. An attribute's `levels` are patterns
    for that column, tried in order.
    """
    attributes = category["attributes"]
    columns = [attribute["column"] for attribute in attributes.values()]
    table = read_workbook(path, [category["producer_column"], "L5", *columns], flow)
    product = (name + ": " + table["L5"]).str.cat(table[columns], sep=", ") if columns else name + ": " + table["L5"]
    items = pd.DataFrame({"item": table["item"], "product": product, "brand": table["L5"]})
    items["producer"] = table[category["producer_column"]].groupby(product).transform("first")
    items["pounds"] = table["volume"] * category["pounds_per_volume"]
    given = []
    for attribute, definition in attributes.items():
        level = pd.Series("other", index=table.index)
        for label, pattern in reversed(definition.get("levels", {}).items()):
            level = level.mask(table[definition["column"]].str.contains(pattern, flags=re.IGNORECASE), label)
        if definition.get("levels"):
            items[attribute] = level
            _check_levels(level, definition, f"{name}'s {attribute}", f"{name}-levels.csv", flow)
            counts = level.groupby([table[definition["column"]], level]).size()
            given += [(attribute, definition["column"], *key, count) for key, count in counts.items()]
    return items, pd.DataFrame(given, columns=["attribute", "column", "value", "level", "barcodes"])


def _check_levels(level: pd.Series, definition: Mapping[str, Any], what: str, file: str, flow: Flow) -> None:
    """A pattern that catches all the rest would hide a wrong guess at the other patterns."""
    shares = level.value_counts(normalize=True)
    faults = [f"no barcode is {label}" for label in definition["levels"] if label not in shares]
    faults += [f"{shares.iloc[0]:.0%} are {shares.index[0]}"] * bool(shares.iloc[0] > NEARLY_ALL)
    if faults:
        tell(ODD_LEVELS(f"Check the levels of {what} in categories/{file}: {', and '.join(faults)}."))


def weekly_totals(
    files: Mapping[str, Any], items: pd.DataFrame, cities: Collection[str], outlets: Collection[str], flow: Flow
) -> pd.DataFrame:
    """Pounds and dollars by store, week and product, read a year at a time."""
    keys, years = ["store", "city", "chain", "week", "product"], []
    for year in sorted(map(int, files["years"])):
        sales = year_of_sales(files, year, items[["item", "product", "pounds"]], cities, outlets, flow)
        sales["pounds"] *= sales["packs"]
        totals = sales.groupby(keys, as_index=False, dropna=False, observed=True)[["pounds", "dollars"]].sum()
        years.append(totals.astype({key: "str" for key in keys if key != "week"}))
    return pd.concat(years, ignore_index=True).rename(columns={"week": "period"})


def city_households(files: Mapping[str, Any], city: str, flow: Flow) -> pd.DataFrame:
    """The panel households of a city in the last year read, with their size and income."""
    path = files["years"][str(max(map(int, files["years"])))]["demographics"]
    if city not in GEOGRAPHY:
        raise InputError(f"IRI has no household panel in '{city}', only in {' and '.join(GEOGRAPHY)}.")
    households = read_demographics(path, flow, GEOGRAPHY[city])
    if households["household_size"].isna().all():
        raise InputError(f"{path}: no household of known size lives in {city}.")
    return households


def shoppers(files: Mapping[str, Any], households: pd.DataFrame, stores: pd.Series, flow: Flow) -> pd.DataFrame:
    """Each of `households` once for every year and store in which it shopped."""
    known = pd.DataFrame({"store": stores.astype(int).unique()})
    years = [
        read_visits(paths["trips"], known, flow)[["PANID", "store"]].dropna().drop_duplicates()
        for paths in files["years"].values()
    ]
    pairs = pd.concat(years).astype(int).sort_values(["PANID", "store"]).rename(columns={"PANID": "household"})
    return pairs.astype({"store": "str"}).join(households, on="household", how="inner")
