"""From barcodes to products, their sizes and their producers."""

from pathlib import Path

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError, Problems, shortlist, suggestion
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.reading.columns import has_columns, report_cells, typed
from bundledemand.reading.files import NOT_READ
from bundledemand.reading.tables import Columns, read_table
from bundledemand.sources.nielsen.folder import category_of
from bundledemand.sources.shared import LITRES_PER_OUNCE, OTHERS

OWNERS = Columns(["brand", "producer"])
# A store brand is one brand for each retailer. Any other has the retailer 0.
BRAND = ["module", "brand", "retailer"]
STORE_BRANDS = "CTL BR|MASKED"
LITRES = {"OZ": LITRES_PER_OUNCE, "QT": 32 * LITRES_PER_OUNCE, "PO": 16 * LITRES_PER_OUNCE, "LI": 1.0, "ML": 0.001}
# How many brands the user is asked about, for each that is a product.
LISTED_PER_PRODUCT = 5

ASSUMED_OWNERS = NoticeKind("assumed_owners", Severity.CARE, "each brand counts as a firm")


def sized(items: pd.DataFrame, bought: pd.Series, flow: Flow) -> pd.DataFrame:
    """The items with their `litres` per pack, their `package`, and whether they are of a `private` label.

    `bought` counts each item's purchases. A module's sizes are in the measure of most of them, and otherwise unknown.
    """
    # The measures of liquids convert into each other, and count as one.
    measure = items["measure"].mask(items["measure"].isin(list(LITRES)), "OZ")
    by_use = bought.groupby([items["module"], measure]).sum().sort_values(kind="stable").reset_index()
    usual_measure = items["module"].map(by_use.groupby("module")["measure"].last())
    size = items["multi"] * items["amount"] * items["measure"].map(LITRES).fillna(1.0)
    size = size.where((measure == usual_measure) & (size > 0))
    flow.flag(size.isna(), "barcodes", "the size is unknown, or not in the module's usual measure")
    return items[["item", "module", "brand"]].assign(
        litres=size,
        package=np.where(items["multi"] > 1, "multipack", "single"),
        private=items["brand"].str.match(STORE_BRANDS),
    )


def brand_retailer(rows: pd.DataFrame) -> pd.Series:
    """The retailer in the key `BRAND`: the one that sold a store brand, and 0 for any other brand."""
    return rows["retailer"].where(rows["private"], 0)


def read_owners(path: str) -> pd.Series:
    """Producers by brand. Rows without a producer are yet to be filled in."""
    file = Path(path).name
    problems = Problems()
    table = read_table(path, OWNERS)
    has_columns(table, file, problems, OWNERS.known)
    problems.raise_if_any()
    filled = table[table["producer"].astype("str").fillna("") != ""]
    owners = typed(filled, file, problems, OWNERS.names)[OWNERS.known]
    owners = owners.assign(brand=owners["brand"].str.upper()).drop_duplicates()

    def two_owners(brand: str) -> str:
        producers = " and ".join(owners.loc[owners["brand"] == brand, "producer"])
        return (
            f"the brand '{brand}' has the producers {producers}. A brand has one owner in all years: keep one row. If "
            "the brand was sold, also set nielsen_years to the years in which that producer owned it."
        )

    report_cells(owners.loc[owners["brand"].duplicated(), "brand"], two_owners, file, problems)
    problems.raise_if_any()
    return owners.set_index("brand")["producer"]


def name_products(
    spend: pd.DataFrame, largest: int, owners_file: str | None, flow: Flow
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The brands of `spend` with their product, producer and category; and the table of brands for the user to fill in.

    The `largest` are products. The rest of a module are one product for each known producer, and one for all others.
    """
    rows = spend.sort_values(["dollars", *BRAND], ascending=[False, True, True, True], ignore_index=True)
    brand = rows["brand"].str.upper()
    private = rows["retailer"] > 0
    nameless = (brand == "") | (brand.str.match(STORE_BRANDS) & ~private)
    large = ~nameless & ((~nameless).cumsum() <= largest)
    flow.flag(~large, "brands", f"not among the {largest} largest; merged with others")

    owner = _owners_of(brand, owners_file).mask(private)
    if unowned := list(brand[large & ~private & owner.isna()].unique()):
        tell(
            ASSUMED_OWNERS(
                f"Owners are assumed: {shortlist(unowned)} each count as a firm, which understates markups. "
                "Fill in the column producer of a copy of brands.csv, among the results, and name it in the setting "
                "nielsen_producers."
            )
        )
    retailer = "Retailer " + rows["retailer"].astype("str")
    assumed_owner = rows["brand"].mask(private, retailer).where(large, OTHERS)

    own_name = rows["brand"].mask(private, retailer + "'s brand")
    merged_name = ("Other " + owner).fillna(OTHERS)
    product = own_name.where(large, merged_name)
    category = rows["module"].map(category_of)
    in_several = category.groupby(product).transform("nunique") > 1
    brands = rows.drop(columns="dollars").assign(
        product=product.mask(in_several, product + " (" + category + ")"),
        producer=owner.fillna(assumed_owner),
        category=category,
    )

    shares = rows.assign(producer=owner, share=rows["dollars"] / rows["dollars"].sum())[~private & ~nameless]
    listed = shares.groupby(["brand", "producer"], dropna=False, sort=False, as_index=False)["share"].sum()
    return brands, listed.nlargest(LISTED_PER_PRODUCT * largest, "share").round({"share": 5})


def _owners_of(brands: pd.Series, path: str | None) -> pd.Series:
    """The producer of each brand, where the user's table gives one."""
    if not path:
        return pd.Series(index=brands.index, dtype="str")
    owners = read_owners(path)
    if unbought := sorted(set(owners.index) - set(brands)):
        if len(unbought) == len(owners):
            hint = suggestion(unbought[0], set(brands))
            raise InputError(f"{Path(path).name}: none of its brands, such as '{unbought[0]}', was bought. {hint}")
        tell(NOT_READ(f"Not read: the rows of nielsen_producers for {shortlist(unbought)}, which nobody bought."))
    return brands.map(owners).astype("str")


def with_products(rows: pd.DataFrame, items: pd.DataFrame, brands: pd.DataFrame) -> pd.DataFrame:
    """`rows`, which have an item and a retailer, with product, producer, package and litres.

    Those of a brand that no panelist bought have no product.
    """
    keys = ["item", "retailer"]
    pairs = rows[keys].drop_duplicates().merge(items, on="item")
    named = pairs.assign(seller=pairs["retailer"], retailer=brand_retailer(pairs)).merge(brands, how="left", on=BRAND)
    named["retailer"] = named["seller"]
    return rows.merge(named[[*keys, "product", "producer", "package", "litres"]], how="left", on=keys)
