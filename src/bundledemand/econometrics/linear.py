"""Least squares and linear instrumental variables, on columns whose fixed effects are absorbed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.errors import NotApplicable
from bundledemand.core.rank import orthonormal_basis
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.gmm import Sandwich, solver_of


class Clusters:
    """Sums the rows of a matrix within clusters. Without identifiers each row is its own cluster.

    Attributes:
        codes: Each row's cluster, numbered in the order of their first rows.
        ids: Each cluster's identifier.
    """

    def __init__(self, rows: int, ids: Ints | pd.Series | None = None) -> None:
        self.codes: Ints
        self.ids: Ints | pd.Index
        self.codes, self.ids = pd.factorize(np.arange(rows) if ids is None else ids)
        self.count = int(self.codes.max()) + 1
        self._members = sparse.csr_array((np.ones(rows), (self.codes, np.arange(rows))))

    def scores(self, columns: Floats, residual: Floats) -> Floats:
        """Σ columns × residual in each cluster."""
        members = self._members
        weighted = sparse.csr_array((residual[members.indices], members.indices, members.indptr), members.shape)
        return weighted @ columns


class InstrumentSet:
    """Instruments as an orthonormal basis Q, so that 2SLS is least squares of Q'y on Q'X.

    Q is orthogonal to the fixed effects, so y and X need not be absorbed to compute coefficients.
    With `identity_weight` the moments Z'ξ are weighted equally, and not by (Z'Z)⁻¹.
    """

    def __init__(self, raw: Floats, absorbed: Floats, identity_weight: bool = False) -> None:
        self.basis, kept = orthonormal_basis(absorbed, raw)
        self.count = len(kept)
        self.root_weight = absorbed[:, kept].T @ self.basis if identity_weight else np.eye(self.count)

    def solver(self, projected: Floats) -> Floats:
        """The matrix that turns Q'y into coefficients, given Q'X."""
        if not (np.isfinite(projected).all() and np.linalg.norm(projected, axis=0).all()):
            raise NotApplicable("The moments do not move with every parameter. The sample is too small for this model.")
        return solver_of(self.root_weight, projected)


def require_variation(characteristics: Floats, effects: FixedEffects, names: Sequence[object]) -> None:
    """Refuse a characteristic that the fixed effects or the earlier ones already hold."""
    if not len(names):
        return
    _, kept = orthonormal_basis(effects.absorb(characteristics), characteristics)
    if len(kept) == len(names):
        return
    first_lost = np.setdiff1d(np.arange(len(names)), kept)[0]
    if np.ptp(characteristics[:, first_lost]) == 0:
        fault = "constant, and a constant is always included"
    else:
        fault = "a combination of the fixed effects and the other characteristics"
    raise NotApplicable(f"The characteristic '{names[first_lost]}' is {fault}. Remove it from characteristics.")


def require_identification(regressors: Floats, instruments: InstrumentSet, names: list[str]) -> None:
    """Refuse a model whose instruments cannot tell its parameters apart."""
    if instruments.count < len(names):
        raise NotApplicable(
            f"Too few instruments: {len(names)} parameters need as many instruments, but only {instruments.count} vary "
            "independently once the fixed effects are removed. Add instruments, or estimate fewer parameters."
        )
    _, kept = orthonormal_basis(instruments.basis.T @ regressors, regressors)
    if len(kept) < len(names):
        lost = ", ".join(name for position, name in enumerate(names) if position not in kept)
        raise NotApplicable(
            f"Cannot identify {lost}: beyond the fixed effects and the other regressors, the instruments do not "
            "move the regressor. A price or characteristic may be constant, or a nest hold single units only. "
            "Choose a specification with fewer parameters."
        )


@dataclass(frozen=True)
class LeastSquares:
    """A regression. `estimates` has the columns estimate and std_error; both are NaN for a collinear regressor."""

    estimates: pd.DataFrame
    observations: int
    r_squared: float


def least_squares(
    outcome: Floats,
    regressors: Floats,
    names: Sequence[str],
    effects: FixedEffects,
    clusters: Clusters | None = None,
) -> LeastSquares:
    """OLS with robust or clustered errors and no small-sample factor. R² includes the fixed effects."""
    absorbed = effects.absorb(np.column_stack([outcome, regressors]))
    y = absorbed[:, 0]
    x = absorbed[:, 1:]
    estimates = pd.DataFrame(np.nan, index=pd.Index(names, name="parameter"), columns=["estimate", "std_error"])
    residual = y
    if len(names):
        basis, kept = orthonormal_basis(x, regressors)
        solver = np.linalg.inv(basis.T @ x[:, kept])
        projected = basis.T @ y
        residual = y - basis @ projected
        scores = (clusters or Clusters(len(y))).scores(basis, residual)
        estimates.iloc[kept] = np.column_stack([solver @ projected, Sandwich(solver, scores).errors])
    total = ((outcome - outcome.mean()) ** 2).sum()
    r_squared = float(1 - residual @ residual / total) if total > 0 else np.nan
    return LeastSquares(estimates, len(y), r_squared)
