"""From barcodes to products, their sizes and their producers."""

from pathlib import Path

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError, Problems, shortlist, suggestion
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.reading.columns import has_columns, require_once, typed
from bundledemand.reading.files import NOT_READ
from bundledemand.reading.tables import Columns, read_table
from bundledemand.sources.iri.products import LITRES_PER_OUNCE, OTHERS
from bundledemand.sources.nielsen.folder import category_of

OWNERS = Columns(["brand", "producer"])
# A store brand is one brand for each retailer. Any other has the retailer 0.
BRAND = ["module", "brand", "retailer"]
STORE_BRANDS = "CTL BR|MASKED"
LITRES = {"OZ": LITRES_PER_OUNCE, "QT": 32 * LITRES_PER_OUNCE, "PO": 16 * LITRES_PER_OUNCE, "LI": 1.0, "ML": 0.001}

ASSUMED_OWNERS = NoticeKind("assumed_owners", Severity.CARE, "each brand counts as a firm")


def sized(items: pd.DataFrame, bought: pd.Series, flow: Flow) -> pd.DataFrame:
    """With `litres` per pack. A module's sizes are in the measure of most of its purchases, and otherwise unknown."""
    family = items["measure"].mask(items["measure"].isin(list(LITRES)), "OZ")
    usual = bought.groupby([items["module"], family]).sum().sort_values(kind="stable").reset_index()
    usual = items["module"].map(usual.groupby("module")["measure"].last())
    size = items["multi"] * items["amount"] * items["measure"].map(LITRES).fillna(1.0)
    size = size.where((family == usual) & (size > 0))
    flow.flag(size.isna(), "barcodes", "the size is unknown, or not in the module's usual measure")
    return items[["item", "module", "brand"]].assign(
        litres=size,
        package=np.where(items["multi"] > 1, "multipack", "single"),
        private=items["brand"].str.match(STORE_BRANDS),
    )


def read_owners(path: str) -> pd.Series:
    """Producers by brand. Rows without a producer are yet to be filled in."""
    file, problems, table = Path(path).name, Problems(), read_table(path, OWNERS)
    has_columns(table, file, problems, OWNERS.known)
    problems.raise_if_any()
    table = table[table["producer"].astype("str").fillna("") != ""]
    table = typed(table, file, problems, OWNERS.names)[OWNERS.known].assign(
        brand=lambda rows: rows["brand"].str.upper()
    )
    table = table.drop_duplicates()
    require_once(table["brand"], file, problems)
    problems.raise_if_any()
    return table.set_index("brand")["producer"]


def name_products(
    spend: pd.DataFrame, largest: int, owners_file: str | None, flow: Flow
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`spend`, by brand, with its product, producer and category; and the table of brands for the user to fill in.

    The `largest` are products. The rest of a module are one product for each known producer, and one for all others.
    """
    rows = spend.sort_values(["dollars", *BRAND], ascending=[False, True, True, True], ignore_index=True)
    brand, private = rows["brand"].str.upper(), rows["retailer"] > 0
    nameless = (brand == "") | (brand.str.match(STORE_BRANDS) & ~private)
    large = ~nameless & ((~nameless).cumsum() <= largest)
    owners = read_owners(owners_file) if owners_file else pd.Series(dtype="str")
    owner, shop = brand.map(owners).astype("str").mask(private), "Retailer " + rows["retailer"].astype("str")
    strangers = sorted(set(owners.index) - set(brand))
    if owners_file and strangers and len(strangers) == len(owners):
        file, name = Path(owners_file).name, strangers[0]
        raise InputError(f"{file}: none of its brands, such as '{name}', was bought. {suggestion(name, set(brand))}")
    if strangers:
        tell(NOT_READ(f"Not read: the rows of nielsen_producers for {shortlist(strangers)}, which nobody bought."))
    if unowned := list(brand[large & ~private & owner.isna()].unique()):
        tell(
            ASSUMED_OWNERS(
                f"Owners are assumed: {shortlist(unowned)} each count as a firm, which understates markups. "
                "Fill in the column producer of a copy of brands.csv, among the results, and name it in the setting "
                "nielsen_producers."
            )
        )
    alone = rows["brand"].mask(private, shop + "'s brand")
    product = alone.where(large, ("Other " + owner).fillna(OTHERS))
    category = rows["module"].map(category_of)
    rows = rows.assign(
        product=product.mask(category.groupby(product).transform("nunique") > 1, product + " (" + category + ")"),
        producer=owner.fillna(rows["brand"].mask(private, shop).where(large, OTHERS)),
        category=category,
    )
    flow.flag(~large, "brands", f"not among the {largest} largest; merged with others")
    listed = rows.assign(producer=owner, share=rows["dollars"] / rows["dollars"].sum())[~private & ~nameless]
    listed = listed.groupby(["brand", "producer"], dropna=False, sort=False, as_index=False)["share"].sum()
    return rows.drop(columns="dollars"), listed.nlargest(5 * largest, "share").round({"share": 5})


def with_products(rows: pd.DataFrame, items: pd.DataFrame, brands: pd.DataFrame) -> pd.DataFrame:
    """`rows` have an item and a retailer. Those of a brand that no panelist bought have no product."""
    pairs = rows[["item", "retailer"]].drop_duplicates().merge(items, on="item")
    named = pairs.assign(seller=pairs["retailer"], retailer=pairs["retailer"] * pairs["private"]).merge(
        brands, "left", BRAND
    )
    named = named.assign(retailer=named["seller"])[["item", "retailer", "product", "producer", "package", "litres"]]
    return rows.merge(named, "left", ["item", "retailer"])
