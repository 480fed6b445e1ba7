"""How each product is priced beyond its packs' own prices. This is ours; the paper's method has none of it."""

import numpy as np
import pandas as pd

from bundledemand.markets.deals import PLACE, Deals, listed_deals
from bundledemand.markets.pack_purchases import Pricing

# The one kind of pack of a product that is weighed.
ANY_PACK = 1.0


class PriceRules:
    """The deals of each product, and the products with one price per size.

    Args:
        bought: The table of `pack_purchases`.
        packs: The table of `pack_totals`. A product whose deals it lists takes none from the lines.
        store_files: Whether `packs` come from the stores, and not from the lines.

    Attributes:
        bought: As given.
        deals: The `Deals` of each product that has some.
        by_size: The products of which every amount costs the same per size.
        pooled: Those of them whose packs are priced as one. A shelf's list prices each pack that it names.
        packs: The totals, with dollars as if each pack had been bought alone, and one kind for all that is weighed.
    """

    def __init__(self, bought: pd.DataFrame, packs: pd.DataFrame, store_files: bool) -> None:
        self.bought = bought
        self.deals = deals_by_product(bought[bought["weight"] > 0])
        if listed := listed_deals(packs):
            self.deals |= deals_by_product(pd.concat(listed, ignore_index=True))

        self.by_size = set(bought.loc[bought["pricing"] != Pricing.BY_PACK, "product"].unique()) - set(self.deals)
        self._weighed = set(bought.loc[bought["pricing"] == Pricing.WEIGHED, "product"].unique()) & self.by_size
        # A chain's store files hold what was paid, deals included. A user's shelf holds the prices of single packs.
        price_lists = store_files and "chain" not in packs
        self.pooled = self._weighed if price_lists else self.by_size
        self.packs = self.with_kinds(packs if price_lists else self._as_if_bought_alone(packs))

    def with_kinds(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table with the columns product and pack, in which all that is weighed is of one kind."""
        return table.assign(pack=table["pack"].mask(table["product"].isin(self._weighed), ANY_PACK))

    def _as_if_bought_alone(self, packs: pd.DataFrame) -> pd.DataFrame:
        """Sales that the trips do not account for are taken to have the pack's usual share of deals."""
        if not self.deals:
            return packs
        keys = [*PLACE, "product", "pack"]
        bought = self.bought.assign(saved=self.bought["amount"] * (1 - relative_prices(self.bought, self.deals)))
        by_place = bought.groupby(keys, observed=True)[["amount", "saved"]].sum()
        by_pack = by_place.groupby(["product", "pack"], observed=True).sum()
        here = by_place.reindex(pd.MultiIndex.from_frame(packs[keys])).fillna(0)
        usual = (by_pack["saved"] / by_pack["amount"]).reindex(here.index.droplevel(PLACE)).fillna(0)

        seen = here["amount"].to_numpy()
        amount = np.maximum(packs["amount"].to_numpy(), seen)
        saved = here["saved"].to_numpy() + (amount - seen) * usual.to_numpy()
        return packs.assign(dollars=packs["dollars"] / (1 - saved / np.where(amount > 0, amount, 1)))


def deals_by_product(rows: pd.DataFrame) -> dict[str, Deals]:
    """A table of deals, product by product."""
    return {str(product): Deals(of_product) for product, of_product in rows.groupby("product", observed=True)}


def relative_prices(bought: pd.DataFrame, deals: dict[str, Deals]) -> pd.Series:
    """For each row of `pack_purchases`: the price of a pack, over its price when it is bought alone."""
    relative = pd.Series(1.0, index=bought.index)
    for product, rows in bought[bought["product"].isin(deals)].groupby("product", observed=True):
        relative[rows.index] = deals[str(product)].paid(rows)
    return relative
