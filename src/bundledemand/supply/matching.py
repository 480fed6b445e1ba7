"""The search for the tax that has the same effect as another scenario."""

import warnings
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from scipy.optimize import root_scalar

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError, suggestion
from bundledemand.supply.industry import Equilibrium, Industry
from bundledemand.supply.scenario import Scenario

# Of a measure in percent, in percentage points. Of any other, as a share of the target.
PERCENT_TOLERANCE = 1e-3
RELATIVE_TOLERANCE = 1e-4
# The search's first step is to the tax that adds this share to the prices that it falls on.
FIRST_STEP = 0.05

# A scenario as a function of the scale of its tax.
Taxed = Callable[[float], Scenario]


class Target(NamedTuple):
    """What a tax must achieve: the `value` that `measured` is to give its equilibrium."""

    measured: Callable[[Equilibrium], float]
    value: float
    in_percent: bool

    def gap(self, equilibrium: Equilibrium) -> float:
        """A percentage change is taken in logs, where it is nearly linear in the tax."""
        found = self.measured(equilibrium)
        if self.in_percent:
            return float(np.log1p(found / 100) - np.log1p(self.value / 100))
        return found - self.value

    def is_met_by(self, equilibrium: Equilibrium) -> bool:
        tolerance = PERCENT_TOLERANCE if self.in_percent else RELATIVE_TOLERANCE * abs(self.value)
        return abs(self.measured(equilibrium) - self.value) <= tolerance


class Matched(NamedTuple):
    """The `scale` of the taxes that meets a target, the scenario with those taxes, and its equilibrium."""

    scale: float
    scenario: Scenario
    equilibrium: Equilibrium


def measure_named(word: str, measures: Collection[str], scenario: str) -> str:
    """The one of `measures` that a `match` means. An outcome such as `volume` stands for its change."""
    for candidate in (word, f"{word}_percent", f"{word}_change"):
        if candidate in measures:
            return candidate
    outcomes = {measure.removesuffix("_percent").removesuffix("_change") for measure in measures}
    raise InputError(f"Scenario {scenario}: match.measure cannot be '{word}'. {suggestion(word, outcomes)}")


def match_taxes(industry: Industry, taxed: Taxed, target: Target) -> Matched | None:
    """The scale at which the scenario `taxed` meets the target, or None if none was found."""
    prices = industry.demand.prices
    with_tax, without = (taxed(scale).applied_to(industry.status_quo).taxes_on(prices) for scale in (1.0, 0.0))
    taxes = np.abs(with_tax - without)
    if not (np.isfinite(target.value) and taxes.any()):
        return None
    first_step = FIRST_STEP * prices[taxes > 0].sum() / taxes.sum()
    # Trials without the second-order check are quicker, but may count a market that the checked solution leaves out.
    for checked in (False, True):
        found = _search(industry, taxed, target, first_step, checked)
        if found is not None and target.is_met_by(found.equilibrium):
            return found
    return None


def _search(industry: Industry, taxed: Taxed, target: Target, first_step: float, checked: bool) -> Matched | None:
    """Secant steps from no tax."""
    tried: list[tuple[float, Floats]] = []

    def start_for(scale: float) -> Floats | None:
        """Prices on the line through those of the last two trials."""
        if len(tried) < 2:
            return None
        old_scale, old_prices = tried[-2]
        new_scale, new_prices = tried[-1]
        if new_scale == old_scale:
            return None
        guess = new_prices + (new_prices - old_prices) * (scale - new_scale) / (new_scale - old_scale)
        return np.where(np.isfinite(guess), guess, industry.demand.prices)

    def in_range(scale: float) -> Scenario:
        scenario = taxed(scale)
        scenario.check_amounts(industry.status_quo)
        return scenario

    def gap(scale: float) -> float:
        trial = industry.equilibrium(in_range(scale), start_for(scale), checked)
        tried.append((scale, trial.prices))
        return target.gap(trial)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            scale = float(root_scalar(gap, x0=0.0, x1=first_step, xtol=1e-5 * first_step, maxiter=20).root)
        scenario = in_range(scale)
    except InputError:
        # The search has left the range of the tax.
        return None
    return Matched(scale, scenario, industry.equilibrium(scenario, start_for(scale)))
