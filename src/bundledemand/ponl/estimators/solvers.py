"""Two ways to solve the C2SLS system (equation 22), both from the starting values of Appendix C.1."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Floats, Ints
from bundledemand.ponl.estimators.regression import Regression
from bundledemand.ponl.model import kernels
from bundledemand.ponl.model.inversion import NESTING_FLOOR, Inverse, invert

MOST_HALVINGS = 8


class Solution(NamedTuple):
    """`gap` is the last change (paper's iteration) or the distance of λ from its 2SLS estimate (Newton)."""

    parameters: Floats
    inverse: Inverse
    iterations: int
    gap: float
    within_tolerance: bool

    @property
    def converged(self) -> bool:
        return self.within_tolerance and bool(self.inverse.solved.all())


class Iterate(NamedTuple):
    """`synergy` is Γ for every bundle, zero for single units."""

    parameters: Floats
    log_pi: Floats
    synergy: Floats
    delta: Floats


def newton(
    regression: Regression,
    nest_parameter: Ints,
    tolerance: float,
    max_iterations: int,
    start: tuple[Floats, Inverse] | None = None,
) -> Solution:
    """Newton's method on λ = ψ(λ), with π solved exactly at each trial. `start` has λ and a guess at the inverse."""
    choices, lambdas = regression.choices, regression.nesting

    def evaluate(nesting: Floats, start: Inverse | None) -> tuple[Floats, Inverse, Floats]:
        inverse = invert(choices, nesting, nest_parameter, start)
        parameters = regression.solve(inverse.log_pi)
        return parameters, inverse, parameters[lambdas] - nesting

    def predict(inverse: Inverse, step: Floats) -> Inverse:
        return inverse._replace(log_pi=inverse.log_pi + inverse.derivative @ step.clip(-0.1, 0.1))

    nesting, guess = start or (regression.solve(choices.starting_log_pi)[lambdas], None)
    parameters, inverse, gap = evaluate(nesting, guess)
    iterations = 0
    while np.abs(gap).max() > tolerance and iterations < max_iterations:
        step = np.linalg.solve(np.eye(len(gap)) - regression.response(inverse)[lambdas], gap)
        for _ in range(MOST_HALVINGS):
            trial = evaluate(nesting + step, predict(inverse, step))
            if np.linalg.norm(trial[2]) < np.linalg.norm(gap):
                break
            step = step / 2
        else:
            # No descent, as at the kink that the floor on λ makes: take the paper's plain update.
            step = gap
            trial = evaluate(nesting + step, inverse)
        nesting, (parameters, inverse, gap) = nesting + step, trial
        iterations += 1
    return Solution(parameters, inverse, iterations, float(np.abs(gap).max()), bool(np.abs(gap).max() <= tolerance))


def paper_iterates(regression: Regression, nest_parameter: Ints) -> Iterator[Iterate]:
    """Iterations 0, 1, 2, ... of Appendix C."""
    choices, graph = regression.choices, regression.choices.graph
    single = choices.nest_single
    # Where a product has no single unit, Γ stands for the whole of its part in δ_b.
    log_single = np.where(single >= 0, choices.log_ratio[single], np.nan)

    def update(log_pi: Floats) -> tuple[Floats, Floats, Floats]:
        parameters = regression.solve(log_pi)
        nesting = np.maximum(parameters[regression.nesting], NESTING_FLOOR)[nest_parameter]
        return (
            parameters,
            nesting,
            choices.over_units(np.nan_to_num(nesting * log_single + (1 - nesting) * log_pi)),
        )

    def newton_step(nesting: Floats, log_pi: Floats, delta: Floats) -> Floats:
        value, slope = kernels.log_ratios(graph, nesting, log_pi, delta)
        return (choices.log_ratio - value) / slope

    log_pi = choices.starting_log_pi
    parameters, nesting, separate = update(log_pi)
    delta = choices.log_ratio.copy()
    for _ in range(kernels.MOST_STEPS):
        step = newton_step(nesting, log_pi, delta)
        delta += step
        if np.abs(step).max() < kernels.BUNDLE_TOLERANCE:
            break
    while True:
        synergy = delta - separate
        yield Iterate(parameters, log_pi, synergy, delta)
        log_pi = kernels.nest_sizes(graph, nesting, delta)
        parameters, nesting, separate = update(log_pi)
        delta = synergy + separate
        delta += newton_step(nesting, log_pi, delta)


def paper(regression: Regression, nest_parameter: Ints, tolerance: float, max_iterations: int) -> Solution:
    """Iterate until parameters, ln π and Γ stop changing (footnote 36)."""
    iterates = paper_iterates(regression, nest_parameter)
    current, iterations, gap = next(iterates), 0, np.inf
    while gap > tolerance and iterations < max_iterations:
        previous, current = current, next(iterates)
        gap = float(np.max([np.abs(new - old).max() for new, old in zip(current, previous, strict=True)]))
        iterations += 1
    inverse = invert(regression.choices, current.parameters[regression.nesting], nest_parameter)
    return Solution(current.parameters, inverse, iterations, gap, gap <= tolerance)


METHODS: dict[str, Callable[[Regression, Ints, float, int], Solution]] = {"newton": newton, "paper": paper}
