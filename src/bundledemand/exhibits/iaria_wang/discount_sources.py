"""Where quantity discounts come from: larger packs, or buying several. The paper has no such table."""

import pandas as pd

from bundledemand.exhibits.table import Table
from bundledemand.markets.deals import PLACE
from bundledemand.markets.pack_purchases import Pricing
from bundledemand.markets.price_rules import deals_by_product, relative_prices

# A product's smallest packs are those that first make up this share of its purchases.
SMALLEST = 0.05
SAVED = "Saved (%)"
COLUMNS = [(SAVED, "Larger packs"), (SAVED, "Several packs"), (SAVED, "Both"), ("Volume (%)", "Added by rounding")]


def discount_sources(bought: pd.DataFrame, offers: pd.DataFrame, products: pd.DataFrame) -> Table:
    """What shoppers saved, by producer. `bought` is the table of `pack_purchases`, and `offers` is `discretize`'s."""
    deals = deals_by_product(bought[bought["weight"] > 0])
    bought = bought.assign(singly=bought["dollars"] / relative_prices(bought, deals))
    in_smallest = bought["amount"] * _price_of_smallest(bought)
    bought["in_smallest"] = in_smallest.where(bought["pricing"] == Pricing.BY_PACK, bought["singly"])
    totals = bought.groupby("product")[["in_smallest", "singly", "dollars", "amount"]].sum()
    totals["units"] = offers.groupby("product")["units"].sum()

    table = Table("Discounts from larger packs and from buying several", COLUMNS)
    table.row("All products", _percentages(totals.sum()), digits=1)
    table.panel("By producer")
    for producer, rows in totals.groupby(products.set_index("product")["producer"]):
        table.row(str(producer), _percentages(rows.sum()), digits=1)
    table.notes.append(
        "Savings are shares of what the same volume would have cost in the product's smallest packs, bought one at a "
        "time in the same store and period. Deals are those that the purchases show within a store and week; "
        f"{len(deals)} of {len(totals)} products have some. The last column is what rounding up to whole units adds "
        "to volume, which matters only with measure=rounded."
    )
    return table


def _price_of_smallest(bought: pd.DataFrame) -> pd.Series:
    """For each row, the smallest packs' price per amount: in its store and period, or else its period, or else all."""
    purchases = bought.groupby(["product", "pack"])["purchases"].sum()
    by_product = purchases.groupby("product")
    of_smaller = (by_product.cumsum() - purchases) / by_product.transform("sum")
    smallest = bought.join(of_smaller.rename("of_smaller"), on=["product", "pack"])["of_smaller"] < SMALLEST
    amounts = bought[["singly", "amount"]].mul(smallest, axis="index")

    def price_by(*keys: str) -> pd.Series:
        totals = amounts.groupby([bought[key] for key in ("product", *keys)]).transform("sum")
        return totals["singly"] / totals["amount"]

    return price_by(*PLACE).fillna(price_by("period")).fillna(price_by())


def _percentages(totals: pd.Series) -> list[float]:
    larger_packs = 100 * (1 - totals["singly"] / totals["in_smallest"])
    several_packs = 100 * (totals["singly"] - totals["dollars"]) / totals["in_smallest"]
    return [larger_packs, several_packs, larger_packs + several_packs, 100 * (totals["units"] / totals["amount"] - 1)]
