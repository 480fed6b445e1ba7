"""Mean utilities and micro moments as functions of the free parameters, and the starts and bounds of a search."""

from typing import NamedTuple

import numpy as np

from bundledemand.complements.micro import MicroMoments
from bundledemand.complements.model import ComplementsModel
from bundledemand.core.arrays import Flags, Floats
from bundledemand.core.seeds import stream
from bundledemand.econometrics.linear import Clusters
from bundledemand.econometrics.traps import FEWEST_CLUSTERS

# A synergy this far from zero makes a bundle as good as absent, or its parts never bought apart.
SYNERGY_BOUND = 20.0
# Of utility, in the differences that give the micro moments' derivative.
STEP = 1e-5
# The guess at δ follows its derivative for no more than this change in utility.
LONGEST_PREDICTION = 3


class _Inversion(NamedTuple):
    """δ at a value of the free parameters."""

    theta: Floats
    delta: Floats


class _Tangent(NamedTuple):
    """δ and its derivative at a value of the free parameters."""

    theta: Floats
    delta: Floats
    slope: Floats


class Utilities:
    """δ as a function of `theta`, the parameters that are not fixed. Each inversion starts from a prediction.

    Attributes:
        free: The places of those parameters in the model's layout.
        names: Their names.
        spreads: How much a unit of each moves utility.
    """

    def __init__(self, model: ComplementsModel) -> None:
        fixed = model.specification.fixed
        self.model = model
        self.free = np.flatnonzero([name not in fixed for name in model.names])
        self.names = [model.names[position] for position in self.free]
        self.spreads = spreads_of(model)[self.free]
        self._fixed = np.array([fixed.get(name, 0.0) for name in model.names])
        self._inversion: _Inversion | None = None
        self._tangent: _Tangent | None = None

    def flags(self, key: str) -> Flags:
        """Whether each free parameter is in this block."""
        return self.model.layout.flags(key)[self.free]

    def complete(self, theta: Floats) -> Floats:
        """All nonlinear parameters, the fixed ones too."""
        complete = self._fixed.copy()
        complete[self.free] = theta
        return complete

    def forget(self) -> None:
        """Start the next inversion afresh."""
        self._inversion = None
        self._tangent = None

    def delta(self, theta: Floats) -> Floats:
        """δ by market and slot, NaN in markets without a solution."""
        if self._inversion is None or not np.array_equal(self._inversion.theta, theta):
            delta, solved = self.model.invert(self.complete(theta), self._prediction(theta))
            self._inversion = _Inversion(theta.copy(), np.where(solved[:, None], delta, np.nan))
        return self._inversion.delta

    def slope(self, theta: Floats) -> Floats:
        """The derivative of δ, by market, slot and free parameter."""
        if self._tangent is None or not np.array_equal(self._tangent.theta, theta):
            delta = self.delta(theta)
            self._tangent = _Tangent(theta.copy(), delta, self.model.derivative(self.complete(theta), delta, self.free))
        return self._tangent.slope

    def values(self, theta: Floats) -> Floats:
        """δ by row of the shares."""
        return self.delta(theta)[self.model.market, self.model.slot]

    def jacobian(self, theta: Floats) -> Floats:
        """Its derivative, rows by free parameters."""
        return self.slope(theta)[self.model.market, self.model.slot]

    def _prediction(self, theta: Floats) -> Floats | None:
        if self._tangent is None:
            return None
        change = self._tangent.slope @ (theta - self._tangent.theta)
        return self._tangent.delta + change.clip(-LONGEST_PREDICTION, LONGEST_PREDICTION)

    def bounds(self) -> tuple[Floats, Floats]:
        """Those of a search, which bind only on synergies."""
        upper = np.where(self.flags("gamma"), SYNERGY_BOUND / self.spreads, np.inf)
        return -upper, upper

    def starts(self) -> list[Floats]:
        """The first has moderate heterogeneity and no synergy, but for the user's values. The others are random."""
        specification = self.model.specification
        is_sigma = self.flags("sigma")
        moderate = np.where(is_sigma, 0.5 / self.spreads, 0.0)
        first = [specification.start.get(name, value) for name, value in zip(self.names, moderate, strict=True)]
        starts = [np.array(first)]
        if not self.names:
            return starts
        for number in range(1, specification.starts):
            draw = stream(specification.seed, "start", number).standard_normal(len(self.model.names))[self.free]
            starts.append(np.where(is_sigma, np.abs(draw), draw / 2) / self.spreads)
        return starts


