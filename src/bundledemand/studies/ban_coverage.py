"""How often the resampled interval of the ban's effect holds the truth, with the all-offer estimator."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.ponl.estimate import all_offers
from bundledemand.ponl.estimators.refits import draw_resample
from bundledemand.ponl.results.fit import Fit
from bundledemand.sources.simulator.world import World
from bundledemand.studies.markets import draw_markets
from bundledemand.studies.thin_samples import DESIGNS, SPECIFICATION
from bundledemand.supply.counterfactuals import Counterfactuals
from bundledemand.supply.interface import EVERYONE
from bundledemand.supply.scenario import Scenario

DESIGN = "one_group"
MEASURES = ["units_percent", "profit_percent", "compensating_variation"]


def _effects(fit: Fit, parameters: Mapping[str, float], baseline_shares: str) -> Floats:
    measures = Counterfactuals(fit, parameters, baseline_shares).solve(Scenario(linear="all")).measures
    return np.array([measures[name, EVERYONE] for name in MEASURES])


def replicate(sizes: Mapping[str, Any], seed: int, replications: Iterable[int]) -> pd.DataFrame:
    """The truth is the median over the same markets, at the true parameters and exact shares.

    The interval's ends are the draws of rank 2.5% and 97.5% of one more than their number: of 39, the extremes.
    """
    rows = []
    for number in replications:
        world_seed = int(stream(seed, "ban coverage", number).integers(2**62))
        world = World(replace(DESIGNS[DESIGN], stores=sizes["stores"]), world_seed)
        truth = _effects(all_offers(draw_markets(world, np.inf), SPECIFICATION), world.truth(), "observed")
        for trips in sizes["trips"]:
            fit, draws = all_offers(draw_markets(world, trips, listed_from=0), SPECIFICATION), []
            estimate = (fit.restricted or fit).parameters
            for draw in range(sizes["draws"]):
                found = draw_resample(fit.model, estimate.to_numpy(), stream(world_seed, "resample", trips, draw))
                parameters = dict(zip(estimate.index, found.parameters, strict=True))
                draws.append(_effects(fit.on_resample(found.market_counts), parameters, "smoothed"))
            lower, upper = np.percentile(draws, [2.5, 97.5], axis=0, method="weibull")
            columns = {
                "truth": truth,
                "estimate": _effects(fit, dict(estimate), "smoothed"),
                "lower": lower,
                "upper": upper,
            }
            rows.append(pd.DataFrame({"trips": trips, "replication": number, "measure": MEASURES, **columns}))
    return pd.concat(rows, ignore_index=True)


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    scored = rows.assign(
        covered=rows["truth"].between(rows["lower"], rows["upper"]), width=rows["upper"] - rows["lower"]
    )
    grouped = scored.groupby(["trips", "measure"], sort=False, as_index=False)
    return grouped.agg(
        truth=("truth", "mean"),
        mean=("estimate", "mean"),
        width=("width", "mean"),
        coverage=("covered", "mean"),
        replications=("covered", "size"),
    )
