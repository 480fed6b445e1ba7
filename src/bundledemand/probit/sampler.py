"""The state of a chain, and the steps that both samplers share."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.probit import pooling, random_draws, shrinkage
from bundledemand.probit.arrow import Quadratic
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.prices import PriceEquations

# The working prior of step 5 is GIG(p, a, b), with this value for all three. It affects mixing only.
WORKING_PRIOR = 1.0
# An estimated price variance is inverse gamma.
VARIANCE_SHAPE = 3.0
VARIANCE_SCALE = 0.1
# A random-effects covariance is inverse Wishart with mean I, and so many more degrees of freedom than a mean needs.
SPARE_DEGREES = 4
# The τ from which a chain with the pooled prior starts.
STARTING_SPREAD = 0.1


@dataclass
class ChainState:
    """Where a chain stands, on the design's scale. Random effects are factors with identity loadings.

    Attributes:
        coefficients: In the order of the design's `names`.
        loadings: Periods (or one) × errors × factors.
        factors: Factors × households.
        price_variance: For each price equation, the variance of its own error.
        factor_covariance: The covariance of random effects, and otherwise the identity.
        loading_variance: For each factor, the variance of its loadings' prior.
        fractions: The shrinkage prior's fractions of the stick.
        best: Periods × households: the latent utility of the chosen bundle.
        steps: The step size of each of the Hamiltonian sampler's moves. It is fixed after burn-in.
        curvature: Bundles × choices: the curvature on which that sampler's metric is built, likewise.
        recent_curvature: The running mean that will next replace it.
        loading_mean: Under the pooled prior m, as errors × factors; otherwise empty.
        loading_spread: Likewise τ, for each error.
    """

    coefficients: Floats
    loadings: Floats
    factors: Floats
    price_variance: Floats
    factor_covariance: Floats
    loading_variance: Floats
    fractions: Floats
    best: Floats
    steps: Floats = field(default_factory=lambda: np.full(3, 0.4))
    curvature: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))
    recent_curvature: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))
    loading_mean: Floats = field(default_factory=lambda: np.zeros(0))
    loading_spread: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def is_pooled(self) -> bool:
        return bool(self.loading_spread.size)

    def independent_loadings(self) -> Floats:
        """Sets × errors × factors, each of whose free elements is N(0, `loading_variance`) under the prior.

        They are the loadings or, under the pooled prior, their mean and their scaled deviations from it.
        """
        if not self.is_pooled:
            return self.loadings
        deviations = (self.loadings - self.loading_mean) * np.sqrt(self.loading_variance) / self.loading_spread[:, None]
        return np.concatenate([self.loading_mean[None], deviations])

    def map_loadings(self, change: Callable[[Floats], Floats]) -> None:
        """Apply a linear change of the factors' axes to the loadings, and to their mean."""
        self.loadings = change(self.loadings)
        if self.is_pooled:
            self.loading_mean = change(self.loading_mean)

    def error_covariance(self) -> Floats:
        """The second moments of the households' ν, averaged over periods. Unlike the loadings, they are identified."""
        moments = self.factors @ self.factors.T / self.factors.shape[1]
        return (self.loadings @ moments @ self.loadings.swapaxes(1, 2)).mean(axis=0)


def starting_state(design: ProbitDesign, rng: np.random.Generator) -> ChainState:
    """A random start. Chains start apart: with loadings of random size, and price coefficients of either sign."""
    specification = design.specification
    goods = len(design.goods)
    errors, factors = design.free.shape

    drawn = rng.uniform(0.1, 0.6) * rng.standard_normal((errors, factors)) * design.free
    if specification.heterogeneity == "random_effects":
        loadings = np.eye(errors)[None]
    else:
        loadings = np.tile(drawn, (design.loading_periods, 1, 1))

    by_choice = design.data.transpose(0, 2, 1)[design.choice >= 0]
    prices = by_choice[:, goods : 2 * goods]
    coefficients = np.zeros(len(design.names))
    coefficients[design.price_coefficient] = rng.normal(0, 0.5, goods) / np.sqrt((prices**2).mean(axis=0))
    if specification.price_variance == "estimated":
        price_variance = by_choice[:, design.explained].var(axis=0)
    else:
        price_variance = design.error_units[goods:] ** -2

    state = ChainState(
        coefficients=coefficients,
        loadings=loadings,
        factors=0.5 * rng.standard_normal((factors, len(design.households))),
        price_variance=price_variance,
        factor_covariance=np.eye(factors),
        loading_variance=np.full(factors, specification.loading_variance),
        fractions=np.full(factors, 1 / (1 + shrinkage.STICK)),
        best=np.ones(design.choice.shape),
    )
    if specification.prior == "pooled":
        state.loading_mean = drawn
        state.loading_spread = np.full(errors, STARTING_SPREAD)
        state.loadings = loadings + STARTING_SPREAD * rng.standard_normal(loadings.shape) * design.free
    return state


