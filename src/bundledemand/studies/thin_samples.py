"""The three estimators as markets get fewer trips, and what that does to the predicted ban."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimate import estimate
from bundledemand.ponl.model.estimators import ESTIMATORS
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.never_alone import observed_bundles
from bundledemand.ponl.model.prediction import Predictor
from bundledemand.ponl.model.specification import Specification
from bundledemand.ponl.results.demand import PonlDemand
from bundledemand.ponl.results.offers import Offers
from bundledemand.ponl.results.smoothing import smoothed_bundles
from bundledemand.sources.simulator.world import Group, World, WorldDesign
from bundledemand.studies.markets import draw_markets, numbered_seed
from bundledemand.studies.summary import accuracy, if_converged
from bundledemand.supply.industry import Industry
from bundledemand.supply.outcomes import outcomes
from bundledemand.supply.scenario import Scenario

DESIGNS = {
    "one_group": WorldDesign(
        products=25,
        stores=24,
        periods=50,
        trips=1450,
        mixed_bundles=100,
        single_unit_share=0.07,
        mixed_share=0.05,
        popularity_decay=1.0,
        nesting=0.85,
        groups={"all": Group(1, 1.0, 0.22, 0)},
    ),
    "rare_products": WorldDesign(
        products=40,
        stores=24,
        periods=50,
        trips=1450,
        mixed_bundles=400,
        single_unit_share=0.07,
        mixed_share=0.3,
        popularity_decay=1.5,
        nesting=0.6,
    ),
}
# The all-offer estimator's extra assumption fails: a cost shock of one standard deviation adds half of the
# synergy shock's standard deviation to every multi-unit bundle.
DESIGNS["drifting_synergies"] = replace(DESIGNS["one_group"], synergy_drift=0.1)
COMPARED = ["c2sls", "zero_robust", "all_offers"]
SPECIFICATION = Specification(characteristics=["display"])
WHOLE = replace(SPECIFICATION, never_alone="exact")
BAN = "ban, % change in units"
EFFECTS = ["% change in units", "% change in profit", "compensating variation"]
BAN_EFFECTS = [f"ban, {effect}" for effect in EFFECTS]
# Its estimate is 1 where the test rejects, and its truth is the test's level.
TEST = "single-unit test rejects"
TEST_LEVEL = 0.05
# The ban is simulated in the markets of the first store.
BAN_STORES = 1


def policy_effects(
    model: PonlModel,
    parameters: Floats,
    markets: pd.Index,
    policies: Mapping[str, Scenario],
    predictor: Predictor | None = None,
) -> pd.Series:
    """Each policy's `EFFECTS` over the `markets` that have an equilibrium; NaN for parameters without one.

    With a `predictor` the shares are smoothed, over all markets.
    """
    tables = model.tables
    effects = pd.Series(np.nan, [f"{name}, {effect}" for name in policies for effect in EFFECTS])
    if model.range_problems(parameters, NESTING_FLOOR):
        return effects
    if predictor is None:
        bundles = observed_bundles(tables, model.specification.never_alone).bundles
    else:
        bundles = smoothed_bundles(predictor, parameters, np.ones(len(tables.market_names), dtype=np.int64))
    wanted = tables.markets["market"].isin(markets).to_numpy()
    in_markets = model.with_bundles(bundles.pick(np.flatnonzero(wanted[bundles.cell])))
    demand = PonlDemand.at(Offers(in_markets), parameters)
    industry = Industry(demand)
    before = outcomes(demand, industry.observed)
    for name, scenario in policies.items():
        after = outcomes(demand, industry.equilibrium(scenario))
        weight = after["weight"] * after["solved"] * wanted
        old = before[["units", "profit"]].mul(weight, axis="index").sum()
        new = after[["units", "profit"]].mul(weight, axis="index").sum()
        compensation = (weight * after["compensating_variation"]).sum() / weight.sum()
        effects[[f"{name}, {effect}" for effect in EFFECTS]] = [*(100 * (new / old - 1)), compensation]
    return effects


def ban_effects(model: PonlModel, parameters: Floats, markets: pd.Index, predictor: Predictor | None = None) -> Floats:
    """The `BAN_EFFECTS`."""
    return policy_effects(model, parameters, markets, {"ban": Scenario(linear="all")}, predictor).to_numpy()


def _rows(tables: MarketTables, truth: Floats, markets: pd.Index) -> pd.DataFrame:
    """What each estimator, and the true parameters, make of one sample. The ban is simulated in `markets`."""

    def ban(model: PonlModel, parameters: Floats, predictor: Predictor | None = None) -> pd.DataFrame:
        return pd.DataFrame({"estimate": ban_effects(model, parameters, markets, predictor)}, index=BAN_EFFECTS)

    frames = {"true_parameters": ban(PonlModel(tables, WHOLE), truth)}
    unsold = np.nan
    for name in COMPARED:
        try:
            fit = estimate(name, tables, SPECIFICATION)
        except InputError:
            frames[name] = pd.DataFrame({"estimate": np.nan}, index=["lambda", *BAN_EFFECTS])
            continue
        diagnostics = fit.diagnostics
        unsold = diagnostics.unsold_share
        usable = fit.restricted or fit
        parameters = usable.parameters.to_numpy() if usable.diagnostics.converged else np.full(len(truth), np.nan)
        smooths = ESTIMATORS[name].baseline_shares == "smoothed" and tables.counted
        predictor = fit.predictor if smooths else None
        estimates = if_converged(fit.estimates, diagnostics.converged)
        frames[name] = pd.concat([estimates, ban(fit.model, parameters, predictor)])
        if diagnostics.single_unit_degrees:
            frames[name].loc[TEST, "estimate"] = float(diagnostics.single_unit_p_value < TEST_LEVEL)
        if smooths:
            frames["true_parameters_smoothed"] = ban(fit.model, truth, predictor)
    return pd.concat(frames, names=["estimator", "parameter"]).reset_index().assign(unsold=unsold)


def replicate(
    name: str, stores: int, trips: Sequence[float], seed: int, replications: Iterable[int], thick: float = np.inf
) -> pd.DataFrame:
    """One row per replication, number of trips, estimator and quantity. Zero trips stands for exact shares.

    More trips than the design's, which are slow and vary little, are drawn in the first `thick` replications only.
    """
    design = replace(DESIGNS[name], stores=stores)
    sizes = [count or np.inf for count in trips]
    frames = []
    for number in replications:
        world = World(design, numbered_seed(seed, "thin samples", name, number))
        exact = draw_markets(World(replace(design, stores=BAN_STORES), world.seed), np.inf)
        parameters = np.array(list(world.truth().values()))
        effects = ban_effects(PonlModel(exact, WHOLE), parameters, exact.market_names)
        truth = world.truth() | dict(zip(BAN_EFFECTS, effects, strict=True)) | {TEST: TEST_LEVEL}
        for size in sizes:
            if size > design.trips and number >= thick:
                continue
            rows = _rows(draw_markets(world, size, listed_from=0), parameters, exact.market_names)
            frames.append(rows.assign(design=name, trips=size, replication=number, truth=rows["parameter"].map(truth)))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def summarise(replications: pd.DataFrame) -> pd.DataFrame:
    """A fit that did not converge, or a ban that was refused, counts as attempted but not as a replication."""
    unsold = replications.groupby(["design", "trips"])["unsold"].mean()
    return accuracy(replications, ["design", "trips", "estimator", "parameter"]).join(unsold, on=["design", "trips"])
