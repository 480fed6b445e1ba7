"""The moments of a model y(θ) = Xβ + fixed effects + ξ, as a function of θ alone."""

from typing import Protocol

import numpy as np
from scipy import linalg

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.gmm import Moments, Sandwich, efficient_root, solver_of
from bundledemand.econometrics.linear import Clusters, InstrumentSet


class Outcome(Protocol):
    """y in each row and its derivative, as functions of θ. y is NaN where the model has no solution."""

    def values(self, theta: Floats) -> Floats: ...

    def jacobian(self, theta: Floats) -> Floats: ...


class ConcentratedMoments:
    """The `Moments` E[z ξ] = 0, followed by any further ones, with β concentrated out.

    Their values are those at a β of zero. Since they are linear in β, the best β is a projection, which `root_weight`
    includes.

    Args:
        outcome: y.
        linear: X.
        instruments: z.
        effects: The fixed effects.
        clusters: The rows' clusters.
        further: Moments in θ alone. Their scores have a row for each cluster, and then any others. Their own weights
            should be about one over their standard errors.

    Attributes:
        linear: X, with the fixed effects absorbed.
        whiten: The root of the weight matrix before β is concentrated out. At first it is the identity, for 2SLS.
    """

    def __init__(
        self,
        outcome: Outcome,
        linear: Floats,
        instruments: InstrumentSet,
        effects: FixedEffects,
        clusters: Clusters,
        further: Moments | None = None,
    ) -> None:
        self.instruments = instruments
        self.linear = effects.absorb(linear)
        self._outcome = outcome
        self._effects = effects
        self._clusters = clusters
        self._further = further
        further_count = len(further.root_weight) if further else 0
        # How the moments fall with β.
        self._design = np.pad(instruments.basis.T @ self.linear, ((0, further_count), (0, 0)))
        self.whiten: Floats = np.eye(len(self._design))

    @property
    def root_weight(self) -> Floats:
        span, _ = np.linalg.qr(self.whiten @ self._design)
        return self.whiten - span @ (span.T @ self.whiten)

    def values(self, theta: Floats) -> Floats:
        own = self.instruments.basis.T @ self._outcome.values(theta)
        return np.append(own, self._further.values(theta)) if self._further else own

    def jacobian(self, theta: Floats) -> Floats:
        own = self.instruments.basis.T @ self._outcome.jacobian(theta)
        return np.vstack([own, self._further.jacobian(theta)]) if self._further else own

    def scores(self, theta: Floats) -> Floats:
        own = self._own_scores(theta)
        if not self._further:
            return own
        others = self._further.scores(theta)
        return np.hstack([np.pad(own, ((0, len(others) - len(own)), (0, 0))), others])

    def coefficients(self, theta: Floats) -> Floats:
        """The best β."""
        return np.linalg.lstsq(self.whiten @ self._design, self.whiten @ self.values(theta))[0]

    def residuals(self, theta: Floats) -> Floats:
        """ξ at the best β."""
        return self._effects.absorb(self._outcome.values(theta)) - self.linear @ self.coefficients(theta)

    def balance(self, theta: Floats) -> None:
        """Weight the further moments as much as the instruments' at `theta`, for the first step."""
        if self._further:
            size = np.sqrt((self._own_scores(theta) ** 2).sum(axis=0).mean())
            self.whiten = linalg.block_diag(np.eye(self.instruments.count), size * self._further.root_weight)

    def reweight(self, theta: Floats) -> None:
        """Take the efficient weight matrix, from the residuals at `theta`."""
        scores = self.scores(theta)
        root = efficient_root(scores, smallest=1e-13)
        if root is None:
            raise InputError(
                f"The covariance of {scores.shape[1]} moments is singular with {len(scores)} clusters, so there is no "
                "second GMM step. Set steps to 1, or use fewer instruments."
            )
        self.whiten = root

    def with_linear(self, jacobian: Floats) -> Floats:
        """The Jacobian in β and θ, from the one in θ."""
        return np.column_stack([-self._design, jacobian])

    def sandwich(self, jacobian: Floats, scores: Floats) -> Sandwich:
        """The variance of β and θ, from the Jacobian in both."""
        return Sandwich(solver_of(self.whiten, jacobian), scores)

    def _own_scores(self, theta: Floats) -> Floats:
        return self._clusters.scores(self.instruments.basis, self.residuals(theta))
