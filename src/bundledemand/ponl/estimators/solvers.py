"""Two ways to solve the C2SLS system (equation 22), both from the starting values of Appendix C.1."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Floats, Ints
from bundledemand.ponl.estimators.regression import Regression
from bundledemand.ponl.model import kernels
from bundledemand.ponl.model.inversion import NESTING_FLOOR, Inverse, invert

MOST_HALVINGS = 8
# The guess at π follows its derivative for no more than this change in λ.
LONGEST_PREDICTION = 0.1


class Solution(NamedTuple):
    """An estimate, with the inverse of the shares at it.

    `gap` is the last change (the paper's iteration), the distance of λ from its 2SLS estimate (Newton's method), or
    that from the minimum (a search).
    """

    parameters: Floats
    inverse: Inverse
    iterations: int
    gap: float
    within_tolerance: bool

    @property
    def converged(self) -> bool:
        return self.within_tolerance and bool(self.inverse.solved.all())


class Iterate(NamedTuple):
    """One iteration of Appendix C. `synergy` is Γ for every bundle, zero for single units."""

    parameters: Floats
    log_pi: Floats
    synergy: Floats
    delta: Floats


class _NewtonPoint(NamedTuple):
    """A value of λ, the inverse at it, the 2SLS estimate at that inverse, and ψ(λ) - λ."""

    nesting: Floats
    inverse: Inverse
    parameters: Floats
    gap: Floats


class _Update(NamedTuple):
    """The 2SLS estimate at given π, each nest's λ in it, and the sum of each bundle's single units' δ."""

    parameters: Floats
    nesting: Floats
    separate: Floats


def newton(
    regression: Regression,
    nest_parameter: Ints,
    tolerance: float,
    max_iterations: int,
    start: tuple[Floats, Inverse] | None = None,
) -> Solution:
    """Newton's method on λ = ψ(λ), with π solved exactly at each trial. `start` has λ and a guess at the inverse."""
    choices = regression.choices
    lambdas = regression.nesting

    def evaluate(nesting: Floats, guess: Inverse | None) -> _NewtonPoint:
        inverse = invert(choices, nesting, nest_parameter, guess)
        parameters = regression.solve(inverse.log_pi)
        return _NewtonPoint(nesting, inverse, parameters, parameters[lambdas] - nesting)

    def advance(point: _NewtonPoint) -> _NewtonPoint:
        inverse = point.inverse
        step = np.linalg.solve(np.eye(len(point.gap)) - regression.response(inverse)[lambdas], point.gap)
        for _ in range(MOST_HALVINGS):
            predicted = inverse.log_pi + inverse.derivative @ step.clip(-LONGEST_PREDICTION, LONGEST_PREDICTION)
            trial = evaluate(point.nesting + step, inverse._replace(log_pi=predicted))
            if np.linalg.norm(trial.gap) < np.linalg.norm(point.gap):
                return trial
            step = step / 2
        # No descent, as at the kink that the floor on λ makes: take the paper's plain update.
        return evaluate(point.nesting + point.gap, inverse)

    point = evaluate(*start) if start else evaluate(regression.solve(choices.starting_log_pi)[lambdas], None)
    iterations = 0
    while np.abs(point.gap).max() > tolerance and iterations < max_iterations:
        point = advance(point)
        iterations += 1
    gap = float(np.abs(point.gap).max())
    return Solution(point.parameters, point.inverse, iterations, gap, within_tolerance=gap <= tolerance)


def paper_iterates(regression: Regression, nest_parameter: Ints) -> Iterator[Iterate]:
    """Iterations 0, 1, 2, ... of Appendix C."""
    choices = regression.choices
    # Where a product has no single unit, Γ stands for the whole of its part in δ_b.
    log_single = np.where(choices.nest_single >= 0, choices.log_ratio[choices.nest_single], np.nan)

    def regress(log_pi: Floats) -> _Update:
        parameters = regression.solve(log_pi)
        nesting = np.maximum(parameters[regression.nesting], NESTING_FLOOR)[nest_parameter]
        single_delta = np.nan_to_num(nesting * log_single + (1 - nesting) * log_pi)
        return _Update(parameters, nesting, choices.over_units(single_delta))

    def newton_step(nesting: Floats, log_pi: Floats, delta: Floats) -> Floats:
        value, slope = kernels.log_ratios(choices.graph, nesting, log_pi, delta)
        return (choices.log_ratio - value) / slope

    log_pi = choices.starting_log_pi
    update = regress(log_pi)
    delta = choices.log_ratio.copy()
    for _ in range(kernels.MOST_STEPS):
        step = newton_step(update.nesting, log_pi, delta)
        delta += step
        if np.abs(step).max() < kernels.BUNDLE_TOLERANCE:
            break
    while True:
        synergy = delta - update.separate
        yield Iterate(update.parameters, log_pi, synergy, delta)
        log_pi = kernels.nest_sizes(choices.graph, update.nesting, delta)
        update = regress(log_pi)
        delta = synergy + update.separate
        delta += newton_step(update.nesting, log_pi, delta)


def paper(regression: Regression, nest_parameter: Ints, tolerance: float, max_iterations: int) -> Solution:
    """Iterate until parameters, ln π and Γ stop changing (footnote 36)."""
    iterates = paper_iterates(regression, nest_parameter)
    current = next(iterates)
    iterations = 0
    gap = np.inf
    while gap > tolerance and iterations < max_iterations:
        previous = current
        current = next(iterates)
        changes = [np.abs(new - old).max() for new, old in zip(current, previous, strict=True)]
        gap = float(np.max(changes))
        iterations += 1
    inverse = invert(regression.choices, current.parameters[regression.nesting], nest_parameter)
    return Solution(current.parameters, inverse, iterations, gap, within_tolerance=gap <= tolerance)


METHODS: dict[str, Callable[[Regression, Ints, float, int], Solution]] = {"newton": newton, "paper": paper}
