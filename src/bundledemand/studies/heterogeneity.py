"""The random coefficient on price: recovery by quadrature, and where Appendix E's expansion fails."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy.stats import norm

from bundledemand.core.seeds import stream
from bundledemand.markets.labels import format_bundle
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimate import c2sls
from bundledemand.ponl.model.specification import Specification
from bundledemand.studies.summary import accuracy

ALPHA, NESTING, UNIT_PRICE = 1.0, 0.7, 1.5
PRODUCTS, SIZES = ["a", "b", "c"], np.array([1, 2, 4])
# Each product in each size, and one unit of it with two of the next.
CONTENTS = np.vstack([np.kron(np.eye(3), SIZES[:, None]), np.eye(3) + 2 * np.roll(np.eye(3), 1, axis=1)]).astype(int)
HOLDS = (CONTENTS[:, :, None] == SIZES).reshape(len(CONTENTS), -1)
# The truth is integrated on a fine even grid, not by the estimator's rule.
GRID = np.linspace(-8, 8, 161)


def draw_markets(
    markets: int, deviation: float, attribute: str, rng: np.random.Generator
) -> tuple[MarketTables, float]:
    """Exact shares, and the mean price of a purchase. Single and larger packs have cost shifters of their own."""
    single_cost, bulk_cost = rng.uniform(-1, 1, (2, markets, len(PRODUCTS)))
    shock = rng.normal(0, 0.1, single_cost.shape)
    cost = np.where(SIZES == 1, 0.5 * single_cost[..., None], 0.25 * bulk_cost[..., None])
    offers = UNIT_PRICE * SIZES**0.85 * np.exp(cost + 0.5 * shock[..., None])
    price, units = offers.reshape(markets, -1) @ HOLDS.T, CONTENTS.sum(axis=1)
    weight = CONTENTS / units[:, None]
    delta = -2.5 + ALPHA * (HOLDS @ np.tile(UNIT_PRICE * SIZES**0.85, len(PRODUCTS)) - price) + shock @ weight.T

    shares, powered_weight = np.zeros_like(delta), weight ** (1 / NESTING)
    for point, mass in zip(GRID, norm.pdf(GRID) / norm.pdf(GRID).sum(), strict=True):
        powered = np.exp((delta + deviation * point * (price if attribute == "price" else units)) / NESTING)
        inclusive = powered @ powered_weight
        ratio = powered * (inclusive ** (NESTING - 1) @ powered_weight.T)
        shares += mass * ratio / (1 + ratio.sum(axis=1, keepdims=True))

    names = [f"m{market:05d}" for market in range(markets)]
    labels = [format_bundle((PRODUCTS[j], row[j]) for j in np.flatnonzero(row)) for row in CONTENTS]
    rivals = [costs.sum(axis=1, keepdims=True) - costs for costs in (single_cost, bulk_cost)]
    shifters = [single_cost, bulk_cost, *rivals]
    shifters += [single_cost**2, bulk_cost**2, single_cost * bulk_cost, single_cost * rivals[1], bulk_cost * rivals[1]]

    def table(levels: dict[str, Sequence[object]], **columns: object) -> pd.DataFrame:
        keys = {"market": names, **levels}
        return pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False).assign(**columns)

    tables = MarketTables(
        pd.DataFrame({"product": PRODUCTS, "producer": ["A", "B", "C"]}),
        table({}, store="s", period=1, group="all", trips=1.0),
        table({"bundle": labels}, group="all", trips=shares.ravel()),
        table({"product": PRODUCTS, "units": SIZES.tolist()}, price=offers.ravel()),
        table({"product": PRODUCTS}, **{f"z{k}": values.ravel() for k, values in enumerate(shifters)}),
    )
    return tables, float((shares * price).sum() / shares.sum())


def replicate(markets: int, deviations: Sequence[float], seed: int, replications: Iterable[int]) -> pd.DataFrame:
    """Fits that do not converge are kept as missing."""
    frames = []
    for number in replications:
        for deviation in deviations:
            tables, price = draw_markets(markets, deviation, "price", stream(seed, "random coefficient", number))
            truth = {"alpha[all]": ALPHA, "lambda": NESTING, "variance[all]": deviation**2}
            for integration in ("quadrature", "second_order"):
                fit = c2sls(tables, Specification(random_coefficient="price", integration=integration))
                rows = fit.estimates[["estimate", "std_error"]] * (1 if fit.diagnostics.converged else np.nan)
                labels = {"deviation": deviation, "integration": integration, "replication": number, "price": price}
                frames.append(rows.assign(truth=pd.Series(truth), **labels).reset_index())
    return pd.concat(frames, ignore_index=True)


def summarise(replications: pd.DataFrame) -> pd.DataFrame:
    summary = accuracy(replications, ["deviation", "integration", "parameter"])
    price = summary["deviation"].map(replications.groupby("deviation")["price"].mean())
    return summary.assign(deviation_times_price=summary["deviation"] * price)
