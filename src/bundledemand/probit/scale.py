"""Variables in standard deviations from their means, so that no prior depends on a unit."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from bundledemand.core.arrays import Floats, Ints


class Scale:
    """The map between the variables' own units and the standardised ones that the samplers use.

    A row of data is `centre` + `spread` × its standardised self, and the coefficients are `offset` + `matrix` @ theirs.

    Args:
        centre, spread: For each row of data, its mean and deviation, or zeros if it is to stay as it is.
        equation, column, coefficient: The terms, as in `ProbitDesign`.
        constant: The row of ones, on which each equation has a term.
        explained: For each equation, the row that it explains, or -1 for an index.
    """

    def __init__(
        self,
        *,
        centre: Floats,
        spread: Floats,
        equation: Ints,
        column: Ints,
        coefficient: Ints,
        constant: int,
        explained: Ints,
    ) -> None:
        shared = _shared_spread(spread, column, coefficient)
        self.centre = centre
        self.spread = np.where(shared > 0, shared, 1)

        is_constant = column == constant
        intercept = np.zeros(len(explained), dtype=int)
        intercept[equation[is_constant]] = coefficient[is_constant]
        unit_of_equation = np.where(explained < 0, 1, self.spread[explained])
        slope = unit_of_equation[equation] / self.spread[column]

        count = coefficient.max() + 1
        self.matrix = np.zeros((count, count))
        self.matrix[intercept[equation], coefficient] = -slope * centre[column]
        self.matrix[coefficient, coefficient] = slope
        self.offset = np.zeros(count)
        self.offset[intercept] = np.where(explained < 0, 0, centre[explained])

    def raw(self, coefficients: Floats) -> Floats:
        """Standardised coefficients, or rows of them, in the variables' own units."""
        return self.offset + coefficients @ self.matrix.T

    def standard(self, coefficients: Floats) -> Floats:
        """The inverse of `raw`."""
        return np.linalg.solve(self.matrix, (coefficients - self.offset).T).T


def _shared_spread(spread: Floats, column: Ints, coefficient: Ints) -> Floats:
    """Rows that share a coefficient share a spread, which is the root of their mean variance."""
    uses = np.zeros((len(spread), coefficient.max() + 1))
    uses[column, coefficient] = 1
    _, family = connected_components(uses @ uses.T)
    return np.sqrt(np.bincount(family, spread**2) / np.bincount(family))[family]
