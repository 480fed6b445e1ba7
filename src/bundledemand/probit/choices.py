"""The likelihood of the choices when only m, the chosen bundle's utility, is kept: φ(m − μ_y) Π Φ(m − μ_r).

While parameters move, m follows a weighted mean of the μ, and its `offset` from that mean is held fixed. With the
curvatures as weights, m then tells little about the parameters that the choice does not.

The likelihood is exact to 1e-9 a bundle. Its gradient only steers proposals, so it is computed in single precision.
"""

import numpy as np
from scipy.special import log_ndtr

from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.core.compiling import FAST, kernel
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.kernels import Layout

BLOCK = 512
# ln Φ is a cubic between knots; φ / Φ is one polynomial within ± REACH, and a line below.
LOWEST, HIGHEST, KNOTS_PER_UNIT, REACH, DEGREE = -37.0, 7.0, 32, np.float32(4.5), 14


def _mills(x: Floats) -> Floats:
    return np.exp(-(x**2) / 2 - log_ndtr(x)) / np.sqrt(2 * np.pi)


def _cubics() -> Floats:
    knots = LOWEST + np.arange((HIGHEST - LOWEST) * KNOTS_PER_UNIT + 2) / KNOTS_PER_UNIT
    value, slope = log_ndtr(knots), _mills(knots) / KNOTS_PER_UNIT
    rise, first, second = np.diff(value), slope[:-1], slope[1:]
    return np.column_stack([value[:-1], first, 3 * rise - 2 * first - second, first + second - 2 * rise])


CUBICS = _cubics()
_SERIES = np.polynomial.Chebyshev.interpolate(_mills, DEGREE, [-float(REACH), float(REACH)]).coef
POLYNOMIAL = np.polynomial.chebyshev.cheb2poly(_SERIES)[::-1].astype(np.float32)


class Choices:
    """Arrays have a column for each period and household. `loadings` are periods (or one) × goods × factors."""

    def __init__(self, design: ProbitDesign) -> None:
        self.design, self.goods, self.shape = design, len(design.goods), design.choice.shape
        self.choice, self.closed = design.choice.ravel().astype(np.int32), design.closed.ravel()
        used, self.row = np.unique(design.layout.column, return_inverse=True)
        self.coefficient = design.coefficient[design.in_utility]
        # The last rows take the goods' errors ν.
        self.rows = np.zeros((len(used) + self.goods, self.choice.size))
        self.rows[: len(used)] = design.data[:, used].swapaxes(0, 1).reshape(len(used), -1)
        self.single = self.rows.astype(np.float32)
        self._layout = design.layout._replace(column=self.row)

    def _with_errors(self, rows: np.ndarray, loadings: Floats, factors: Floats) -> np.ndarray:
        by_good, errors = _by_good(loadings).astype(rows.dtype), rows[-self.goods :]
        if len(loadings) > 1:
            np.matmul(by_good, factors.astype(rows.dtype, copy=False), out=errors.reshape(-1, self.shape[1]))
        else:
            errors.reshape(self.goods, *self.shape)[:] = (by_good @ factors)[:, None]
        return rows

    def means(self, coefficients: Floats, loadings: Floats, factors: Floats, single: bool = False) -> Floats:
        """Equation 10 without its error, for each bundle."""
        rows = self._with_errors(self.single if single else self.rows, loadings, factors)
        weights = np.zeros((self.design.indices, len(rows)))
        weights[self.design.layout.target, self.row] = coefficients[self.coefficient]
        weights[: self.goods, -self.goods :] = np.eye(self.goods)
        return (self.design.links @ weights).astype(rows.dtype) @ rows

    def log_likelihoods(self, means: Floats, best: Floats) -> Floats:
        """Without their constant."""
        return _log_likelihoods(means, self.choice, self.closed, self.design.bits, best, CUBICS)

    def gradient(
        self, coefficients: Floats, loadings: Floats, factors: Floats, weights: np.ndarray, offset: np.ndarray
    ) -> tuple[Floats, Floats]:
        """In the utilities' coefficients, and in ν as (goods × periods of the loadings) × households."""
        rows, terms = (
            self._with_errors(self.single, loadings, factors),
            coefficients[self.coefficient].astype(np.float32),
        )
        of_terms = _gradient(self._layout, rows, self.goods, terms, self.choice, self.closed, weights, offset)
        errors = rows[-self.goods :].reshape(self.goods, *self.shape)
        return sums(self.coefficient, of_terms, self.design.utility_count), errors.reshape(-1, self.shape[1]) if len(
            loadings
        ) > 1 else errors.sum(axis=1)

    def curvature(self, means: Floats, best: Floats) -> np.ndarray:
        """Minus the second derivatives in the means, at a fixed m."""
        gap, present = (best - means).astype(np.float32), np.flatnonzero(self.choice >= 0)
        mills = gap.copy()
        for bundle, (row, mask) in enumerate(zip(mills, self.design.bits, strict=True)):
            _scores(row, np.int32(bundle), mask, self.choice, self.closed)
        values = np.clip(mills * (mills - gap), 0, 1)
        values[self.choice[present], present] = 1
        return values


