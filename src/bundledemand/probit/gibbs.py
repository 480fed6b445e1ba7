"""The paper's sampler: the six steps of section 3.2 and Appendix A.4.

After step 1, utilities are linear in the rows of `ProbitDesign.data`. The other steps therefore need only its products
with itself and with the factors, and never a residual per choice.
"""

import math
from functools import partial

import numpy as np

from bundledemand.core.arrays import Floats, sums
from bundledemand.core.threads import in_pieces
from bundledemand.probit import utilities
from bundledemand.probit.arrow import Quadratic
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.prices import factor_pairs
from bundledemand.probit.random_draws import new_key
from bundledemand.probit.sampler import ChainState, Sampler


class Gibbs(Sampler):
    """Draws every bundle's utility, and then each block of parameters given the rest."""

    def __init__(self, design: ProbitDesign, state: ChainState, rng: np.random.Generator) -> None:
        super().__init__(design, state, rng)
        # Step 1 writes to the first rows.
        self.data = design.data.copy()
        self.flat_data = self.data.reshape(-1, len(design.households))
        self.present = design.present
        self.term_coefficient = design.coefficient[design.in_utility]
        self.information = design.information()[: self.utility_count, : self.utility_count]
        self.link_products = design.link_products[: self.goods, : self.goods]
        self._cross_factors()

    def sweep(self, number: int = 0, burn_in: int = 0) -> None:
        state = self.state
        prices = self.prices.given_loadings(state.loadings[:, self.goods :], state.price_variance)
        term_products = self._utilities()
        self._coefficients(term_products, prices)
        residual = self._residual_map()
        self._factors(residual, prices)
        if not self.random_effects:
            self._rescale()
        self._cross_factors()
        equations = self.prices.given_factors(state.factors)
        if not self.random_effects:
            self._loadings(residual, equations)
        self._hyperparameters()
        self._price_variances(equations)

    def _loadings_by_period(self) -> Floats:
        """The goods' loadings, repeated for each period if they do not vary."""
        loadings = self.state.loadings[:, : self.goods]
        return np.repeat(loadings, len(self.data) // len(loadings), axis=0)

    def _cross_factors(self) -> None:
        """Renew the products by period: data × factors, and factors × factors over the households present."""
        factors = self.state.factors
        periods = len(self.data)
        self.data_factors = (self.flat_data @ factors.T).reshape(periods, -1, len(factors))
        self.factor_squares = (self.present @ factor_pairs(factors).T).reshape(periods, len(factors), -1)

    def _utilities(self) -> Floats:
        """Step 1. Returns each term's cross-product with the utilities of the bundles that it enters."""
        design = self.design
        state = self.state
        weights = state.coefficients[self.term_coefficient]
        periods, households = design.choice.shape
        blocks = periods * math.ceil(households / utilities.BLOCK)
        cross = np.empty((blocks, len(weights)))
        draw_blocks = partial(
            utilities.draw_utilities,
            design.layout,
            self.data,
            design.choice,
            design.closed,
            state.best,
            weights,
            self._loadings_by_period(),
            state.factors,
            new_key(self.rng),
            cross,
        )
        in_pieces(draw_blocks, blocks, design.choice.size * design.layout.bundles)
        return cross.sum(axis=0)

    def _coefficients(self, term_products: Floats, prices: Quadratic) -> None:
        """Step 2."""
        layout = self.design.layout
        count = self.utility_count
        error_data = (self._loadings_by_period() @ self.data_factors.swapaxes(1, 2)).sum(axis=0)
        due_to_errors = (self.design.link_products[:, : self.goods] @ error_data)[layout.target, layout.column]
        of_utilities = sums(self.term_coefficient, term_products - due_to_errors, count)
        of_prices = prices.gradient(np.zeros(len(prices.corner)), self.state.factors).common
        shift = np.append(of_utilities, of_prices)

        precision = np.eye(len(shift)) / self.specification.coefficient_variance
        precision[:count, :count] += self.information
        precision[count:, count:] += prices.corner
        self.state.coefficients = self._gaussians(precision[None], shift[None])[0]

    def _residual_map(self) -> Floats:
        """The matrix that turns one choice's data into the goods' rows of I_ν'(y* - hΘ)."""
        layout = self.design.layout
        rows = self.data.shape[1]
        fitted = np.zeros((layout.indices, rows))
        fitted[layout.target, layout.column] = self.state.coefficients[self.term_coefficient]
        return np.eye(self.goods, rows) - self.design.link_products[: self.goods] @ fitted

    def _factors(self, residual: Floats, prices: Quadratic) -> None:
        """Step 3."""
        state = self.state
        loadings = self._loadings_by_period()
        size = len(state.factors)
        shift = (residual.T @ loadings).reshape(-1, size).T @ self.flat_data
        shift += prices.gradient(state.coefficients[self.utility_count :], np.zeros_like(state.factors)).local

        by_period = loadings.swapaxes(1, 2) @ self.link_products @ loadings
        by_household = self.present.T @ by_period.reshape(len(loadings), -1)
        precision = by_household.reshape(-1, size, size) + prices.blocks.T + np.linalg.inv(state.factor_covariance)
        state.factors = np.ascontiguousarray(self._gaussians(precision, shift.T).T)

    def _loadings(self, residual: Floats, equations: list[Quadratic]) -> None:
        """Step 6: the goods' loadings together, and then those of each price equation."""
        shift = residual @ self.data_factors
        squares = self.factor_squares
        periods = len(self.state.loadings)
        if periods == 1:
            shift = shift.sum(axis=0, keepdims=True)
            squares = squares.sum(axis=0, keepdims=True)
        size = shift[0].size
        joint = self.link_products[:, None, :, None] * squares[:, None, :, None, :]
        self._draw_loadings(slice(self.goods), joint.reshape(periods, size, size), shift.reshape(periods, size))

        for good, equation in enumerate(equations):
            variance = self.state.price_variance[good]
            pull = equation.gradient(self._price_coefficients(good), np.zeros_like(equation.shift.local)).local
            error = self.goods + good
            self._draw_loadings(slice(error, error + 1), equation.blocks.T / variance, pull.T / variance)

    def _draw_loadings(self, errors: slice, precision: Floats, shift: Floats) -> None:
        """Draw the loadings of some errors, given their likelihood's precision and shift in each period."""
        state = self.state
        loadings = state.loadings[:, errors]
        free = self.design.free[errors].ravel()
        if state.is_pooled:
            of_prior = np.repeat(state.loading_spread[errors] ** -2, loadings.shape[2])
            shift = shift + of_prior * state.loading_mean[errors].ravel()
        else:
            of_prior = np.tile(1 / state.loading_variance, loadings.shape[1])
        drawn = self._gaussians(precision * np.outer(free, free) + np.diag(of_prior), shift)
        loadings[:] = (drawn * free).reshape(loadings.shape)
