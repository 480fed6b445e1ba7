"""The default sampler. It keeps only the chosen bundle's utility, and moves along the ridges that the paper's crosses.

A sweep redraws that utility; moves the coefficients with the factors; shears and rescales the factors against the
loadings; moves the utilities' coefficients with their loadings; and draws each price equation as one block.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.compiling import kernel
from bundledemand.probit import kernels
from bundledemand.probit.arrow import Point, Quadratic, Whitening
from bundledemand.probit.choices import Choices, Information, weighted_means
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.sampler import SPARE_DEGREES, Sampler, State

# A Gaussian's draw would have this correlation with the last. Nearer −1, means would mix faster but squares slower.
OVERRELAXATION = -0.4
# In the first sweeps every proposal is taken: with the curvature of the paper's sampler, and then with its own.
STEADY_SWEEPS, UNTESTED_SWEEPS = 6, 14


class Move(NamedTuple):
    """A trajectory's length, as an angle around a Gaussian; the acceptance that tuning aims at; and its most steps."""

    angle: float
    acceptance: float
    most_steps: int


MOVES = (Move(float(np.arccos(OVERRELAXATION)), 0.8, 12), Move(np.pi / 2, 0.75, 8))


class Target(NamedTuple):
    """A block's log density is the choices', at its `means`, plus the `rest`. `gradient` is that of the sum."""

    means: Callable[[Floats, Floats], Floats]
    rest: Callable[[Floats, Floats], float]
    gradient: Callable[[Floats, Floats], Point]


