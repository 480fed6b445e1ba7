"""Confidence sets that hold however weak the instruments are: Anderson and Rubin's, or Stock and Wright's S.

A value of some parameters is in the set if the others can bring S below the χ² quantile whose degrees of freedom are
the moments less those others. Only the piece of the set around S's minimum is traced.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count

import numpy as np
from scipy import linalg, special
from scipy.optimize import OptimizeResult, minimize

from bundledemand.core.arrays import Flags, Floats
from bundledemand.econometrics.moments import Moments

LEVEL = 0.95
# In standard errors. A set that reaches this far is called unbounded.
HORIZON = 100.0
MOST_STEPS = 40
# Of S, in the search for one end. An end that takes more is called unbounded, which errs on the safe side.
MOST_EVALUATIONS = 50
# So is one whose search meets so many points where the model has no solution, and all if so many are missed first.
MOST_FAILURES, MOST_MISSES = 3, 4
TOLERANCE = 1e-7
CLOSE = 1e-3

Statistic = Callable[[Floats], tuple[float, Floats]]


class _NoEnd(Exception):
    pass


def s_statistic(moments: Moments, basis: Floats) -> Statistic:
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


class RobustSet:
    """Searches are in standard errors from the estimate, where S is nearly a sum of squares.

    `most` is the largest value that S can take.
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
        self._statistic, self._estimate, self._most = statistic, estimate.clip(*bounds), most
        self._spare = moments - len(estimate)
        self._errors = np.sqrt(np.diag(covariance))
        spread, axes = np.linalg.eigh(covariance / np.outer(self._errors, self._errors))
        self._root = self._errors[:, None] * ((axes * np.sqrt(spread.clip(1e-12))) @ axes.T)
        self._lower = np.maximum(bounds[0], self._estimate - HORIZON * self._errors)
        self._upper = np.minimum(bounds[1], self._estimate + HORIZON * self._errors)
        self._last: tuple[Floats, float, Floats] | None = None
        self._failures = self._exhausted = 0
        scaled = self._root / self._errors[:, None]
        room = np.append(self._estimate - self._lower, self._upper - self._estimate) / np.tile(self._errors, 2)
        slopes = np.vstack([scaled, -scaled])
        self._box = {"type": "ineq", "fun": lambda x: room + slopes @ x, "jac": lambda _: slopes}
        start = np.zeros(len(estimate))
        found = self._search(lambda x: tuple(part / 2 for part in self._at(x)), start, [])
        self._centre = min(found.x, start, key=lambda x: self._at(x)[0])
        self._lowest = self._at(self._centre)[0]

    def is_empty(self, tested: int = 1) -> bool:
        """As it is when the over-identifying restrictions are rejected."""
        return self._lowest > self._critical(tested)

    def interval(self, position: int, linear: bool = False) -> tuple[float, float]:
        """Infinite at an end that was not found inside the bounds.

        A `linear` model's set that is open on one side comes back on the other.
        """
        ends = [-np.inf, np.inf]
        for side, sign in enumerate((-1, 1)):
            point, closed = self._farthest(sign * np.eye(len(self._estimate))[position], 1)
            if closed:
                ends[side] = float(point[position])
            elif linear:
                return -np.inf, np.inf
        return ends[0], ends[1]

    def intervals(self, linear: bool) -> Floats:
        """For all parameters. A set that is too ragged for the first searches is not searched further."""
        ends = np.tile([-np.inf, np.inf], (len(self._estimate), 1))
        for position in range(len(ends)):
            if self._exhausted < MOST_MISSES or np.isfinite(ends).any():
                ends[position] = self.interval(position, linear)
        return ends

    def outline(self, positions: Sequence[int], points: int) -> tuple[Floats, Flags]:
        """The joint set of two parameters: its farthest point in each of `points` directions, and if it ends there."""
        part, angles = self._root[list(positions)], np.linspace(0, 2 * np.pi, points, endpoint=False)
        directions = np.zeros((points, len(self._estimate)))
        whiten = np.linalg.inv(np.linalg.cholesky(part @ part.T))
        directions[:, list(positions)] = np.column_stack([np.cos(angles), np.sin(angles)]) @ whiten
        corners, closed = zip(*(self._farthest(direction, 2) for direction in directions), strict=True)
        return np.array(corners)[:, list(positions)], np.array(closed)

    def _critical(self, tested: int) -> float:
        return float(special.chdtri(self._spare + tested, 1 - LEVEL))

    def _at(self, x: Floats) -> tuple[float, Floats]:
        if self._last is None or not np.array_equal(self._last[0], x):
            value, gradient = self._statistic((self._estimate + self._root @ x).clip(self._lower, self._upper))
            usable = np.isfinite(value) and np.isfinite(gradient).all()
            self._failures += not usable
            self._last = (x.copy(), value, gradient @ self._root) if usable else (x.copy(), 1e6 + float(x @ x), 2 * x)
        return self._last[1:]

    def _search(self, objective: Callable, start: Floats, constraints: list[dict]) -> OptimizeResult:
        options = {"maxiter": MOST_STEPS, "ftol": TOLERANCE}
        return minimize(
            objective, start, jac=True, method="SLSQP", constraints=[self._box, *constraints], options=options
        )

    def _farthest(self, direction: Floats, tested: int) -> tuple[Floats, bool]:
        """Where the set does not end, the point is at the horizon."""
        critical = self._critical(tested)
        unit = direction @ self._root / np.linalg.norm(direction @ self._root)
        horizon = (self._estimate + HORIZON * self._root @ unit).clip(self._lower, self._upper)
        if critical >= self._most or self.is_empty(tested):
            return horizon, False
        reach = np.sqrt(critical - self._lowest)
        evaluations, self._failures = count(1), 0

        def room(x: Floats) -> float:
            left = critical - self._at(x)[0]
            lost = next(evaluations) > MOST_EVALUATIONS or self._failures >= MOST_FAILURES
            self._exhausted += lost
            if lost or (left > -CLOSE and self._escapes(x, direction)):
                raise _NoEnd
            return left / 2

        inside = {"type": "ineq", "fun": room, "jac": lambda x: -self._at(x)[1] / 2}
        # A long first step can cross a ridge of S into another piece of the set.
        with suppress(_NoEnd):
            for start in (self._centre + share * reach * unit for share in (1, 0.3)):
                found = self._search(lambda x: (-reach * unit @ x, -reach * unit), start, [inside])
                if found.success and abs(self._at(found.x)[0] - critical) < CLOSE:
                    return self._estimate + self._root @ found.x, True
        return horizon, False

    def _escapes(self, x: Floats, direction: Floats) -> bool:
        """Whether a parameter is at the horizon, or a tested one at the bound that it is pushed toward."""
        point, near = self._estimate + self._root @ x, 1e-4 * self._errors
        bounded = np.where(direction > 0, self._upper - point, point - self._lower) < near
        return bool(
            ((bounded & (direction != 0)) | (abs(point - self._estimate) > HORIZON * self._errors - near)).any()
        )
