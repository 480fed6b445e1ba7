"""Equation 10 kept in levels, so that offers which did not sell count too. This is not in the paper.

For an offer bought on its own, u = r π^κ exp(-(fixed effects + xβ - αp)/λ), with κ = 1/λ - 1, is exp(ξ/λ) but for
sampling noise, and zero where nothing was sold. The moments are E[z (u - 1)] = 0. Since the nest's count holds the
offer's own, π^κ is corrected by `leave_one_out` where purchases are counts.
"""

from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Floats, sums
from bundledemand.core.rank import orthonormal_basis
from bundledemand.econometrics.counts import Correction, leave_one_out
from bundledemand.econometrics.diagnostics import ChiSquared, hansen_j
from bundledemand.econometrics.gmm import Sandwich
from bundledemand.econometrics.linear import InstrumentSet
from bundledemand.econometrics.moments import ResidualMoments
from bundledemand.econometrics.multiplicative import Dummies, Exponential
from bundledemand.ponl.estimators.cell_noise import CellNoise, Moving
from bundledemand.ponl.estimators.inference import Inference, first_stage
from bundledemand.ponl.estimators.observations import Observations
from bundledemand.ponl.estimators.sample import build_sample, by_category
from bundledemand.ponl.model.inversion import Inverse, invert
from bundledemand.ponl.model.model import PonlModel


class LevelPoint(NamedTuple):
    """The model at some parameters. The last three are for the rows with a sale.

    Attributes:
        parameters: All of them.
        inverse: Of the shares, at their λ.
        nesting: Each row's λ.
        u: NaN if the fixed effects were not found.
        changes: The derivative of u once the fixed effects have adjusted, rows by parameters.
    """

    parameters: Floats
    inverse: Inverse
    nesting: Floats
    u: Floats
    changes: Floats