class Hamiltonian(Sampler):
    def __init__(self, design: ProbitDesign, state: State, rng: np.random.Generator) -> None:
        super().__init__(design, state, rng)
        self.choices, self.precision = Choices(design), 1 / self.specification.coefficient_variance
        if not state.curvature.size:
            state.curvature = (self.choices.closed & design.bits[:, None] == 0).astype(np.float32)
        self.information = Information(self.choices, state.curvature, len(state.loadings))
        # A shear adds loadings of factor k to those of l, so it needs l free wherever k is.
        self.shears = ~(design.free[:, :, None] & ~design.free[:, None]).any(axis=0)

    def sweep(self, number: int = 0, burn_in: int = 0) -> None:
        state, choices = self.state, self.choices
        self.tuning = number if number <= burn_in else 0
        means, best = (
            choices.means(state.coefficients, state.loadings[:, : self.goods], state.factors),
            state.best.ravel(),
        )
        kernels.redraw_best(means, choices.choice, choices.closed, self.design.bits, best, self._key())
        self.fit = choices.log_likelihoods(means, best).sum()
        if self.tuning:
            self._tune_metric(number, burn_in, means)
        self.offset = best - weighted_means(means, self.information.weights)
        self.following = self.information.weights, self.offset.astype(np.float32)
        self._coefficients_and_factors()
        if self.random_effects:
            self._coefficients_and_covariance()
        else:
            self._shear()
            self._rescale()
            self._coefficients_and_loadings()
        equations = self.prices.given_factors(state.factors)
        for j, equation in enumerate(equations):
            self._price_equation(j, equation)
        self.log_density = self.fit + self._hyperparameters(equations) + self._log_prior()

    def _log_prior(self) -> float:
        """Of the factors and loadings, up to a constant."""
        state = self.state
        if self.random_effects:
            return -state.factors.shape[1] * np.linalg.slogdet(state.factor_covariance)[1] / 2
        squares = (state.factors**2).sum() + (state.loadings**2 / state.loading_variance).sum()
        return -(squares + self.free_counts @ np.log(state.loading_variance)) / 2

    def _tune_metric(self, number: int, burn_in: int, means: Floats) -> None:
        """The curvature is a running mean, taken up after 6, 12, 24, ... sweeps, but not late in the burn-in."""
        state, following = self.state, STEADY_SWEEPS << ((number - 1) // STEADY_SWEEPS).bit_length()
        every = max(1, following // 24)
        if following > 0.85 * burn_in or 2 * number <= following or number % every:
            return
        now, seen = self.choices.curvature(means, state.best.ravel()), (number - following // 2) // every
        state.recent_curvature = now if seen == 1 else state.recent_curvature + (now - state.recent_curvature) / seen
        if number == following:
            state.curvature, state.recent_curvature = state.recent_curvature, np.zeros(0, np.float32)
            self.information = Information(self.choices, state.curvature, len(state.loadings))

    def _move(self, which: int, target: Target, white: Whitening, start: Point) -> Point:
        """Hamiltonian Monte Carlo. In whitened coordinates the integrator is exact for a standard normal."""
        move, steps = MOVES[which], self.state.steps
        count = int(move.angle / steps[which] + self.rng.random())
        size = move.angle / max(count, 1) if count <= move.most_steps else steps[which]
        count = min(max(count, 1), move.most_steps)
        if 0 < self.tuning <= UNTESTED_SWEEPS:
            count, size = (1, np.pi / 2) if self.tuning <= STEADY_SWEEPS else (4, 0.35)
        momentum, point = self.rng.standard_normal(white.size), start
        energy = momentum @ momentum / 2 - self.fit - target.rest(*start)
        with np.errstate(all="ignore"):
            for step in range(count):
                momentum += np.tan(size / 2) * (1 + (step > 0)) * white.of_gradient(*target.gradient(*point))
                common, local = white.to_point(np.sin(size) * momentum)
                point = point[0] + common, point[1] + local
            momentum += np.tan(size / 2) * white.of_gradient(*target.gradient(*point))
            means = target.means(*point)
            best = self.offset + weighted_means(means, self.information.weights)
            fit = self.choices.log_likelihoods(means, best).sum()
            gain = energy - (momentum @ momentum / 2 - fit - target.rest(*point))
        chance = float(np.exp(min(gain, 0))) if np.isfinite(gain) else 0.0
        if self.tuning > UNTESTED_SWEEPS:
            rate = 1.5 / np.sqrt(self.tuning - UNTESTED_SWEEPS + 8)
            steps[which] = min(steps[which] * np.exp(rate * (chance - move.acceptance)), 1.2)
        elif self.tuning and gain > -white.size:
            chance = 1.0
        if self.rng.random() < chance:
            self.fit, self.state.best = fit, best.reshape(self.state.best.shape)
            return point
        return start

    def _coefficients_and_factors(self) -> None:
        state, count, choices = self.state, self.count, self.choices
        loadings = state.loadings[:, : self.goods]
        rest = self.prices.given_loadings(state.loadings[:, self.goods :], state.price_variance)
        rest.blocks[:] += np.linalg.inv(state.factor_covariance)[..., None]
        by_good = loadings.transpose(2, 1, 0).reshape(loadings.shape[2], -1).astype(np.float32)

        def gradient(coefficients: Floats, factors: Floats) -> Point:
            of_utilities, of_errors = choices.gradient(coefficients, loadings, factors, *self.following)
            of_prices, of_factors = rest.gradient(coefficients[count:], factors)
            return np.append(of_utilities, of_prices) - self.precision * coefficients, of_factors + by_good @ of_errors

        target = Target(
            lambda coefficients, factors: choices.means(coefficients, loadings, factors),
            lambda theta, factors: rest.value(theta[count:], factors) - self.precision * float(theta @ theta) / 2,
            gradient,
        )
        cross, blocks = self.information.given_loadings(loadings)
        corner = self.precision * np.eye(len(state.coefficients))
        corner[:count, :count] += self.information.corner
        corner[count:, count:] += rest.corner
        white = Whitening(corner, np.concatenate([cross, rest.cross]), blocks + rest.blocks)
        state.coefficients, state.factors = self._move(0, target, white, (state.coefficients, state.factors))

    def _shear(self) -> None:
        state, (of_factors, of_loadings) = self.state, (np.eye(len(self.shears)) for _ in range(2))
        flat, noise = state.loadings.reshape(-1, len(state.factors)), self.rng.standard_normal(self.shears.shape)
        products = state.factors @ state.factors.T, flat.T @ flat
        _shears(*products, state.loading_variance, self.shears, noise, of_factors, of_loadings)
        state.factors, state.loadings = of_factors @ state.factors, state.loadings @ of_loadings

    def _move_loadings(
        self,
        loadings: Floats,
        factors: Floats,
        free: Flags,
        precision: Floats,
        prior: Callable[[Floats], tuple[float, Floats]],
    ) -> Floats:
        """With the utilities' coefficients. `prior` gives the loadings' log density and its gradient."""
        state, choices, count, shape = self.state, self.choices, self.count, loadings.shape
        mask, single = free.reshape(-1, 1), factors.T.astype(np.float32)

        def unpacked(local: Floats) -> Floats:
            return (local * mask).T.reshape(shape)

        def gradient(coefficients: Floats, local: Floats) -> Point:
            of_utilities, of_errors = choices.gradient(coefficients, now := unpacked(local), factors, *self.following)
            of_loadings = (of_errors @ single).reshape(shape[1], shape[0], -1).swapaxes(0, 1) + prior(now)[1]
            return of_utilities - self.precision * coefficients, of_loadings.reshape(shape[0], -1).T * mask

        target = Target(
            lambda coefficients, local: choices.means(coefficients, unpacked(local), factors),
            lambda own, local: prior(unpacked(local))[0] - self.precision * float(own @ own) / 2,
            gradient,
        )
        cross, blocks = self.information.given_factors(factors)
        blocks = blocks * (mask & mask.T)[..., None] + np.diag(np.tile(precision, self.goods))[..., None]
        white = Whitening(self.information.corner + self.precision * np.eye(count), cross * mask, blocks)
        start = state.coefficients[:count].copy(), loadings.reshape(shape[0], -1).T
        state.coefficients[:count], local = self._move(1, target, white, start)
        return unpacked(local)

    def _coefficients_and_loadings(self) -> None:
        state, goods, precision = self.state, self.goods, 1 / self.state.loading_variance

        def prior(loadings: Floats) -> tuple[float, Floats]:
            return -float((precision * loadings**2).sum()) / 2, -precision * loadings

        free = self.design.free[:goods]
        state.loadings[:, :goods] = self._move_loadings(
            state.loadings[:, :goods], state.factors, free, precision, prior
        )

    def _coefficients_and_covariance(self) -> None:
        """Random effects are a Cholesky root times normals. With prices first, the goods' rows are loadings."""
        state, size, prices = self.state, self.errors, self.errors - self.goods
        order = np.roll(np.arange(size), prices)
        root = np.linalg.cholesky(state.factor_covariance[np.ix_(order, order)])
        standard = np.linalg.solve(root, state.factors[order])
        # The inverse Wishart's power of the determinant, less the Jacobian of the root.
        power = (size + 1 + SPARE_DEGREES) + size + 1 - (size - np.arange(size))

        def prior(loadings: Floats) -> tuple[float, Floats]:
            whole = np.vstack([root[:prices], loadings[0]])
            if not (np.isfinite(whole).all() and np.diag(whole).all()):
                return -np.inf, 0 * loadings
            inverse, diagonal = np.linalg.inv(whole), np.diag(whole)
            value = -power @ np.log(np.abs(diagonal)) - SPARE_DEGREES * (inverse**2).sum() / 2
            return value, (SPARE_DEGREES * inverse.T @ inverse @ inverse.T - np.diag(power / diagonal))[None, prices:]

        free, precision = np.tri(size, dtype=bool)[prices:], np.full(size, float(power.max()))
        root[prices:] = self._move_loadings(root[None, prices:], standard, free, precision, prior)[0]
        state.factors[order], state.factor_covariance[np.ix_(order, order)] = root @ standard, root @ root.T

    def _price_equation(self, j: int, equation: Quadratic) -> None:
        """Coefficients and loadings, overrelaxed; then the coefficients plainly, or two reflections would cancel."""
        state, variance = self.state, self.state.price_variance[j]
        coefficients, loadings = self._price_coefficients(j), state.loadings[:, self.goods + j].T
        corner = equation.corner / variance + self.precision * np.eye(len(coefficients))
        if not self.random_effects:
            free, precision = self.design.free[self.goods + j, :, None], 1 / state.loading_variance[:, None]
            blocks = equation.blocks * (free & free.T)[..., None] / variance + np.diag(precision[:, 0])[..., None]
            white = Whitening(corner, equation.cross * free / variance, blocks)
            common, local = equation.gradient(coefficients, loadings)
            pull = white.of_gradient(
                common / variance - self.precision * coefficients, local * free / variance - precision * loadings
            )
            relaxation = OVERRELAXATION * (not 0 < self.tuning <= UNTESTED_SWEEPS)
            noise = np.sqrt(1 - relaxation**2) * self.rng.standard_normal(white.size)
            loadings += white.to_point((1 - relaxation) * pull + noise)[1] * free
        shift = equation.gradient(0 * coefficients, loadings)[0] / variance
        coefficients[:] = self._gaussians(corner[None], shift[None])[0]


@kernel()
def _shears(
    factors: Floats,
    loadings: Floats,
    variance: Floats,
    allowed: Flags,
    noise: Floats,
    of_factors: Floats,
    of_loadings: Floats,
) -> None:
    """In turn for each pair, f_k += c f_m and λ_m −= c λ_k, which leaves ν as it is. The priors make c normal.

    From the two matrices of cross-products, which it overwrites. The last two arguments go from identities to the maps.
    """
    size = len(variance)
    for k in range(size):
        for m in range(size):
            if k != m and allowed[k, m]:
                precision = factors[m, m] + loadings[k, k] / variance[m]
                c = (loadings[k, m] / variance[m] - factors[k, m]) / precision + noise[k, m] / np.sqrt(precision)
                for i in range(size):
                    factors[k, i] += c * factors[m, i]
                    loadings[m, i] -= c * loadings[k, i]
                    of_factors[k, i] += c * of_factors[m, i]
                    of_loadings[i, m] -= c * of_loadings[i, k]
                for i in range(size):
                    factors[i, k] += c * factors[i, m]
                    loadings[i, m] -= c * loadings[i, k]
