"""Any one of the Complete Journey's categories, as the PONL's products and packs."""

import pandas as pd

from bundledemand.core.errors import InputError, shortlist, suggestion
from bundledemand.core.flow import Flow
from bundledemand.sources.complete_journey.baskets import named_makers
from bundledemand.sources.complete_journey.folder import is_soft_drinks
from bundledemand.sources.complete_journey.labels import SizeEvidence, sized_barcodes
from bundledemand.sources.complete_journey.soft_drinks import soft_drink_items
from bundledemand.sources.implausible_packs import SET_ASIDE

# A category is refused if less of its spending than this has a size, or less of that a size that its price bears out.
LEAST_SIZED = 0.75
LEAST_BORNE_OUT = 0.9


def category_items(
    category: str | None,
    products: pd.DataFrame,
    transactions: pd.DataFrame,
    flow: Flow,
    implausible_packs: str = SET_ASIDE,
) -> pd.DataFrame:
    """Item, product, producer, package and size, for the barcodes of a category.

    The size is in the column `litres`, as for every source. It is in litres for soft drinks, which are the default, and
    in ounces for any other category.

    Raises:
        InputError: If there is no such category, or its sizes cannot be read.
    """
    if category is None or is_soft_drinks(category):
        return soft_drink_items(products, transactions, flow, implausible_packs)
    barcodes = sized_barcodes(barcodes_of(category, products, transactions), transactions, flow, implausible_packs)
    evidence = SizeEvidence.of(barcodes)
    _require_readable(category, evidence)
    evidence.record(flow)
    maker = named_makers(barcodes, transactions)
    columns = {"item": barcodes["product_id"], "product": maker, "producer": maker, "package": "any"}
    return pd.DataFrame(columns).assign(litres=barcodes["ounces"])


def barcodes_of(category: str, products: pd.DataFrame, transactions: pd.DataFrame) -> pd.DataFrame:
    """The rows of `products` that are filed under a category, whose name may be in any case, and were ever bought."""
    sold = products[products["product_id"].isin(transactions.loc[transactions["quantity"] > 0, "product_id"])]
    name = category.strip().upper()
    barcodes = sold[sold["product_category"] == name]
    if barcodes.empty:
        known = list(sold["product_category"].dropna().sort_values().unique())
        holding = [f"'{other}'" for other in known if name and name in other]
        advice = f"Did you mean {shortlist(holding)}?" if holding else suggestion(name, known)
        raise InputError(f"The setting category cannot be '{category}' in the Complete Journey. {advice}")
    return barcodes


def _require_readable(category: str, evidence: SizeEvidence) -> None:
    start = f"The setting category cannot be '{category}', since its sizes cannot be read"
    remedy = "Choose a category that is sold in packs by the ounce, such as COLD CEREAL; docs/store.md has the rules."
    if evidence.sized_share < LEAST_SIZED:
        raise InputError(
            f"{start}: only {evidence.sized_share:.0%} of its spending is on packs with a known weight or volume, and "
            f"{LEAST_SIZED:.0%} is needed. The rest is sold by count or loose, or has no size on its label. {remedy}"
        )
    if evidence.borne_out_share < LEAST_BORNE_OUT:
        raise InputError(
            f"{start}: prices bear out the labels for only {evidence.borne_out_share:.0%} of its spending, and "
            f"{LEAST_BORNE_OUT:.0%} is needed. Labels may give the size of one container in a pack of several. {remedy}"
        )
