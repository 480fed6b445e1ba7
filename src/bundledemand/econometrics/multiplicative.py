"""Fixed effects inside an exponential mean, and the weighted projections that go with them."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg, sparse

from bundledemand.arrays import Flags, Floats, Ints, sums

TOLERANCE = 1e-11
MOST_STEPS = 60
MOST_HALVINGS = 60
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
        self._columns = np.column_stack(self._codes) + starts[:-1]
        rows, sets = self._columns.shape
        layout = np.ones(rows * sets), self._columns.ravel(), np.arange(rows + 1) * sets
        self.matrix = sparse.csr_array(layout, shape=(rows, starts[-1]))
        # Where each row's pairs of dummies stand in the columns of D'D that are not the first set's.
        others = starts[-1] - starts[1]
        self._pairs = (self._columns[:, :, None] * others + self._columns[:, None, 1:] - starts[1]).reshape(rows, -1)

    def of_rows(self, chosen: Flags) -> "Dummies":
        return Dummies([code[chosen] for code in self._codes], self._levels)

    def solver(self, weight: Floats) -> Callable[[Floats], Floats]:
        """Solves D'WD x = b. The first set's block is diagonal, and is eliminated."""
        first, size = self._levels[0], sum(self._levels)
        cross = sums(self._pairs.ravel(), np.repeat(weight, self._pairs.shape[1]), size * (size - first))
        side, corner = np.split(cross.reshape(size, -1), [first])
        diagonal = sums(self._codes[0], weight, first) + np.finfo(float).tiny
        scaled = side / diagonal[:, None]
        ridge = np.diag(RIDGE * corner.diagonal() + np.finfo(float).tiny)
        factors = linalg.lu_factor(corner + ridge - side.T @ scaled, check_finite=False)

        def solve(right: Floats) -> Floats:
            rest = linalg.lu_solve(factors, right[first:] - scaled.T @ right[:first], check_finite=False)
            return np.concatenate([(right[:first].T / diagonal).T - scaled @ rest, rest])

        return solve

    def absorber(self, weight: Floats) -> Callable[[Floats], Floats]:
        """What gives the residuals of a weighted regression on the dummies, for rows of zero weight too."""
        solve, totals = self.solver(weight), self.matrix.T @ sparse.diags_array(weight)

        def absorb(values: Floats) -> Floats:
            for _ in range(2):
                values = values - self.matrix @ solve(totals @ values)
            return values

        return absorb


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
        matrix, weight = self._matrix, self._weight * factor

        def loss(effects: Floats) -> float:
            with np.errstate(over="ignore", invalid="ignore"):
                return float(weight * scale @ np.exp(offset - matrix @ effects / scale) + self._totals @ effects)

        # The last solution is moved by as much as a regression says.
        effects = linear = self._regress(matrix.T @ (self._weight * scale * offset))
        if self._last is not None and loss(linear + self._last[0] - self._last[1]) < loss(linear):
            effects = linear + self._last[0] - self._last[1]
        value = loss(effects)
        for _ in range(MOST_STEPS):
            if not np.isfinite(value):
                return None
            weighted = weight * np.exp(offset - matrix @ effects / scale)
            totals = matrix.T @ weighted
            if np.abs(totals / self._totals - 1).max() < TOLERANCE:
                self._last = effects, linear
                return matrix @ effects
            if not (totals > 0).all():
                return None
            step = self._dummies.solver(weighted / scale)(totals - self._totals)
            for _ in range(MOST_HALVINGS):
                if (lower := loss(effects + step)) <= value + 1e-12 * abs(value):
                    break
                step = step / 2
            else:
                return None
            effects, value = effects + step, lower
        return None

    def absorb(self, changes: Floats, response: Floats) -> Floats:
        """What is left of `changes` in u once φ has adjusted. `response` is u / scale."""
        solve = self._dummies.solver(self._weight * response)
        return changes - response[:, None] * (self._matrix @ solve(self._matrix.T @ (self._weight[:, None] * changes)))
