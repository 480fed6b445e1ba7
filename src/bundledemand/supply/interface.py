"""What the supply side asks of a demand model, and the names that it shares with its users."""

from collections.abc import Mapping
from typing import Protocol, Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.notices import Notice, NoticeKind, Severity

# The group under which averages over all households are reported.
EVERYONE = "(all)"
# The rows that `Demand.conditions` fills.
QUANTITY, GRADIENT, PULL = range(3)

# `Industry` finds these. They stand here so that exhibits can use them without loading the kernels.
NO_EQUILIBRIUM = NoticeKind("no_equilibrium", Severity.CARE, "some markets have no equilibrium")
NEGATIVE_PRICES = NoticeKind("negative_prices", Severity.CARE, "some equilibria have negative prices")
FAR_PRICES = NoticeKind("far_prices", Severity.CARE, "some equilibrium prices are far outside the observed ones")
NOT_BINDING = NoticeKind("restriction_not_binding", Severity.NOTE, "a restriction does not bind")
# A price is far outside the observed ones if it is this many times higher, or lower.
FAR = 3


def sizes_of(offers: pd.DataFrame) -> Floats:
    """Each offer's true size, in units: its `offer_size`, or its `units` in a table without that column."""
    column = "offer_size" if "offer_size" in offers else "units"
    return offers[column].to_numpy(dtype=float)


def has_true_sizes(offers: pd.DataFrame) -> bool:
    """Whether any offer's size differs from its whole units, so that volume and units are two things."""
    return not np.allclose(sizes_of(offers), offers["units"].to_numpy(dtype=float), rtol=1e-9, atol=0)


def price_notices(subject: str, negative: int, far: int, solved: int) -> list[Notice]:
    """The notices that, of the `solved` markets, so many have a `negative` price, or one `far` from those observed."""
    notices = []
    if negative:
        notices.append(
            NEGATIVE_PRICES(
                f"{subject}: {negative:,} of {solved:,} equilibria have a negative price, as a subsidy or a negative "
                "cost can cause. They stay in the results."
            )
        )
    if far:
        notices.append(
            FAR_PRICES(
                f"{subject}: {far:,} of {solved:,} equilibria have a price over {FAR} times, or under 1/{FAR} of, "
                "those observed for its product. They stay in the results, but rest on the model's form and not on "
                "data. Check the scenario's amounts, and the data for a wrong size or price."
            )
        )
    return notices


class Demand(Protocol):
    """Demand for offers in independent markets; market m has the offers `starts[m]` to `starts[m + 1]`.

    `offers` has the columns market, product, producer, units and perhaps offer_size, and `prices` are the observed
    ones. `firm` numbers each offer's owner from 0 within its market. Income enters utility linearly, so slopes are
    symmetric.
    """

    offers: pd.DataFrame
    starts: Ints
    prices: Floats

    def conditions(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, out: Floats) -> None:
        """Fill three rows of `out` for the offers of `markets`.

        They are the quantity, the derivative of the owner's profit in the offer's price, and a positive number
        that is at least about the size of the own-price slope, by which that derivative is turned into a step.
        """

    def curvature(self, markets: Ints, prices: Floats, margins: Floats, firm: Ints, starts: Ints) -> Floats:
        """Each owner's Hessian of profit in its own prices, as one flattened square matrix per market at `starts`."""


class WelfareDemand(Demand, Protocol):
    """Demand that also tells how large each market is, and how well off its households are."""

    @property
    def market_sizes(self) -> Floats:
        """Each market's weight in totals."""

    def surplus(self, markets: Ints, prices: Floats) -> Floats:
        """Consumer surplus in each of `markets`, on the scale of the quantities."""

    def changed(self, utility: Floats, characteristics: Mapping[str, Floats]) -> Self:
        """Demand once each offer adds `utility` to every bundle that holds it, and its characteristics have risen."""


class BundleDemand(WelfareDemand, Protocol):
    """Demand that also tells who buys which bundle.

    Attributes:
        cells: a row for each group in each market, with market, group, weight and price_coefficient.
        market_counts: how often each market counts in a median: once, except in a resample.
        cell_market: each cell's market.
        bundle_cell: each bundle's cell.
        bundle_units: the units in each bundle.
        warnings: the notices that arose in making this demand from its fit.
    """

    cells: pd.DataFrame
    market_counts: Ints
    cell_market: Ints
    bundle_cell: Ints
    bundle_units: Ints
    warnings: list[Notice]

    @property
    def contents(self) -> tuple[Ints, Ints]:
        """For each offer in each bundle: the bundle, and the offer."""

    @property
    def distinct_bundles(self) -> Ints:
        """One of each bundle in each market."""

    def observed_sizes(self) -> tuple[Flags, Flags]:
        """Whether each cell's baseline shares hold a single unit, and several, before any bundle was split."""

    def bundle_totals(self, per_offer: Floats) -> Floats:
        """The sum over each bundle's offers."""

    def choose(self, price_change: Floats) -> tuple[Floats, Floats]:
        """Each bundle's probability and each cell's consumer surplus per trip, once bundles' prices have changed."""
