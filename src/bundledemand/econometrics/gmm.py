"""GMM for a model y(θ) = Xβ + fixed effects + ξ, with β concentrated out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.optimize import least_squares

from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.errors import InputError
from bundledemand.core.progress import Progress
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.linear import Clusters, InstrumentSet

# A search has converged when its steps are this small, relative to θ, or have stopped lowering the objective.
TOLERANCE = 1e-7


class Outcome(NamedTuple):
    """y and its derivative as functions of θ. `values` is NaN where the model has no solution."""

    values: Callable[[Floats], Floats]
    jacobian: Callable[[Floats], Floats]


class Further(NamedTuple):
    """Moments in θ alone. `scores` has a row for each cluster, then any rows of a root of their remaining variance.

    `errors` are rough standard errors, which weight them in the first step.
    """

    values: Callable[[Floats], Floats]
    jacobian: Callable[[Floats], Floats]
    scores: Callable[[Floats], Floats]
    errors: Floats


class Minimum(NamedTuple):
    theta: Floats
    objective: float
    converged: bool
    evaluations: int


class Gmm:
    """`whiten` is the root of the weight matrix on the orthonormal instruments: at first the identity, for 2SLS."""

    def __init__(
        self,
        outcome: Outcome,
        linear: Floats,
        instruments: InstrumentSet,
        effects: FixedEffects,
        clusters: Clusters,
        further: Further | None = None,
    ) -> None:
        self.outcome, self.effects, self.clusters, self.basis = outcome, effects, clusters, instruments.basis
        self.linear, self.further = effects.absorb(linear), further
        self._design = np.pad(self.basis.T @ self.linear, ((0, len(further.errors) if further else 0), (0, 0)))
        self.whiten: Floats = np.eye(len(self._design))

    def balance(self, theta: Floats) -> None:
        """Weight the further moments as much as the instruments' at `theta`, for the first step."""
        if self.further:
            size = np.sqrt((self.scores(theta)[:, : self.basis.shape[1]] ** 2).sum(axis=0).mean())
            self.whiten = np.diag(np.append(np.ones(self.basis.shape[1]), size / self.further.errors))

    def totals(self, theta: Floats) -> Floats:
        """The moments at a β of zero."""
        return np.append(self.basis.T @ self.outcome.values(theta), self.further.values(theta) if self.further else [])

    def slopes(self, theta: Floats) -> Floats:
        """Their derivative."""
        own = self.basis.T @ self.outcome.jacobian(theta)
        return np.vstack([own, self.further.jacobian(theta)]) if self.further else own

    def coefficients(self, theta: Floats) -> Floats:
        return np.linalg.lstsq(self.whiten @ self._design, self.whiten @ self.totals(theta))[0]

    def residual(self, theta: Floats) -> Floats:
        return self.effects.absorb(self.outcome.values(theta)) - self.linear @ self.coefficients(theta)

    def scores(self, theta: Floats) -> Floats:
        """Rows whose cross-products are the moments' covariance."""
        own = self.clusters.scores(self.basis, self.residual(theta))
        if not self.further:
            return own
        others = self.further.scores(theta)
        return np.hstack([np.pad(own, ((0, len(others) - len(own)), (0, 0))), others])

    def moments(self, totals: Floats) -> Floats:
        """The weighted moments at the best β, or their derivative."""
        span, weighted = np.linalg.qr(self.whiten @ self._design)[0], self.whiten @ totals
        return weighted - span @ (span.T @ weighted)

    def minimise(self, start: Floats, bounds: tuple[Floats, Floats], evaluations: int, squared: Flags) -> Minimum:
        """Trust-region Gauss-Newton. A trial without a solution shrinks the region; a start without one fails.

        The parameters `squared` are searched over as their squares, in which the objective is not flat at zero.
        """
        first = self.moments(self.totals(start))
        if not np.isfinite(first).all():
            return Minimum(start, np.inf, False, 1)
        if not len(start):
            return Minimum(start, float(first @ first), True, 1)
        progress = Progress("evaluations of this GMM search")

        def natural(point: Floats) -> Floats:
            return np.where(squared, np.sqrt(np.abs(point)), point)

        def residuals(point: Floats) -> Floats:
            progress.advance()
            return self.moments(self.totals(natural(point)))

        begin, lower, upper = (np.where(squared, values**2, values) for values in (start, *bounds))
        found = least_squares(
            residuals,
            begin,
            lambda point: self.moments(self.slopes(natural(point))) / np.where(squared, 2 * natural(point), 1),
            (lower, upper),
            ftol=TOLERANCE**1.5,
            xtol=TOLERANCE,
            gtol=None,
            x_scale=1.0,
            max_nfev=evaluations,
        )
        return Minimum(natural(found.x), 2 * float(found.cost), found.status > 0, int(found.nfev))

    def reweight(self, theta: Floats) -> None:
        """Take the efficient weight matrix, from the residuals at `theta`."""
        scores = self.scores(theta)
        values, vectors = linalg.eigh(scores.T @ scores)
        if len(scores) <= len(values) or values[0] <= 1e-13 * values[-1]:
            raise InputError(
                f"The covariance of {len(values)} moments is singular with {len(scores)} clusters, so there is no "
                "second GMM step. Set steps to 1, or use fewer instruments."
            )
        self.whiten = (vectors / np.sqrt(values)).T

    def jacobian(self, slopes: Floats) -> Floats:
        """Of the moments, in β and then in the parameters of `slopes`."""
        return np.column_stack([-self._design, slopes])

    def influence(self, jacobian: Floats, scores: Floats) -> Floats:
        """Parameters by rows of `scores`. Its cross-products are the sandwich."""
        weighted = self.whiten @ jacobian
        size = np.linalg.norm(weighted, axis=0).clip(1e-300)
        return np.linalg.pinv(weighted / size) / size[:, None] @ self.whiten @ scores.T
