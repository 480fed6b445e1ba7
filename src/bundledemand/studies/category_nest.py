"""The category nest in thin samples: whether its two steps recover the truth, and what ignoring it costs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Literal

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimate import all_offers
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.specification import CategoryNest
from bundledemand.sources.simulator.world import Group, World, WorldDesign
from bundledemand.studies import thin_samples
from bundledemand.studies.markets import draw_markets, numbered_seed
from bundledemand.studies.summary import accuracy, if_converged
from bundledemand.supply.scenario import Scenario

DESIGN = WorldDesign(
    products=10,
    stores=8,
    periods=52,
    trips=1450,
    mixed_bundles=40,
    single_unit_share=0.07,
    mixed_share=0.05,
    popularity_decay=1.0,
    groups={"all": Group(1, 0.9, 0.22, 0)},
)
MUS = (0.5, 1.0)
COMMON_COSTS: tuple[Literal["market", "period"], ...] = ("market", "period")
# Each estimator's setting of category_nest.
COMPARED: dict[str, CategoryNest] = {"with_nest": "estimated", "without_nest": "none"}
POLICIES = {"ban": Scenario(linear="all"), "merger": Scenario(merge=["North", "South"])}
KEYS = ["mu", "common_costs", "trips"]


def _rows(tables: MarketTables, category_nest: CategoryNest, markets: pd.Index) -> pd.DataFrame:
    """What the all-offer estimator makes of one sample. The policies are simulated in `markets`."""
    try:
        fit = all_offers(tables, replace(thin_samples.SPECIFICATION, category_nest=category_nest))
    except InputError:
        return pd.DataFrame({"estimate": np.nan}, index=["lambda"])
    estimates = if_converged(fit.estimates, fit.diagnostics.converged)
    usable = fit.restricted or fit
    parameters = usable.parameters.to_numpy() * (1 if usable.diagnostics.converged else np.nan)
    effects = thin_samples.policy_effects(fit.model, parameters, markets, POLICIES, fit.predictor)
    return pd.concat([estimates, effects.to_frame("estimate")])


def _truth(world: World, exact: MarketTables) -> dict[str, float]:
    truth = world.truth() | {"mu": world.design.category_nesting}
    model = PonlModel(exact, replace(thin_samples.WHOLE, category_nest="estimated"))
    parameters = np.array([truth[name] for name in model.parameter_names])
    return truth | thin_samples.policy_effects(model, parameters, exact.market_names, POLICIES).to_dict()


def replicate(stores: int, trips: Sequence[int], seed: int, replications: Iterable[int]) -> pd.DataFrame:
    """One row per replication, design, number of trips, estimator and quantity."""
    frames = []
    for number, mu, common_costs in product(replications, MUS, COMMON_COSTS):
        design = replace(DESIGN, stores=stores, category_nesting=mu, common_costs=common_costs)
        world = World(design, numbered_seed(seed, "category nest", str(mu), common_costs, number))
        exact = draw_markets(World(replace(design, stores=thin_samples.BAN_STORES), world.seed), np.inf)
        truth = _truth(world, exact)
        for size in trips:
            tables = draw_markets(world, size, listed_from=0)
            found = {name: _rows(tables, nest, exact.market_names) for name, nest in COMPARED.items()}
            rows = pd.concat(found, names=["estimator", "parameter"]).reset_index()
            labels = {"mu": mu, "common_costs": common_costs, "trips": size, "replication": number}
            frames.append(rows.assign(**labels, truth=rows["parameter"].map(truth)))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def summarise(replications: pd.DataFrame) -> pd.DataFrame:
    """A fit that did not converge counts as attempted, but not as a replication."""
    return accuracy(replications, [*KEYS, "estimator", "parameter"])