class MicroGaps:
    """The `Moments` of the table joint: predicted rates less observed ones, weighted by rough standard errors.

    A moment whose rows lie in enough clusters takes its variance from them, jointly with the instruments' moments.
    That holds even if the shares come from the same households. Any other takes the variance of a random sample.
    """

    def __init__(self, utilities: Utilities, micro: MicroMoments, clusters: Clusters) -> None:
        model = utilities.model
        self._utilities = utilities
        self._micro = micro
        self._clusters = clusters.count

        market_cluster = np.zeros(len(model.data.market_names), dtype=int)
        market_cluster[model.market] = clusters.codes
        self._row_cluster = market_cluster[micro.market]
        clusters_hold_markets = (market_cluster[model.market] == clusters.codes).all()
        moment_of_pair, _ = np.unique([micro.moment, self._row_cluster], axis=1)
        self._is_clustered = clusters_hold_markets & (np.bincount(moment_of_pair) >= FEWEST_CLUSTERS)

        least = 1 / (micro.households + 2)
        rate = micro.observed.clip(least, 1 - least)
        self.root_weight = np.diag(1 / np.sqrt(rate * (1 - rate) / micro.households))

    def values(self, theta: Floats) -> Floats:
        return self._micro.totals(self._gaps(theta, self._utilities.delta(theta)))

    def jacobian(self, theta: Floats) -> Floats:
        """By central differences, in which δ follows its own derivative."""
        delta = self._utilities.delta(theta)
        slope = self._utilities.slope(theta)
        jacobian = np.zeros((len(self._micro.observed), len(theta)))
        for column, step in enumerate(STEP / self._utilities.spreads):
            theta_step = step * np.eye(len(theta))[column]
            delta_step = step * slope[..., column]
            above = self._gaps(theta + theta_step, delta + delta_step)
            below = self._gaps(theta - theta_step, delta - delta_step)
            jacobian[:, column] = self._micro.totals(above - below) / (2 * step)
        return jacobian

    def scores(self, theta: Floats) -> Floats:
        """A row for each cluster, and then a root of the covariance of the moments that are not clustered."""
        micro = self._micro
        delta = self._utilities.delta(theta)
        gaps = self._gaps(theta, delta)
        centred = gaps - micro.totals(gaps)[micro.moment]
        by_cluster = np.zeros((self._clusters, len(micro.observed)))
        np.add.at(by_cluster, (self._row_cluster, micro.moment), micro.weight * centred)
        if self._is_clustered.all():
            return by_cluster
        values, vectors = np.linalg.eigh(
            micro.covariance(self._utilities.model, self._utilities.complete(theta), delta)
        )
        root = (vectors * np.sqrt(values.clip(0))).T
        return np.vstack([by_cluster * self._is_clustered, root * ~self._is_clustered])

    def _gaps(self, theta: Floats, delta: Floats) -> Floats:
        """By row of the table."""
        predicted = self._micro.predicted(self._utilities.model, self._utilities.complete(theta), delta)
        return predicted - self._micro.rows["share"].to_numpy()


def spreads_of(model: ComplementsModel) -> Floats:
    """For each nonlinear parameter, how much a unit of it moves utility."""
    system = model.system
    mean_square_traits = (system.traits**2).mean(axis=(0, 1))
    of_columns = np.sqrt((system.x[system.present] ** 2).max(axis=0) * mean_square_traits)
    if system.bundle_x is not None:
        of_columns += np.sqrt((system.bundle_x**2).max(axis=0) * mean_square_traits)
    largest_features = np.array([np.abs(feature).max(initial=0) for feature in model.features])
    spreads = model.layout.vector(gamma=largest_features)
    spreads[spreads == 0] = 1
    spreads[model.parameter] = of_columns.clip(1e-12)
    return spreads
