"""The price equations (equation 8), which are Gaussian in whatever is not held fixed."""

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.probit.arrow import ArrowVector, Quadratic
from bundledemand.probit.design import ProbitDesign


class PriceEquations:
    """The sums that the price equations' likelihood needs. Each has the choices in which its good was on sale.

    Attributes:
        count: The number of equations, which is zero if prices are exogenous.
        size: The number of coefficients in each.
        observations, squares: For each equation, the number of its prices and the sum of their squares.
    """

    def __init__(self, design: ProbitDesign) -> None:
        periods = design.loading_periods
        households = len(design.households)
        self.count = len(design.stages)
        self.size = (len(design.names) - design.utility_count) // max(self.count, 1)
        # By equation, the regressors and then the price: their products, and their sums over periods with one loading.
        self._products = np.zeros((self.count, self.size + 1, self.size + 1))
        self._rows = np.zeros((self.count, self.size + 1, periods, households))
        self._seen = np.zeros((self.count, periods, households))
        for stage in range(self.count):
            columns = [*design.price_regressors(stage), design.explained[stage]]
            seen = design.seen_in(stage)
            rows = (design.data[:, columns].swapaxes(0, 1) * seen).reshape(len(columns), -1)
            self._products[stage] = rows @ rows.T
            self._rows[stage] = rows.reshape(len(columns), periods, -1, households).sum(axis=2)
            self._seen[stage] = seen.reshape(periods, -1, households).sum(axis=1)
        self.observations = self._seen.sum(axis=(1, 2))
        self.squares = self._products[:, -1, -1]

    def given_loadings(self, loadings: Floats, variance: Floats) -> Quadratic:
        """The log likelihood in all the equations' coefficients (common) and the factors (local)."""
        factors = loadings.shape[2]
        households = self._seen.shape[2]
        coefficients = self.count * self.size
        weighted = np.ascontiguousarray(loadings.transpose(1, 2, 0)) / variance[:, None, None]
        cross = weighted[:, None] @ self._rows
        pairs = np.einsum("gkt,tgl->klgt", weighted, loadings).reshape(factors**2, -1)
        products = self._products / variance[:, None, None]
        corner = np.zeros((self.count, self.size, self.count, self.size))
        corner[range(self.count), :, range(self.count)] = products[:, :-1, :-1]
        return Quadratic(
            corner=corner.reshape(coefficients, coefficients),
            cross=cross[:, :-1].reshape(coefficients, factors, households),
            blocks=(pairs @ self._seen.reshape(-1, households)).reshape(factors, factors, households),
            shift=ArrowVector(products[:, -1, :-1].ravel(), cross[:, -1].sum(axis=0)),
        )

    def given_factors(self, factors: Floats) -> list[Quadratic]:
        """Each equation's log likelihood at a variance of one, in its coefficients and loadings (factors × periods)."""
        count, periods, households = self._seen.shape
        size = len(factors)
        with_factors = self._rows.reshape(-1, households) @ factors.T
        cross = with_factors.reshape(count, self.size + 1, periods, size).swapaxes(2, 3)
        squares = self._seen.reshape(-1, households) @ factor_pairs(factors).T
        blocks = squares.reshape(count, periods, size, size).transpose(0, 2, 3, 1)
        return [
            Quadratic(
                corner=products[:-1, :-1],
                cross=cross[stage, :-1].copy(),
                blocks=blocks[stage].copy(),
                shift=ArrowVector(products[-1, :-1], cross[stage, -1]),
            )
            for stage, products in enumerate(self._products)
        ]


def factor_pairs(factors: np.ndarray) -> np.ndarray:
    """The product of every two factors, as (factors × factors) × households."""
    return (factors[:, None] * factors).reshape(-1, factors.shape[1])
