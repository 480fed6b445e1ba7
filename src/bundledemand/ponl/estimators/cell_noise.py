"""Removes the bias that an effect for each cell gives moments in levels, where a cell has few purchases.

Such an effect divides each u by S / W, where S = Σ w u and W = Σ w over the cell. An offer's own count is in S, so to
first order the mean of u falls by cov(u, S) / W. That is more where the offer is dear and so rarely bought, and would
pass for a response to price. For Poisson counts, with n the offer's count and n_j its nest's,

    cov(u, S) = w u / n + (1 / λ² - 1) S_j / n_j
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bundledemand.core.arrays import Floats, Ints


class Moving(NamedTuple):
    """A value for each row with a sale, and its derivative in the parameters."""

    value: Floats
    changes: Floats


class CellNoise:
    """The correction for the rows with a sale.

    Args:
        share: Each row's w / W.
        count: Its n.
        bundle: Its bundle. A resample repeats rows, whose noise is then the same.
        nest: Its nest.
    """

    def __init__(self, share: Floats, count: Floats, bundle: Ints, nest: Ints) -> None:
        self._per_purchase = share * np.bincount(bundle)[bundle] / count
        self._nest = nest
        self._nest_total = sparse.csr_array((share, (nest, np.arange(len(nest)))))

    def corrected(self, u: Moving, nesting: Moving, log_nest_count: Moving) -> Moving:
        """The arguments are u, λ and ln n_j."""
        nest_count = np.exp(log_nest_count.value)
        in_nest = (self._nest_total @ u.value)[self._nest] / nest_count
        in_nest_changes = (self._nest_total @ u.changes)[self._nest] / nest_count[:, None]
        in_nest_changes -= in_nest[:, None] * log_nest_count.changes

        reach = 1 / nesting.value**2 - 1
        factor = 1 + self._per_purchase * u.value + reach * in_nest
        factor_changes = self._per_purchase[:, None] * u.changes + reach[:, None] * in_nest_changes
        factor_changes -= (2 * in_nest / nesting.value**3)[:, None] * nesting.changes
        return Moving(u.value * factor, factor[:, None] * u.changes + u.value[:, None] * factor_changes)
