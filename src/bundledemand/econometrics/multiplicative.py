"""Fixed effects inside an exponential mean, and the weighted projections that go with them."""

from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from bundledemand.core.arrays import Flags, Floats, Ints, sums

TOLERANCE = 1e-11
MOST_STEPS = 60
MOST_HALVINGS = 12
# In the log of any row's mean.
LONGEST_STEP = 10.0
# Sets of dummies are collinear with each other. This picks one solution and leaves fitted values as they are.
RIDGE = 1e-10


def without_empty_levels(codes: Sequence[Ints], positive: Flags) -> Flags:
    """The rows whose every fixed effect has a positive outcome somewhere. The others' would be minus infinity."""
    return np.all([np.bincount(code, positive)[code] > 0 for code in codes], axis=0)


class Dummies:
    """Sets of dummies as one sparse matrix, the largest set first. Without `levels`, empty ones are left out."""

    def __init__(self, codes: Sequence[Ints], levels: Sequence[int] | None = None) -> None:
        if levels is None:
            codes = [np.cumsum(np.bincount(code) > 0)[code] - 1 for code in codes]
            levels = [int(code.max()) + 1 for code in codes]
        sized = zip(levels, codes, strict=True)
        self._levels, self._codes = zip(*sorted(sized, key=lambda pair: -pair[0]), strict=True)
        starts = np.cumsum([0, *self._levels])
        columns = np.column_stack(self._codes) + starts[:-1]
        rows, sets = columns.shape
        layout = np.ones(rows * sets), columns.ravel(), np.arange(rows + 1) * sets
        self.matrix = sparse.csr_array(layout, shape=(rows, starts[-1]))
        self.transposed = self.matrix.T
        self._places = [slice(*ends) for ends in pairwise(starts)]
        self._pairs = {
            (one, other): self._codes[one] * self._levels[other] + self._codes[other]
            for one, other in combinations(range(sets), 2)
        }

    def of_rows(self, chosen: Flags) -> "Dummies":
        return Dummies([code[chosen] for code in self._codes], self._levels)

    def solver(self, weight: Floats) -> Callable[[Floats], Floats]:
        """Solves D'WD x = b. The first set's block is diagonal, and is eliminated."""
        first, size = self._levels[0], sum(self._levels)
        totals, cross = self.transposed @ weight, np.zeros((size, size - first))
        for (one, other), pair in self._pairs.items():
            columns = slice(self._places[other].start - first, self._places[other].stop - first)
            block = cross[self._places[one], columns]
            block[:] = sums(pair, weight, block.size).reshape(block.shape)
        side, corner = cross[:first], cross[first:] + cross[first:].T + np.diag(totals[first:])
        diagonal = totals[:first] + np.finfo(float).tiny
        scaled = side / diagonal[:, None]
        ridge = np.diag(RIDGE * corner.diagonal() + np.finfo(float).tiny)
        factors = linalg.lu_factor(corner + ridge - side.T @ scaled, check_finite=False)

        def solve(right: Floats) -> Floats:
            rest = linalg.lu_solve(factors, right[first:] - scaled.T @ right[:first], check_finite=False)
            return np.concatenate([(right[:first].T / diagonal).T - scaled @ rest, rest])

        return solve

    def absorber(self, weight: Floats) -> Callable[[Floats], Floats]:
        """What gives the residuals of a weighted regression on the dummies, for rows of zero weight too."""
        solve, totals = self.solver(weight), self.transposed.copy()
        totals.data = np.repeat(weight, len(self._codes))

        def absorb(values: Floats) -> Floats:
            for _ in range(2):
                values = values - self.matrix @ solve(totals @ values)
            return values

        return absorb


class _Point(NamedTuple):
    loss: float
    effects: Floats
    rows: Floats
    weighted: Floats


class Exponential:
    """Effects φ at which u = factor × exp(offset - d'φ / scale) has weighted mean one in every level.

    u is zero outside the rows `positive`, and the arrays given and returned are for those rows only.
    """

    def __init__(self, dummies: Dummies, weight: Floats, positive: Flags) -> None:
        self._totals = dummies.matrix.T @ weight
        self._dummies, self._weight = dummies.of_rows(positive), weight[positive]
        self._matrix, self._regress = self._dummies.matrix, self._dummies.solver(self._weight)
        self._last: tuple[Floats, Floats] | None = None

    def solve(self, offset: Floats, scale: Floats, factor: Floats) -> Floats | None:
        """d'φ, or None if it was not found. Damped Newton steps on a function that is convex if `factor` > 0."""
        matrix, transposed, weight = self._matrix, self._dummies.transposed, self._weight * factor

        def at(effects: Floats) -> _Point:
            with np.errstate(over="ignore", invalid="ignore"):
                weighted = weight * np.exp(offset - (rows := matrix @ effects) / scale)
                return _Point(float(scale @ weighted + self._totals @ effects), effects, rows, weighted)

        # The last solution is moved by as much as a regression says.
        linear = self._regress(transposed @ (self._weight * scale * offset))
        point = at(linear)
        if self._last is not None and (moved := at(linear + self._last[0] - self._last[1])).loss < point.loss:
            point = moved
        for _ in range(MOST_STEPS):
            if not np.isfinite(point.loss):
                return None
            totals = transposed @ point.weighted
            if np.abs(totals / self._totals - 1).max() < TOLERANCE:
                self._last = point.effects, linear
                return point.rows
            if not (totals > 0).all():
                return None
            step = self._dummies.solver(point.weighted / scale)(totals - self._totals)
            with np.errstate(all="ignore"):
                step *= min(1, LONGEST_STEP / np.abs(matrix @ step / scale).max())
            trials = (at(point.effects + step / 2**halvings) for halvings in range(MOST_HALVINGS))
            bound = point.loss + 1e-12 * abs(point.loss)
            if (lower := next((trial for trial in trials if trial.loss <= bound), None)) is None:
                return None
            point = lower
        return None

    def absorb(self, changes: Floats, response: Floats) -> Floats:
        """What is left of `changes` in u once φ has adjusted. `response` is u / scale."""
        solve = self._dummies.solver(self._weight * response)
        return changes - response[:, None] * (
            self._matrix @ solve(self._dummies.transposed @ (self._weight[:, None] * changes))
        )
