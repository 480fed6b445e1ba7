"""The model's own- and cross-price elasticities among producers, beside those of a simple regression."""

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.core.errors import NotApplicable
from bundledemand.econometrics.diagnostics import first_stage_strength
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.linear import Clusters
from bundledemand.econometrics.poisson import poisson_iv
from bundledemand.markets.checks import POSTED
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.results.elasticities import by_product
from bundledemand.ponl.results.fit import Fit
from bundledemand.validation.held_out import period_numbers

MOST_PRODUCERS = 5
FEWEST_PERIODS = 12
COLUMNS = ["producer", "price_of", "ponl", "regression", "regression_error", "controlled", "controlled_error"]


def compare(fit: Fit, baseline_shares: str | None = None) -> pd.DataFrame:
    """The model's elasticities beside the regressions', with the `COLUMNS` and the largest producer first."""
    table = regressions(fit.model)
    demand = (fit.restricted or fit).demand(baseline_shares=baseline_shares)
    ours = by_product(demand, None, "producer").rename(columns={"elasticity": "ponl"})
    return table.merge(ours, how="left")[COLUMNS]


def regressions(model: PonlModel) -> pd.DataFrame:
    """A Poisson regression of each large producer's volume per trip on all their log price indices, with store effects.

    The other stores' indices in the period are the instruments, if there are other stores. `controlled` adds the
    producer's characteristics, which the model's elasticities hold fixed too. Errors are clustered by period.
    """
    tables = model.tables
    period = period_numbers(tables)
    if period.max() + 1 < FEWEST_PERIODS:
        raise NotApplicable(f"Its errors are by period, and need {FEWEST_PERIODS} periods, not {period.max() + 1}.")
    clusters = Clusters(len(period), period)
    store = tables.markets.drop_duplicates("market")["store"].factorize()[0]
    trips = sums(tables.cell_market, tables.markets["trips"].to_numpy(), len(period))

    # These are matrices of markets by producers.
    producer, names = tables.products["producer"].factorize(sort=True)
    volume, offer_sales = _sales(tables, producer)
    prices, *characteristics = _indices(model, producer, offer_sales)
    instruments = _in_other_stores(prices, trips, period)

    shown = _well_instrumented(_largest(volume), prices, instruments, FixedEffects([store]), clusters)
    frames = []
    for number in shown:
        frame = pd.DataFrame({"producer": names[number], "price_of": names[shown]})
        varying = [index[:, number] for index in characteristics if np.ptp(index[:, number]) > 1e-9]
        for name, controls in (("regression", []), ("controlled", varying)):
            x = np.column_stack([prices[:, shown], *controls])
            z = np.column_stack([instruments[:, shown], *controls])
            coefficients, errors = poisson_iv(volume[:, number], trips, x, z, store, clusters)
            frame[name] = coefficients[: len(shown)]
            frame[f"{name}_error"] = errors[: len(shown)]
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)


def _by_market_and_producer(tables: MarketTables, market: Ints, producer: Ints, values: Floats) -> Floats:
    """The totals of `values`, as a matrix."""
    producers = tables.products["producer"].nunique()
    return sums(market * producers + producer, values, len(tables.market_names) * producers).reshape(-1, producers)


def _sales(tables: MarketTables, producer: Ints) -> tuple[Floats, Floats]:
    """The volume sold by market and producer, and the purchases of each row of `prices`."""
    contents = tables.contents
    market = tables.cell_market[tables.purchase_cell[contents.purchase]]
    purchases = tables.purchases["trips"].to_numpy()[contents.purchase]
    rows = tables.content_prices
    volume = _by_market_and_producer(tables, market, producer[contents.product], purchases * tables.offer_sizes[rows])
    return volume, sums(rows, purchases, len(tables.prices))


def _indices(model: PonlModel, producer: Ints, offer_sales: Floats) -> list[Floats]:
    """An index of log price per size and one of each characteristic, as matrices of markets by producers.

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
    seller = producer[product]
    total = _by_market_and_producer(tables, market, seller, weight).clip(1e-300)
    return [_by_market_and_producer(tables, market, seller, weight * column) / total for column in deviations.T]


def _in_other_stores(prices: Floats, trips: Floats, period: Ints) -> Floats:
    """The mean indices of the period's other markets, weighted by trips; or the indices themselves if it has none."""
    other_trips = sums(period, trips, period.max() + 1)[period] - trips
    if not (other_trips > 0).any():
        return prices
    weighted = [trips * column for column in prices.T]
    elsewhere = np.column_stack([np.bincount(period, column)[period] - column for column in weighted])
    return elsewhere / other_trips.clip(1e-300)[:, None]


def _largest(volume: Floats) -> Ints:
    """The producers that sell most, in that order."""
    selling = np.count_nonzero(volume.any(axis=0))
    return np.argsort(-volume.sum(axis=0), kind="stable")[: min(MOST_PRODUCERS, selling)]


def _well_instrumented(
    producers: Ints, prices: Floats, instruments: Floats, stores: FixedEffects, clusters: Clusters
) -> Ints:
    """The two largest producers, and the others whose price is strongly instrumented. One weak price blurs all."""

    def is_strong(number: int) -> bool:
        x = stores.absorb(prices[:, [number]])
        z = stores.absorb(instruments[:, [number]])
        if not np.linalg.norm(z) > 1e-9:
            return False
        no_controls = x[:, :0]
        effective_f, _, critical_f, _ = first_stage_strength(x, no_controls, z / np.linalg.norm(z), clusters)[0]
        return bool(effective_f >= critical_f)

    return np.array([*producers[:2], *filter(is_strong, producers[2:])])
