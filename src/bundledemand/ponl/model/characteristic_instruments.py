"""The instruments of section 3.3 that are made from characteristics, for each market and product.

    rivals   the sums of x over the producer's other products, and over its rivals', which move the product's markup
    bundles  the mean of x_b - x_j over the bundles b of the product's nest, which moves its share within the nest

What was bought in a market depends on that market's demand shocks. So the sums run over all products, and the mean
over the bundles that were bought in any market, each weighted by its purchases in all of them. x_b is the sum of its
offers' x. An offer without a row in a market has its product's x there, and a product without one its mean x.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from bundledemand.core.arrays import Floats, sums
from bundledemand.econometrics.rival_instruments import sums_over_others
from bundledemand.markets.tables import MarketTables


def characteristic_instruments(tables: MarketTables, x: pd.DataFrame, kinds: Sequence[str]) -> pd.DataFrame:
    """A row for each market and then product. `x` has the characteristics of each row of `prices`, without gaps."""
    of_products = pd.DataFrame({name: _by_product(tables, column.to_numpy()) for name, column in x.items()})
    blocks = []
    if "rivals" in kinds:
        market, product = np.divmod(np.arange(len(of_products)), len(tables.products))
        producer = tables.products["producer"].factorize()[0][product]
        blocks.append(sums_over_others(of_products, pd.Series(market), pd.Series(producer)))
    if "bundles" in kinds:
        nests = _NestContents(tables)
        in_nest = {name: nests.mean_total(x[name].to_numpy(), of_products[name].to_numpy()) for name in x}
        blocks.append((pd.DataFrame(in_nest) - of_products).add_suffix(" of the nest's bundles"))
    return pd.concat(blocks, axis="columns")


def _by_product(tables: MarketTables, x: Floats) -> Floats:
    """For each market and product, the x of its single unit, or else the mean of its offers'."""
    market, product, units = tables.priced_offers
    products = len(tables.products)
    pair = market * products + product
    pairs = len(tables.market_names) * products
    usual = sums(product, x, products) / np.bincount(product, minlength=products).clip(1)
    offers = np.bincount(pair, minlength=pairs)
    values = np.where(offers > 0, sums(pair, x, pairs) / offers.clip(1), np.resize(usual, pairs))
    values[pair[units == 1]] = x[units == 1]
    return values


class _NestContents:
    """How often the mean bundle of each product's nest holds each offer. Here an offer is the same in all markets."""

    def __init__(self, tables: MarketTables) -> None:
        self._market, product, units = tables.priced_offers
        self._markets = len(tables.market_names)
        _, first, self._offer = np.unique(product * (units.max() + 1) + units, return_index=True, return_inverse=True)
        self._offer_product = product[first]

        purchase = tables.contents.purchase
        trips = tables.purchases["trips"].to_numpy()
        in_nest = sparse.csr_array(
            (trips[purchase], (tables.contents.product, purchase)), shape=(len(tables.products), len(trips))
        )
        holds = sparse.csr_array(
            (np.ones(len(purchase)), (purchase, self._offer[tables.content_prices])), shape=(len(trips), len(first))
        )
        purchases = in_nest.sum(axis=1)
        self._holds = sparse.diags_array(1 / np.where(purchases > 0, purchases, 1)) @ in_nest @ holds

    def mean_total(self, x: Floats, of_products: Floats) -> Floats:
        """For each market and product, the mean x_b in its nest. `x` is by row of `prices`."""
        by_offer = of_products.reshape(self._markets, -1)[:, self._offer_product]
        by_offer[self._market, self._offer] = x
        return (self._holds @ by_offer.T).T.ravel()
