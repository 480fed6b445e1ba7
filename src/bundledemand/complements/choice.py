"""Choice probabilities and their derivatives, for a batch of markets.

Arrays are markets × households × products. With e = exp(δ + μ) and G the matrix of exp Γ over pairs, a
household's logit denominator is 1 + Σe + e'Ge/2, so pairs cost matrix products and no loop over bundles.
Derivatives are moments of N, the vector of units that a household buys.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Floats


class Alternatives(NamedTuple):
    """The bundles on offer. Each array may have one market in front, to stand for all.

    Attributes:
        pairs: G, markets × products × products, with twice exp Γ on the diagonal.
        larger: Markets × bundles × products: the units in each bundle of three or more.
        synergy: Their Γ, markets × bundles; or markets × households × bundles, if it differs among households.
        classes: Where the synergies of pairs differ among households: which pairs are in each class, and each
            household's factor on their exp Γ.
    """

    pairs: Floats | None
    larger: Floats | None = None
    synergy: Floats | None = None
    classes: Sequence[tuple[np.ndarray, Floats]] = ()


def _transposed(batch: Floats) -> Floats:
    return batch.swapaxes(-1, -2)


def average(weight: Floats, values: Floats) -> Floats:
    """The weighted sum over households."""
    return (weight[:, None, :] @ values)[:, 0]


def _over_last(values: Floats) -> Floats:
    """The sum over a short last axis, at which `sum` is slow."""
    return values @ np.ones(values.shape[-1])


def with_diagonal(matrices: Floats, added: Floats) -> Floats:
    """Add to the diagonal of each matrix, in place."""
    np.einsum("tjj->tj", matrices)[:] += added
    return matrices


class Choice:
    """The logit choices of households among single units, bundles and nothing.

    Attributes:
        appeal: e, which is zero for a product that is not available.
        total: Markets × households: the logit denominator.
        units: E[N].
        in_larger: Markets × households × bundles: the probability of each larger bundle, if there are any.
    """

    def __init__(self, appeal: Floats, alternatives: Alternatives) -> None:
        self.appeal = appeal
        self.pairs = alternatives.pairs
        self.larger = alternatives.larger
        self.classes = alternatives.classes
        self._alternatives = alternatives

        # Both are sums over the alternatives of exp(utility): `units` times N, and `total` times one.
        units = appeal
        total = 1 + _over_last(appeal)
        if self.pairs is not None:
            units = self._paired(appeal, self.pairs)
            units *= appeal
            total += _over_last(units) / 2
            units += appeal
        if self.larger is not None and alternatives.synergy is not None:
            synergy = alternatives.synergy[:, None] if alternatives.synergy.ndim == 2 else alternatives.synergy
            of_parts = np.log(np.maximum(appeal, 1e-300)) @ _transposed(self.larger)
            self.in_larger = np.exp(of_parts + synergy)
            units = units + self.in_larger @ self.larger
            total += self.in_larger.sum(axis=2)
            self.in_larger /= total[..., None]
        self.total: Floats = total
        self.units: Floats = units / total[..., None]

    def scaled(self, factor: Floats) -> "Choice":
        """With every household's appeal of each product multiplied by `factor`, which is markets × products."""
        return Choice(self.appeal * factor[:, None], self._alternatives)

    def _paired(self, values: Floats, pairs: Floats) -> Floats:
        """`values` times each household's own version of `pairs`."""
        if not self.classes:
            return values @ pairs
        result = np.zeros_like(values)
        for member, factor in self.classes:
            result += values @ (pairs * member) * factor[..., None]
        return result

    def chance(self, alone: Floats, of_pairs: Floats | None, of_larger: Floats | None) -> Floats:
        """Each household's expectation of a function of its choice, which has these values, and zero outside."""
        result = (self.alone @ alone[..., None])[..., 0]
        if self.pairs is not None and of_pairs is not None:
            result += _over_last(self.alone * self._paired(self.appeal, self.pairs * of_pairs)) / 2
        if self.larger is not None and of_larger is not None:
            result += (self.in_larger * of_larger[:, None]).sum(axis=2)
        return result

    @cached_property
    def alone(self) -> Floats:
        """The probability of buying just one unit of each product."""
        return self.appeal / self.total[..., None]

    def second_moments(self, weight: Floats) -> Floats:
        """The weighted sum of E[N N']."""
        markets, _, products = self.appeal.shape
        moments = np.zeros((markets, products, products))
        diagonal = average(weight, self.units)
        if self.pairs is not None:
            for member, factor in self.classes or [(np.ones(1), np.ones(1))]:
                scaled = self.appeal * (factor * weight / self.total)[..., None]
                moments += self.pairs * member * (_transposed(scaled) @ self.appeal)
        if self.larger is not None:
            weighted = self.larger * average(weight, self.in_larger)[..., None]
            moments += _transposed(weighted) @ self.larger
            diagonal -= weighted.sum(axis=1)
        return with_diagonal(moments, diagonal)

    def outer_means(self, weight: Floats) -> Floats:
        """The weighted sum of E[N] E[N]'."""
        return _transposed(self.units * weight[..., None]) @ self.units

    def jacobian(self, weight: Floats) -> Floats:
        """The weighted sum of Cov(N): with the households' weights, ∂s/∂δ."""
        return self.second_moments(weight) - self.outer_means(weight)

    def response(self, weight: Floats, change: Floats) -> Floats:
        """How shares move when each household's product utilities move by `change`: the weighted sum of Cov(N) v."""
        moved = self.units * change
        result = average(weight, moved) - average(weight * _over_last(moved), self.units)
        if self.pairs is not None:
            paired = self._paired(np.multiply(self.appeal, change, out=moved), self.pairs)
            result += average(weight, np.multiply(self.alone, paired, out=paired))
        if self.larger is not None:
            result += average(weight, (self.in_larger * (change @ _transposed(self.larger))) @ self.larger)
            result -= average(weight, (self.in_larger @ self.larger) * change)
        return result

    def synergy_response(self, weight: Floats, of_pairs: Floats | None, of_larger: Floats | None) -> Floats:
        """How shares move when the synergies move by these amounts."""
        gained = np.zeros_like(self.appeal[:, 0])
        probability = np.zeros_like(self.total)
        if self.pairs is not None and of_pairs is not None:
            moved = self._paired(self.appeal, self.pairs * of_pairs)
            moved *= self.alone
            gained = average(weight, moved)
            probability = _over_last(moved) / 2
        if self.larger is not None and of_larger is not None:
            moved = self.in_larger * of_larger[:, None]
            gained += average(weight, moved @ self.larger)
            probability += _over_last(moved)
        return gained - average(weight * probability, self.units)
