"""The product workbook: one row per barcode."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Ints
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.whole_files import PathLike
from bundledemand.reading.names import tell_damaged_names
from bundledemand.sources.iri.delimited import plain
from bundledemand.sources.shared import LITRES_PER_OUNCE, OTHERS

KEY = ["SY", "GE", "VEND", "ITEM"]
OWNER_COLUMNS = {"L3": "parent company", "L4": "vendor", "L5": "brand"}
# The ounces of soft drink that VOL_EQ = 1 stands for.
SOFT_DRINK_OUNCES = 192


def barcode(rows: pd.DataFrame | Mapping[str, Ints]) -> Ints:
    """COLUPC, the panel's product code, from the four parts of the `KEY`. The generation, GE, takes one digit."""
    return rows["SY"] * 10**11 + rows["GE"] * 10**10 + rows["VEND"] * 10**5 + rows["ITEM"]


def read_workbook(path: PathLike, columns: Sequence[str], flow: Flow) -> pd.DataFrame:
    """`item` (the barcode), `volume` (VOL_EQ) and the text `columns`, from the sheets that list products."""
    table = _product_sheets(path)
    if absent := [name for name in (*KEY, "VOL_EQ", *columns) if plain(name) not in table]:
        raise InputError(f"{path}: no column {', '.join(absent)}. It has: {', '.join(table.columns)}.")

    key = table[KEY].apply(pd.to_numeric, errors="coerce")
    key = flow.drop(key, key.isna().any(axis="columns"), "barcodes", "the workbook row has no key").astype(np.int64)
    if (key["GE"] > 9).any():
        raise InputError(f"{path}, row {key['GE'].idxmax() + 2}: GE is above 9, which the panel's codes cannot hold.")
    items = pd.DataFrame({"item": barcode(key)})
    repeated = items["item"].duplicated()
    if repeated.any():
        raise InputError(f"{path}, row {repeated.idxmax() + 2}: SY, GE, VEND and ITEM repeat.")
    items["volume"] = pd.to_numeric(table[plain("VOL_EQ")], errors="coerce")
    for name in columns:
        items[name] = table[plain(name)].astype("str").str.strip()
    tell_damaged_names(items.set_axis(items.index + 2), columns, Path(path).name)
    items = flow.drop(items, ~(items["volume"] > 0), "barcodes", "the volume is unknown")
    return items.sort_values("item", ignore_index=True)


def _product_sheets(path: PathLike) -> pd.DataFrame:
    """The rows of all the sheets that list products, under `plain` column names."""
    try:
        sheets = pd.read_excel(path, sheet_name=None, dtype=object, keep_default_na=False)
    except (BadZipFile, ValueError, KeyError) as error:
        raise InputError(f"{path}: cannot be read as a workbook: {error}") from error
    listing = [name for name, sheet in sheets.items() if {"L1", "UPC"} <= set(map(plain, sheet))]
    if not listing:
        raise InputError(f"{path}: no sheet has L1 and UPC in its first row.")
    width = len(sheets[listing[0]].columns)
    for name, sheet in sheets.items():
        if name not in listing and len(sheet.columns) == width:
            raise InputError(
                f"{path}: the sheet {name} seems to continue the list on {listing[0]}. Insert the same header above "
                "its first row, or delete the sheet if it lists no products."
            )
    return pd.concat([sheets[name].rename(columns=plain) for name in listing], ignore_index=True).fillna("")


def soft_drink_items(path: PathLike, producers: Mapping[str, str], flow: Flow, column: str = "L3") -> pd.DataFrame:
    """Item, product, producer, package and litres per pack (section 5.1).

    `producers` maps a name to a pattern for the workbook's `column`. Their brands (L5) are products;
    everything else is the single product of the producer `Others`.
    """
    table = read_workbook(path, [column, "L5", "L9", "PACKAGE"], flow)
    _check_volume_unit(table, path)
    producer = pd.Series(OTHERS, index=table.index)
    for name, pattern in producers.items():
        matches = table[column].str.contains(pattern, flags=re.IGNORECASE)
        if not matches.any():
            parents = ", ".join(table[column].value_counts().index[:8])
            raise InputError(
                f"{path}: no {OWNER_COLUMNS[column]} ({column}) matches '{pattern}', the pattern for {name} in the "
                f"setting producers. The largest are: {parents}."
            )
        producer = producer.mask(matches & (producer == OTHERS), name)
    product = table["L5"].where(producer != OTHERS, OTHERS)
    shared = producer.groupby(product).transform("nunique") > 1
    return pd.DataFrame(
        {
            "item": table["item"],
            "product": product.mask(shared, product + " (" + producer + ")"),
            "producer": producer,
            "package": table["PACKAGE"],
            "litres": table["volume"] * SOFT_DRINK_OUNCES * LITRES_PER_OUNCE,
        }
    )


def _check_volume_unit(table: pd.DataFrame, path: PathLike) -> None:
    """Refuse another unit than `SOFT_DRINK_OUNCES`. Descriptions end in the pack's ounces, which show the unit."""
    pack_ounces = pd.to_numeric(table["L9"].str.extract(r"([0-9]*\.?[0-9]+)OZ$")[0])
    ounces = pack_ounces / table["volume"]
    if ounces.notna().any() and abs(ounces.median() / SOFT_DRINK_OUNCES - 1) > 0.02:
        raise InputError(
            f"{path}: the sizes in L9 imply that VOL_EQ = 1 is {ounces.median():.1f} oz, "
            f"but the reader expects {SOFT_DRINK_OUNCES} oz."
        )
