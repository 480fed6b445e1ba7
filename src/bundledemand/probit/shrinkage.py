"""The cumulative shrinkage prior: later factors are ever more likely to have loadings near zero.

Factor l's loadings are N(0, θ_l). θ_l is the spike with probability ω_1 + ... + ω_l, where ω is broken from a
stick by Beta(1, STICK) fractions, and otherwise inverse gamma.
"""

import numpy as np
from scipy.special import gammaln

from bundledemand.core.arrays import Floats

SPIKE, SLAB_SHAPE, SLAB_SCALE, STICK = 0.01, 3.0, 2.0, 5.0


def _weights(fractions: Floats) -> Floats:
    """One more than there are factors, so that even the last may escape the spike."""
    return np.append(fractions, 1) * np.cumprod(np.append(1, 1 - fractions))


def update(fractions: Floats, squares: Floats, counts: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """New fractions and θ, given each factor's number of free loadings and their sum of squares."""
    factors, shape, scale = len(squares), SLAB_SHAPE + counts / 2, SLAB_SCALE + squares / 2
    spike = -counts / 2 * np.log(SPIKE) - squares / (2 * SPIKE)
    slab = gammaln(shape) - gammaln(SLAB_SHAPE) + SLAB_SHAPE * np.log(SLAB_SCALE) - shape * np.log(scale)
    scores = np.log(_weights(fractions)) + np.where(
        np.tri(factors, factors + 1, dtype=bool), spike[:, None], slab[:, None]
    )
    piece = (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)
    taken = np.bincount(piece, minlength=factors + 1)
    fractions = rng.beta(1 + taken[:-1], STICK + factors - np.cumsum(taken)[:-1])
    return fractions, np.where(piece <= np.arange(factors), SPIKE, scale / rng.standard_gamma(shape))
