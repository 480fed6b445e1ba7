"""The paper's sampler: the six steps of section 3.2 and Appendix A.4.

After step 1, utilities are linear in the rows of `Design.data`. The other steps therefore need only its products
with itself and with the factors, and never a residual per choice.
"""

from functools import partial

import numpy as np

from bundledemand.core.arrays import Floats, sums
from bundledemand.core.threads import in_pieces
from bundledemand.probit import kernels
from bundledemand.probit.arrow import Quadratic
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.sampler import Sampler, State


class Gibbs(Sampler):
    def __init__(self, design: ProbitDesign, state: State, rng: np.random.Generator) -> None:
        super().__init__(design, state, rng)
        # Step 1 writes to the first rows.
        self.data, self.present = design.data.copy(), design.present
        self.flat = self.data.reshape(-1, self.data.shape[2])
        self.information = design.information(design.products())[: self.count, : self.count]
        self.link_products = design.link_products[: self.goods, : self.goods]
        self._cross_factors()

    def sweep(self, number: int = 0, burn_in: int = 0) -> None:
        state = self.state
        prices = self.prices.given_loadings(state.loadings[:, self.goods :], state.price_variance)
        self._coefficients(self._utilities(), prices)
        residual = self._residual_map()
        self._factors(residual, prices)
        if not self.random_effects:
            self._rescale()
        self._cross_factors()
        equations = self.prices.given_factors(state.factors)
        if not self.random_effects:
            self._loadings(residual, equations)
        self._hyperparameters(equations)

    def _by_period(self) -> Floats:
        """The goods' loadings."""
        loadings = self.state.loadings[:, : self.goods]
        return np.repeat(loadings, len(self.data) // len(loadings), axis=0)

    def _cross_factors(self) -> None:
        """By period: data × factors, and factors × factors over the households present."""
        factors, periods = self.state.factors, len(self.data)
        self.data_factors = (self.flat @ factors.T).reshape(periods, -1, len(factors))
        squares = self.present @ (factors[:, None] * factors).reshape(-1, factors.shape[1]).T
        self.factor_squares = squares.reshape(periods, len(factors), -1)

    def _utilities(self) -> Floats:
        """Step 1."""
        design, state = self.design, self.state
        weights = state.coefficients[design.coefficient[design.in_utility]]
        periods, households = design.choice.shape
        cross = np.empty((periods * -(-households // kernels.BLOCK), len(weights)))
        data, key = (design.layout, self.data, design.choice, design.closed), self._key()
        work = partial(kernels.draw_utilities, *data, state.best, weights, self._by_period(), state.factors, key, cross)
        in_pieces(work, len(cross), design.choice.size * design.layout.bundles)
        return cross.sum(axis=0)

    def _coefficients(self, cross: Floats, prices: Quadratic) -> None:
        """Step 2."""
        design, state, count = self.design, self.state, self.count
        error_data = (self._by_period() @ self.data_factors.swapaxes(1, 2)).sum(axis=0)
        cross = cross - (design.link_products[:, : self.goods] @ error_data)[design.layout.target, design.layout.column]
        of_prices = prices.gradient(np.zeros(len(prices.corner)), state.factors)[0]
        shift = np.append(sums(design.coefficient[design.in_utility], cross, count), of_prices)
        precision = np.eye(len(shift)) / self.specification.coefficient_variance
        precision[:count, :count] += self.information
        precision[count:, count:] += prices.corner
        state.coefficients = self._gaussians(precision[None], shift[None])[0]

    def _residual_map(self) -> Floats:
        """For one choice: the matrix that turns its data into the goods' rows of I_ν'(y* - hΘ)."""
        design, rows = self.design, self.data.shape[1]
        fitted = np.zeros((design.indices, rows))
        fitted[design.layout.target, design.layout.column] = self.state.coefficients[
            design.coefficient[design.in_utility]
        ]
        return np.eye(self.goods, rows) - design.link_products[: self.goods] @ fitted

    def _factors(self, residual: Floats, prices: Quadratic) -> None:
        """Step 3."""
        state, loadings, count = self.state, self._by_period(), len(self.state.factors)
        shift = (residual.T @ loadings).reshape(-1, count).T @ self.flat
        shift += prices.gradient(state.coefficients[self.count :], 0 * state.factors)[1]
        summed = self.present.T @ (loadings.swapaxes(1, 2) @ self.link_products @ loadings).reshape(len(loadings), -1)
        precision = summed.reshape(-1, count, count) + prices.blocks.T + np.linalg.inv(state.factor_covariance)
        state.factors = np.ascontiguousarray(self._gaussians(precision, shift.T).T)

    def _loadings(self, residual: Floats, equations: list[Quadratic]) -> None:
        """Step 6."""
        state, goods = self.state, self.goods
        shift, squares = residual @ self.data_factors, self.factor_squares
        if len(state.loadings) == 1:
            shift, squares = shift.sum(axis=0, keepdims=True), squares.sum(axis=0, keepdims=True)
        joint = self.link_products[:, None, :, None] * squares[:, None, :, None, :]
        self._draw_loadings(slice(goods), joint.reshape(len(shift), shift[0].size, -1), shift.reshape(len(shift), -1))
        for j, (equation, variance) in enumerate(zip(equations, state.price_variance, strict=True)):
            pull = equation.gradient(self._price_coefficients(j), 0 * equation.shift[1])[1]
            self._draw_loadings(slice(goods + j, goods + j + 1), equation.blocks.T / variance, pull.T / variance)

    def _draw_loadings(self, errors: slice, precision: Floats, shift: Floats) -> None:
        loadings, free = self.state.loadings[:, errors], self.design.free[errors].ravel()
        precision = precision * np.outer(free, free) + np.diag(
            np.tile(1 / self.state.loading_variance, loadings.shape[1])
        )
        loadings[:] = (self._gaussians(precision, shift) * free).reshape(loadings.shape)
