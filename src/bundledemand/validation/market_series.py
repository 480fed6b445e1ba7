"""Volume, prices and characteristics by market and seller, which the validation's regressions explain and use."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.core.errors import NotApplicable
from bundledemand.markets.checks import POSTED
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.model.model import PonlModel
from bundledemand.validation.held_out import period_numbers

FEWEST_PERIODS = 12


class MarketSeries(NamedTuple):
    """The first three have an element for each market. The others are matrices of markets by sellers.

    Attributes:
        store: The market's store.
        period: Its period, counted in order of time.
        trips: Its trips.
        volume: What the seller sold.
        prices: An index of its log prices per size.
        instruments: That index in the period's other stores.
        characteristics: An index of each characteristic.
    """

    store: Ints
    period: Ints
    trips: Floats
    volume: Floats
    prices: Floats
    instruments: Floats
    characteristics: list[Floats]

    def varying_characteristics(self, seller: int) -> list[Floats]:
        """One seller's, each as a column."""
        return [index[:, [seller]] for index in self.characteristics if np.ptp(index[:, seller]) > 1e-9]


class _Sellers(NamedTuple):
    """The tables, and the seller of each of their products."""

    tables: MarketTables
    of_product: Ints

    def totals(self, market: Ints, product: Ints, values: Floats) -> Floats:
        """The totals of `values`, as a matrix of markets by sellers."""
        count = self.of_product.max() + 1
        places = market * count + self.of_product[product]
        return sums(places, values, len(self.tables.market_names) * count).reshape(-1, count)


def market_series(model: PonlModel, seller: Ints) -> MarketSeries:
    """`seller` has a number for each product. Errors will be by period, so too few periods are refused."""
    tables = model.tables
    period = period_numbers(tables)
    if period.max() + 1 < FEWEST_PERIODS:
        raise NotApplicable(f"Its errors are by period, and need {FEWEST_PERIODS} periods, not {period.max() + 1}.")
    store = tables.markets.drop_duplicates("market")["store"].factorize()[0]
    trips = sums(tables.cell_market, tables.markets["trips"].to_numpy(), len(period))
    sellers = _Sellers(tables, seller)
    volume, offer_sales = _sales(sellers)
    prices, *characteristics = _indices(model, sellers, offer_sales)
    return MarketSeries(store, period, trips, volume, prices, _in_other_stores(prices, trips, period), characteristics)


def _sales(sellers: _Sellers) -> tuple[Floats, Floats]:
    """The volume sold by market and seller, and the purchases of each row of `prices`."""
    tables = sellers.tables
    contents = tables.contents
    market = tables.cell_market[tables.purchase_cell[contents.purchase]]
    purchases = tables.purchases["trips"].to_numpy()[contents.purchase]
    rows = tables.content_prices
    volume = sellers.totals(market, contents.product, purchases * tables.offer_sizes[rows])
    return volume, sums(rows, purchases, len(tables.prices))


def _indices(model: PonlModel, sellers: _Sellers, offer_sales: Floats) -> list[Floats]:
    """An index of log price per size and one of each characteristic, as matrices of markets by sellers.

    Each is a mean of the offers' deviations from their own means, weighted by their revenue over all markets.
    """
    tables = model.tables
    market, product, units = tables.priced_offers
    paid = tables.prices["price"]
    price = tables.prices.get(POSTED, paid).fillna(paid).to_numpy()
    offer = pd.factorize(product * (units.max() + 1) + units)[0]
    # An offer's units do not vary, so only what its size makes of them matters.
    per_size = price * (units / model.sizes)
    values = pd.DataFrame(np.column_stack([np.log(per_size), model.characteristics]))
    deviations = (values - values.groupby(offer).transform("mean")).fillna(0).to_numpy()
    weight = np.bincount(offer, offer_sales * price)[offer]
    total = sellers.totals(market, product, weight).clip(1e-300)
    return [sellers.totals(market, product, weight * column) / total for column in deviations.T]


def _in_other_stores(prices: Floats, trips: Floats, period: Ints) -> Floats:
    """The mean indices of the period's other markets, weighted by trips; or the indices themselves if it has none."""
    other_trips = sums(period, trips, period.max() + 1)[period] - trips
    if not (other_trips > 0).any():
        return prices
    weighted = [trips * column for column in prices.T]
    elsewhere = np.column_stack([np.bincount(period, column)[period] - column for column in weighted])
    return elsewhere / other_trips.clip(1e-300)[:, None]
