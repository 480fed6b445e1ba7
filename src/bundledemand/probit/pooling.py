"""The pooled prior, our extension: each period's loadings scatter around their mean.

    λ_t ~ N(m, τ²)      m ~ N(0, loading_variance)      τ ~ half-normal(SPREAD_SCALE)

m has an element for each error and factor, and τ one for each error. Independent priors on each period's loadings would
add taste variance that is not in the data. Loadings that are held at zero have m = 0 and take no part.
"""

from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Flags, Floats
from bundledemand.probit import random_draws
from bundledemand.probit.arrow import ArrowMatrix, ArrowVector

SPREAD_SCALE = 0.5


class PooledPrior(NamedTuple):
    """The prior of a column of loadings in each period, which are an arrow's local parameters, and of their mean.

    Attributes:
        precision: 1 / τ², for each element of a column.
        mean_precision: That of each element of m.
        free: Whether each element is free, as a column.
    """

    precision: Floats
    mean_precision: Floats
    free: Flags

    def value(self, mean: Floats, local: Floats) -> float:
        scatter = ((local - mean[:, None]) ** 2).sum(axis=1)
        return -float(self.precision @ scatter + self.mean_precision @ mean**2) / 2

    def gradient(self, mean: Floats, local: Floats) -> ArrowVector:
        """Its common part is that in m."""
        pull = self.precision[:, None] * (mean[:, None] - local) * self.free
        return ArrowVector(-pull.sum(axis=1) - self.mean_precision * mean, pull)

    def added_to(self, matrix: ArrowMatrix) -> ArrowMatrix:
        """The precision with this prior's, and with m after the other common parameters."""
        common, size, periods = matrix.cross.shape
        coupling = self.precision * self.free.ravel()
        corner = np.zeros((common + size, common + size))
        corner[:common, :common] = matrix.corner
        corner[common:, common:] = np.diag(self.mean_precision + periods * coupling)
        of_mean = np.broadcast_to(-np.diag(coupling)[..., None], (size, size, periods))
        blocks = matrix.blocks + np.diag(self.precision)[..., None]
        return ArrowMatrix(corner, np.concatenate([matrix.cross, of_mean]), blocks)


def draw_mean_and_spread(
    loadings: Floats, spread: Floats, variance: Floats, free: Flags, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """m given the loadings and τ, and then τ given both. `variance` is that of m's prior, by factor."""
    periods = len(loadings)
    precision = periods / spread[:, None] ** 2 + 1 / variance
    centre = loadings.sum(axis=0) / spread[:, None] ** 2 / precision
    mean = (centre + rng.standard_normal(centre.shape) / np.sqrt(precision)) * free

    counts = periods * free.sum(axis=1)
    scatter = ((loadings - mean) ** 2).sum(axis=(0, 2))
    prior = np.full(len(spread), SPREAD_SCALE**-2)
    # An error without free loadings has no scatter, and its τ keeps its prior.
    scatter = np.where(counts > 0, scatter, 1e-12)
    squares = random_draws.generalised_inverse_gaussians((1 - counts) / 2, prior, scatter, random_draws.new_key(rng))
    return mean, np.sqrt(squares)
