"""The generalised method of moments for any model: what moments are, their minimum, and its variance.

With moments g(θ) and a weight matrix W = R'R, the estimate minimises |R g(θ)|². The PONL and Wang's model differ only
in their `Moments`.
"""

from typing import Literal, NamedTuple, Protocol

import numpy as np
from scipy import linalg
from scipy.optimize import least_squares

from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.progress import Progress


class Moments(Protocol):
    """Moments whose mean is zero at the true parameters, and their weights."""

    @property
    def root_weight(self) -> Floats:
        """R, which multiplies the moments before they are squared and summed."""

    def values(self, parameters: Floats) -> Floats:
        """g, which is NaN where the model has no solution."""

    def jacobian(self, parameters: Floats) -> Floats:
        """The derivative of g, moments by parameters."""

    def scores(self, parameters: Floats) -> Floats:
        """Rows whose cross-products are the covariance of g: as a rule, each cluster's contribution to it."""


class Search(NamedTuple):
    """How a search steps, and when it stops.

    Attributes:
        most_evaluations: It gives up after evaluating the moments so many times.
        step_tolerance: It has converged when a step is this small, relative to the parameters.
        objective_tolerance: Or when a step lowers the objective by no more than this share.
        scale: The unit of all parameters, or `jac` to take each one's from the Jacobian.
    """

    most_evaluations: int
    step_tolerance: float
    objective_tolerance: float
    scale: float | Literal["jac"]


class Minimum(NamedTuple):
    """Where a search ended. It counts its `evaluations` of the moments, and its `iterations`, each with a Jacobian."""

    parameters: Floats
    objective: float
    converged: bool
    evaluations: int
    iterations: int


def minimise(
    moments: Moments, start: Floats, bounds: tuple[Floats, Floats], search: Search, squared: Flags | None = None
) -> Minimum:
    """Trust-region Gauss-Newton. A trial without a solution shrinks the region; a start without one fails.

    A parameter whose bounds are equal is held there. Those flagged `squared`, whose bounds must be positive, are
    searched over as their squares, in which the objective is not flat at zero.
    """
    lower, upper = bounds
    start = start.clip(lower, upper)
    free = lower < upper
    as_square = np.zeros(free.sum(), dtype=bool) if squared is None else squared[free]
    root = moments.root_weight

    at_start = root @ moments.values(start)
    if not np.isfinite(at_start).all():
        return Minimum(start, objective=np.inf, converged=False, evaluations=1, iterations=0)
    if not free.any():
        return Minimum(start, objective=float(at_start @ at_start), converged=True, evaluations=1, iterations=0)
    progress = Progress("evaluations of this GMM search")

    def point_of(parameters: Floats) -> Floats:
        return np.where(as_square, parameters[free] ** 2, parameters[free])

    def parameters_at(point: Floats) -> Floats:
        parameters = start.copy()
        parameters[free] = np.where(as_square, np.sqrt(np.abs(point)), point)
        return parameters

    def weighted_values(point: Floats) -> Floats:
        progress.advance()
        return root @ moments.values(parameters_at(point))

    def weighted_jacobian(point: Floats) -> Floats:
        parameters = parameters_at(point)
        return root @ moments.jacobian(parameters)[:, free] / np.where(as_square, 2 * parameters[free], 1)

    found = least_squares(
        weighted_values,
        point_of(start),
        weighted_jacobian,
        bounds=(point_of(lower), point_of(upper)),
        x_scale=search.scale,
        ftol=search.objective_tolerance,
        xtol=search.step_tolerance,
        gtol=None,
        max_nfev=search.most_evaluations,
    )
    return Minimum(
        parameters_at(found.x),
        objective=2 * float(found.cost),
        converged=bool(found.status > 0),
        evaluations=int(found.nfev),
        iterations=int(found.njev),
    )


def solver_of(root_weight: Floats, jacobian: Floats) -> Floats:
    """(G'WG)⁻¹G'W for the Jacobian G: the matrix that turns a change in the moments into one in the parameters."""
    weighted = root_weight @ jacobian
    size = np.linalg.norm(weighted, axis=0).clip(1e-300)
    return np.linalg.pinv(weighted / size) @ root_weight / size[:, None]


class Sandwich:
    """The variance of an estimate, with no small-sample factor.

    Args:
        solver: Parameters by moments, as `solver_of` gives it.
        scores: Rows whose cross-products are the moments' covariance.
        feedback: For an estimate that is a fixed point θ = ψ(θ), the matrix I - ∂ψ/∂θ.

    Attributes:
        influence: Parameters by rows of `scores`: how far the estimate would move without each row.
    """

    def __init__(self, solver: Floats, scores: Floats, feedback: Floats | None = None) -> None:
        self._solver = solver
        self.influence: Floats = solver @ scores.T
        if feedback is not None:
            self.influence = np.linalg.solve(feedback, self.influence)

    @property
    def covariance(self) -> Floats:
        return self.influence @ self.influence.T

    @property
    def errors(self) -> Floats:
        return np.linalg.norm(self.influence, axis=1)

    def gap(self, values: Floats) -> float:
        """How far moments with these values are from their minimum.

        That is the Gauss-Newton step that is left, in standard errors, squared: the scale on which the objective falls.
        """
        step = self._solver @ values
        return float(np.max(step**2 / np.diag(self.covariance), initial=0))


def efficient_root(scores: Floats, smallest: float) -> Floats | None:
    """The root of the inverse of the moments' covariance.

    It is None if the rows are too few, or an eigenvalue is no more than `smallest` times the largest.
    """
    values, vectors = linalg.eigh(scores.T @ scores)
    if len(scores) <= len(values) or values[0] <= smallest * values[-1]:
        return None
    return (vectors / np.sqrt(values)).T
