"""Gaussian algebra for a few common parameters and many small local blocks, such as households' factors.

Their precision matrix M is shaped like an arrow, and is kept in three parts. The arrays are:

    common   (common,)                the common parameters
    local    (size, blocks)           the local ones, with a column for each block
    corner   (common, common)         M among the common parameters
    cross    (common, size, blocks)   M between them and each block
    blocks   (size, size, blocks)     M within each block
    roots    (size, size, blocks)     the blocks' lower Cholesky roots, with reciprocals on their diagonals
    sides    (sides, size, blocks)    right-hand sides, for each block
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from bundledemand.core.arrays import Floats
from bundledemand.core.compiling import kernel


class ArrowVector(NamedTuple):
    """A point or a gradient, in its two parts."""

    common: Floats
    local: Floats


class ArrowMatrix(NamedTuple):
    """A precision matrix, in its three parts."""

    corner: Floats
    cross: Floats
    blocks: Floats


class Quadratic(NamedTuple):
    """The function shift′x − x′Mx / 2."""

    corner: Floats
    cross: Floats
    blocks: Floats
    shift: ArrowVector

    def gradient(self, common: Floats, local: Floats) -> ArrowVector:
        cross = self.cross.reshape(len(common), local.size)
        within_blocks = np.einsum("abn,bn->an", self.blocks, local)
        return ArrowVector(
            common=self.shift.common - self.corner @ common - cross @ local.ravel(),
            local=self.shift.local - (common @ cross).reshape(local.shape) - within_blocks,
        )

    def value(self, common: Floats, local: Floats) -> float:
        slope = self.gradient(common, local)
        of_common = np.vdot(common, slope.common + self.shift.common)
        of_local = np.vdot(local, slope.local + self.shift.local)
        return float((of_common + of_local) / 2)


class Whitening:
    """A matrix T with TT′ = M⁻¹, by a Schur complement over the blocks. It overwrites `cross` and `blocks`."""

    def __init__(self, corner: Floats, cross: Floats, blocks: Floats) -> None:
        _cholesky(blocks)
        _solve_forward(blocks, cross)
        self._roots = blocks
        self._count = len(corner)
        self._cross = cross.reshape(self._count, -1)
        root, failed = dpotrf(corner - self._cross @ self._cross.T, lower=True)
        if failed:
            raise FloatingPointError("The sampler's metric is singular. Use prior_scale: standardised.")
        self._inverse, _ = dtrtri(root, lower=True)
        self.size = self._count + self._cross.shape[1]

    def of_gradient(self, gradient: ArrowVector) -> Floats:
        """T′g: a gradient in whitened coordinates."""
        sides = np.array(gradient.local[None], order="C")
        _solve_forward(self._roots, sides)
        local = sides.ravel()
        return np.concatenate([self._inverse @ (gradient.common - self._cross @ local), local])

    def to_point(self, white: Floats) -> ArrowVector:
        """Tz: a step in the parameters, from one in whitened coordinates."""
        common = white[: self._count] @ self._inverse
        local = (white[self._count :] - common @ self._cross).reshape(self._roots.shape[1:])
        _solve_backward(self._roots, local)
        return ArrowVector(common, local)


@kernel()
def _cholesky(blocks: Floats) -> None:
    """Turn `blocks` into `roots`."""
    for i in range(len(blocks)):
        for k in range(i + 1):
            target = blocks[i, k]
            for c in range(k):
                first = blocks[i, c]
                second = blocks[k, c]
                for n in range(len(target)):
                    target[n] -= first[n] * second[n]
            for n in range(len(target)):
                target[n] = target[n] * blocks[k, k, n] if k < i else 1 / np.sqrt(target[n])


@kernel()
def _solve_forward(roots: Floats, sides: Floats) -> None:
    """Multiply each of `sides` by the roots' inverses, in place."""
    for side in range(len(sides)):
        for i in range(len(roots)):
            for k in range(i):
                for n in range(sides.shape[2]):
                    sides[side, i, n] -= roots[i, k, n] * sides[side, k, n]
            for n in range(sides.shape[2]):
                sides[side, i, n] *= roots[i, i, n]


@kernel()
def _solve_backward(roots: Floats, local: Floats) -> None:
    """Multiply `local` by the transposes of the roots' inverses, in place."""
    for i in range(len(roots) - 1, -1, -1):
        for n in range(local.shape[1]):
            local[i, n] *= roots[i, i, n]
        for k in range(i):
            for n in range(local.shape[1]):
                local[k, n] -= roots[i, k, n] * local[i, n]
