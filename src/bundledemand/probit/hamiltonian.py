"""The default sampler. It keeps only the chosen bundle's utility, and moves along the ridges that the paper's crosses.

A sweep redraws that utility; moves the coefficients with the factors; shears and rescales the factors against the
loadings; moves the utilities' coefficients with their loadings; and draws each price equation as one block.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.probit.arrow import ArrowMatrix, ArrowVector, Quadratic, Whitening
from bundledemand.probit.choices import ChoiceGradient, ChoiceLikelihood, weighted_means
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.information import ChoiceInformation
from bundledemand.probit.loading_moves import LoadingMove, LoadingSpreads, LogPrior, PlainLoadings, PooledLoadings
from bundledemand.probit.pooling import SPREAD_SCALE, PooledPrior
from bundledemand.probit.random_draws import new_key
from bundledemand.probit.sampler import SPARE_DEGREES, ChainState, Sampler
from bundledemand.probit.shear import allowed_shears, shear
from bundledemand.probit.utilities import redraw_best

# A Gaussian's draw would have this correlation with the last. Nearer −1, means would mix faster but squares slower.
OVERRELAXATION = -0.4
# In the first sweeps every proposal is taken: with the curvature of the paper's sampler, and then with its own.
STEADY_SWEEPS = 6
UNTESTED_SWEEPS = 14
LONGEST_STEP = 1.2
# The metric is not changed after this part of the burn-in, so that the step sizes can settle.
LAST_METRIC = 0.85


class HamiltonianMove(NamedTuple):
    """One kind of trajectory.

    Attributes:
        slot: The place of its step size in the state's `steps`.
        angle: Its length, as an angle around a Gaussian.
        acceptance: The rate that tuning aims at.
        most_steps: The number of steps at which it is cut short.
    """

    slot: int
    angle: float
    acceptance: float
    most_steps: int


WITH_FACTORS = HamiltonianMove(slot=0, angle=float(np.arccos(OVERRELAXATION)), acceptance=0.8, most_steps=12)
WITH_LOADINGS = HamiltonianMove(slot=1, angle=np.pi / 2, acceptance=0.75, most_steps=8)
WITH_SPREADS = HamiltonianMove(slot=2, angle=np.pi / 2, acceptance=0.75, most_steps=4)


class BlockDensity(NamedTuple):
    """A block's log density is the choices', at its `means`, plus the `rest`. `gradient` is that of the sum."""

    means: Callable[[Floats, Floats], Floats]
    rest: Callable[[Floats, Floats], float]
    gradient: Callable[[Floats, Floats], ArrowVector]


class Hamiltonian(Sampler):
    """Moves blocks of parameters by Hamiltonian Monte Carlo, with their expected curvature as the metric.

    Attributes:
        tuning: The number of the sweep during burn-in, and zero after it.
        fit: The log likelihood of the choices at the current state.
        offset: For each choice, the chosen bundle's utility less the weighted mean that it follows.
    """

    def __init__(self, design: ProbitDesign, state: ChainState, rng: np.random.Generator) -> None:
        super().__init__(design, state, rng)
        self.choices = ChoiceLikelihood(design)
        self.prior_precision = 1 / self.specification.coefficient_variance
        self.allowed_shears = allowed_shears(design.free)
        if not state.curvature.size:
            state.curvature = self.choices.offered().astype(np.float32)
        self.information = ChoiceInformation(self.choices, state.curvature)

    def sweep(self, number: int = 0, burn_in: int = 0) -> None:
        self.tuning = number if number <= burn_in else 0
        self._redraw_best(burn_in)
        self._coefficients_and_factors()
        if self.random_effects:
            self._coefficients_and_covariance()
        else:
            shear(self.state, self.allowed_shears, self.rng)
            self._rescale()
            if self.state.is_pooled:
                self._coefficients_and_pooled_loadings()
            else:
                self._coefficients_and_loadings()
        equations = self.prices.given_factors(self.state.factors)
        for good, equation in enumerate(equations):
            self._price_equation(good, equation)
        self._hyperparameters()
        price_fit = self._price_variances(equations)
        self.log_density = self.fit + price_fit + self._log_prior()

    @property
    def _untested(self) -> bool:
        return 0 < self.tuning <= UNTESTED_SWEEPS

    def _redraw_best(self, burn_in: int) -> None:
        """Redraw the chosen bundles' utilities, and fix their offsets for the rest of the sweep."""
        state = self.state
        choices = self.choices
        means = choices.means(state.coefficients, state.loadings[:, : self.goods], state.factors)
        best = state.best.ravel()
        redraw_best(means, choices.choice, choices.closed, self.design.bits, best, new_key(self.rng))
        self.fit = choices.log_likelihoods(means, best).sum()
        if self.tuning:
            self._tune_metric(burn_in, means)
        self.offset = best - weighted_means(means, self.information.weights)
        self._single_offset = self.offset.astype(np.float32)

    def _choice_gradient(self, coefficients: Floats, loadings: Floats, factors: Floats) -> ChoiceGradient:
        return self.choices.gradient(coefficients, loadings, factors, self.information.weights, self._single_offset)

    def _log_prior(self) -> float:
        """The log prior of the factors and loadings, up to a constant."""
        state = self.state
        if self.random_effects:
            return -state.factors.shape[1] * np.linalg.slogdet(state.factor_covariance).logabsdet / 2
        squares = (state.factors**2).sum() + (state.independent_loadings() ** 2 / state.loading_variance).sum()
        value = -(squares + self.free_counts @ np.log(state.loading_variance)) / 2
        if state.is_pooled:
            # It is the density of the standardised deviations, which has no peak at τ = 0 to pass for a mode.
            value -= state.loading_spread @ state.loading_spread / (2 * SPREAD_SCALE**2)
        return value

    def _tune_metric(self, burn_in: int, means: Floats) -> None:
        """Keep a running mean of the curvature, and take it up after 6, 12, 24, ... sweeps."""
        state = self.state
        number = self.tuning
        window_end = STEADY_SWEEPS * 2 ** ((number - 1) // STEADY_SWEEPS).bit_length()
        window_start = window_end // 2
        spacing = max(1, window_end // 24)
        if window_end > LAST_METRIC * burn_in or number <= window_start or number % spacing:
            return
        now = self.choices.curvature(means, state.best.ravel())
        seen = (number - window_start) // spacing
        state.recent_curvature = now if seen == 1 else state.recent_curvature + (now - state.recent_curvature) / seen
        if number == window_end:
            state.curvature = state.recent_curvature
            state.recent_curvature = np.zeros(0, np.float32)
            self.information = ChoiceInformation(self.choices, state.curvature)

    def _move(self, move: HamiltonianMove, density: BlockDensity, white: Whitening, start: ArrowVector) -> ArrowVector:
        """Propose the end of a trajectory. Returns that point if it is accepted, and otherwise `start`."""
        count, size = self._trajectory_steps(move)
        momentum = self.rng.standard_normal(white.size)
        energy = momentum @ momentum / 2 - self.fit - density.rest(*start)
        with np.errstate(all="ignore"):
            end = _integrate(density, white, start, momentum, count, size)
            means = density.means(*end)
            best = self.offset + weighted_means(means, self.information.weights)
            fit = self.choices.log_likelihoods(means, best).sum()
            gain = energy - (momentum @ momentum / 2 - fit - density.rest(*end))

        chance = float(np.exp(min(gain, 0))) if np.isfinite(gain) else 0.0
        if self.tuning > UNTESTED_SWEEPS:
            self._tune_step(move, chance)
        elif self._untested and gain > -white.size:
            chance = 1.0
        if self.rng.random() >= chance:
            return start
        self.fit = fit
        self.state.best = best.reshape(self.state.best.shape)
        return end

    def _trajectory_steps(self, move: HamiltonianMove) -> tuple[int, float]:
        """The number of steps, rounded at random, and their size."""
        tuned_size = self.state.steps[move.slot]
        count = max(int(move.angle / tuned_size + self.rng.random()), 1)
        if self._untested:
            return (1, np.pi / 2) if self.tuning <= STEADY_SWEEPS else (4, 0.35)
        if count > move.most_steps:
            return move.most_steps, tuned_size
        return count, move.angle / count

    def _tune_step(self, move: HamiltonianMove, chance: float) -> None:
        """Lengthen the step if a proposal's chance was above the aim, and shorten it if below, ever more gently."""
        steps = self.state.steps
        rate = 1.5 / np.sqrt(self.tuning - UNTESTED_SWEEPS + 8)
        steps[move.slot] = min(steps[move.slot] * np.exp(rate * (chance - move.acceptance)), LONGEST_STEP)

    def _coefficients_and_factors(self) -> None:
        """Move all coefficients together with the factors."""
        state = self.state
        count = self.utility_count
        loadings = state.loadings[:, : self.goods]
        loadings_by_factor = loadings.transpose(2, 1, 0).reshape(loadings.shape[2], -1).astype(np.float32)
        # The prices' likelihood, and the factors' prior.
        gaussian = self.prices.given_loadings(state.loadings[:, self.goods :], state.price_variance)
        gaussian.blocks[:] += np.linalg.inv(state.factor_covariance)[..., None]

        def means(coefficients: Floats, factors: Floats) -> Floats:
            return self.choices.means(coefficients, loadings, factors)

        def rest(coefficients: Floats, factors: Floats) -> float:
            return gaussian.value(coefficients[count:], factors) + self._coefficient_prior(coefficients)

        def gradient(coefficients: Floats, factors: Floats) -> ArrowVector:
            of_choices = self._choice_gradient(coefficients, loadings, factors)
            of_gaussian = gaussian.gradient(coefficients[count:], factors)
            return ArrowVector(
                common=np.append(of_choices.coefficients, of_gaussian.common) - self.prior_precision * coefficients,
                local=of_gaussian.local + loadings_by_factor @ of_choices.errors,
            )

        cross, blocks = self.information.given_loadings(loadings)
        corner = self.prior_precision * np.eye(len(state.coefficients))
        corner[:count, :count] += self.information.corner
        corner[count:, count:] += gaussian.corner
        white = Whitening(corner, np.concatenate([cross, gaussian.cross]), blocks + gaussian.blocks)
        start = ArrowVector(state.coefficients, state.factors)
        state.coefficients, state.factors = self._move(WITH_FACTORS, BlockDensity(means, rest, gradient), white, start)

    def _coefficient_prior(self, coefficients: Floats) -> float:
        return -self.prior_precision * float(coefficients @ coefficients) / 2

    def _information_given(self, factors: Floats) -> ArrowMatrix:
        """In the utilities' coefficients, with their prior's, and in each period's loadings."""
        corner = self.information.corner + self.prior_precision * np.eye(self.utility_count)
        return ArrowMatrix(corner, *self.information.given_factors(factors))

    def _move_loadings(
        self, move: HamiltonianMove, block: LoadingMove, factors: Floats, information: ArrowMatrix
    ) -> ArrowVector:
        """Move a block's parameters together with the utilities' coefficients, and return the former."""
        count = self.utility_count
        single_factors = factors.T.astype(np.float32)

        def means(common: Floats, local: Floats) -> Floats:
            return self.choices.means(common[:count], block.loadings(ArrowVector(common[count:], local)), factors)

        def rest(common: Floats, local: Floats) -> float:
            return block.log_prior(ArrowVector(common[count:], local)) + self._coefficient_prior(common[:count])

        def gradient(common: Floats, local: Floats) -> ArrowVector:
            coefficients = common[:count]
            point = ArrowVector(common[count:], local)
            loadings = block.loadings(point)
            of_choices = self._choice_gradient(coefficients, loadings, factors)
            of_loadings = (of_choices.errors @ single_factors).reshape(self.goods, len(loadings), -1).swapaxes(0, 1)
            of_block = block.gradient(point, of_loadings)
            of_coefficients = of_choices.coefficients - self.prior_precision * coefficients
            return ArrowVector(np.append(of_coefficients, of_block.common), of_block.local)

        start = ArrowVector(np.append(self.state.coefficients[:count], block.start.common), block.start.local)
        end = self._move(move, BlockDensity(means, rest, gradient), Whitening(*block.metric(information)), start)
        self.state.coefficients[:count] = end.common[:count]
        return ArrowVector(end.common[count:], end.local)

    def _coefficients_and_loadings(self) -> None:
        """Move the utilities' coefficients and loadings, under the loadings' normal prior."""
        state = self.state
        precision = 1 / state.loading_variance

        def prior(loadings: Floats) -> LogPrior:
            return LogPrior(-float((precision * loadings**2).sum()) / 2, -precision * loadings)

        of_goods = state.loadings[:, : self.goods]
        block = PlainLoadings(of_goods, self.design.free[: self.goods], precision, prior)
        end = self._move_loadings(WITH_LOADINGS, block, state.factors, self._information_given(state.factors))
        of_goods[:] = block.loadings(end)

    def _coefficients_and_pooled_loadings(self) -> None:
        """Move the utilities' coefficients with their loadings and those loadings' mean, and then with their τ."""
        state = self.state
        loadings = state.loadings[:, : self.goods]
        mean = state.loading_mean[: self.goods]
        spread = state.loading_spread[: self.goods]
        information = self._information_given(state.factors)

        pooled = PooledLoadings(loadings, self.design.free[: self.goods], mean, spread, state.loading_variance)
        end = self._move_loadings(WITH_LOADINGS, pooled, state.factors, information)
        loadings[:] = pooled.loadings(end)
        mean[:] = pooled.mean(end)

        spreads = LoadingSpreads(loadings, mean, spread)
        end = self._move_loadings(WITH_SPREADS, spreads, state.factors, information)
        loadings[:] = spreads.loadings(end)
        spread[:] = np.abs(end.local.ravel())

    def _coefficients_and_covariance(self) -> None:
        """Move the utilities' coefficients and the random effects' covariance.

        Random effects are a Cholesky root times normals. With prices first, the goods' rows of the root are loadings.
        """
        state = self.state
        size = self.errors
        prices = self.prices.count
        order = np.roll(np.arange(size), prices)
        root = np.linalg.cholesky(state.factor_covariance[np.ix_(order, order)])
        normals = np.linalg.solve(root, state.factors[order])
        # The inverse Wishart's power of the determinant, less the Jacobian of the root.
        degrees = size + 1 + SPARE_DEGREES
        power = degrees + size + 1 - (size - np.arange(size))

        def prior(loadings: Floats) -> LogPrior:
            whole = np.vstack([root[:prices], loadings[0]])
            diagonal = np.diag(whole)
            if not (np.isfinite(whole).all() and diagonal.all()):
                return LogPrior(-np.inf, 0 * loadings)
            inverse = np.linalg.inv(whole)
            value = -power @ np.log(np.abs(diagonal)) - SPARE_DEGREES * (inverse**2).sum() / 2
            gradient = SPARE_DEGREES * inverse.T @ inverse @ inverse.T - np.diag(power / diagonal)
            return LogPrior(value, gradient[None, prices:])

        free = np.tri(size, dtype=bool)[prices:]
        precision = np.full(size, float(power.max()))
        block = PlainLoadings(root[None, prices:], free, precision, prior)
        end = self._move_loadings(WITH_LOADINGS, block, normals, self._information_given(normals))
        root[prices:] = block.loadings(end)[0]
        state.factors[order] = root @ normals
        state.factor_covariance[np.ix_(order, order)] = root @ root.T

    def _price_equation(self, good: int, equation: Quadratic) -> None:
        """Draw a price equation's loadings, overrelaxed; then its coefficients plainly, or reflections would cancel."""
        variance = self.state.price_variance[good]
        coefficients = self._price_coefficients(good)
        corner = equation.corner / variance + self.prior_precision * np.eye(len(coefficients))
        if not self.random_effects:
            self._overrelax_price_loadings(good, equation, corner)
        shift = equation.gradient(np.zeros_like(coefficients), self._price_loadings(good)).common / variance
        coefficients[:] = self._gaussians(corner[None], shift[None])[0]
        if self.state.is_pooled:
            self._price_spread(good, equation)

    def _overrelax_price_loadings(self, good: int, equation: Quadratic, corner: Floats) -> None:
        """Draw them jointly with the equation's coefficients, whose precision is `corner`, and keep the loadings.

        Under the pooled prior their mean is drawn with them, and kept too.
        """
        state = self.state
        error = self.goods + good
        variance = state.price_variance[good]
        coefficients = self._price_coefficients(good)
        loadings = self._price_loadings(good)
        free = self.design.free[error, :, None]
        matrix = ArrowMatrix(
            corner, equation.cross * free / variance, equation.blocks * (free & free.T)[..., None] / variance
        )
        precision = 1 / state.loading_variance
        if state.is_pooled:
            prior = PooledPrior(np.full(len(free), state.loading_spread[error] ** -2), precision, free)
            white = Whitening(*prior.added_to(matrix))
            of_prior = prior.gradient(state.loading_mean[error], loadings)
        else:
            white = Whitening(corner, matrix.cross, matrix.blocks + np.diag(precision)[..., None])
            of_prior = ArrowVector(np.zeros(0), -precision[:, None] * loadings)

        of_prices = equation.gradient(coefficients, loadings)
        gradient = ArrowVector(
            common=np.append(of_prices.common / variance - self.prior_precision * coefficients, of_prior.common),
            local=of_prices.local * free / variance + of_prior.local,
        )
        relaxation = 0.0 if self._untested else OVERRELAXATION
        noise = np.sqrt(1 - relaxation**2) * self.rng.standard_normal(white.size)
        step = white.to_point((1 - relaxation) * white.of_gradient(gradient) + noise)
        loadings += step.local * free
        if state.is_pooled:
            state.loading_mean[error] += step.common[len(coefficients) :] * free.ravel()

    def _price_spread(self, good: int, equation: Quadratic) -> None:
        """Draw a price equation's τ with the standardised deviations held fixed, as `LoadingSpreads` does."""
        state = self.state
        error = self.goods + good
        variance = state.price_variance[good]
        loadings = self._price_loadings(good)
        mean = np.broadcast_to(state.loading_mean[error, :, None], loadings.shape)
        deviations = (loadings - mean) / state.loading_spread[error]
        precision = np.einsum("kt,klt,lt->", deviations, equation.blocks, deviations) / variance + SPREAD_SCALE**-2
        shift = np.vdot(deviations, equation.gradient(self._price_coefficients(good), mean).local) / variance
        spread = self.rng.normal(shift / precision, precision**-0.5)
        loadings[:] = mean + spread * deviations
        state.loading_spread[error] = abs(spread)


def _integrate(
    density: BlockDensity, white: Whitening, start: ArrowVector, momentum: Floats, count: int, size: float
) -> ArrowVector:
    """The end of `count` leapfrog steps, which change `momentum` in place. They are exact for a standard normal."""
    half_kick = np.tan(size / 2)
    point = start
    for step in range(count):
        kick = half_kick if step == 0 else 2 * half_kick
        momentum += kick * white.of_gradient(density.gradient(*point))
        drift = white.to_point(np.sin(size) * momentum)
        point = ArrowVector(point.common + drift.common, point.local + drift.local)
    momentum += half_kick * white.of_gradient(density.gradient(*point))
    return point
