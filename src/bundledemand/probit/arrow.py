"""Gaussian algebra for a few common parameters and many small local blocks, such as households' factors.

Common parameters are a vector. Local ones are a matrix with a column for each block.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from bundledemand.core.arrays import Floats
from bundledemand.core.compiling import kernel

Point = tuple[Floats, Floats]


class Quadratic(NamedTuple):
    """The function shift′x − x′Mx / 2. M has a `corner`, `cross` (common × size × blocks) and `blocks`."""

    corner: Floats
    cross: Floats
    blocks: Floats
    shift: Point

    def gradient(self, common: Floats, local: Floats) -> Point:
        cross = self.cross.reshape(len(common), local.size)
        return (
            self.shift[0] - self.corner @ common - cross @ local.ravel(),
            self.shift[1] - (common @ cross).reshape(local.shape) - np.einsum("abn,bn->an", self.blocks, local),
        )

    def value(self, common: Floats, local: Floats) -> float:
        parts = zip((common, local), self.gradient(common, local), self.shift, strict=True)
        return float(sum(np.vdot(x, slope + shift) for x, slope, shift in parts) / 2)


class Whitening:
    """A matrix T with TT′ = M⁻¹, by a Schur complement over the blocks. It overwrites `cross` and `blocks`."""

    def __init__(self, corner: Floats, cross: Floats, blocks: Floats) -> None:
        self._roots, self._count = blocks, len(corner)
        _cholesky(blocks)
        _forward(blocks, cross)
        self._cross = cross.reshape(len(corner), -1)
        root, failed = dpotrf(corner - self._cross @ self._cross.T, lower=True)
        if failed:
            raise FloatingPointError("The sampler's metric is singular. Use prior_scale: standardised.")
        self._inverse, self.size = dtrtri(root, lower=True)[0], len(corner) + self._cross.shape[1]

    def of_gradient(self, common: Floats, local: Floats) -> Floats:
        """T′g."""
        local = np.array(local[None], order="C")
        _forward(self._roots, local)
        return np.concatenate([self._inverse @ (common - self._cross @ local.ravel()), local.ravel()])

    def to_point(self, white: Floats) -> Point:
        """Tz."""
        common = white[: self._count] @ self._inverse
        local = (white[self._count :] - common @ self._cross).reshape(self._roots.shape[1:])
        _backward(self._roots, local)
        return common, local


@kernel()
def _cholesky(blocks: Floats) -> None:
    """The lower roots, with the reciprocals of their diagonals on the diagonals."""
    for i in range(len(blocks)):
        for k in range(i + 1):
            target = blocks[i, k]
            for c in range(k):
                first, second = blocks[i, c], blocks[k, c]
                for n in range(len(target)):
                    target[n] -= first[n] * second[n]
            for n in range(len(target)):
                target[n] = target[n] * blocks[k, k, n] if k < i else 1 / np.sqrt(target[n])


@kernel()
def _forward(roots: Floats, sides: Floats) -> None:
    for side in range(len(sides)):
        for i in range(len(roots)):
            for k in range(i):
                for n in range(sides.shape[2]):
                    sides[side, i, n] -= roots[i, k, n] * sides[side, k, n]
            for n in range(sides.shape[2]):
                sides[side, i, n] *= roots[i, i, n]


@kernel()
def _backward(roots: Floats, side: Floats) -> None:
    for i in range(len(roots) - 1, -1, -1):
        for n in range(side.shape[1]):
            side[i, n] *= roots[i, i, n]
        for k in range(i):
            for n in range(side.shape[1]):
                side[k, n] -= roots[i, k, n] * side[i, n]
