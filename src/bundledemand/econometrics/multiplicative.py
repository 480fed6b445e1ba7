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
    """Sets of dummies as one sparse matrix D, the largest set first.

    Args:
        codes: For each set, each row's level.
        levels: The number of levels in each set. Without it, levels that no row has are left out.
    """

    def __init__(self, codes: Sequence[Ints], levels: Sequence[int] | None = None) -> None:
        if levels is None:
            codes = [_without_gaps(code) for code in codes]
            levels = [int(code.max()) + 1 for code in codes]
        largest_first = np.argsort(np.negative(levels), kind="stable")
        self._levels = [levels[number] for number in largest_first]
        self._codes = [codes[number] for number in largest_first]

        starts = np.cumsum([0, *self._levels])
        self._places = [slice(start, stop) for start, stop in pairwise(starts)]
        columns = np.column_stack(self._codes) + starts[:-1]
        rows, sets = columns.shape
        row_starts = np.arange(rows + 1) * sets
        self.matrix = sparse.csr_array((np.ones(rows * sets), columns.ravel(), row_starts), shape=(rows, starts[-1]))
        self.transposed = self.matrix.T
        # For each two sets, each row's pair of levels as one number.
        self._pairs = {
            (one, other): self._codes[one] * self._levels[other] + self._codes[other]
            for one, other in combinations(range(sets), 2)
        }

    def of_rows(self, chosen: Flags) -> "Dummies":
        return Dummies([code[chosen] for code in self._codes], self._levels)

    def solver(self, weight: Floats) -> Callable[[Floats], Floats]:
        """What solves D'WD x = b. The first set's block is diagonal, and is eliminated."""
        first = self._levels[0]
        totals = self.transposed @ weight
        cross = self._cross_totals(weight)
        diagonal = totals[:first] + np.finfo(float).tiny
        side = cross[:first]
        corner = cross[first:] + cross[first:].T + np.diag(totals[first:])
        scaled = side / diagonal[:, None]
        ridge = np.diag(RIDGE * corner.diagonal() + np.finfo(float).tiny)
        factors = linalg.lu_factor(corner + ridge - side.T @ scaled, check_finite=False)

        def solve(right: Floats) -> Floats:
            rest = linalg.lu_solve(factors, right[first:] - scaled.T @ right[:first], check_finite=False)
            return np.concatenate([(right[:first].T / diagonal).T - scaled @ rest, rest])

        return solve

    def absorber(self, weight: Floats) -> Callable[[Floats], Floats]:
        """What gives the residuals of a weighted regression on the dummies, for rows of zero weight too."""
        solve = self.solver(weight)
        weighted = self.transposed.copy()
        weighted.data = np.repeat(weight, len(self._codes))

        def absorb(values: Floats) -> Floats:
            # The second pass takes out what the ridge left.
            for _ in range(2):
                values = values - self.matrix @ solve(weighted @ values)
            return values

        return absorb

    def _cross_totals(self, weight: Floats) -> Floats:
        """The blocks of D'WD above its diagonal, in the columns of all sets but the first."""
        first = self._levels[0]
        size = sum(self._levels)
        cross = np.zeros((size, size - first))
        for (one, other), pair in self._pairs.items():
            columns = slice(self._places[other].start - first, self._places[other].stop - first)
            block = cross[self._places[one], columns]
            block[:] = sums(pair, weight, block.size).reshape(block.shape)
        return cross


def _without_gaps(code: Ints) -> Ints:
    return np.cumsum(np.bincount(code) > 0)[code] - 1


class _Guess(NamedTuple):
    """A value of φ, with the function that is minimised, d'φ in each row, and u times each row's weight."""

    loss: float
    effects: Floats
    rows: Floats
    weighted: Floats


class _Solved(NamedTuple):
    """A solution for φ, and the approximation to it that a regression gave."""

    effects: Floats
    approximation: Floats


class Exponential:
    """Effects φ at which u = factor × exp(offset - d'φ / scale) has weighted mean one in every level.

    u is zero outside the rows `positive`, and the arrays given and returned are for those rows only.
    """

    def __init__(self, dummies: Dummies, weight: Floats, positive: Flags) -> None:
        self._targets = dummies.matrix.T @ weight
        self._dummies = dummies.of_rows(positive)
        self._weight = weight[positive]
        self._regress = self._dummies.solver(self._weight)
        self._last: _Solved | None = None

    def solve(self, offset: Floats, scale: Floats, factor: Floats) -> Floats | None:
        """d'φ, or None if it was not found. Damped Newton steps on a function that is convex if `factor` > 0."""
        dummies = self._dummies
        weight = self._weight * factor

        def guess_at(effects: Floats) -> _Guess:
            with np.errstate(over="ignore", invalid="ignore"):
                rows = dummies.matrix @ effects
                weighted = weight * np.exp(offset - rows / scale)
                return _Guess(float(scale @ weighted + self._targets @ effects), effects, rows, weighted)

        approximation = self._regress(dummies.transposed @ (self._weight * scale * offset))
        guess = guess_at(approximation)
        if self._last is not None:
            # The last solution is moved by as much as the regression says.
            moved = guess_at(approximation + self._last.effects - self._last.approximation)
            if moved.loss < guess.loss:
                guess = moved

        for _ in range(MOST_STEPS):
            if not np.isfinite(guess.loss):
                return None
            totals = dummies.transposed @ guess.weighted
            if np.abs(totals / self._targets - 1).max() < TOLERANCE:
                self._last = _Solved(guess.effects, approximation)
                return guess.rows
            if not (totals > 0).all():
                return None
            step = dummies.solver(guess.weighted / scale)(totals - self._targets)
            with np.errstate(all="ignore"):
                step *= min(1, LONGEST_STEP / np.abs(dummies.matrix @ step / scale).max())
            better = _descend(guess_at, guess, step)
            if better is None:
                return None
            guess = better
        return None

    def absorb(self, changes: Floats, response: Floats) -> Floats:
        """What is left of `changes` in u once φ has adjusted. `response` is u / scale."""
        dummies = self._dummies
        solve = dummies.solver(self._weight * response)
        adjustment = solve(dummies.transposed @ (self._weight[:, None] * changes))
        return changes - response[:, None] * (dummies.matrix @ adjustment)


def _descend(guess_at: Callable[[Floats], _Guess], guess: _Guess, step: Floats) -> _Guess | None:
    """The first of the step and its halves that does not raise the loss, but for rounding."""
    bound = guess.loss + 1e-12 * abs(guess.loss)
    for halvings in range(MOST_HALVINGS):
        trial = guess_at(guess.effects + step / 2**halvings)
        if trial.loss <= bound:
            return trial
    return None
