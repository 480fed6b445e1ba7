"""What firms still choose under restrictions on prices.

Every restriction has the form p = A x, with x the *controls*, and a floor is a lower bound on x. A control is

- an offer's price, where nothing is restricted;
- a product's price per size, under `linear`;
- a pack's price, under `no_multibuy` (see `packs.py`);
- under `portion_cap`, the price of the largest offer within the cap, which the larger ones follow.

Only `linear` is the paper's. Where it applies, the other restrictions on the product add nothing but the floor.
"""

from typing import NamedTuple, Self

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints, expand, offsets, owners_of, sums
from bundledemand.supply.entries import Entries
from bundledemand.supply.interface import sizes_of
from bundledemand.supply.packs import pack_entries
from bundledemand.supply.terms import PricingTerms

# An offer is within a cap that it exceeds by no more than this share, which is rounding error.
ROUNDING = 1e-9


class Controls(NamedTuple):
    """A and the bounds on x.

    Attributes:
        offer: each entry's row of A. Entries are in the order of their controls, and those in that of their markets.
        control: each entry's column.
        multiple: each entry's value.
        least: each control's lower bound.
        unmoved: each control's value if no firm responds.
        are_shared: whether some control sets the prices of several offers. If not, the controls are the prices.
    """

    offer: Ints
    control: Ints
    multiple: Floats
    least: Floats
    unmoved: Floats
    are_shared: bool

    @classmethod
    def free(cls, prices: Floats, least: Floats | None = None) -> Self:
        """Each offer's price is a control."""
        each = np.arange(len(prices))
        bounds = np.full(len(prices), -np.inf) if least is None else least
        return cls(each, each, np.ones(len(prices)), bounds, np.array(prices, dtype=float), are_shared=False)


def controls_under(terms: PricingTerms, starts: Ints, prices: Floats) -> Controls:
    """The controls on these terms, for offers with the observed `prices`, whose markets begin at `starts`."""
    sizes = sizes_of(terms.offers)
    beyond_cap = sizes > terms.cap * (1 + ROUNDING)
    if not (terms.linear | terms.by_pack | beyond_cap).any():
        return Controls.free(prices, terms.floor * sizes)

    shelf = _shelves(terms, starts)
    largest_within_cap = _largest(shelf, sizes, ~beyond_cap)
    linear = terms.linear | (largest_within_cap < 0)
    each = np.arange(len(prices))
    entries = Entries(offer=each, leader=each, size=sizes, price=prices)

    if (terms.by_pack & ~beyond_cap).any():
        packs = pack_entries(terms.offers, prices, shelf, terms.by_pack & ~beyond_cap)
        # A floor holds for each pack, so one below it is first raised to it.
        lifted = np.maximum(packs.price, terms.floor[packs.offer] * packs.size)
        entries = entries.replaced_by(packs._replace(price=lifted))
    if (capped := np.flatnonzero(beyond_cap & ~linear)).size:
        entries = entries.replaced_by(_following(entries, sizes, capped, largest_within_cap[capped]))
    if (tied := np.flatnonzero(linear)).size:
        smallest = np.searchsorted(shelf, shelf[tied])
        per_size = entries.prices(len(prices)) / sizes
        entries = entries.replaced_by(Entries(tied, smallest, sizes[tied], per_size[smallest] * sizes[tied]))
    return _as_controls(entries, terms.floor)


def imposed_prices(terms: PricingTerms, controls: Controls) -> Floats:
    """Prices if no firm responds: forbidden discounts go, then come the change, the taxes and the floor."""
    restricted = sums(controls.offer, controls.multiple * controls.unmoved[controls.control], len(terms.offers))
    changed = restricted * terms.price_factor
    taxed = changed + terms.passed_through * terms.taxes_on(changed)
    return np.maximum(taxed, terms.floor * sizes_of(terms.offers))


def _shelves(terms: PricingTerms, starts: Ints) -> Ints:
    """A rising number for each product in each market, whose offers stand together in the order of their units."""
    product = terms.offers["product"].factorize()[0]
    opens = (np.diff(product, prepend=-1) != 0) | (np.diff(owners_of(starts), prepend=-1) != 0)
    return np.cumsum(opens) - 1


def _largest(shelf: Ints, sizes: Floats, eligible: Flags) -> Ints:
    """For each offer, the largest eligible offer on its shelf, or -1."""
    largest_size = np.zeros(shelf[-1] + 1)
    np.maximum.at(largest_size, shelf[eligible], sizes[eligible])
    found = np.flatnonzero(eligible & (sizes == largest_size[shelf]))
    largest = np.full(len(largest_size), -1)
    np.maximum.at(largest, shelf[found], found)
    return largest[shelf]


def _following(entries: Entries, sizes: Floats, offers: Ints, models: Ints) -> Entries:
    """Entries by which each of `offers` costs the same per size as the one of `models`."""
    by_offer = entries.only(np.argsort(entries.offer, kind="stable"))
    place, row = expand(offsets(by_offer.offer, len(sizes)), models)
    copied = by_offer.only(row)
    ratio = (sizes[offers] / sizes[models])[place]
    return Entries(offers[place], copied.leader, copied.size * ratio, copied.price * ratio)


def _as_controls(entries: Entries, floor: Floats) -> Controls:
    """The search measures its steps against offers' prices, so a control is on the scale of its leader's price."""
    unmoved_prices = entries.prices(len(floor))
    ordered = entries.only(np.argsort(entries.leader, kind="stable"))
    opens = np.diff(ordered.leader, prepend=-1) != 0
    multiple = ordered.price / unmoved_prices[ordered.leader]
    least_by_entry = floor[ordered.offer] * ordered.size / multiple
    return Controls(
        offer=ordered.offer,
        control=np.cumsum(opens) - 1,
        multiple=multiple,
        least=np.maximum.reduceat(least_by_entry, np.flatnonzero(opens)),
        unmoved=unmoved_prices[ordered.leader[opens]],
        are_shared=True,
    )