class LevelMoments(ResidualMoments):
    """Moments in levels, whose residual is u - 1 times the root of the row's weight.

    Rows are weighted by the sales that their offer and group would make in a cell of their size.
    """

    def __init__(self, model: PonlModel, rows: Observations) -> None:
        self.model = model
        self.sample = build_sample(model, rows)
        self.clusters = self.sample.clusters
        self.rows = rows

        # u is zero without a sale, so it is computed for the other rows only.
        bundle = model.choices.pure(rows.cell, rows.product, rows.units)
        self._sold = bundle >= 0
        self._log_ratio = model.choices.log_ratio[bundle[self._sold]]
        self._nest = self.sample.nest[self._sold]
        self._linear = self.sample.linear[self._sold]
        self._parameter = self.sample.parameter[self._sold]
        self._has_nesting = self.sample.by_nesting(np.ones(len(bundle)))[self._sold]
        trips = model.tables.markets["trips"].to_numpy()
        self._outside_trips = (trips - model.tables.buying_trips)[rows.cell[self._sold]]

        self._weight = self._row_weights(trips[rows.cell])
        self._root = np.sqrt(self._weight)
        self._dummies = Dummies(self.sample.effect_codes)
        self._effects = Exponential(self._dummies, self._weight, self._sold)
        self._absorb = self._dummies.absorber(self._weight)
        self.instruments = self._instrument_set(self.sample.instruments)
        self._weighted_basis = self._root[self._sold, None] * self.instruments.basis[self._sold]
        self._cell_noise = None
        if model.has_category_nest and model.tables.counted:
            share = self._weight / np.bincount(rows.cell, self._weight)[rows.cell]
            count = np.exp(self._log_ratio) * self._outside_trips
            self._cell_noise = CellNoise(share[self._sold], count, bundle[self._sold], self._nest)
        self._last: LevelPoint | None = None

    def at(self, parameters: Floats) -> LevelPoint:
        """The last point that had a solution is kept, and starts the next inversion."""
        last = self._last
        if last is not None and np.array_equal(last.parameters, parameters):
            return last
        layout = self.model.layout
        lambdas = layout.part(parameters, "lambda")
        inverse = invert(self.model.choices, lambdas, self.model.nest_parameter, last.inverse if last else None)
        log_pi = inverse.log_pi[self._nest]
        nesting = lambdas[self._parameter]
        correction = self._correction(log_pi, nesting)

        within_nest = self._log_ratio - log_pi
        excess = log_pi - self._linear @ parameters[layout.flags("alpha", "beta")]
        effects = self._effects.solve(within_nest + excess / nesting, nesting, correction.value)
        if effects is None:
            unknown = np.full((len(log_pi), len(parameters)), np.nan)
            return LevelPoint(parameters, inverse, nesting, u=unknown[:, 0], changes=unknown)
        excess -= effects
        uncorrected = np.exp(within_nest + excess / nesting)
        u = correction.value * uncorrected

        by_linear = -(u / nesting)[:, None] * self._linear
        by_log_pi = u * (1 / nesting - 1) + uncorrected * correction.by_log_count
        by_own_nesting = -(u * excess + uncorrected * correction.by_power) / nesting**2
        by_nesting = by_log_pi[:, None] * inverse.derivative[self._nest]
        by_nesting += by_own_nesting[:, None] * self._has_nesting
        changes = self._effects.absorb(np.hstack([by_linear, by_nesting]), u / nesting)
        if self._cell_noise is not None:
            by_others = np.zeros_like(by_linear)
            own_nesting = Moving(nesting, np.hstack([by_others, self._has_nesting]))
            log_nest_count = log_pi + np.log(self._outside_trips)
            of_nest = Moving(log_nest_count, np.hstack([by_others, inverse.derivative[self._nest]]))
            u, changes = self._cell_noise.corrected(Moving(u, changes), own_nesting, of_nest)
        self._last = LevelPoint(parameters.copy(), inverse, nesting, u, changes)
        return self._last

    def residuals(self, parameters: Floats) -> Floats:
        return self._root * (self._in_all_rows(self.at(parameters).u) - 1)

    def regressors(self, parameters: Floats) -> Floats:
        return self._root[:, None] * self._in_all_rows(self.at(parameters).changes)

    def jacobian(self, parameters: Floats) -> Floats:
        return self._weighted_basis.T @ self.at(parameters).changes

    def scores(self, parameters: Floats) -> Floats:
        return self._scores_of(self.instruments, parameters)

    def inference(self, parameters: Floats) -> Inference:
        """The sandwich, whose Jacobian has ∂π/∂λ, and the tests."""
        jacobian = self.jacobian(parameters)
        scores = self.scores(parameters)
        sandwich = Sandwich(self.instruments.solver(jacobian), scores)
        strength = first_stage(self.model.layout, self.regressors(parameters), self.instruments.basis, self.clusters)
        contrast = self._single_unit_test(parameters, sandwich.influence)
        return Inference(sandwich, strength, hansen_j(scores, jacobian), contrast)

    def _row_weights(self, trips: Floats) -> Floats:
        """From the trips of each row's cell. Their mean is one."""
        kind = self.rows.kinds(self.model)
        kinds = kind.max() + 1
        sales = sums(kind[self._sold], trips[self._sold] * np.exp(self._log_ratio), kinds)
        rate = sales / sums(kind, trips, kinds)
        expected_sales = trips * rate[kind]
        return expected_sales / expected_sales.mean()

    def _correction(self, log_pi: Floats, nesting: Floats) -> Correction:
        """Of π^κ. Purchases that are not counts need none."""
        if self.model.tables.counted:
            return leave_one_out(np.exp(log_pi) * self._outside_trips, 1 / nesting - 1)
        zeros = np.zeros(len(log_pi))
        return Correction(np.ones(len(log_pi)), by_log_count=zeros, by_power=zeros)

    def _scores_of(self, instruments: InstrumentSet, parameters: Floats) -> Floats:
        """Each cluster's contribution to these instruments' moments, allowing for the estimated fixed effects."""
        point = self.at(parameters)
        absorb = self._dummies.absorber(self._weight * self._in_all_rows(point.u / point.nesting))
        adjusted = absorb(instruments.basis / self._root[:, None])
        return self.clusters.scores(adjusted, self._root * self.residuals(parameters))

    def _single_unit_test(self, parameters: Floats, influence: Floats) -> ChiSquared:
        """Hausman's contrast: how far the single units alone would move each α, and all λ together."""
        single = self.rows.units == 1
        if single.all() or not single.any():
            return ChiSquared()
        model = self.model
        layout = model.layout
        excluded = by_category(self.rows.excluded(model), model.cell_group[self.rows.cell], len(model.groups))
        characteristics = layout.part(self.sample.linear, "beta")
        instruments = self._instrument_set(np.hstack([excluded, characteristics]) * single[:, None])
        if not instruments.count:
            return ChiSquared()

        slopes = instruments.basis.T @ self.regressors(parameters)
        all_nestings = layout.part(slopes, "lambda").sum(axis=1)
        movable = np.column_stack([slopes[:, ~model.is_nesting], all_nestings])
        of_interest = np.append(layout.flags("alpha")[~model.is_nesting], True)
        # A group whose single units are no observations has no α of its own to compare.
        _, kept = orthonormal_basis(movable, movable)
        compared = of_interest[kept]
        if not compared.any() or self.clusters.count <= compared.sum():
            return ChiSquared()

        solver = instruments.solver(movable[:, kept])[compared]
        shift = solver @ (instruments.basis.T @ self.residuals(parameters))
        # The shift is taken at the estimate, whose own error is therefore in it.
        scores = self._scores_of(instruments, parameters) - (slopes @ influence).T
        covariance = Sandwich(solver, scores).covariance
        return ChiSquared.of(shift @ np.linalg.lstsq(covariance, shift)[0], len(shift))

    def _instrument_set(self, columns: Floats) -> InstrumentSet:
        identity = self.model.specification.weight_matrix == "identity"
        root = self._root[:, None]
        return InstrumentSet(root * columns, root * self._absorb(columns), identity)

    def _in_all_rows(self, values: Floats) -> Floats:
        """Values of the rows with a sale, with zeros for the others."""
        spread = np.zeros((len(self._sold), *values.shape[1:]))
        spread[self._sold] = values
        return spread
