"""The cumulative shrinkage prior: later factors are ever more likely to have loadings near zero.

Factor l's loadings are N(0, θ_l). θ_l is the spike with probability ω_1 + ... + ω_l, where ω is broken from a
stick by Beta(1, STICK) fractions, and otherwise inverse gamma.
"""

import numpy as np
from scipy.special import gammaln

from bundledemand.core.arrays import Floats

SPIKE = 0.01
SLAB_SHAPE = 3.0
SLAB_SCALE = 2.0
STICK = 5.0


def _weights(fractions: Floats) -> Floats:
    """The pieces ω of the stick. There is one more than there are factors, so that even the last may escape."""
    return np.append(fractions, 1) * np.cumprod(np.append(1, 1 - fractions))


def update(fractions: Floats, squares: Floats, counts: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """New fractions and θ, given each factor's number of free loadings and their sum of squares."""
    factors = len(squares)
    shape = SLAB_SHAPE + counts / 2
    scale = SLAB_SCALE + squares / 2
    # The loadings' log density under each part of the prior.
    spike = -counts / 2 * np.log(SPIKE) - squares / (2 * SPIKE)
    slab = gammaln(shape) - gammaln(SLAB_SHAPE) + SLAB_SHAPE * np.log(SLAB_SCALE) - shape * np.log(scale)

    # Each factor draws a piece of the stick, and is in the spike unless that piece comes after its own.
    means_spike = np.tri(factors, factors + 1, dtype=bool)
    scores = np.log(_weights(fractions)) + np.where(means_spike, spike[:, None], slab[:, None])
    piece = (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)
    taken = np.bincount(piece, minlength=factors + 1)

    new_fractions = rng.beta(1 + taken[:-1], STICK + factors - np.cumsum(taken)[:-1])
    variances = np.where(piece <= np.arange(factors), SPIKE, scale / rng.standard_gamma(shape))
    return new_fractions, variances
