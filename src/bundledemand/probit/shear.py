"""Shearing factors against loadings: f_k += c f_m and λ_m −= c λ_k, which leaves ν as it is.

Only the priors tell such states apart, and they make c normal. The kernel's arrays are:

    factor_products    (factors, factors)   the factors' cross-products over households
    loading_products   (factors, factors)   the loadings' cross-products over periods and errors
    variance           (factors,)           the variance of the prior on each factor's loadings
    allowed            (factors, factors)   whether factor k may be sheared by factor m
    noise              (factors, factors)   a standard normal for each shear
    factor_map         (factors, factors)   turns the old factors into the new, from the left
    loading_map        (factors, factors)   turns the old loadings into the new, from the right
"""

import numpy as np

from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.compiling import kernel
from bundledemand.probit.sampler import ChainState


def allowed_shears(free: Flags) -> Flags:
    """A shear adds loadings of factor k to those of m, so it needs m free wherever k is."""
    return np.asarray((free[:, None] | ~free[:, :, None]).all(axis=0))


def shear(state: ChainState, allowed: Flags, rng: np.random.Generator) -> None:
    """Draw each allowed shear in turn, and apply them all to the state."""
    size = len(state.factors)
    loadings = state.independent_loadings().reshape(-1, size)
    noise = rng.standard_normal((size, size))
    factor_map = np.eye(size)
    loading_map = np.eye(size)
    factor_products = state.factors @ state.factors.T
    loading_products = loadings.T @ loadings
    _draw_shears(factor_products, loading_products, state.loading_variance, allowed, noise, factor_map, loading_map)
    state.factors = factor_map @ state.factors
    state.map_loadings(lambda values: values @ loading_map)


@kernel()
def _draw_shears(
    factor_products: Floats,
    loading_products: Floats,
    variance: Floats,
    allowed: Flags,
    noise: Floats,
    factor_map: Floats,
    loading_map: Floats,
) -> None:
    """Apply each shear to the two maps, which start as identities, and keep the cross-products up to date."""
    size = len(variance)
    for k in range(size):
        for m in range(size):
            if k == m or not allowed[k, m]:
                continue
            precision = factor_products[m, m] + loading_products[k, k] / variance[m]
            mean = (loading_products[k, m] / variance[m] - factor_products[k, m]) / precision
            c = mean + noise[k, m] / np.sqrt(precision)
            for i in range(size):
                factor_products[k, i] += c * factor_products[m, i]
                loading_products[m, i] -= c * loading_products[k, i]
                factor_map[k, i] += c * factor_map[m, i]
                loading_map[i, m] -= c * loading_map[i, k]
            for i in range(size):
                factor_products[i, k] += c * factor_products[i, m]
                loading_products[i, m] -= c * loading_products[i, k]
