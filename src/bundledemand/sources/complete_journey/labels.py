"""A category's pack sizes, from the text on their labels, and how far prices bear those out.

A label is read only if it is one amount, such as `12.5 OZ` or `1/2 GAL`. One with a count is not: `4 PK/7 OZ` gives
the size of each container and `8 PK/24.8 OZ` that of all, and the text does not say which.
"""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.sources.complete_journey.baskets import pack_prices, plausible_sizes
from bundledemand.sources.complete_journey.breakfast import recovered_ounces
from bundledemand.sources.implausible_packs import SET_ASIDE

# A barcode is weighed at the till if it has so many prices, and most of its lines are this far off their week's median.
FEWEST_PRICES = 20
SAME_PRICE = 0.03
# The product types that are packs of several containers.
MULTI_PACK = r"\bMU?LTI?[- ]?(?:PACK|PK)"
# Such a pack has the size of one container on its label if it costs so many times the category's median per ounce.
ONE_CONTAINER_RATIO = 3
# A price bears a size out if, per ounce, it is within this factor of the mean for the maker's packs of that type.
BORNE_OUT_RATIO = 2


def sized_barcodes(
    barcodes: pd.DataFrame, transactions: pd.DataFrame, flow: Flow, implausible_packs: str = SET_ASIDE
) -> pd.DataFrame:
    """These rows of the products, with the `ounces` of a pack where they are known.

    Each also gains its `spending`, its number of `lines`, and its usual `price` before discounts.
    """
    bought = transactions[transactions["product_id"].isin(barcodes["product_id"])]
    barcodes = barcodes.join(pack_prices(bought, barcodes["product_id"], before_discounts=True), on="product_id")
    barcodes["spending"] = barcodes["product_id"].map(bought.groupby("product_id")["sales_value"].sum())

    ounces = recovered_ounces(barcodes, bought, flow)
    ounces = ounces.where(ounces > 0)
    flow.flag(ounces.isna(), "barcodes", "the label gives no single weight or volume")
    weighed = ounces.notna() & barcodes["product_id"].isin(_weighed_at_the_till(bought))
    flow.flag(weighed, "barcodes", "sold by weight, so the label's size is not the purchase's")
    ounces = ounces.mask(weighed)
    of_one_container = _labels_one_container(barcodes, ounces)
    flow.flag(of_one_container, "barcodes", "a multi-pack with the size of one container on its label")

    items = pd.DataFrame({"item": barcodes["product_id"], "ounces": ounces.mask(of_one_container)})
    return barcodes.assign(ounces=plausible_sizes(items, "ounces", bought, flow, implausible_packs))


def _weighed_at_the_till(bought: pd.DataFrame) -> pd.Index:
    """The barcodes whose lines each cost something else. The retailer sets one price for a pack in a week."""
    lines = bought[(bought["quantity"] > 0) & (bought["sales_value"] > 0)]
    price = ((lines["sales_value"] + lines["retail_disc"].abs()) / lines["quantity"]).round(2)
    of_the_week = price.groupby([lines["product_id"], lines["week"]]).transform("median")
    differs = (price / of_the_week - 1).abs() > SAME_PRICE
    by_barcode = pd.DataFrame({"price": price, "differs": differs}).groupby(lines["product_id"])
    weighed = (by_barcode["price"].nunique() >= FEWEST_PRICES) & (by_barcode["differs"].mean() > 0.5)
    return weighed.index[weighed]


def _labels_one_container(barcodes: pd.DataFrame, ounces: pd.Series) -> pd.Series:
    per_ounce = barcodes["price"] / ounces
    kind = barcodes["product_type"].fillna("")
    is_multi_pack = kind.str.contains(MULTI_PACK) & ~kind.str.contains(f"NOT {MULTI_PACK}")
    return is_multi_pack & (per_ounce > ONE_CONTAINER_RATIO * per_ounce.dropna().median())


class SizeEvidence(NamedTuple):
    """What speaks for a category's sizes.

    Attributes:
        spending: All the category's.
        sized: That on packs of a known size.
        borne_out: Of that, the part on packs that cost about as much per size as the maker's others of the type.
    """

    spending: float
    sized: float
    borne_out: float

    @classmethod
    def of(cls, barcodes: pd.DataFrame) -> Self:
        """From `sized_barcodes`. Means are geometric, and weighted by lines."""
        sized = barcodes[(barcodes["ounces"] > 0) & (barcodes["price"] > 0)]
        alike = [sized["manufacturer_id"], sized["product_type"].fillna("")]
        log_price = np.log(sized["price"] / sized["ounces"])
        total = (log_price * sized["lines"]).groupby(alike).transform("sum")
        mean = total / sized["lines"].groupby(alike).transform("sum")
        borne_out = sized[(log_price - mean).abs() < np.log(BORNE_OUT_RATIO)]
        return cls(barcodes["spending"].sum(), sized["spending"].sum(), borne_out["spending"].sum())

    @property
    def sized_share(self) -> float:
        return self.sized / self.spending if self.sized else 0.0

    @property
    def borne_out_share(self) -> float:
        return self.borne_out / self.sized if self.sized else 0.0

    def record(self, flow: Flow) -> None:
        unsized = round(self.spending - self.sized)
        flow.count("dollars", "spent on packs of unknown size", round(self.spending), flagged=unsized)
        doubtful = round(self.sized - self.borne_out)
        flow.count("dollars", "spent on sizes that prices do not bear out", round(self.sized), flagged=doubtful)
