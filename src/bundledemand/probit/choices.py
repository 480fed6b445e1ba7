"""The likelihood of the choices when only m, the chosen bundle's utility, is kept: φ(m − μ_y) Π Φ(m − μ_r).

While parameters move, m follows a weighted mean of the μ, and its offset from that mean is held fixed. With the
curvatures as weights, m then tells little about the parameters that the choice does not.

The likelihood is exact to 1e-9 a bundle. Its gradient only steers proposals, so it is computed in single precision.

There is a *choice* for each period and household. The kernels' arrays are:

    means     (bundles, choices)    μ, each bundle's utility without its own error
    best      (choices,)            m
    weights   (bundles, choices)    the weights of the mean that m follows
    offset    (choices,)            m less that mean
    choice    (choices,)            the chosen bundle, or -1 where the household is absent
    closed    (choices,)            a bundle is out of the choice set if this has a bit in common with its `bits`
    bits      (bundles,)            see `closed`; `mask` is one bundle's
    rows      (rows, choices)       the utilities' variables, and then each good's error ν
    terms     (terms,)              the coefficient of each term of the `layout`
    gaps      (choices,)            m − μ for one bundle
    cubics    (knots, 4)            the coefficients of ln Φ from each knot to the next
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from bundledemand.core.arrays import Flags, Floats, Ints, sums
from bundledemand.core.compiling import FAST, kernel
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.utilities import UtilityLayout

# So many choices at a time stay in the processor's cache.
BLOCK = 512
# ln Φ is a cubic between knots.
LOWEST = -37.0
HIGHEST = 7.0
KNOTS_PER_UNIT = 32
# φ / Φ is one polynomial within ± REACH, a line below, and zero above.
REACH = np.float32(4.5)
DEGREE = 14
SLOPE_BELOW = np.float32(0.97)


def _mills(x: Floats) -> Floats:
    """φ / Φ, the derivative of ln Φ."""
    return np.exp(-(x**2) / 2 - log_ndtr(x)) / np.sqrt(2 * np.pi)


def _cubics() -> Floats:
    """Hermite's interpolation of ln Φ."""
    knots = LOWEST + np.arange((HIGHEST - LOWEST) * KNOTS_PER_UNIT + 2) / KNOTS_PER_UNIT
    value = log_ndtr(knots)
    rise = np.diff(value)
    slope = _mills(knots) / KNOTS_PER_UNIT
    left = slope[:-1]
    right = slope[1:]
    return np.column_stack([value[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])


CUBICS = _cubics()
_SERIES = np.polynomial.Chebyshev.interpolate(_mills, DEGREE, [-float(REACH), float(REACH)]).coef
POLYNOMIAL = np.polynomial.chebyshev.cheb2poly(_SERIES)[::-1].astype(np.float32)


class ChoiceGradient(NamedTuple):
    """In the utilities' `coefficients`, and in their `errors` ν, as (goods × periods of the loadings) × households."""

    coefficients: Floats
    errors: Floats


class ChoiceLikelihood:
    """The bundles' mean utilities, and the likelihood and its derivatives.

    In its methods, `loadings` are periods (or one) × goods × factors.

    Attributes:
        term_row, term_coefficient: For each term of the utilities, its place in `rows` and among the coefficients.
        rows, single_rows: The kernels' `rows`, in double and in single precision.
    """

    def __init__(self, design: ProbitDesign) -> None:
        self.design = design
        self.goods = len(design.goods)
        self.periods, self.households = design.choice.shape
        self.choice = design.choice.ravel().astype(np.int32)
        self.closed = design.closed.ravel()
        self.term_coefficient = design.coefficient[design.in_utility]
        used, self.term_row = np.unique(design.layout.column, return_inverse=True)
        self.rows = np.zeros((len(used) + self.goods, self.choice.size))
        self.rows[: len(used)] = design.data[:, used].swapaxes(0, 1).reshape(len(used), -1)
        self.single_rows = self.rows.astype(np.float32)
        self._layout = design.layout._replace(column=self.term_row)

    def offered(self) -> Flags:
        """Bundles × choices, true where the bundle is in the choice set."""
        return self.closed & self.design.bits[:, None] == 0

    def _set_errors(self, rows: np.ndarray, loadings: Floats, factors: Floats) -> None:
        """Write ν to the last of `rows`."""
        by_good = stacked_by_good(loadings).astype(rows.dtype)
        errors = rows[-self.goods :]
        if len(loadings) > 1:
            np.matmul(by_good, factors.astype(rows.dtype, copy=False), out=errors.reshape(-1, self.households))
        else:
            errors.reshape(self.goods, self.periods, self.households)[:] = (by_good @ factors)[:, None]

    def means(self, coefficients: Floats, loadings: Floats, factors: Floats, single: bool = False) -> Floats:
        """Equation 10 without its error, as bundles × choices, in double or `single` precision."""
        rows = self.single_rows if single else self.rows
        self._set_errors(rows, loadings, factors)
        weights = np.zeros((self.design.indices, len(rows)))
        weights[self.design.layout.target, self.term_row] = coefficients[self.term_coefficient]
        weights[: self.goods, -self.goods :] = np.eye(self.goods)
        return (self.design.links @ weights).astype(rows.dtype) @ rows

    def log_likelihoods(self, means: Floats, best: Floats) -> Floats:
        """The log likelihood of each choice, without its constant."""
        return _log_likelihoods(means, self.choice, self.closed, self.design.bits, best, CUBICS)

    def gradient(
        self, coefficients: Floats, loadings: Floats, factors: Floats, weights: np.ndarray, offset: np.ndarray
    ) -> ChoiceGradient:
        """The gradient of the log likelihood, while m follows the means."""
        rows = self.single_rows
        self._set_errors(rows, loadings, factors)
        terms = coefficients[self.term_coefficient].astype(np.float32)
        of_terms = _gradient(self._layout, rows, self.goods, terms, self.choice, self.closed, weights, offset)
        of_errors = rows[-self.goods :].reshape(self.goods, self.periods, self.households)
        return ChoiceGradient(
            coefficients=sums(self.term_coefficient, of_terms, self.design.utility_count),
            errors=of_errors.reshape(-1, self.households) if len(loadings) > 1 else of_errors.sum(axis=1),
        )

    def curvature(self, means: Floats, best: Floats) -> np.ndarray:
        """Minus the second derivatives in the means, at a fixed m."""
        gaps = (best - means).astype(np.float32)
        scores = gaps.copy()
        for bundle, mask in enumerate(self.design.bits):
            _to_scores(scores[bundle], np.int32(bundle), mask, self.choice, self.closed)
        values = np.clip(scores * (scores - gaps), 0, 1)
        present = np.flatnonzero(self.choice >= 0)
        values[self.choice[present], present] = 1
        return values


def stacked_by_good(loadings: Floats) -> Floats:
    """The loadings as (goods × periods) × factors."""
    return loadings.swapaxes(0, 1).reshape(-1, loadings.shape[2])


@kernel(FAST)
def _log_likelihoods(means: Floats, choice: Ints, closed: Ints, bits: Ints, best: Floats, cubics: Floats) -> Floats:
    totals = np.zeros(len(best))
    places = np.empty(len(best))
    last = (HIGHEST - LOWEST) * KNOTS_PER_UNIT
    for r in range(len(means)):
        row = means[r]
        mask = bits[r]
        # A bundle that is no rival goes to the last knot, where ln Φ is as good as zero.
        for n in range(len(best)):
            place = (best[n] - row[n] - LOWEST) * KNOTS_PER_UNIT
            places[n] = last if (place > last) | (r == choice[n]) | (closed[n] & mask != 0) else place
        for n in range(len(best)):
            if places[n] >= 0:
                k = np.uint64(np.int64(places[n]))
                x = places[n] - np.int64(k)
                totals[n] += cubics[k, 0] + x * (cubics[k, 1] + x * (cubics[k, 2] + x * cubics[k, 3]))
            else:
                totals[n] -= (best[n] - row[n]) ** 2 / 2 + np.log((row[n] - best[n]) * np.sqrt(2 * np.pi))
    for n in range(len(best)):
        if choice[n] >= 0:
            totals[n] -= (best[n] - means[choice[n], n]) ** 2 / 2
    return totals


@kernel()
def weighted_means(means: Floats, weights: np.ndarray) -> Floats:
    """For each choice, the mean that m follows."""
    totals = np.zeros(means.shape[1])
    for r in range(len(means)):
        for n in range(len(totals)):
            totals[n] += weights[r, n] * means[r, n]
    return totals


@kernel(fastmath=True)
def _to_scores(gaps: np.ndarray, bundle: np.int32, mask: int, choice: Ints, closed: Ints) -> None:
    """Turn one bundle's m − μ into the derivatives in μ, in place."""
    zero = np.float32(0)
    for n in range(len(choice)):
        gap = gaps[n]
        near = min(max(gap, -REACH), REACH)
        x = near / REACH
        mills = zero
        for power in range(DEGREE + 1):
            mills = mills * x + POLYNOMIAL[power]
        mills = mills + SLOPE_BELOW * (near - gap) if gap < REACH else zero
        score = gap if choice[n] == bundle else -mills
        gaps[n] = zero if closed[n] & mask else score


@kernel(fastmath=True)
def _gradient(
    layout: UtilityLayout,
    rows: np.ndarray,
    goods: int,
    terms: np.ndarray,
    choice: Ints,
    closed: Ints,
    weights: np.ndarray,
    offset: np.ndarray,
) -> Floats:
    """The gradient in the terms. The last `goods` rows hold ν, and are overwritten by the gradient in it.

    For each block of choices it builds the utilities, and then takes the same way back with their derivatives.
    """
    result = np.zeros(len(terms))
    first_error = len(rows) - goods
    indices = np.empty((layout.indices, BLOCK), np.float32)
    means = np.empty((layout.bundles, BLOCK), np.float32)
    best = np.empty(BLOCK, np.float32)
    total = np.empty(BLOCK, np.float32)
    for begin in range(0, len(choice), BLOCK):
        # Unsigned indices spare the test for negative ones, which would stop the loops from being vectorised.
        start = np.uint64(begin)
        size = np.uint64(min(BLOCK, len(choice) - begin))

        # From errors and terms to indices, to the bundles' means, and to m.
        indices.fill(0)
        means.fill(0)
        for good in range(goods):
            for n in range(size):
                indices[good, n] = rows[first_error + good, start + n]
        for m in range(len(terms)):
            target = layout.target[m]
            column = layout.column[m]
            term = terms[m]
            for n in range(size):
                indices[target, n] += term * rows[column, start + n]
        for m in range(len(layout.link_bundle)):
            r = layout.link_bundle[m]
            index = layout.link_index[m]
            for n in range(size):
                means[r, n] += indices[index, n]
        for n in range(size):
            best[n] = offset[start + n]
            total[n] = 0
        for r in range(layout.bundles):
            for n in range(size):
                best[n] += weights[r, start + n] * means[r, n]

        # Each mean gives way to the derivative in it: first at a fixed m, and then through m.
        block_choice = choice[begin : begin + BLOCK]
        block_closed = closed[begin : begin + BLOCK]
        for r in range(layout.bundles):
            for n in range(size):
                means[r, n] = best[n] - means[r, n]
            _to_scores(means[r], np.int32(r), layout.bits[r], block_choice, block_closed)
            for n in range(size):
                total[n] += means[r, n]
        for r in range(layout.bundles):
            for n in range(size):
                means[r, n] -= weights[r, start + n] * total[n]

        # Back to the derivatives in the indices, and in the terms and errors.
        indices.fill(0)
        for m in range(len(layout.link_bundle)):
            r = layout.link_bundle[m]
            index = layout.link_index[m]
            for n in range(size):
                indices[index, n] += means[r, n]
        for m in range(len(terms)):
            target = layout.target[m]
            column = layout.column[m]
            part = np.float32(0)
            for n in range(size):
                part += indices[target, n] * rows[column, start + n]
            result[m] += part
        for good in range(goods):
            for n in range(size):
                rows[first_error + good, start + n] = indices[good, n]
    return result
