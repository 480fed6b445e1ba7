"""All markets of a demand system as padded arrays, worked through in batches."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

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
    """An array with one market in front stands for all."""
    return array if len(array) == 1 else array[markets]


@dataclass(frozen=True, eq=False)
class System:
    """μ_ij = Σ_k coefficient_k × trait_ik × x_jk, where `traits` holds households' draws and demographics.

    `present` and `x` are markets × slots; `product` is the product in each slot. `price_slope` is ∂x/∂price.
    `bundle_x`, bundles × columns, gives ζ_ib in the same way.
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
        return mu if self.present[markets].all() else mu + np.where(self.present[markets], 0, -np.inf)[:, None]

    def weights(self, markets: Ints) -> Floats:
        return np.broadcast_to(rows_of(self.weight, markets), (len(markets), self.weight.shape[1]))

    def by_slot(self, markets: Ints, per_bundle: Floats, absent: float) -> tuple[Floats | None, Floats | None]:
        """A value per bundle, as a symmetric matrix for the pairs and as a vector for the larger ones."""
        pairs = len(self.catalogue.first)
        of_pairs = of_larger = None
        if pairs:
            of_pairs = np.append(per_bundle[:pairs], absent)[rows_of(self._pair, markets)]
        if len(self.catalogue.larger):
            units = self._larger(markets).sum(axis=2)
            of_larger = np.where(units == self.catalogue.larger.sum(axis=1), per_bundle[pairs:], absent)
        return of_pairs, of_larger

    def alternatives(self, markets: Ints, synergy: Floats, coefficients: Floats | None = None) -> Alternatives:
        of_pairs, of_larger = self.by_slot(markets, synergy, -np.inf)
        pairs, classes = None if of_pairs is None else np.exp(of_pairs) * (1 + np.eye(of_pairs.shape[-1])), []
        if self.bundle_x is not None:
            count, tastes = len(self.catalogue.first), rows_of(self.traits, markets) * coefficients
            if of_larger is not None:
                of_larger = of_larger[:, None] + tastes @ self.bundle_x[count:].T
            values, kind = self.pair_classes
            member = np.append(kind, -1)[rows_of(self._pair, markets)]
            classes = [(member == number, np.exp(tastes @ row)) for number, row in enumerate(values)]
        return Alternatives(pairs, None if of_larger is None else self._larger(markets), of_larger, classes)

    def choice(
        self, markets: Ints, delta: Floats, coefficients: Floats, synergy: Floats, less: Floats | None = None
    ) -> Choice:
        """`delta` is for all markets. `less` is taken off these markets' utilities."""
        utility = self.tastes(markets, coefficients)
        utility += delta[markets][:, None]
        if less is not None:
            utility -= less
        return Choice(np.exp(utility, out=utility), self.alternatives(markets, synergy, coefficients))

    def only(self, markets: Ints) -> Self:
        arrays: dict[str, Any] = {
            name: rows_of(getattr(self, name), markets) for name in ("present", "product", "x", "traits", "weight")
        }
        return replace(self, **arrays)

    @cached_property
    def pair_classes(self) -> tuple[Floats, Ints]:
        """The distinct rows of `bundle_x` among the pairs, and which each pair has."""
        assert self.bundle_x is not None
        values, kind = np.unique(self.bundle_x[: len(self.catalogue.first)], axis=0, return_inverse=True)
        return values, kind.ravel()

    @property
    def most_units(self) -> int:
        return int(self.catalogue.larger.sum(axis=1).max(initial=1 + bool(len(self.catalogue.first))))

    def over_batches(self, work: Callable[[Ints], T], markets: Ints | None = None) -> list[T]:
        """`work` on each batch of `markets`, in order."""
        markets = np.arange(len(self.present)) if markets is None else markets
        slots, households = self.present.shape[1], self.weight.shape[1]
        size = max(1, BATCH // (max(households, slots) * (slots + len(self.catalogue.larger))))
        return each(work, [markets[first : first + size] for first in range(0, len(markets), size)])

    @cached_property
    def _pair(self) -> Ints:
        """Markets by slots by slots: the bundle that two products form, or -1."""
        first, second, larger = self.catalogue
        one, other, count = self.product[:, :, None], self.product[:, None, :], larger.shape[1]
        wanted = np.minimum(one, other) * count + np.maximum(one, other)
        return pd.Index(first * count + second).get_indexer(wanted.ravel()).astype(np.int32).reshape(wanted.shape)

    def _larger(self, markets: Ints) -> Floats:
        """An empty slot holds no product, whatever `product` says."""
        return self.catalogue.larger[:, rows_of(self.product, markets)].swapaxes(0, 1) * self.present[markets][:, None]
