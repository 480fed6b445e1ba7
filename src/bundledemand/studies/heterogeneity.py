"""The random coefficient on price: recovery by quadrature, and where Appendix E's expansion fails."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy.stats import norm

from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.markets.labels import format_bundle
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimate import c2sls
from bundledemand.ponl.model.specification import Specification
from bundledemand.studies.summary import accuracy, if_converged

ALPHA = 1.0
NESTING = 0.7
UNIT_PRICE = 1.5
PRODUCTS = ["a", "b", "c"]
SIZES = np.array([1, 2, 4])
USUAL_PRICES = UNIT_PRICE * SIZES**0.85
# Each product in each size, and one unit of it with two of the next.
CONTENTS = np.vstack([np.kron(np.eye(3), SIZES[:, None]), np.eye(3) + 2 * np.roll(np.eye(3), 1, axis=1)]).astype(int)
# Bundles × offers, which are each product's sizes in turn.
HOLDS = (CONTENTS[:, :, None] == SIZES).reshape(len(CONTENTS), -1)
UNITS = CONTENTS.sum(axis=1)
WEIGHT = CONTENTS / UNITS[:, None]
# The truth is integrated on a fine even grid, not by the estimator's rule.
GRID = np.linspace(-8, 8, 161)


def draw_markets(
    markets: int, deviation: float, attribute: str, rng: np.random.Generator
) -> tuple[MarketTables, float]:
    """Markets with exact shares, and the mean price of a purchase.

    The random coefficient has this `deviation`, and is on the `attribute` price or size. Single and larger packs have
    cost shifters of their own.
    """
    single_cost, bulk_cost = rng.uniform(-1, 1, (2, markets, len(PRODUCTS)))
    shock = rng.normal(0, 0.1, single_cost.shape)
    cost = np.where(SIZES == 1, 0.5 * single_cost[..., None], 0.25 * bulk_cost[..., None])
    offers = USUAL_PRICES * np.exp(cost + 0.5 * shock[..., None])
    price = offers.reshape(markets, -1) @ HOLDS.T
    usual_price = HOLDS @ np.tile(USUAL_PRICES, len(PRODUCTS))
    delta = -2.5 + ALPHA * (usual_price - price) + shock @ WEIGHT.T
    shares = _mixed_shares(delta, deviation, price if attribute == "price" else UNITS)

    names = [f"m{market:05d}" for market in range(markets)]
    labels = [format_bundle((PRODUCTS[j], row[j]) for j in np.flatnonzero(row)) for row in CONTENTS]
    instruments = {f"z{k}": values.ravel() for k, values in enumerate(_shifters(single_cost, bulk_cost))}
    tables = MarketTables(
        pd.DataFrame({"product": PRODUCTS, "producer": ["A", "B", "C"]}),
        _crossed(market=names).assign(store="s", period=1, group="all", trips=1.0),
        _crossed(market=names, bundle=labels).assign(group="all", trips=shares.ravel()),
        _crossed(market=names, product=PRODUCTS, units=SIZES.tolist()).assign(price=offers.ravel()),
        _crossed(market=names, product=PRODUCTS).assign(**instruments),
    )
    return tables, float((shares * price).sum() / shares.sum())


def _mixed_shares(delta: Floats, deviation: float, attribute: np.ndarray) -> Floats:
    """Markets × bundles: the PONL's shares, integrated over a normal coefficient on `attribute`."""
    shares = np.zeros_like(delta)
    powered_weight = WEIGHT ** (1 / NESTING)
    masses = norm.pdf(GRID) / norm.pdf(GRID).sum()
    for point, mass in zip(GRID, masses, strict=True):
        powered = np.exp((delta + deviation * point * attribute) / NESTING)
        inclusive = powered @ powered_weight
        ratio = powered * (inclusive ** (NESTING - 1) @ powered_weight.T)
        shares += mass * ratio / (1 + ratio.sum(axis=1, keepdims=True))
    return shares


def _shifters(single: Floats, bulk: Floats) -> list[Floats]:
    """The instruments: a product's two cost shifters, those of its rivals, and some of their products."""
    rivals_single = single.sum(axis=1, keepdims=True) - single
    rivals_bulk = bulk.sum(axis=1, keepdims=True) - bulk
    linear = [single, bulk, rivals_single, rivals_bulk]
    return [*linear, single**2, bulk**2, single * bulk, single * rivals_bulk, bulk * rivals_bulk]


def _crossed(**levels: Sequence[object]) -> pd.DataFrame:
    """A row for each combination of the levels."""
    return pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(index=False)


def replicate(markets: int, deviations: Sequence[float], seed: int, replications: Iterable[int]) -> pd.DataFrame:
    """One row per replication, deviation, integration and parameter. Fits that do not converge are kept as missing."""
    frames = []
    for number in replications:
        for deviation in deviations:
            tables, price = draw_markets(markets, deviation, "price", stream(seed, "random coefficient", number))
            truth = pd.Series({"alpha[all]": ALPHA, "lambda": NESTING, "variance[all]": deviation**2})
            for integration in ("quadrature", "second_order"):
                fit = c2sls(tables, Specification(random_coefficient="price", integration=integration))
                rows = if_converged(fit.estimates, fit.diagnostics.converged)
                labels = {"deviation": deviation, "integration": integration, "replication": number, "price": price}
                frames.append(rows.assign(truth=truth, **labels).reset_index())
    return pd.concat(frames, ignore_index=True)


def summarise(replications: pd.DataFrame) -> pd.DataFrame:
    """Accuracy by deviation, integration and parameter. How far the expansion errs depends on deviation × price."""
    summary = accuracy(replications, ["deviation", "integration", "parameter"])
    price = summary["deviation"].map(replications.groupby("deviation")["price"].mean())
    return summary.assign(deviation_times_price=summary["deviation"] * price)
