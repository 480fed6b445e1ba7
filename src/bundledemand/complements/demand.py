"""Wang's demand as a function of prices, at given parameters."""

from collections.abc import Mapping
from copy import copy
from typing import Self

import numpy as np
import pandas as pd

from bundledemand.complements.choice import Choice, average, with_diagonal
from bundledemand.complements.system import System, rows_of
from bundledemand.core.arrays import Flags, Floats, Ints, offsets

# Of utility, in a central difference.
STEP = 1e-4


def _same_owner(owner: Ints) -> Flags:
    """Markets × slots × slots, from each slot's owner."""
    return owner[:, :, None] == owner[:, None]


def _both(chosen: Flags) -> Flags:
    """Markets × slots × slots: whether both slots are chosen."""
    return chosen[:, :, None] & chosen[:, None]


class ComplementsDemand:
    """What `bundledemand.supply` needs of a model. An offer is a product in a market, in the order of its slots.

    Attributes:
        delta: Markets × slots: mean utility at the prices in `offers`.
        price_coefficient: The mean α, which is positive.
        coefficients: Those of the columns of `system.x`.
        synergy: Γ by bundle, or bundles × markets.
        alpha: Markets × households: each one's own α.
        excess: Markets × slots: what is added to α, where categories have their own.
        value_of_money: Markets × households: what turns utility into money.
        beta: The coefficient of each characteristic that a scenario can change.
        parts: Under mixed bundling, markets × bundle offers × slots: the units of each product that they hold.
    """

    def __init__(
        self,
        system: System,
        offers: pd.DataFrame,
        delta: Floats,
        price_coefficient: float,
        coefficients: Floats,
        synergy: Floats,
        excess: Floats | None = None,
        beta: Mapping[str, float] | None = None,
    ) -> None:
        self.system = system
        self.offers = offers
        self.delta = delta
        self.price_coefficient = price_coefficient
        self.coefficients = coefficients
        self.synergy = synergy
        self.excess = excess
        self.beta = beta or {}
        self.parts: Floats | None = None
        self.prices: Floats = offers["price"].to_numpy()
        self.market, self.slot = np.nonzero(system.present)
        self.starts = offsets(self.market, len(delta))
        self.alpha = price_coefficient - system.traits @ (coefficients * system.price_slope)
        self.value_of_money = self.alpha
        if excess is not None:
            # No one α values money then. A market's is the mean of its products', by spending at the observed prices.
            spent = self.padded(self.observed_shares() * self.prices)
            mean_excess = (spent * excess).sum(axis=1) / spent.sum(axis=1)
            self.value_of_money = self.alpha + mean_excess[:, None]

    def only(self, markets: Ints) -> Self:
        """The same demand in some of its markets, which are in rising order."""
        return type(self)(
            self.system.only(markets),
            offers=self.offers[np.isin(self.market, markets)].reset_index(drop=True),
            delta=self.delta[markets],
            price_coefficient=self.price_coefficient,
            coefficients=self.coefficients,
            synergy=self.synergy if self.synergy.ndim == 1 else self.synergy[:, markets],
            excess=None if self.excess is None else self.excess[markets],
            beta=self.beta,
        )

    def changed(self, utility: Floats, characteristics: Mapping[str, Floats]) -> Self:
        """Demand once each offer's mean utility has risen by `utility`, and its characteristics by theirs."""
        shift = utility + sum(self.beta[name] * rise for name, rise in characteristics.items())
        other = copy(self)
        other.delta = self.delta + self.padded(shift)
        return other

    @property
    def market_sizes(self) -> Floats:
        """Markets count equally."""
        return np.ones(len(self.delta))

    def surplus(self, markets: Ints, prices: Floats) -> Floats:
        """Consumer surplus in each of `markets`."""
        _, in_all_markets = self.shares_and_surplus(prices)
        return in_all_markets[markets]

    def implied_costs(self, setter: Ints | None = None) -> Floats:
        """Marginal costs from the first-order conditions, which with `excess` are not symmetric.

        `setter` numbers who sets each offer's price, which by default is its producer.
        """
        present = self.system.present
        owner = self.padded(self.offers["producer"].factorize()[0] if setter is None else setter, -1)
        own_slopes = self.slopes().swapaxes(1, 2) * _same_owner(owner)
        solvable = with_diagonal(own_slopes, np.where(present, 0.0, 1.0))
        margins = -np.linalg.solve(solvable, self.padded(self.observed_shares())[..., None])[..., 0]
        return self.prices - margins[present]

    def padded(self, values: np.ndarray, fill: float = 0) -> np.ndarray:
        """A value per offer as markets × slots."""
        result = np.full(self.delta.shape, fill, dtype=values.dtype)
        result[self.system.present] = values
        return result

    def choice(self, markets: Ints, rise: Floats) -> Choice:
        """The choices in `markets` with prices higher by `rise`, which is all markets × slots."""
        alpha = rows_of(self.alpha, markets)[..., None]
        if self.excess is not None:
            alpha = alpha + self.excess[markets][:, None]
        loss = alpha * rise[markets][:, None]
        return self.system.choice(markets, self.delta, self.coefficients, self.synergy, loss)

    def shares_and_surplus(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each offer's share, and each market's consumer surplus in money."""
        rise = self.padded(prices - self.prices)

        def work(markets: Ints) -> tuple[Floats, Floats]:
            choice = self.choice(markets, rise)
            weight = self.system.weights(markets)
            surplus = weight * np.log(choice.total) / rows_of(self.value_of_money, markets)
            return average(weight, choice.units), surplus.sum(axis=1)

        shares, surplus = zip(*self.system.over_batches(work), strict=True)
        return np.concatenate(shares)[self.system.present], np.concatenate(surplus)

    def observed_shares(self) -> Floats:
        """Each offer's share at the prices in `offers`."""
        shares, _ = self.shares_and_surplus(self.prices)
        return shares

    def slopes(self, markets: Ints | None = None, prices: Floats | None = None) -> Floats:
        """∂s/∂p, markets × slots × slots. By default in all markets, at the observed prices."""
        rise = self.padded((self.prices if prices is None else prices) - self.prices)

        def work(batch: Ints) -> Floats:
            return self._slopes(self.choice(batch, rise), batch)

        return np.concatenate(self.system.over_batches(work, markets))

    def conditions(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, out: Floats) -> None:
        """Fill `out` with each offer's quantity, the slope of its firm's profit in its price, and that one's scale."""
        rise = self.padded(prices - self.prices)
        margin = self.padded(margins)
        owner = self.padded(firm, -1)
        offer = self.padded(np.arange(len(prices)))

        def work(batch: Ints) -> None:
            with np.errstate(all="ignore"):
                choice = self.choice(batch, rise)
                weight = self.system.weights(batch)
                sensitivity = weight * rows_of(self.alpha, batch)
                moments = choice.second_moments(sensitivity)
                means = choice.outer_means(sensitivity)
                if self.excess is not None:
                    moments += self.excess[batch][..., None] * choice.second_moments(weight)
                    means += self.excess[batch][..., None] * choice.outer_means(weight)
                same = _same_owner(owner[batch])
                own_moments = same * moments
                quantity = average(weight, choice.units)
                lost = ((own_moments - same * means) @ margin[batch][..., None])[..., 0]
            scale = np.abs(own_moments).sum(axis=2)
            present = self.system.present[batch]
            out[:, offer[batch][present]] = np.array([quantity, quantity - lost, scale])[:, present]

        self.system.over_batches(work, markets)

    def curvature(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, starts: Ints) -> Floats:
        """The Hessians of the firms' profits in their own prices, market after market.

        Each is twice the slopes, and the change in the shares' covariance as utilities move by the firm's margins.
        """
        rise = self.padded(prices - self.prices)
        padded_margins = self.padded(margins)
        padded_firms = self.padded(firm, -1)

        def work(batch: Ints) -> Floats:
            margin = padded_margins[batch]
            owner = padded_firms[batch]
            firms = owner.max() + 1 if margins.any() else 0
            with np.errstate(all="ignore"):
                choice = self.choice(batch, rise)
                slopes = self._slopes(choice, batch)
                hessian = (slopes + slopes.swapaxes(1, 2)) * _same_owner(owner)
                size = STEP / np.abs(margin).max(axis=1, keepdims=True).clip(1e-300)
                for number in range(firms):
                    own = owner == number
                    step = size * margin * own
                    up = self._log_sum_curvature(choice.scaled(np.exp(step)), batch)
                    down = self._log_sum_curvature(choice.scaled(np.exp(-step)), batch)
                    hessian += (up - down) / (2 * size[..., None]) * _both(own)
            return hessian[_both(self.system.present[batch])]

        return np.concatenate([np.zeros(0), *self.system.over_batches(work, markets)])

    def _slopes(self, choice: Choice, batch: Ints) -> Floats:
        weight = self.system.weights(batch)
        common = choice.jacobian(weight * rows_of(self.alpha, batch))
        if self.excess is None:
            return -common
        return -common - choice.jacobian(weight) * self.excess[batch][:, None]

    def _log_sum_curvature(self, choice: Choice, batch: Ints) -> Floats:
        """The second derivatives of the log-sum in prices."""
        weight = self.system.weights(batch)
        alpha = rows_of(self.alpha, batch)
        common = choice.jacobian(weight * alpha**2)
        if self.excess is None:
            return common
        row = self.excess[batch][:, :, None]
        column = self.excess[batch][:, None]
        return common + (row + column) * choice.jacobian(weight * alpha) + row * column * choice.jacobian(weight)
