"""The state of a chain, and the steps that both samplers share."""

from dataclasses import dataclass, field

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.probit import kernels, shrinkage
from bundledemand.probit.arrow import Quadratic
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.prices import PriceEquations

# The working prior of step 5 is GIG(p, a, b). It affects mixing only.
WORKING_PRIOR = (1.0, 1.0, 1.0)
# An estimated price variance is inverse gamma; a random-effects covariance is inverse Wishart with mean I.
VARIANCE_SHAPE, VARIANCE_SCALE, SPARE_DEGREES = 3.0, 0.1, 4


@dataclass
class State:
    """On the design's scale. `loadings` is periods (or one) × errors × factors, and `factors` factors × households.

    Random effects are factors with identity loadings and the covariance `factor_covariance`. `best` is the latent
    utility of each chosen bundle. The last three fields tune the Hamiltonian sampler, and are fixed after burn-in.
    """

    coefficients: Floats
    loadings: Floats
    factors: Floats
    price_variance: Floats
    factor_covariance: Floats
    loading_variance: Floats
    fractions: Floats
    best: Floats
    steps: Floats = field(default_factory=lambda: np.full(2, 0.4))
    curvature: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))
    recent_curvature: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))

    def error_covariance(self) -> Floats:
        """The second moments of the households' ν, averaged over periods. Unlike the loadings, they are identified."""
        moments = self.factors @ self.factors.T / self.factors.shape[1]
        return (self.loadings @ moments @ self.loadings.swapaxes(1, 2)).mean(axis=0)


def starting_state(design: ProbitDesign, rng: np.random.Generator) -> State:
    """Chains start apart: with loadings of random size, and price coefficients of either sign."""
    specification, (errors, factors), goods = design.specification, design.free.shape, len(design.goods)
    periods = len(design.periods) if specification.heterogeneity == "varying_loadings" else 1
    loadings = np.tile(rng.uniform(0.1, 0.6) * rng.standard_normal((errors, factors)) * design.free, (periods, 1, 1))
    prices = design.data.transpose(0, 2, 1)[design.choice >= 0, goods : 2 * goods]
    coefficients = np.zeros(len(design.names))
    coefficients[design.price_coefficient] = rng.normal(0, 0.5, goods) / np.sqrt((prices**2).mean(axis=0))
    estimated = specification.price_variance == "estimated"
    return State(
        coefficients,
        np.eye(errors)[None] if specification.heterogeneity == "random_effects" else loadings,
        0.5 * rng.standard_normal((factors, len(design.households))),
        prices.var(axis=0)[: errors - goods] if estimated else design.error_units[goods:] ** -2,
        np.eye(factors),
        np.full(factors, specification.loading_variance),
        np.full(factors, 1 / (1 + shrinkage.STICK)),
        np.ones(design.choice.shape),
    )


class Sampler:
    """Updates `state` in place."""

    def __init__(self, design: ProbitDesign, state: State, rng: np.random.Generator) -> None:
        self.design, self.state, self.rng, self.specification = design, state, rng, design.specification
        self.goods, self.errors, self.count = len(design.goods), len(design.error_names), design.utility_count
        self.random_effects = self.specification.heterogeneity == "random_effects"
        self.prices = PriceEquations(design, len(state.loadings))
        self.free_counts = len(state.loadings) * design.free.sum(axis=0).astype(float)
        self.log_density = np.nan

    def sweep(self, number: int = 0, burn_in: int = 0) -> None:
        """The sweep of this `number`, counted from 1. Without one it is a sweep after burn-in."""
        raise NotImplementedError

    def _key(self) -> int:
        return int(self.rng.integers(2**63))

    def _gaussians(self, precision: Floats, shift: Floats) -> Floats:
        """Overwrites `precision`."""
        noise = self.rng.standard_normal(shift.shape)
        return kernels.gaussians(np.ascontiguousarray(precision), np.array(shift, order="C"), noise)

    def _price_coefficients(self, j: int) -> Floats:
        return self.state.coefficients[self.count + j * self.prices.size :][: self.prices.size]

    def _rescale(self) -> None:
        """Steps 4 and 5: switch each factor's sign at random, and trade scale between it and its loadings."""
        state, count = self.state, len(self.state.factors)
        scale = 2.0 * self.rng.integers(2, size=count) - 1
        if self.specification.boosting:
            p, a, b = (np.full(count, value) for value in WORKING_PRIOR)
            old = kernels.generalised_inverse_gaussians(p, a, b, self._key())
            new = kernels.generalised_inverse_gaussians(
                p + (self.free_counts - state.factors.shape[1]) / 2,
                a + (state.loadings**2).sum(axis=(0, 1)) / (old * state.loading_variance),
                b + old * (state.factors**2).sum(axis=1),
                self._key(),
            )
            scale *= np.sqrt(new / old)
        state.loadings, state.factors = state.loadings * scale, state.factors / scale[:, None]

    def _hyperparameters(self, equations: list[Quadratic]) -> float:
        """Those of the priors on factors or loadings, and the price variances. Returns the prices' log likelihood."""
        state, prices = self.state, self.prices
        if self.random_effects:
            self._covariance()
        elif self.specification.prior == "shrinkage":
            totals = (state.loadings**2).sum(axis=(0, 1))
            state.fractions, state.loading_variance = shrinkage.update(
                state.fractions, totals, self.free_counts, self.rng
            )
        fitted = [
            equation.value(self._price_coefficients(j), state.loadings[:, self.goods + j].T)
            for j, equation in enumerate(equations)
        ]
        squares = prices.squares - 2 * np.array(fitted)
        if self.specification.price_variance == "estimated":
            gamma = self.rng.standard_gamma(VARIANCE_SHAPE + prices.observations / 2)
            state.price_variance = (VARIANCE_SCALE + squares / 2) / gamma
        return -float((squares / state.price_variance + prices.observations * np.log(state.price_variance)).sum()) / 2

    def _covariance(self) -> None:
        """The random effects' inverse Wishart, by Bartlett's decomposition."""
        effects, size = self.state.factors, self.errors
        degrees = size + 1 + SPARE_DEGREES + effects.shape[1]
        bartlett = np.tril(self.rng.standard_normal((size, size)), -1) + np.diag(
            np.sqrt(self.rng.chisquare(degrees - np.arange(size)))
        )
        root = np.linalg.solve(bartlett, np.linalg.cholesky(SPARE_DEGREES * np.eye(size) + effects @ effects.T).T)
        self.state.factor_covariance = root.T @ root
