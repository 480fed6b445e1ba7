"""Which columns of a matrix are linearly independent."""

import numpy as np
from scipy import linalg

from bundledemand.core.arrays import Floats, Ints

RANK_TOLERANCE = 1e-8


def orthonormal_basis(columns: Floats, raw: Floats) -> tuple[Floats, Ints]:
    """A basis of the span of `columns`, and the positions of as many independent ones.

    Columns are measured against `raw`, their values before absorption, so that rounding error left over
    from a column which the fixed effects explain is not taken for variation.
    """
    size = np.linalg.norm(raw, axis=0)
    size[size == 0] = 1
    basis, triangle, order = linalg.qr(columns / size, mode="economic", pivoting=True, check_finite=False)
    rank = int((np.abs(np.diag(triangle)) > RANK_TOLERANCE).sum())
    kept = np.sort(order) if rank == len(order) else _earliest_independent(triangle[:rank, np.argsort(order)])
    return np.ascontiguousarray(basis[:, :rank]), kept


def clearly_independent(columns: Floats) -> bool:
    """Of each other and of a constant. Cross-products are quick, but show only a rank that is far from doubt."""
    products = columns.T @ columns
    totals = columns.sum(axis=0)
    size = np.sqrt(products.diagonal())
    if not (np.isfinite(size) & (size > 0)).all():
        return False
    centred = (products - np.outer(totals, totals) / len(columns)) / np.outer(size, size)
    return bool(np.linalg.eigvalsh(centred)[0] > RANK_TOLERANCE)


def _earliest_independent(coordinates: Floats) -> Ints:
    """Of collinear columns the first is kept, so that the choice does not hang on rounding."""
    left = coordinates.copy()
    kept = list[int]()
    for position in range(left.shape[1]):
        length = np.linalg.norm(left[:, position])
        if length > RANK_TOLERANCE and len(kept) < len(left):
            kept.append(position)
            direction = left[:, position] / length
            left -= np.outer(direction, direction @ left)
    return np.array(kept, dtype=np.int64)
