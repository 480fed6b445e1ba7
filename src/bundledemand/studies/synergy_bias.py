"""Wang's Tables 1 and 2 (section 3.3 and Appendix J): counterfactuals when synergies are wrongly taken as zero."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bundledemand.complements.catalogue import BundleList
from bundledemand.complements.demand import ComplementsDemand
from bundledemand.complements.estimator import fit_complements
from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.complements.system import System
from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.markets.shares import ProductShares
from bundledemand.policies.complements import ComplementsCounterfactuals, percent_changes
from bundledemand.supply.bertrand import make_game, solve
from bundledemand.supply.scenario import Scenario

ALPHA, VARIANCE, TAX = 2.0, 0.5, 0.25
PRODUCTS, CATEGORIES = ["1", "2", "3", "4"], ["one", "one", "two", "two"]
BUNDLES = BundleList(np.array([0, 0, 1, 1]), np.array([2, 3, 2, 3]), np.zeros((0, 4)))
SEPARATE, SUPERMARKETS = ["A", "B", "C", "D"], ["A", "B", "A", "B"]
EVERY_BUNDLE, TWO_STOPS = np.ones(4), np.array([0.0, 1, 1, 0])
# Owners, the bundles that have the synergy, its values, and the change.
EXPERIMENTS = {
    "merger": (SEPARATE, EVERY_BUNDLE, (2, 5), Scenario(merge=["A", "C"])),
    "tax": (SEPARATE, EVERY_BUNDLE, (2, 5), Scenario(unit_tax={"one": TAX})),
    "supermarket_merger": (SUPERMARKETS, TWO_STOPS, (-2, -5), Scenario(merge=["A", "B"])),
    "mixed_bundling": (SUPERMARKETS, EVERY_BUNDLE, (2, 5), Scenario()),
}
MISSPECIFIED = ComplementsSpecification(
    characteristics=["x"], instruments=["z"], fixed_effects=[], synergies={}, steps=1
)


def equilibrium_demand(demand: ComplementsDemand, costs: Floats) -> ComplementsDemand:
    """A logit `demand` moved to its Bertrand prices."""
    solution = solve(demand, make_game(demand, demand.offers["producer"].factorize()[0], costs), demand.prices)
    if not solution.converged.all():
        raise RuntimeError(f"{(~solution.converged).sum()} simulated markets have no price equilibrium.")
    rise = demand.padded(solution.value - demand.prices)
    system = replace(demand.system, x=demand.system.x + rise[..., None] * demand.system.price_slope)
    delta = demand.delta - demand.price_coefficient * rise
    return ComplementsDemand(
        system,
        demand.offers.assign(price=solution.value),
        delta,
        demand.price_coefficient,
        demand.coefficients,
        demand.synergy,
    )


def simulate(markets: int, owners: list[str], synergy: Floats, seed: int) -> tuple[ComplementsDemand, Floats]:
    """True demand at equilibrium prices, with x and z among its offers' columns, and the true costs."""
    x, z, shock, cost_shock = stream(seed, "appendix J").normal(0, VARIANCE**0.5, (4, markets * 4))
    costs = 0.5 * np.exp(0.5 + z + 0.2 * cost_shock)
    columns = {"product": PRODUCTS, "category": CATEGORIES, "producer": owners}
    offers = pd.DataFrame(
        {"market": np.repeat([f"m{t:06d}" for t in range(markets)], 4)}
        | {name: values * markets for name, values in columns.items()}
    )
    offers = offers.assign(price=costs + 1 / ALPHA, units=1, x=x, z=z)
    system = System(
        np.ones((markets, 4), dtype=bool),
        np.arange(4)[None],
        np.zeros((markets, 4, 0)),
        np.zeros(0),
        np.zeros((1, 1, 0)),
        np.ones((1, 1)),
        BUNDLES,
    )
    delta = (x + shock - ALPHA * offers["price"].to_numpy()).reshape(markets, 4)
    return equilibrium_demand(ComplementsDemand(system, offers, delta, ALPHA, np.zeros(0), synergy), costs), costs


def run_experiment(name: str, markets: int, seed: int) -> pd.DataFrame:
    """Percentage changes in means over markets, by synergy and model, with their simulation errors."""
    (owners, bundles, values, scenario), frames = EXPERIMENTS[name], []
    for value in values:
        true, costs = simulate(markets, owners, value * bundles, seed)
        estimated = fit_complements(
            ProductShares(true.offers.assign(share=true.shares_and_surplus(true.prices)[0])), MISSPECIFIED
        )
        for model, supply in (
            ("true", ComplementsCounterfactuals(true, costs)),
            ("estimated", ComplementsCounterfactuals(estimated)),
        ):
            rows = supply.solve(scenario, mixed_bundling=name == "mixed_bundling")
            changes = percent_changes(rows)
            if name == "tax":
                passed = 100 / TAX * (rows["price[one]_after"] - rows["price[one]_before"])[rows["solved"]]
                changes.loc["pass_through"] = passed.mean(), passed.sem()
            labels = {"experiment": name, "synergy": value, "model": model, "markets": markets}
            frames.append(changes.reset_index().assign(**labels, unsolved=(~rows["solved"]).sum()))
    return pd.concat(frames, ignore_index=True)
