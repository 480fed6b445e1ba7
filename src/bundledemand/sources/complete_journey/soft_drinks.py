"""Soft drinks in the Complete Journey."""

import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.sources.complete_journey.baskets import named_makers, plausible_sizes
from bundledemand.sources.implausible_packs import SET_ASIDE
from bundledemand.sources.pack_sizes import CARBONATED, pack


def soft_drink_items(
    products: pd.DataFrame, transactions: pd.DataFrame, flow: Flow, implausible_packs: str = SET_ASIDE
) -> pd.DataFrame:
    """Item, product, producer, package and litres. There are no brand names, so a product is a manufacturer.

    The product type decides, since some sodas are filed under Hispanic foods, water or juice.
    """
    products = products.fillna({"product_type": "", "package_size": ""})
    in_category = products["product_category"] == "SOFT DRINKS"
    drinks = products[in_category | products["product_type"].str.startswith(tuple(CARBONATED))]
    flow.flag(drinks["product_category"] != "SOFT DRINKS", "barcodes", "a soda filed outside the category SOFT DRINKS")
    packs = pd.Series(map(pack, drinks["product_type"], drinks["package_size"]), index=drinks.index, dtype=object)
    sodas = flow.drop(drinks, packs.isna(), "barcodes", "tea, juice, energy drinks and others that are not sodas")

    items = pd.DataFrame(packs.dropna().tolist()).assign(item=sodas["product_id"].array)
    flow.flag(items["litres"].isna(), "barcodes", "the volume is unknown")
    items["litres"] = plausible_sizes(items, "litres", transactions, flow, implausible_packs)

    name = named_makers(sodas, transactions).array
    return items.assign(product=name, producer=name)[["item", "product", "producer", "package", "litres"]]