class Sampler:
    """What both samplers have. A sweep updates `state` in place.

    Attributes:
        free_counts: For each factor, the number of its free `independent_loadings`.
        log_density: After the last sweep and up to a constant, or NaN if the sampler does not compute it.
    """

    def __init__(self, design: ProbitDesign, state: ChainState, rng: np.random.Generator) -> None:
        self.design = design
        self.state = state
        self.rng = rng
        self.specification = design.specification
        self.goods = len(design.goods)
        self.errors = len(design.error_names)
        self.utility_count = design.utility_count
        self.random_effects = self.specification.heterogeneity == "random_effects"
        self.prices = PriceEquations(design)
        sets = design.loading_periods + 1 if state.is_pooled else design.loading_periods
        self.free_counts = sets * design.free.sum(axis=0).astype(float)
        self.log_density = np.nan

    def sweep(self, number: int = 0, burn_in: int = 0) -> None:
        """Take the sweep of this `number`, counted from 1. Without one it is a sweep after burn-in."""
        raise NotImplementedError

    def _gaussians(self, precision: Floats, shift: Floats) -> Floats:
        """A batch of draws from N(precision⁻¹ shift, precision⁻¹). It overwrites `precision`."""
        noise = self.rng.standard_normal(shift.shape)
        return random_draws.gaussians(np.ascontiguousarray(precision), np.array(shift, order="C"), noise)

    def _price_coefficients(self, good: int) -> Floats:
        """A view of the coefficients of a good's price equation."""
        first = self.utility_count + good * self.prices.size
        return self.state.coefficients[first : first + self.prices.size]

    def _price_loadings(self, good: int) -> Floats:
        """A view of its loadings, as factors × periods."""
        return self.state.loadings[:, self.goods + good].T

    def _rescale(self) -> None:
        """Steps 4 and 5: switch each factor's sign at random, and trade scale between it and its loadings."""
        state = self.state
        factors = len(state.factors)
        households = len(self.design.households)
        scale: Floats = 2.0 * self.rng.integers(2, size=factors) - 1
        if self.specification.boosting:
            prior = np.full(factors, WORKING_PRIOR)
            old = random_draws.generalised_inverse_gaussians(prior, prior, prior, random_draws.new_key(self.rng))
            p = prior + (self.free_counts - households) / 2
            a = prior + (state.independent_loadings() ** 2).sum(axis=(0, 1)) / (old * state.loading_variance)
            b = prior + old * (state.factors**2).sum(axis=1)
            new = random_draws.generalised_inverse_gaussians(p, a, b, random_draws.new_key(self.rng))
            scale *= np.sqrt(new / old)
        state.map_loadings(lambda loadings: loadings * scale)
        state.factors = state.factors / scale[:, None]

    def _hyperparameters(self) -> None:
        """Draw the parameters of the prior on factors or loadings, if it has any."""
        state = self.state
        if self.random_effects:
            self._covariance()
        elif self.specification.prior == "shrinkage":
            squares = (state.loadings**2).sum(axis=(0, 1))
            state.fractions, state.loading_variance = shrinkage.update(
                state.fractions, squares, self.free_counts, self.rng
            )
        elif state.is_pooled:
            state.loading_mean, state.loading_spread = pooling.draw_mean_and_spread(
                state.loadings, state.loading_spread, state.loading_variance, self.design.free, self.rng
            )

    def _covariance(self) -> None:
        """Draw the random effects' covariance from its inverse Wishart, by Bartlett's decomposition."""
        effects = self.state.factors
        size, households = effects.shape
        degrees = size + 1 + SPARE_DEGREES + households
        below = np.tril(self.rng.standard_normal((size, size)), -1)
        diagonal = np.sqrt(self.rng.chisquare(degrees - np.arange(size)))
        scale_root = np.linalg.cholesky(SPARE_DEGREES * np.eye(size) + effects @ effects.T)
        root = np.linalg.solve(below + np.diag(diagonal), scale_root.T)
        self.state.factor_covariance = root.T @ root

    def _price_variances(self, equations: list[Quadratic]) -> float:
        """Draw them, if they are estimated. Returns the prices' log likelihood."""
        state = self.state
        observations = self.prices.observations
        fitted = [
            equation.value(self._price_coefficients(good), self._price_loadings(good))
            for good, equation in enumerate(equations)
        ]
        squares = self.prices.squares - 2 * np.array(fitted)
        if self.specification.price_variance == "estimated":
            gamma = self.rng.standard_gamma(VARIANCE_SHAPE + observations / 2)
            state.price_variance = (VARIANCE_SCALE + squares / 2) / gamma
        return -float((squares / state.price_variance + observations * np.log(state.price_variance)).sum()) / 2
