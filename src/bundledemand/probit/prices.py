"""The price equations (equation 8), which are Gaussian in whatever is not held fixed."""

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.probit.arrow import Quadratic
from bundledemand.probit.design import ProbitDesign


class PriceEquations:
    """An equation has the choices in which its good was on sale. `periods` is one if loadings do not vary."""

    def __init__(self, design: ProbitDesign, periods: int) -> None:
        goods, households = len(design.goods), len(design.households)
        self.count = len(design.error_names) - goods
        self.size = (len(design.names) - design.utility_count) // goods
        # By good, the regressors and then the price: their products, and their sums over periods with one loading.
        self._products = np.zeros((self.count, self.size + 1, self.size + 1))
        self._rows = np.zeros((self.count, self.size + 1, periods, households))
        self._seen = np.zeros((self.count, periods, households))
        for j in range(self.count):
            columns, seen = [*design.column[design.equation == design.indices + j], goods + j], design.on_sale(j)
            rows = (design.data[:, columns].swapaxes(0, 1) * seen).reshape(len(columns), -1)
            self._products[j] = rows @ rows.T
            self._rows[j] = rows.reshape(len(columns), periods, -1, households).sum(axis=2)
            self._seen[j] = seen.reshape(periods, -1, households).sum(axis=1)
        self.observations, self.squares = self._seen.sum(axis=(1, 2)), self._products[:, -1, -1]

    def given_loadings(self, loadings: Floats, variance: Floats) -> Quadratic:
        """The log likelihood in all the equations' coefficients and the factors."""
        count, size, factors, households = self.count, self.size, loadings.shape[2], self._seen.shape[2]
        weighted = np.ascontiguousarray(loadings.transpose(1, 2, 0)) / variance[:, None, None]
        cross = weighted[:, None] @ self._rows
        pairs = np.einsum("gkt,tgl->klgt", weighted, loadings).reshape(factors**2, -1)
        products, corner = self._products / variance[:, None, None], np.zeros((count, size, count, size))
        corner[range(count), :, range(count)] = products[:, :-1, :-1]
        return Quadratic(
            corner.reshape(count * size, count * size),
            cross[:, :-1].reshape(count * size, factors, households),
            (pairs @ self._seen.reshape(-1, households)).reshape(factors, factors, households),
            (products[:, -1, :-1].ravel(), cross[:, -1].sum(axis=0)),
        )

    def given_factors(self, factors: Floats) -> list[Quadratic]:
        """Each equation's, at a variance of one, in its coefficients and its loadings (factors × periods)."""
        size, (_, periods, households) = len(factors), self._seen.shape
        cross = (self._rows.reshape(-1, households) @ factors.T).reshape(*self._rows.shape[:3], size).swapaxes(2, 3)
        blocks = self._seen.reshape(-1, households) @ (factors[:, None] * factors).reshape(-1, households).T
        blocks = blocks.reshape(self.count, periods, size, size).transpose(0, 2, 3, 1)
        return [
            Quadratic(products[:-1, :-1], cross[j, :-1].copy(), blocks[j].copy(), (products[-1, :-1], cross[j, -1]))
            for j, products in enumerate(self._products)
        ]
