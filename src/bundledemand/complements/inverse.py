"""The demand inverse (section 5.2).

Product-level shares may sum to more than one, and BLP's contraction may then fail. The solution minimises the
convex potential E[ln denominator] - δ's, so Newton's method with a line search on it converges if there is one.
"""

from typing import NamedTuple

import numpy as np

from bundledemand.complements.choice import Alternatives, Choice, average, with_diagonal
from bundledemand.core.arrays import Flags, Floats

TOLERANCE = 1e-12
MOST_STEPS = 60
MOST_HALVINGS = 12
LONGEST_STEP = 8.0


class ShareInverse(NamedTuple):
    """δ by market and slot, the markets that were `solved`, and the choices at that δ."""

    delta: Floats
    solved: Flags
    choice: Choice


def starting_values(shares: Floats, most_units: int) -> Floats:
    """Equation 13. Absent products have a share of zero, and get a δ of zero."""
    room = np.maximum(most_units - shares.sum(axis=1, keepdims=True), 1e-6)
    return np.log(np.where(shares > 0, shares / room, 1))


def solve_slopes(choice: Choice, weight: Floats, shares: Floats, right: Floats) -> Floats:
    """(∂s/∂δ)⁻¹ `right` by market. A slight ridge keeps a market that has run away from stopping the batch."""
    jacobian = with_diagonal(np.nan_to_num(choice.jacobian(weight)), np.where(shares > 0, 1e-15 * shares, 1))
    try:
        return np.linalg.solve(jacobian, right)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(jacobian) @ right


def _newton_step(choice: Choice, weight: Floats, shares: Floats, fitted: Floats, log_error: Floats) -> Floats:
    """The step for the log shares is the better one far away, but only that for their levels is sure to descend."""
    gap = shares - fitted
    sides = np.nan_to_num(np.stack([fitted * log_error, gap], axis=2))
    in_logs, in_levels = np.moveaxis(solve_slopes(choice, weight, shares, sides), 2, 0)
    descends = (in_logs * gap).sum(axis=1, keepdims=True) > 0
    step = np.where(descends, in_logs, in_levels)
    step *= np.minimum(1, LONGEST_STEP / np.abs(step).max(axis=1, keepdims=True))
    return step


def invert(shares: Floats, tastes: Floats, weight: Floats, alternatives: Alternatives, start: Floats) -> ShareInverse:
    """The δ that gives these shares. A market whose shares no δ can give comes back unsolved.

    `tastes` is exp μ, markets × households × slots, and zero for absent products.
    """
    present = shares > 0

    def evaluate(delta: Floats) -> tuple[Choice, Floats]:
        choice = Choice(tastes * np.exp(delta)[:, None], alternatives)
        potential = (weight * np.log(choice.total)).sum(axis=1) - (delta * shares).sum(axis=1)
        return choice, potential

    with np.errstate(all="ignore"):
        delta = start
        choice, potential = evaluate(delta)
        stuck = ~np.isfinite(potential)
        for _ in range(MOST_STEPS):
            fitted = average(weight, choice.units)
            error = np.where(present, np.log(shares / fitted), 0)
            solved = np.abs(error).max(axis=1) <= TOLERANCE
            if (solved | stuck).all():
                break
            step = _newton_step(choice, weight, shares, fitted, error)
            step[solved | stuck] = 0
            for _ in range(MOST_HALVINGS):
                choice, value = evaluate(delta + step)
                worse = ~stuck & ~(value <= potential + 1e-13 * (1 + np.abs(potential)))
                if not worse.any():
                    break
                step[worse] /= 2
            stuck |= worse
            delta = delta + step
            potential = value
    return ShareInverse(delta, solved & ~stuck, choice)
