"""The matrix A of p = A x, while the restrictions on prices are being laid on it one after another."""

from typing import NamedTuple, Self

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints, sums


class Entries(NamedTuple):
    """The elements of A that are not zero. Each is a part of an offer whose price follows one control.

    Attributes:
        offer: the offer.
        leader: the offer that gives the control its name. The control is what the leader costs if no firm responds,
            times a factor that the firm chooses.
        size: the part's true size, in units.
        price: what the part costs if no firm responds.
    """

    offer: Ints
    leader: Ints
    size: Floats
    price: Floats

    def only(self, chosen: Flags | Ints) -> Self:
        return type(self)(self.offer[chosen], self.leader[chosen], self.size[chosen], self.price[chosen])

    def replaced_by(self, others: Self) -> Self:
        """With `others` in the place of all entries of the offers that they have."""
        kept = self.only(~np.isin(self.offer, others.offer, kind="table"))
        return type(self)(
            offer=np.append(kept.offer, others.offer),
            leader=np.append(kept.leader, others.leader),
            size=np.append(kept.size, others.size),
            price=np.append(kept.price, others.price),
        )

    def prices(self, offers: int) -> Floats:
        """Each offer's price if no firm responds."""
        return sums(self.offer, self.price, offers)
