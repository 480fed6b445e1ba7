"""Wang's Tables 1 and 2 (section 3.3 and Appendix J): counterfactuals when synergies are wrongly taken as zero."""

from typing import NamedTuple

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
from bundledemand.policies.complements import ComplementsCounterfactuals
from bundledemand.policies.complements_changes import percent_changes
from bundledemand.supply.bertrand import make_game, solve
from bundledemand.supply.scenario import Scenario

ALPHA = 2.0
VARIANCE = 0.5
TAX = 0.25
PRODUCTS = ["1", "2", "3", "4"]
CATEGORIES = ["one", "one", "two", "two"]
BUNDLES = BundleList(first=np.array([0, 0, 1, 1]), second=np.array([2, 3, 2, 3]), larger=np.zeros((0, 4)))
# The owner of each product.
SEPARATE = ["A", "B", "C", "D"]
SUPERMARKETS = ["A", "B", "A", "B"]
# The bundles that have the synergy.
EVERY_BUNDLE = np.ones(4)
TWO_STOPS = np.array([0.0, 1, 1, 0])


class Experiment(NamedTuple):
    """A change to a market, which is simulated with each of the `synergies` on the marked `bundles`."""

    owners: list[str]
    bundles: Floats
    synergies: tuple[float, ...]
    scenario: Scenario
    mixed_bundling: bool = False


EXPERIMENTS = {
    "merger": Experiment(SEPARATE, EVERY_BUNDLE, (2, 5), Scenario(merge=["A", "C"])),
    "tax": Experiment(SEPARATE, EVERY_BUNDLE, (2, 5), Scenario(unit_tax={"one": TAX})),
    "supermarket_merger": Experiment(SUPERMARKETS, TWO_STOPS, (-2, -5), Scenario(merge=["A", "B"])),
    "mixed_bundling": Experiment(SUPERMARKETS, EVERY_BUNDLE, (2, 5), Scenario(), mixed_bundling=True),
}
MISSPECIFIED = ComplementsSpecification(
    characteristics=["x"], instruments=["z"], fixed_effects=[], synergies={}, steps=1
)


def equilibrium_demand(demand: ComplementsDemand, costs: Floats) -> ComplementsDemand:
    """A logit `demand` moved to its Bertrand prices."""
    firm, _ = demand.offers["producer"].factorize()
    solution = solve(demand, make_game(demand, firm, costs), demand.prices)
    if not solution.converged.all():
        raise RuntimeError(f"{(~solution.converged).sum()} simulated markets have no price equilibrium.")
    rise = demand.padded(solution.value - demand.prices)
    return ComplementsDemand(
        demand.system.with_prices_raised(rise),
        offers=demand.offers.assign(price=solution.value),
        delta=demand.delta - demand.price_coefficient * rise,
        price_coefficient=demand.price_coefficient,
        coefficients=demand.coefficients,
        synergy=demand.synergy,
    )


def simulate(markets: int, owners: list[str], synergy: Floats, seed: int) -> tuple[ComplementsDemand, Floats]:
    """True demand at equilibrium prices, with x and z among its offers' columns, and the true costs."""
    shape = (markets, len(PRODUCTS))
    x, z, shock, cost_shock = stream(seed, "appendix J").normal(0, VARIANCE**0.5, (4, markets * len(PRODUCTS)))
    costs = 0.5 * np.exp(0.5 + z + 0.2 * cost_shock)
    price = costs + 1 / ALPHA
    products = pd.DataFrame({"product": PRODUCTS, "category": CATEGORIES, "producer": owners})
    rows = pd.DataFrame({"market": [f"m{t:06d}" for t in range(markets)]}).merge(products, how="cross")
    # All households are alike, so there is one, and it has no tastes of its own.
    system = System(
        present=np.ones(shape, dtype=bool),
        product=np.arange(len(PRODUCTS))[None],
        x=np.zeros((*shape, 0)),
        price_slope=np.zeros(0),
        traits=np.zeros((1, 1, 0)),
        weight=np.ones((1, 1)),
        catalogue=BUNDLES,
    )
    demand = ComplementsDemand(
        system,
        offers=rows.assign(price=price, units=1, x=x, z=z),
        delta=(x + shock - ALPHA * price).reshape(shape),
        price_coefficient=ALPHA,
        coefficients=np.zeros(0),
        synergy=synergy,
    )
    return equilibrium_demand(demand, costs), costs


def run_experiment(name: str, markets: int, seed: int) -> pd.DataFrame:
    """Percentage changes in means over markets, by synergy and model, with their simulation errors."""
    experiment = EXPERIMENTS[name]
    frames = []
    for synergy in experiment.synergies:
        true, costs = simulate(markets, experiment.owners, synergy * experiment.bundles, seed)
        shares = ProductShares(true.offers.assign(share=true.observed_shares()), screen=False)
        supplies = {
            "true": ComplementsCounterfactuals(true, costs),
            "estimated": ComplementsCounterfactuals(fit_complements(shares, MISSPECIFIED)),
        }
        for model, supply in supplies.items():
            rows = supply.solve(experiment.scenario, mixed_bundling=experiment.mixed_bundling)
            changes = percent_changes(rows)
            if experiment.scenario.unit_tax:
                solved = rows[rows["solved"]]
                passed = 100 / TAX * (solved["price[one]_after"] - solved["price[one]_before"])
                changes.loc["pass_through"] = {"value": passed.mean(), "std_error": passed.sem()}
            labels = {"experiment": name, "synergy": synergy, "model": model, "markets": markets}
            frames.append(changes.reset_index().assign(**labels, unsolved=(~rows["solved"]).sum()))
    return pd.concat(frames, ignore_index=True)
