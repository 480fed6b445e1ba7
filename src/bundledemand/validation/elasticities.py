"""The model's own- and cross-price elasticities among producers, beside those of a simple regression."""

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints
from bundledemand.econometrics.diagnostics import first_stage_strength
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.linear import Clusters
from bundledemand.econometrics.poisson import poisson_iv
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.results.elasticities import by_product
from bundledemand.ponl.results.fit import Fit
from bundledemand.validation.contradictions import Doubt
from bundledemand.validation.market_series import market_series

MOST_PRODUCERS = 5
COLUMNS = ["producer", "price_of", "ponl", "regression", "regression_error", "controlled", "controlled_error"]


def compare(fit: Fit, baseline_shares: str | None = None) -> pd.DataFrame:
    """The model's elasticities beside the regressions', with the `COLUMNS` and the largest producer first."""
    table = regressions(fit.model)
    demand = (fit.restricted or fit).demand(baseline_shares=baseline_shares)
    ours = by_product(demand, None, "producer").rename(columns={"elasticity": "ponl"})
    return table.merge(ours, how="left")[COLUMNS]


def doubt_about(fit: Fit) -> Doubt:
    alphas = fit.estimates[fit.model.layout.flags("alpha")]
    relative_error = (alphas["std_error"] / alphas["estimate"].abs()).mean()
    return Doubt(fit.model.tables.markets["period"].nunique(), float(np.nan_to_num(relative_error)))


def regressions(model: PonlModel) -> pd.DataFrame:
    """A Poisson regression of each large producer's volume per trip on all their log price indices, with store effects.

    The other stores' indices in the period are the instruments, if there are other stores. `controlled` adds the
    producer's characteristics, which the model's elasticities hold fixed too. Errors are clustered by period.
    """
    producer, names = model.tables.products["producer"].factorize(sort=True)
    series = market_series(model, producer)
    clusters = Clusters(len(series.period), series.period)
    stores = FixedEffects([series.store])
    shown = _well_instrumented(_largest(series.volume), series.prices, series.instruments, stores, clusters)
    frames = []
    for number in shown:
        frame = pd.DataFrame({"producer": names[number], "price_of": names[shown]})
        for name, controls in (("regression", []), ("controlled", series.varying_characteristics(number))):
            x = np.hstack([series.prices[:, shown], *controls])
            z = np.hstack([series.instruments[:, shown], *controls])
            coefficients, errors = poisson_iv(series.volume[:, number], series.trips, x, z, series.store, clusters)
            frame[name] = coefficients[: len(shown)]
            frame[f"{name}_error"] = errors[: len(shown)]
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)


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
