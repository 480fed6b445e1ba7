"""All markets of a demand system as padded arrays, worked through in batches."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from bundledemand.complements.catalogue import BundleList
from bundledemand.complements.choice import Alternatives, Choice
from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.threads import each

# Batches of about this many numbers stay in the processor's cache. They do not depend on the number of threads.
BATCH = 100_000

T = TypeVar("T")


def rows_of(array: np.ndarray, markets: Ints) -> np.ndarray:
    """The part of an array for `markets`. An array with one market in front stands for all."""
    return array if len(array) == 1 else array[markets]


def is_on_offer(synergy: Floats) -> Flags:
    """Whether each bundle's Γ is finite. It is then so in all markets."""
    return np.isfinite(synergy if synergy.ndim == 1 else synergy[:, 0])


class PairClasses(NamedTuple):
    """The distinct rows of `System.bundle_x` among the pairs, and which of them each pair has."""

    values: Floats
    of_pair: Ints


@dataclass(frozen=True, eq=False)
class System:
    """Products, households and bundles, without parameters. Tastes are μ_ij = Σ_k coefficient_k × trait_ik × x_jk.

    `product`, `traits` and `weight` may have one market in front, to stand for all.

    Attributes:
        present: Markets × slots: whether the slot holds a product.
        product: Markets × slots: which one.
        x: Markets × slots × columns: what households differ in their taste for.
        price_slope: By column: ∂x/∂price.
        traits: Markets × households × columns: normal draws and demographics.
        weight: Markets × households.
        catalogue: The bundles.
        bundle_x: Bundles × columns, which gives ζ_ib as `x` gives μ_ij; None if there is no ζ.
    """

    present: Flags
    product: Ints
    x: Floats
    price_slope: Floats
    traits: Floats
    weight: Floats
    catalogue: BundleList
    bundle_x: Floats | None = None

    def tastes(self, markets: Ints, coefficients: Floats) -> Floats:
        """μ, and minus infinity for absent products."""
        mu = rows_of(self.traits, markets) * coefficients @ self.x[markets].swapaxes(1, 2)
        present = self.present[markets]
        if present.all():
            return mu
        return mu + np.where(present, 0, -np.inf)[:, None]

    def weights(self, markets: Ints) -> Floats:
        return np.broadcast_to(rows_of(self.weight, markets), (len(markets), self.weight.shape[1]))

    def by_slot(self, markets: Ints, per_bundle: Floats, absent: float) -> tuple[Floats | None, Floats | None]:
        """Values by bundle, or bundles × all markets: as symmetric matrices for the pairs, and for the larger ones."""
        in_markets = per_bundle[:, None] if per_bundle.ndim == 1 else per_bundle[:, markets]
        per_pair, per_larger = self.catalogue.split(in_markets)
        of_pairs = None
        of_larger = None
        if len(per_pair):
            column = np.arange(per_pair.shape[1])
            or_absent = np.vstack([per_pair, np.full(len(column), absent)])
            of_pairs = or_absent[rows_of(self._pair, markets), column[:, None, None]]
        if len(per_larger):
            complete = self._larger(markets).sum(axis=2) == self.catalogue.larger.sum(axis=1)
            of_larger = np.where(complete, per_larger.T, absent)
        return of_pairs, of_larger

    def alternatives(self, markets: Ints, synergy: Floats, coefficients: Floats | None = None) -> Alternatives:
        """The bundles of these markets at the synergies Γ. Only a system with ζ needs `coefficients`."""
        of_pairs, of_larger = self.by_slot(markets, synergy, -np.inf)
        pairs = None if of_pairs is None else np.exp(of_pairs) * (1 + np.eye(of_pairs.shape[-1]))
        larger = None if of_larger is None else self._larger(markets)
        if self.bundle_x is None:
            return Alternatives(pairs, larger, of_larger)

        tastes = rows_of(self.traits, markets) * coefficients
        if of_larger is not None:
            _, larger_x = self.catalogue.split(self.bundle_x)
            of_larger = of_larger[:, None] + tastes @ larger_x.T
        class_of = np.append(self.pair_classes.of_pair, -1)[rows_of(self._pair, markets)]
        classes = [(class_of == number, np.exp(tastes @ row)) for number, row in enumerate(self.pair_classes.values)]
        return Alternatives(pairs, larger, of_larger, classes)

    def choice(
        self, markets: Ints, delta: Floats, coefficients: Floats, synergy: Floats, less: Floats | None = None
    ) -> Choice:
        """The choices in `markets`. `delta` is for all markets, and `less` is taken off these markets' utilities."""
        utility = self.tastes(markets, coefficients)
        utility += delta[markets][:, None]
        if less is not None:
            utility -= less
        return Choice(np.exp(utility, out=utility), self.alternatives(markets, synergy, coefficients))

    def only(self, markets: Ints) -> Self:
        return replace(
            self,
            present=rows_of(self.present, markets),
            product=rows_of(self.product, markets),
            x=rows_of(self.x, markets),
            traits=rows_of(self.traits, markets),
            weight=rows_of(self.weight, markets),
        )

    def with_prices_raised(self, rise: Floats) -> Self:
        """With the prices among `x` higher by `rise`, which is markets × slots."""
        return replace(self, x=self.x + rise[..., None] * self.price_slope)

    @cached_property
    def pair_classes(self) -> PairClasses:
        assert self.bundle_x is not None
        pair_x, _ = self.catalogue.split(self.bundle_x)
        values, of_pair = np.unique(pair_x, axis=0, return_inverse=True)
        return PairClasses(values, of_pair.ravel())

    @property
    def most_units(self) -> int:
        """The units in the largest alternative."""
        without_larger = 2 if len(self.catalogue.first) else 1
        return int(self.catalogue.larger.sum(axis=1).max(initial=without_larger))

    def over_batches(self, work: Callable[[Ints], T], markets: Ints | None = None) -> list[T]:
        """`work` on each batch of `markets`, in order."""
        if markets is None:
            markets = np.arange(len(self.present))
        slots = self.present.shape[1]
        households = self.weight.shape[1]
        numbers_per_market = max(households, slots) * (slots + len(self.catalogue.larger))
        size = max(1, BATCH // numbers_per_market)
        return each(work, [markets[first : first + size] for first in range(0, len(markets), size)])

    @cached_property
    def _pair(self) -> Ints:
        """Markets × slots × slots: the bundle that two products form, or -1."""
        catalogue = self.catalogue
        one = self.product[:, :, None]
        other = self.product[:, None, :]
        wanted = np.minimum(one, other) * catalogue.products + np.maximum(one, other)
        known = pd.Index(catalogue.first * catalogue.products + catalogue.second)
        return known.get_indexer(wanted.ravel()).astype(np.int32).reshape(wanted.shape)

    def _larger(self, markets: Ints) -> Floats:
        """Markets × larger bundles × slots: their units. An empty slot holds none, whatever `product` says."""
        units = self.catalogue.larger[:, rows_of(self.product, markets)].swapaxes(0, 1)
        return units * self.present[markets][:, None]