def _by_good(loadings: Floats) -> Floats:
    return loadings.swapaxes(0, 1).reshape(-1, loadings.shape[2])


class Information:
    """Σ h (∇μ − ∇m)(∇μ − ∇m)′ for fixed curvatures h, in the parts that depend on neither factors nor loadings."""

    def __init__(self, choices: Choices, curvature: np.ndarray, periods: int) -> None:
        design, goods, households = choices.design, choices.goods, choices.shape[1]
        rows, links, target = choices.single[:-goods], design.links, design.layout.target
        of_terms = np.zeros((len(target), len(target)))
        for link, weights in zip(links, curvature, strict=True):
            terms = np.flatnonzero(link[target])
            products = (rows * weights).astype(float) @ rows.T.astype(float)
            of_terms[np.ix_(terms, terms)] += products[np.ix_(choices.row[terms], choices.row[terms])]
        owns = np.eye(design.utility_count)[choices.coefficient]
        total = np.maximum(curvature.sum(axis=0), np.float32(1))
        self.weights, shared = curvature / total, links.T.astype(np.float32) @ curvature / np.sqrt(total)
        for start in range(0, len(total), 2**14):
            along = (shared[target, start : start + 2**14] * rows[choices.row, start : start + 2**14]).astype(float)
            of_terms -= along @ along.T
        self.corner = owns.T @ of_terms @ owns

        def pooled(values: np.ndarray) -> np.ndarray:
            return values.reshape(goods, periods, -1, households).sum(axis=2)

        self._cross = np.zeros((design.utility_count, goods, periods, households), dtype=np.float32)
        self._blocks = np.zeros((goods, goods, periods, households), dtype=np.float32)
        for index in range(design.indices):
            weights = (links[:, :goods] * links[:, [index]]).T.astype(np.float32) @ curvature - shared[:goods] * shared[
                index
            ]
            for term in np.flatnonzero(target == index):
                self._cross[choices.coefficient[term]] += pooled(weights * rows[choices.row[term]])
            if index < goods:
                self._blocks[index] = pooled(weights)

    def given_loadings(self, loadings: Floats) -> tuple[np.ndarray, np.ndarray]:
        """The cross-products and blocks for the factors."""
        single, (count, _, _, households) = loadings.astype(np.float32), self._cross.shape
        pairs = np.einsum("tgk,thl->klght", single, single).reshape(loadings.shape[2] ** 2, -1)
        blocks = (pairs @ self._blocks.reshape(-1, households)).reshape(*loadings.shape[2:] * 2, households)
        return _by_good(single).T @ self._cross.reshape(count, -1, households), blocks

    def given_factors(self, factors: Floats) -> tuple[Floats, Floats]:
        """The same for the loadings, which are (goods × factors) × periods."""
        single, (count, goods, periods, households) = factors.astype(np.float32), self._cross.shape
        size = goods * len(factors)
        cross = (self._cross.reshape(-1, households) @ single.T).reshape(count, goods, periods, -1).swapaxes(2, 3)
        blocks = self._blocks.reshape(-1, households) @ (single[:, None] * single).reshape(-1, households).T
        blocks = blocks.reshape(goods, goods, periods, len(factors), -1).transpose(0, 3, 1, 4, 2)
        return cross.astype(float, "C").reshape(count, size, periods), blocks.astype(float, "C").reshape(
            size, size, periods
        )


