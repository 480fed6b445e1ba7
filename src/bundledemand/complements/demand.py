"""Wang's demand as a function of prices, at given parameters."""

from typing import Self

import numpy as np
import pandas as pd

from bundledemand.complements.choice import Choice, average, with_diagonal
from bundledemand.complements.system import System, rows_of
from bundledemand.core.arrays import Floats, Ints, offsets

# Of utility, in a central difference.
STEP = 1e-4


class ComplementsDemand:
    """What `bundledemand.supply` needs of a model. An offer is a product in a market, in the order of its slots.

    `delta` is at the prices in `offers`, and `price_coefficient` is the mean α, which is positive. `excess`, by
    market and slot, is added to α where categories have their own.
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
    ) -> None:
        self.system, self.offers, self.delta = system, offers, delta
        self.price_coefficient, self.coefficients, self.synergy = price_coefficient, coefficients, synergy
        self.prices: Floats = offers["price"].to_numpy()
        self.market, self.slot = np.nonzero(system.present)
        self.starts = offsets(self.market, len(delta))
        # Under mixed bundling: markets × bundle offers × the slots of the products that they hold.
        self.parts: Floats | None = None
        self.alpha = price_coefficient - system.traits @ (coefficients * system.price_slope)
        self.excess, self.value_of_money = excess, self.alpha
        if excess is not None:
            # No one α values money then. A market's is the mean of its products', by spending at the observed prices.
            spent = self.padded(self.shares_and_surplus(self.prices)[0] * self.prices)
            self.value_of_money = self.alpha + ((spent * excess).sum(axis=1) / spent.sum(axis=1))[:, None]

    def only(self, markets: Ints) -> Self:
        offers, excess = (
            self.offers[np.isin(self.market, markets)],
            None if self.excess is None else self.excess[markets],
        )
        parameters = (self.price_coefficient, self.coefficients, self.synergy, excess)
        return type(self)(self.system.only(markets), offers.reset_index(drop=True), self.delta[markets], *parameters)

    def implied_costs(self) -> Floats:
        """From the first-order conditions, which with `excess` are not symmetric."""
        owner, present = self.padded(self.offers["producer"].factorize()[0], -1), self.system.present
        slopes = with_diagonal(self.slopes().swapaxes(1, 2) * (owner[:, :, None] == owner[:, None]), ~present * 1.0)
        shares = self.padded(self.shares_and_surplus(self.prices)[0])
        return self.prices + np.linalg.solve(slopes, shares[..., None])[..., 0][present]

    def padded(self, values: np.ndarray, fill: float = 0) -> np.ndarray:
        result = np.full(self.delta.shape, fill, dtype=values.dtype)
        result[self.system.present] = values
        return result

    def choice(self, markets: Ints, rise: Floats) -> Choice:
        """With prices higher by `rise`, which is markets × slots."""
        alpha = rows_of(self.alpha, markets)[..., None] + (0 if self.excess is None else self.excess[markets][:, None])
        return self.system.choice(markets, self.delta, self.coefficients, self.synergy, alpha * rise[markets][:, None])

    def shares_and_surplus(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each offer's share, and each market's consumer surplus in money."""
        rise = self.padded(prices - self.prices)

        def work(markets: Ints) -> tuple[Floats, Floats]:
            choice, weight = self.choice(markets, rise), self.system.weights(markets)
            return average(weight, choice.units), (
                weight * np.log(choice.total) / rows_of(self.value_of_money, markets)
            ).sum(axis=1)

        shares, surplus = zip(*self.system.over_batches(work), strict=True)
        return np.concatenate(shares)[self.system.present], np.concatenate(surplus)

    def slopes(self, markets: Ints | None = None, prices: Floats | None = None) -> Floats:
        """∂s/∂p, markets × slots × slots."""
        rise = self.padded((self.prices if prices is None else prices) - self.prices)
        return np.concatenate(
            self.system.over_batches(lambda batch: self._slopes(self.choice(batch, rise), batch), markets)
        )

    def conditions(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, out: Floats) -> None:
        rise, margin, owner = self.padded(prices - self.prices), self.padded(margins), self.padded(firm, -1)
        row = self.padded(np.arange(len(prices)))

        def work(batch: Ints) -> None:
            with np.errstate(all="ignore"):
                choice, weight = self.choice(batch, rise), self.system.weights(batch)
                sensitivity, same = (
                    weight * rows_of(self.alpha, batch),
                    owner[batch][:, :, None] == owner[batch][:, None],
                )
                moments, means = choice.second_moments(sensitivity), choice.outer_means(sensitivity)
                if self.excess is not None:
                    moments += self.excess[batch][..., None] * choice.second_moments(weight)
                    means += self.excess[batch][..., None] * choice.outer_means(weight)
                moments, quantity = same * moments, average(weight, choice.units)
                lost = ((moments - same * means) @ margin[batch][..., None])[..., 0]
            present = self.system.present[batch]
            out[:, row[batch][present]] = np.array([quantity, quantity - lost, np.abs(moments).sum(axis=2)])[:, present]

        self.system.over_batches(work, markets)

    def curvature(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, starts: Ints) -> Floats:
        """Twice the slopes, and for each firm the change in the shares' covariance as utilities move by its margins."""
        rise, margin, owner = self.padded(prices - self.prices), self.padded(margins), self.padded(firm, -1)

        def work(batch: Ints) -> Floats:
            with np.errstate(all="ignore"):
                choice, weight, owners = self.choice(batch, rise), self.system.weights(batch), owner[batch]
                slopes = self._slopes(choice, batch)
                hessian = (slopes + slopes.swapaxes(1, 2)) * (owners[:, :, None] == owners[:, None])
                size = STEP / np.abs(margin[batch]).max(axis=1, keepdims=True).clip(1e-300)
                for own in (owners == f for f in range(owners.max() + 1 if margins.any() else 0)):
                    up, down = (
                        self._second(choice.scaled(np.exp(sign * size * margin[batch] * own)), weight, batch)
                        for sign in (1, -1)
                    )
                    hessian += (up - down) / (2 * size[..., None]) * (own[:, :, None] & own[:, None])
            present = self.system.present[batch]
            return hessian[present[:, :, None] & present[:, None]]

        return np.concatenate([np.zeros(0), *self.system.over_batches(work, markets)])

    def _slopes(self, choice: Choice, batch: Ints) -> Floats:
        weight = self.system.weights(batch)
        common = choice.jacobian(weight * rows_of(self.alpha, batch))
        return -common if self.excess is None else -common - choice.jacobian(weight) * self.excess[batch][:, None]

    def _second(self, choice: Choice, weight: Floats, batch: Ints) -> Floats:
        """The second derivatives of the log-sum in prices."""
        alpha = rows_of(self.alpha, batch)
        common = choice.jacobian(weight * alpha**2)
        if self.excess is None:
            return common
        row, column = self.excess[batch][:, :, None], self.excess[batch][:, None]
        return common + (row + column) * choice.jacobian(weight * alpha) + row * column * choice.jacobian(weight)
