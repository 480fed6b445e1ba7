"""Mean utilities and micro moments as functions of the free parameters, and the starts and bounds of a search."""

import numpy as np

from bundledemand.complements.micro import MicroMoments
from bundledemand.complements.model import ComplementsModel
from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.econometrics.gmm import Further
from bundledemand.econometrics.linear import Clusters
from bundledemand.econometrics.traps import FEWEST_CLUSTERS

# A synergy this far from zero makes a bundle as good as absent, or its parts never bought apart.
SYNERGY_BOUND = 20.0
# Of utility, in the differences that give the micro moments' derivative.
STEP = 1e-5


class Utilities:
    """δ by row as a function of the free parameters. Each inversion starts from a prediction out of the last."""

    def __init__(self, model: ComplementsModel) -> None:
        self.model, fixed = model, model.specification.fixed
        self.free = np.array([position for position, name in enumerate(model.names) if name not in fixed], dtype=int)
        self._fixed = np.array([fixed.get(name, 0.0) for name in model.names])
        self._solved: tuple[Floats, Floats] | None = None
        self._slope: tuple[Floats, Floats, Floats] | None = None

    def complete(self, free: Floats) -> Floats:
        theta = self._fixed.copy()
        theta[self.free] = free
        return theta

    def forget(self) -> None:
        self._solved = self._slope = None

    def delta(self, free: Floats) -> Floats:
        if self._solved is None or not np.array_equal(self._solved[0], free):
            start = (
                None if self._slope is None else self._slope[1] + (self._slope[2] @ (free - self._slope[0])).clip(-3, 3)
            )
            delta, solved = self.model.invert(self.complete(free), start)
            self._solved = (free.copy(), np.where(solved[:, None], delta, np.nan))
        return self._solved[1]

    def values(self, free: Floats) -> Floats:
        return self.delta(free)[self.model.market, self.model.slot]

    def slope(self, free: Floats) -> Floats:
        """By market and slot."""
        if self._slope is None or not np.array_equal(self._slope[0], free):
            delta = self.delta(free)
            self._slope = (free.copy(), delta, self.model.derivative(self.complete(free), delta, self.free))
        return self._slope[2]

    def jacobian(self, free: Floats) -> Floats:
        return self.slope(free)[self.model.market, self.model.slot]


def further_moments(utilities: Utilities, micro: MicroMoments, clusters: Clusters) -> Further:
    """A moment whose rows lie in enough clusters takes its variance from them, jointly with the instruments' moments.

    That holds even if the shares come from the same households. Any other takes the variance of a random sample.
    """
    model, steps = utilities.model, STEP / spreads_of(utilities.model)[utilities.free]
    cluster = np.zeros(len(model.data.market_names), dtype=int)
    cluster[model.market] = clusters.codes
    nested, cluster = (cluster[model.market] == clusters.codes).all(), cluster[micro.market]
    spread = np.bincount(np.unique([micro.moment, cluster], axis=1)[0])
    clustered = nested & (spread >= FEWEST_CLUSTERS)

    def gaps(free: Floats, delta: Floats) -> Floats:
        return micro.predicted(model, utilities.complete(free), delta) - micro.rows["share"].to_numpy()

    def jacobian(free: Floats) -> Floats:
        delta, slope, result = utilities.delta(free), utilities.slope(free), np.zeros((len(micro.observed), len(free)))
        for k, step in enumerate(steps):
            up, down = (gaps(free + h * np.eye(len(free))[k], delta + h * slope[..., k]) for h in (step, -step))
            result[:, k] = micro.totals(up - down) / (2 * step)
        return result

    def scores(free: Floats) -> Floats:
        delta, rows = utilities.delta(free), np.zeros((clusters.count, len(micro.observed)))
        gap = gaps(free, delta)
        np.add.at(rows, (cluster, micro.moment), micro.weight * (gap - micro.totals(gap)[micro.moment]))
        if clustered.all():
            return rows
        values, vectors = np.linalg.eigh(micro.covariance(model, utilities.complete(free), delta))
        return np.vstack([rows * clustered, (vectors * np.sqrt(values.clip(0))).T * ~clustered])

    rate = micro.observed.clip(1 / (micro.households + 2), 1 - 1 / (micro.households + 2))
    errors = np.sqrt(rate * (1 - rate) / micro.households)
    return Further(lambda free: micro.totals(gaps(free, utilities.delta(free))), jacobian, scores, errors)


def spreads_of(model: ComplementsModel) -> Floats:
    """For each parameter, how much a unit of it moves utility."""
    system = model.system
    columns = np.sqrt((system.x[system.present] ** 2).max(axis=0) * (system.traits**2).mean(axis=(0, 1)))
    if system.bundle_x is not None:
        columns += np.sqrt((system.bundle_x**2).max(axis=0) * (system.traits**2).mean(axis=(0, 1)))
    sizes = np.abs(model.features).max(axis=0, initial=0)
    spreads = np.append(np.ones(model.tastes), np.where(sizes > 0, sizes, 1))
    spreads[model.parameter] = columns.clip(1e-12)
    return spreads


def bounds_of(model: ComplementsModel, utilities: Utilities) -> tuple[Floats, Floats]:
    upper = np.where(np.arange(len(model.names)) < model.tastes, np.inf, SYNERGY_BOUND / spreads_of(model))
    return -upper[utilities.free], upper[utilities.free]


def starts_of(model: ComplementsModel, utilities: Utilities) -> list[Floats]:
    """The first has moderate heterogeneity and no synergy, but for the values that the user gives."""
    specification, spreads = model.specification, spreads_of(model)
    is_sigma = np.arange(len(model.names)) < model.sigmas
    first = np.array(
        [
            specification.start.get(name, 0.5 * sigma / spread)
            for name, sigma, spread in zip(model.names, is_sigma, spreads, strict=True)
        ]
    )
    starts = [first[utilities.free]]
    for number in range(1, specification.starts if len(utilities.free) else 1):
        draw = stream(specification.seed, "start", number).standard_normal(len(first))
        starts.append((np.where(is_sigma, np.abs(draw), draw / 2) / spreads)[utilities.free])
    return starts