@kernel(FAST)
def _log_likelihoods(means: Floats, choice: Ints, closed: Ints, bits: Ints, best: Floats, cubics: Floats) -> Floats:
    totals, places, last = np.zeros(len(best)), np.empty(len(best)), (HIGHEST - LOWEST) * KNOTS_PER_UNIT
    for r in range(len(means)):
        row, mask = means[r], bits[r]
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
    totals = np.zeros(means.shape[1])
    for r in range(len(means)):
        for n in range(len(totals)):
            totals[n] += weights[r, n] * means[r, n]
    return totals


@kernel(fastmath=True)
def _scores(gaps: np.ndarray, bundle: np.int32, mask: int, choice: Ints, closed: Ints) -> None:
    """Turn one bundle's m − μ into the derivatives in μ."""
    zero, slope = np.float32(0), np.float32(0.97)
    for n in range(len(choice)):
        gap = gaps[n]
        near = min(max(gap, -REACH), REACH)
        x, mills = near / REACH, zero
        for power in range(DEGREE + 1):
            mills = mills * x + POLYNOMIAL[power]
        mills = mills + slope * (near - gap) if gap < REACH else zero
        gaps[n] = zero if closed[n] & mask else gap if choice[n] == bundle else -mills


@kernel(fastmath=True)
def _gradient(
    layout: Layout,
    rows: np.ndarray,
    goods: int,
    terms: np.ndarray,
    choice: Ints,
    closed: Ints,
    weights: np.ndarray,
    offset: np.ndarray,
) -> Floats:
    """In the terms. The last `goods` rows hold ν, and take its derivatives. Blocks stay in the processor's cache."""
    result, first = np.zeros(len(terms)), len(rows) - goods
    indices, means = np.empty((layout.indices, BLOCK), np.float32), np.empty((layout.bundles, BLOCK), np.float32)
    best, total = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.float32)
    for begin in range(0, len(choice), BLOCK):
        # Unsigned indices spare the test for negative ones, which would stop the loops from being vectorised.
        start, size = np.uint64(begin), np.uint64(min(BLOCK, len(choice) - begin))
        indices.fill(0)
        means.fill(0)
        for good in range(goods):
            for n in range(size):
                indices[good, n] = rows[first + good, start + n]
        for m in range(len(terms)):
            target, column, term = layout.target[m], layout.column[m], terms[m]
            for n in range(size):
                indices[target, n] += term * rows[column, start + n]
        for m in range(len(layout.link_bundle)):
            r, index = layout.link_bundle[m], layout.link_index[m]
            for n in range(size):
                means[r, n] += indices[index, n]
        for n in range(size):
            best[n], total[n] = offset[start + n], 0
        for r in range(layout.bundles):
            for n in range(size):
                best[n] += weights[r, start + n] * means[r, n]
        chosen, shut = choice[begin : begin + BLOCK], closed[begin : begin + BLOCK]
        for r in range(layout.bundles):
            for n in range(size):
                means[r, n] = best[n] - means[r, n]
            _scores(means[r], np.int32(r), layout.bits[r], chosen, shut)
            for n in range(size):
                total[n] += means[r, n]
        for r in range(layout.bundles):
            for n in range(size):
                means[r, n] -= weights[r, start + n] * total[n]
        indices.fill(0)
        for m in range(len(layout.link_bundle)):
            r, index = layout.link_bundle[m], layout.link_index[m]
            for n in range(size):
                indices[index, n] += means[r, n]
        for m in range(len(terms)):
            target, column, part = layout.target[m], layout.column[m], np.float32(0)
            for n in range(size):
                part += indices[target, n] * rows[column, start + n]
            result[m] += part
        for good in range(goods):
            for n in range(size):
                rows[first + good, start + n] = indices[good, n]
    return result
