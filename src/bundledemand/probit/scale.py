"""Variables in standard deviations from their means, so that no prior depends on a unit."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from bundledemand.core.arrays import Floats, Ints


class Scale:
    """A row of data is `centre` + `spread` × its standardised self. A coefficient is `offset` + `matrix` @ its own.

    Terms are as in `Design`. Each equation has a term on the row `constant`, and `explained` has the row that it
    explains, or -1 for a utility. Rows that share a coefficient share a spread.
    """

    def __init__(
        self, centre: Floats, spread: Floats, terms: tuple[Ints, Ints, Ints], constant: int, explained: Ints
    ) -> None:
        equation, column, coefficient = terms
        count = coefficient.max() + 1
        uses = np.zeros((len(centre), count))
        uses[column, coefficient] = 1
        family = connected_components(uses @ uses.T)[1]
        spread = np.sqrt(np.bincount(family, spread**2) / np.bincount(family))[family]
        self.centre, self.spread = (
            np.where(np.arange(len(centre)) == constant, 0, centre),
            np.where(spread > 0, spread, 1),
        )

        size, level = (
            np.where(explained < 0, usual, values[explained]) for usual, values in ((1, self.spread), (0, self.centre))
        )
        intercept = np.zeros(len(explained), dtype=int)
        intercept[equation[column == constant]] = coefficient[column == constant]
        self.matrix, self.offset = np.zeros((count, count)), np.zeros(count)
        slope = size[equation] / self.spread[column]
        self.matrix[intercept[equation], coefficient] = -slope * self.centre[column]
        self.matrix[coefficient, coefficient] = slope
        self.offset[intercept] = level

    def raw(self, coefficients: Floats) -> Floats:
        return self.offset + coefficients @ self.matrix.T

    def standard(self, coefficients: Floats) -> Floats:
        return np.linalg.solve(self.matrix, (coefficients - self.offset).T).T
