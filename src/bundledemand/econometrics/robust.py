"""Confidence sets that hold however weak the instruments are: Anderson and Rubin's, or Stock and Wright's S.

A value of some parameters is in the set if the others can bring S below the χ² quantile whose degrees of freedom are
the moments less those others. Only the piece of the set around S's minimum is traced.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import linalg, special
from scipy.optimize import OptimizeResult, minimize

from bundledemand.core.arrays import Flags, Floats
from bundledemand.econometrics.moments import ResidualMoments

LEVEL = 0.95
# In standard errors. A set that reaches this far is called unbounded.
HORIZON = 100.0
MOST_STEPS = 40
# Of S, in the search for one end. An end that takes more is called unbounded, which errs on the safe side.
MOST_EVALUATIONS = 50
# So is one whose search meets so many points where the model has no solution.
MOST_FAILURES = 3
# And so are all, if so many ends are missed in those two ways before one is found.
MOST_MISSES = 4
TOLERANCE = 1e-7
# S is at its critical value when it is this near.
CLOSE = 1e-3

Statistic = Callable[[Floats], tuple[float, Floats]]


class _NoEnd(Exception):
    """Stops a search that will find no end of the set."""


def s_statistic(moments: ResidualMoments, basis: Floats) -> Statistic:
    """S and its gradient, for the instruments `basis`. The variance is clustered, and taken at the tested value."""
    clusters = moments.clusters

    def statistic(parameters: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            scores = clusters.scores(basis, moments.residuals(parameters))
            if not np.isfinite(scores).all():
                return np.nan, np.full(len(parameters), np.nan)
            # S is what a regression of ones on the clusters' scores explains.
            weights = linalg.lstsq(scores, np.ones(len(scores)), lapack_driver="gelsy", check_finite=False)[0]
            fitted = scores @ weights
            pull = (basis @ weights) * (1 - fitted)[clusters.codes]
            return float(fitted.sum()), 2 * pull @ moments.regressors(parameters)

    return statistic


class _Evaluation(NamedTuple):
    """S and its gradient at a point of a search."""

    x: Floats
    value: float
    gradient: Floats


class RobustSet:
    """The values of the parameters that S does not reject.

    Searches are over x, the distance from the estimate in uncorrelated standard errors, in which S is nearly a sum of
    squares.

    Args:
        statistic: S and its gradient.
        moments: The number of moments.
        estimate: Where the searches start.
        covariance: Of the estimate.
        bounds: The lower and upper bound of each parameter.
        most: The largest value that S can take.
    """

    def __init__(
        self,
        statistic: Statistic,
        moments: int,
        estimate: Floats,
        covariance: Floats,
        bounds: tuple[Floats, Floats],
        most: float = np.inf,
    ) -> None:
        lower, upper = bounds
        self.statistic = statistic
        self.moments = moments
        self.most = most
        self._spare_moments = moments - len(estimate)
        self._estimate = estimate.clip(lower, upper)
        self._errors = np.sqrt(np.diag(covariance))
        spread, axes = np.linalg.eigh(covariance / np.outer(self._errors, self._errors))
        self._root = self._errors[:, None] * ((axes * np.sqrt(spread.clip(1e-12))) @ axes.T)
        self._lower = np.maximum(lower, self._estimate - HORIZON * self._errors)
        self._upper = np.minimum(upper, self._estimate + HORIZON * self._errors)
        self._box = self._within_bounds()

        self._last: _Evaluation | None = None
        # Points without a solution in the present search, and ends that were given up in all searches.
        self._failures = 0
        self._misses = 0
        self._centre = self._minimum()
        self._lowest = self._at(self._centre).value

    def is_empty(self, tested: int = 1) -> bool:
        """Whether S rejects every value, as it does when the over-identifying restrictions fail."""
        return self._lowest > self._critical(tested)

    def interval(self, position: int, linear: bool = False) -> tuple[float, float]:
        """One parameter's ends, each infinite if it was not found inside the bounds.

        A `linear` model's set that is open on one side comes back on the other.
        """
        axis = np.eye(len(self._estimate))[position]
        ends = []
        for sign in (-1, 1):
            point, closed = self._farthest(sign * axis, tested=1)
            if linear and not closed:
                return -np.inf, np.inf
            ends.append(float(point[position]) if closed else sign * np.inf)
        lower, upper = ends
        return lower, upper

    def intervals(self, linear: bool) -> Floats:
        """The ends of all parameters. A set that is too ragged for the first searches is not searched further."""
        ends = np.tile([-np.inf, np.inf], (len(self._estimate), 1))
        for position in range(len(ends)):
            if self._misses < MOST_MISSES or np.isfinite(ends).any():
                ends[position] = self.interval(position, linear)
        return ends

    def outline(self, positions: Sequence[int], points: int) -> tuple[Floats, Flags]:
        """The joint set of two parameters: its farthest point in each of `points` directions, and if it ends there."""
        pair = list(positions)
        root = self._root[pair]
        whiten = np.linalg.inv(np.linalg.cholesky(root @ root.T))
        angles = np.linspace(0, 2 * np.pi, points, endpoint=False)
        directions = np.zeros((points, len(self._estimate)))
        directions[:, pair] = np.column_stack([np.cos(angles), np.sin(angles)]) @ whiten

        corners = np.empty_like(directions)
        closed = np.empty(points, dtype=bool)
        for number, direction in enumerate(directions):
            corners[number], closed[number] = self._farthest(direction, tested=2)
        return corners[:, pair], closed

    def _critical(self, tested: int) -> float:
        return float(special.chdtri(self._spare_moments + tested, 1 - LEVEL))

    def _parameters(self, x: Floats) -> Floats:
        return self._estimate + self._root @ x

    def _within_bounds(self) -> dict:
        """The bounds, as a constraint on x."""
        scaled = self._root / self._errors[:, None]
        slopes = np.vstack([scaled, -scaled])
        room = np.append(self._estimate - self._lower, self._upper - self._estimate) / np.tile(self._errors, 2)
        return {"type": "ineq", "fun": lambda x: room + slopes @ x, "jac": lambda _: slopes}

    def _at(self, x: Floats) -> _Evaluation:
        """Where the model has no solution, S is made large and points back to the estimate."""
        if self._last is None or not np.array_equal(self._last.x, x):
            value, gradient = self.statistic(self._parameters(x).clip(self._lower, self._upper))
            if np.isfinite(value) and np.isfinite(gradient).all():
                self._last = _Evaluation(x.copy(), value, gradient @ self._root)
            else:
                self._failures += 1
                self._last = _Evaluation(x.copy(), 1e6 + float(x @ x), 2 * x)
        return self._last

    def _search(self, objective: Callable, start: Floats, constraints: list[dict]) -> OptimizeResult:
        options = {"maxiter": MOST_STEPS, "ftol": TOLERANCE}
        return minimize(
            objective, start, jac=True, method="SLSQP", constraints=[self._box, *constraints], options=options
        )

    def _minimum(self) -> Floats:
        """The x at which S is lowest."""

        def half(x: Floats) -> tuple[float, Floats]:
            here = self._at(x)
            return here.value / 2, here.gradient / 2

        start = np.zeros(len(self._estimate))
        found = self._search(half, start, [])
        return min(found.x, start, key=lambda x: self._at(x).value)

    def _farthest(self, direction: Floats, tested: int) -> tuple[Floats, bool]:
        """The set's farthest point in a direction, and whether it ends there. If not, the point is at the horizon."""
        critical = self._critical(tested)
        unit = direction @ self._root / np.linalg.norm(direction @ self._root)
        horizon = (self._estimate + HORIZON * self._root @ unit).clip(self._lower, self._upper)
        if critical >= self.most or self.is_empty(tested):
            return horizon, False
        reach = np.sqrt(critical - self._lowest)
        evaluations = count(1)
        self._failures = 0

        def room(x: Floats) -> float:
            left = critical - self._at(x).value
            if next(evaluations) > MOST_EVALUATIONS or self._failures >= MOST_FAILURES:
                self._misses += 1
                raise _NoEnd
            if left > -CLOSE and self._escapes(x, direction):
                raise _NoEnd
            return left / 2

        inside = {"type": "ineq", "fun": room, "jac": lambda x: -self._at(x).gradient / 2}
        with suppress(_NoEnd):
            # A long first step can cross a ridge of S into another piece of the set.
            for share in (1, 0.3):
                start = self._centre + share * reach * unit
                found = self._search(lambda x: (-reach * unit @ x, -reach * unit), start, [inside])
                if found.success and abs(self._at(found.x).value - critical) < CLOSE:
                    return self._parameters(found.x), True
        return horizon, False

    def _escapes(self, x: Floats, direction: Floats) -> bool:
        """Whether a parameter is at the horizon, or a tested one at the bound that it is pushed toward."""
        point = self._parameters(x)
        near = 1e-4 * self._errors
        to_bound = np.where(direction > 0, self._upper - point, point - self._lower)
        at_bound = (to_bound < near) & (direction != 0)
        at_horizon = abs(point - self._estimate) > HORIZON * self._errors - near
        return bool((at_bound | at_horizon).any())
