"""How often the resampled interval of the ban's effect holds the truth, with the all-offer estimator."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.ponl.estimate import all_offers
from bundledemand.ponl.estimators.resamples import draw_resample
from bundledemand.ponl.results.fit import Fit
from bundledemand.sources.simulator.world import World
from bundledemand.studies.markets import draw_markets, numbered_seed
from bundledemand.studies.thin_samples import DESIGNS, SPECIFICATION
from bundledemand.supply.counterfactuals import Counterfactuals
from bundledemand.supply.interface import EVERYONE
from bundledemand.supply.scenario import Scenario

DESIGN = "one_group"
MEASURES = ["units_percent", "profit_percent", "compensating_variation"]


def _effects(fit: Fit, parameters: Mapping[str, float], baseline_shares: str) -> Floats:
    measures = Counterfactuals(fit, parameters, baseline_shares).solve(Scenario(linear="all")).measures
    return np.array([measures[name, EVERYONE] for name in MEASURES])


def _estimated_effects(world: World, trips: int, draws: int) -> pd.DataFrame:
    """The estimate and its interval, from one sample of so many trips per market.

    The interval's ends are the draws of rank 2.5% and 97.5% of one more than their number: of 39, the extremes.
    """
    fit = all_offers(draw_markets(world, trips, listed_from=0), SPECIFICATION)
    estimate = (fit.restricted or fit).parameters
    effects = []
    for draw in range(draws):
        found = draw_resample(fit.model, estimate.to_numpy(), stream(world.seed, "resample", trips, draw))
        parameters = dict(zip(estimate.index, found.parameters, strict=True))
        effects.append(_effects(fit.on_resample(found.market_counts), parameters, "smoothed"))
    lower, upper = np.percentile(effects, [2.5, 97.5], axis=0, method="weibull")
    return pd.DataFrame({"estimate": _effects(fit, dict(estimate), "smoothed"), "lower": lower, "upper": upper})


def replicate(sizes: Mapping[str, Any], seed: int, replications: Iterable[int]) -> pd.DataFrame:
    """One row per replication, number of trips and measure.

    The truth is the median over the same markets, at the true parameters and exact shares.
    """
    design = replace(DESIGNS[DESIGN], stores=sizes["stores"])
    frames = []
    for number in replications:
        world = World(design, numbered_seed(seed, "ban coverage", number))
        exact = all_offers(draw_markets(world, np.inf), SPECIFICATION)
        truth = _effects(exact, world.truth(), "observed")
        for trips in sizes["trips"]:
            labels = pd.DataFrame({"trips": trips, "replication": number, "measure": MEASURES, "truth": truth})
            frames.append(labels.join(_estimated_effects(world, trips, sizes["draws"])))
    return pd.concat(frames, ignore_index=True)


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """By number of trips and measure: the intervals' mean width, and their coverage."""
    scored = rows.assign(
        covered=rows["truth"].between(rows["lower"], rows["upper"]),
        width=rows["upper"] - rows["lower"],
    )
    return scored.groupby(["trips", "measure"], sort=False, as_index=False).agg(
        truth=("truth", "mean"),
        mean=("estimate", "mean"),
        width=("width", "mean"),
        coverage=("covered", "mean"),
        replications=("covered", "size"),
    )
