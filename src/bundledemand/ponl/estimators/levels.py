"""Equation 10 kept in levels, so that offers which did not sell count too. This is not in the paper.

For an offer bought on its own, u = r π^κ exp(-(fixed effects + xβ - αp)/λ), with κ = 1/λ - 1, is exp(ξ/λ) but for
sampling noise, and zero where nothing was sold. The moments are E[z (u - 1)] = 0. Since the nest's count holds the
offer's own, π^κ is corrected by `leave_one_out` where purchases are counts.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bundledemand.core.arrays import Floats, sums
from bundledemand.core.rank import orthonormal_basis
from bundledemand.econometrics.counts import Correction, leave_one_out
from bundledemand.econometrics.diagnostics import Overidentification, hansen_j
from bundledemand.econometrics.linear import InstrumentSet
from bundledemand.econometrics.multiplicative import Dummies, Exponential
from bundledemand.ponl.estimators.observations import Observations
from bundledemand.ponl.estimators.regression import Inference, first_stage
from bundledemand.ponl.estimators.sample import build_sample, by_category
from bundledemand.ponl.model.inversion import Inverse, invert
from bundledemand.ponl.model.model import PonlModel


class Point(NamedTuple):
    """For the rows with a sale: u, and its derivative once the fixed effects have adjusted."""

    parameters: Floats
    inverse: Inverse
    nesting: Floats
    u: Floats
    changes: Floats


class LevelMoments:
    """Rows are weighted by the sales that their offer and group would make in a cell of their size."""

    def __init__(self, model: PonlModel, rows: Observations) -> None:
        self.model, self.rows, self.sample = model, rows, build_sample(model, rows)
        self.clusters, bundle = self.sample.clusters, model.choices.pure(*rows)
        self.sold = bundle >= 0
        self._nest, self._log_ratio = self.sample.nest[self.sold], model.choices.log_ratio[bundle[self.sold]]
        self._linear, self._parameter = self.sample.linear[self.sold], self.sample.parameter[self.sold]
        trips, kind = model.tables.markets["trips"].to_numpy(), rows.kinds(model)
        self._outside = (trips - model.tables.buying_trips)[rows.cell[self.sold]] if model.tables.counted else None
        sales = sums(kind[self.sold], trips[rows.cell[self.sold]] * np.exp(self._log_ratio), kind.max() + 1)
        size = trips[rows.cell] * (sales / sums(kind, trips[rows.cell], len(sales)))[kind]
        self.weight = size / size.mean()

        self._dummies = Dummies(self.sample.effect_codes)
        self._effects = Exponential(self._dummies, self.weight, self.sold)
        self._root, self._absorb = np.sqrt(self.weight)[:, None], self._dummies.absorber(self.weight)
        self.instruments = self._instrument_set(self.sample.instruments)
        self._weighted = self._root[self.sold] * self.instruments.basis[self.sold]
        self._last: Point | None = None

    def at(self, parameters: Floats) -> Point:
        last = self._last
        if last is not None and np.array_equal(last.parameters, parameters):
            return last
        coefficients, nestings = np.split(parameters, [self._linear.shape[1]])
        inverse = invert(self.model.choices, nestings, self.model.nest_parameter, last.inverse if last else None)
        log_pi, moved = inverse.log_pi[self._nest], inverse.derivative[self._nest]
        nesting, own = nestings[self._parameter], by_category(np.ones((len(log_pi), 1)), self._parameter, len(nestings))
        factor, by_log_pi, by_power = (
            Correction(np.ones(len(log_pi)), *np.zeros((2, len(log_pi))))
            if self._outside is None
            else leave_one_out(np.exp(log_pi) * self._outside, 1 / nesting - 1)
        )
        within, excess = self._log_ratio - log_pi, log_pi - self._linear @ coefficients
        effects = self._effects.solve(within + excess / nesting, nesting, factor)
        if effects is None:
            changes = np.full((len(log_pi), len(parameters)), np.nan)
            return Point(parameters, inverse, nesting, changes[:, 0], changes)
        excess -= effects
        plain = np.exp(within + excess / nesting)
        u = factor * plain
        by_nesting = (u * (1 / nesting - 1) + plain * by_log_pi)[:, None] * moved
        by_nesting -= ((u * excess + plain * by_power) / nesting**2)[:, None] * own
        changes = self._effects.absorb(np.hstack([-(u / nesting)[:, None] * self._linear, by_nesting]), u / nesting)
        self._last = Point(parameters.copy(), inverse, nesting, u, changes)
        return self._last

    def residuals(self, parameters: Floats) -> Floats:
        return self._root[:, 0] * (self._in_all_rows(self.at(parameters).u) - 1)

    def regressors(self, parameters: Floats) -> Floats:
        return self._root * self._in_all_rows(self.at(parameters).changes)

    def jacobian(self, parameters: Floats) -> Floats:
        return self._weighted.T @ self.at(parameters).changes

    def scores(self, parameters: Floats, basis: Floats | None = None) -> Floats:
        """They allow for the estimated fixed effects."""
        point, basis = self.at(parameters), self.instruments.basis if basis is None else basis
        absorb = self._dummies.absorber(self.weight * self._in_all_rows(point.u / point.nesting))
        return self.clusters.scores(absorb(basis / self._root), self._root[:, 0] * self.residuals(parameters))

    def inference(self, parameters: Floats) -> Inference:
        """The sandwich, whose Jacobian has ∂π/∂λ, and the tests."""
        jacobian, scores = self.jacobian(parameters), self.scores(parameters)
        influence = self.instruments.solver(jacobian) @ scores.T
        strength = first_stage(self.regressors(parameters), self.instruments.basis, self.sample)
        contrast = self._single_unit_test(parameters, influence)
        return Inference(influence @ influence.T, strength, hansen_j(scores, jacobian), contrast)

    def _single_unit_test(self, parameters: Floats, influence: Floats) -> Overidentification:
        """Hausman's contrast: how far the single units alone would move each α, and all λ together."""
        single, sample = self.rows.units == 1, self.sample
        untested = Overidentification(np.nan, 0, np.nan)
        if single.all() or not single.any():
            return untested
        group = self.model.cell_group[self.rows.cell]
        columns = [by_category(self.rows.excluded(self.model), group, sample.prices), sample.linear[:, sample.prices :]]
        instruments = self._instrument_set(np.hstack(columns) * single[:, None])
        linear, regressors = sample.linear.shape[1], self.regressors(parameters)
        slopes = instruments.basis.T @ regressors
        movable = np.column_stack([slopes[:, :linear], slopes[:, linear:].sum(axis=1)])
        # A group whose single units are no observations has no α of its own to compare.
        kept = orthonormal_basis(movable, movable)[1] if instruments.count else np.empty(0, dtype=int)
        compared = (kept < sample.prices) | (kept == linear)
        if not compared.any() or self.clusters.count <= compared.sum():
            return untested
        solver = instruments.solver(movable[:, kept])[compared]
        shift = solver @ (instruments.basis.T @ self.residuals(parameters))
        noise = solver @ (self.scores(parameters, instruments.basis).T - slopes @ influence)
        statistic = float(shift @ np.linalg.lstsq(noise @ noise.T, shift)[0])
        return Overidentification(statistic, len(shift), float(special.chdtrc(len(shift), statistic)))

    def _instrument_set(self, columns: Floats) -> InstrumentSet:
        identity = self.model.specification.weight_matrix == "identity"
        return InstrumentSet(self._root * columns, self._root * self._absorb(columns), identity)

    def _in_all_rows(self, values: Floats) -> Floats:
        spread = np.zeros((len(self.sold), *values.shape[1:]))
        spread[self.sold] = values
        return spread
