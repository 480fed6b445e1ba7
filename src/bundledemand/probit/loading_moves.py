"""The coordinates in which the Hamiltonian sampler moves the goods' loadings.

Each move also takes the utilities' coefficients along, which the sampler puts before the common parameters here. The
`information` of the choices is in those coefficients and in the loadings, with a block for each period. Loadings are
periods × goods × factors, and a block has a period's as one column.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from bundledemand.core.arrays import Flags, Floats
from bundledemand.probit.arrow import ArrowMatrix, ArrowVector
from bundledemand.probit.pooling import SPREAD_SCALE, PooledPrior

NO_COMMON = np.zeros(0)


class LogPrior(NamedTuple):
    """The log density of some loadings' prior, and its gradient."""

    value: float
    gradient: Floats


class LoadingMove(Protocol):
    """Parameters from which the loadings follow linearly, and their prior. `start` is where they stand."""

    start: ArrowVector

    def loadings(self, point: ArrowVector) -> Floats: ...

    def log_prior(self, point: ArrowVector) -> float: ...

    def gradient(self, point: ArrowVector, of_choices: Floats) -> ArrowVector:
        """That of the log posterior, given the choices' gradient in the loadings."""

    def metric(self, information: ArrowMatrix) -> ArrowMatrix: ...


def as_local(loadings: Floats) -> Floats:
    return loadings.reshape(len(loadings), -1).T


class _EachPeriod:
    """The local parameters are the loadings themselves, of which some may be held at zero."""

    def __init__(self, loadings: Floats, free: Flags) -> None:
        self._shape = loadings.shape
        self._free = free.reshape(-1, 1)

    def loadings(self, point: ArrowVector) -> Floats:
        return (point.local * self._free).T.reshape(self._shape)

    def _of_free(self, information: ArrowMatrix) -> ArrowMatrix:
        free = self._free
        return ArrowMatrix(
            information.corner, information.cross * free, information.blocks * (free & free.T)[..., None]
        )


class PlainLoadings(_EachPeriod):
    """Loadings with any `prior`, for whose curvature the `precision` by factor stands in the metric."""

    def __init__(self, loadings: Floats, free: Flags, precision: Floats, prior: Callable[[Floats], LogPrior]) -> None:
        super().__init__(loadings, free)
        self.start = ArrowVector(NO_COMMON, as_local(loadings))
        self._precision = np.tile(precision, len(free))
        self._prior = prior

    def log_prior(self, point: ArrowVector) -> float:
        return self._prior(self.loadings(point)).value

    def gradient(self, point: ArrowVector, of_choices: Floats) -> ArrowVector:
        return ArrowVector(NO_COMMON, as_local(of_choices + self._prior(self.loadings(point)).gradient) * self._free)

    def metric(self, information: ArrowMatrix) -> ArrowMatrix:
        of_free = self._of_free(information)
        return of_free._replace(blocks=of_free.blocks + np.diag(self._precision)[..., None])


class PooledLoadings(_EachPeriod):
    """Loadings together with their mean m, which is common, at a fixed τ."""

    def __init__(self, loadings: Floats, free: Flags, mean: Floats, spread: Floats, variance: Floats) -> None:
        super().__init__(loadings, free)
        self.start = ArrowVector(mean.ravel(), as_local(loadings))
        self._prior = PooledPrior(np.repeat(spread**-2, len(variance)), np.tile(1 / variance, len(free)), self._free)

    def mean(self, point: ArrowVector) -> Floats:
        return (point.common * self._free.ravel()).reshape(self._shape[1:])

    def log_prior(self, point: ArrowVector) -> float:
        return self._prior.value(self.mean(point).ravel(), point.local * self._free)

    def gradient(self, point: ArrowVector, of_choices: Floats) -> ArrowVector:
        of_prior = self._prior.gradient(self.mean(point).ravel(), point.local)
        return ArrowVector(of_prior.common, of_prior.local + as_local(of_choices) * self._free)

    def metric(self, information: ArrowMatrix) -> ArrowMatrix:
        return self._prior.added_to(self._of_free(information))


class LoadingSpreads:
    """Each good's τ, as one local block, with m and the standardised deviations from it held fixed.

    Where the data say little about each period, τ given the loadings hardly moves, and this does. It may turn negative,
    which is the same as turning the deviations.
    """

    def __init__(self, loadings: Floats, mean: Floats, spread: Floats) -> None:
        self.start = ArrowVector(NO_COMMON, spread[:, None].copy())
        self._mean = mean
        self._deviations = (loadings - mean) / spread[:, None]

    def loadings(self, point: ArrowVector) -> Floats:
        return self._mean + point.local * self._deviations

    def log_prior(self, point: ArrowVector) -> float:
        return -float((point.local**2).sum()) / (2 * SPREAD_SCALE**2)

    def gradient(self, point: ArrowVector, of_choices: Floats) -> ArrowVector:
        along = (of_choices * self._deviations).sum(axis=(0, 2))
        return ArrowVector(NO_COMMON, along[:, None] - point.local / SPREAD_SCALE**2)

    def metric(self, information: ArrowMatrix) -> ArrowMatrix:
        periods, goods, factors = self._deviations.shape
        deviations = self._deviations.transpose(1, 2, 0)
        cross = np.einsum("cgkt,gkt->cg", information.cross.reshape(-1, goods, factors, periods), deviations)
        blocks = information.blocks.reshape(goods, factors, goods, factors, periods)
        among = np.einsum("gkt,gkhlt,hlt->gh", deviations, blocks, deviations) + np.eye(goods) / SPREAD_SCALE**2
        return ArrowMatrix(information.corner, cross[..., None].copy(), among[..., None].copy())
