"""What a user must know before relying on a probit: troubles with its data, its priors, its modes and its signs."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import shortlist
from bundledemand.core.notices import Notice, NoticeKind, Severity, restored
from bundledemand.econometrics.traps import DEMAND_RISES, FEW_CLUSTERS, PRICE_COPY
from bundledemand.probit.specification import ProbitSpecification

# A prior drives a coefficient if it leaves it this part of its variance, or moves it by this many deviations.
MOST_VARIANCE_LEFT = 0.1
MOST_PULL = 0.5
# Two modes differ by more than this many deviations of the log density within one.
MODES_APART = 4
# A pilot has levelled off if it is further below the chains than this many times its last rise.
RISES_TO_GO = 20
# Factors imitate a variable if they explain this share of its squares, beyond what as many columns of noise would.
MOST_IMITATED = 0.5

FREE_PRICES = NoticeKind("free_prices", Severity.CARE, "some prices are zero or less")
PRIOR_DRIVES = NoticeKind("prior_drives", Severity.CARE, "a prior drives some results")
DIFFERENT_MODES = NoticeKind("different_modes", Severity.GRAVE, "the chains are in different modes")
OTHER_MODES = NoticeKind("other_modes", Severity.NOTE, "the posterior has other modes")
IMITATION = NoticeKind("factors_imitate", Severity.CARE, "the factors imitate the constant or a covariate")
SLOWER_SAMPLER = NoticeKind("slower_sampler", Severity.NOTE, "the slower sampler is used")
BLANK_RESULTS = NoticeKind("blank_results", Severity.NOTE, "some results are blank")

# How each note begins in a posterior's file that has texts without kinds. Such files are fixed, and so is this table.
STORED_OPENINGS = {
    "Too few clusters": FEW_CLUSTERS,
    "An instrument reproduces": PRICE_COPY,
    "Prices of zero or less": FREE_PRICES,
    "The prior drives": PRIOR_DRIVES,
    "The chains are in different modes": DIFFERENT_MODES,
    "Other modes": OTHER_MODES,
    "The paper's slower sampler": SLOWER_SAMPLER,
}


class Pilot(NamedTuple):
    """A pilot chain's mean log density in its last quarter, and how much that rose from the quarter before."""

    level: float
    rise: float


def from_stored_text(text: str) -> Notice:
    """A note that a posterior's file holds as text alone."""
    for opening, kind in STORED_OPENINGS.items():
        if text.startswith(opening):
            return kind(text)
    return restored(text)


def free_prices(prices: Floats, good: str) -> list[Notice]:
    """A warning, if any of a good's prices is not positive."""
    count = (prices <= 0).sum()
    if not count:
        return []
    return [
        FREE_PRICES(
            f"Prices of zero or less: {count:,} of {good} are taken as they are. Leave a price empty where "
            "the good was not on sale."
        )
    ]


def blank_results(never_offered: list[str], never_followed: list[str]) -> list[Notice]:
    """Notes on bundles that are in no choice set, and on goods whose buyers are never seen in the next period."""
    texts = []
    if never_offered:
        texts.append(
            f"The goods of {shortlist(never_offered)} are never on sale together, so such a bundle's elasticities and "
            "tax effect are blank."
        )
    if never_followed:
        texts.append(
            f"No household that buys {shortlist(never_followed)} has a row in the next period, so the rate of buying "
            "it again is blank."
        )
    return [BLANK_RESULTS(text) for text in texts]


def rising_demand(coefficients: Floats, names: Sequence[str]) -> list[Notice]:
    """A warning, if a price coefficient is not negative."""
    wrong = [
        name
        for name, value in zip(names, coefficients, strict=True)
        if re.fullmatch(r"utility\[.*, price\]", name) and value >= 0
    ]
    return [DEMAND_RISES(f"Demand does not fall with price: {shortlist(wrong)}.")] if wrong else []


def driven_coefficients(draws: Floats, names: pd.Index, specification: ProbitSpecification) -> list[Notice]:
    """A warning, if the prior drives a coefficient. `draws` are all chains' coefficients, on the prior's scale."""
    prior_variance = specification.coefficient_variance
    covariance = np.cov(draws.T)
    variance = np.diag(covariance)
    # Dropping a normal prior would move the mean by the covariance times the prior's gradient.
    pull = covariance @ draws.mean(axis=0) / prior_variance
    driven = (variance > MOST_VARIANCE_LEFT * prior_variance) | (pull**2 > MOST_PULL**2 * variance)
    if not driven.any():
        return []
    listed = shortlist(list(names[driven]))
    remedy = "prior_scale: standardised" if specification.prior_scale == "raw" else "a larger coefficient_variance"
    return [PRIOR_DRIVES(f"The prior drives {listed}. Bring more data, drop the variable, or try {remedy}.")]


def driven_tastes(loadings: int, households: int) -> list[Notice]:
    """A warning, if a factor has more varying loadings than there are households."""
    if loadings <= households:
        return []
    return [
        PRIOR_DRIVES(
            f"The prior drives the tastes: a factor has {loadings:,} loadings, but only {households:,} "
            "households, and intervals can then be too narrow. "
            "Set prior to pooled, or heterogeneity to fixed_loadings or random_effects."
        )
    ]


def imitated_variables(factors: Sequence[Floats], variables: pd.DataFrame) -> list[Notice]:
    """A warning, if any chain's last `factors` explain a column of `variables`, which has a row for each household.

    The model takes factors to be independent of them, with a mean of zero.
    """
    values = variables.to_numpy()
    varies = np.ptp(values, axis=0) > 0
    values = values - varies * values.mean(axis=0)
    shares = []
    for of_chain in factors:
        fitted = of_chain.T @ np.linalg.lstsq(of_chain.T, values)[0]
        shares.append((fitted**2).sum(axis=0) / (values**2).sum(axis=0) - len(of_chain) / len(values))
    highest = pd.Series(np.max(shares, axis=0), variables.columns)
    imitated = [f"{name} (R² {share:.2f})" for name, share in highest[highest > MOST_IMITATED].items()]
    if not imitated:
        return []
    return [
        IMITATION(
            f"The factors imitate {shortlist(imitated)}. They then act as effects for each period, which absorb the "
            "instruments. If households share price shocks, as those of a city do, set common_shocks to that column."
        )
    ]


def mode_warnings(densities: Floats, pilots: Sequence[Pilot]) -> list[Notice]:
    """Warnings of chains or pilots that settled at different log densities. `densities` are chains × draws."""
    levels = densities.mean(axis=1)
    apart = MODES_APART * np.median(densities.std(axis=1))
    found = []
    if np.ptp(levels) > apart:
        found.append(
            DIFFERENT_MODES(f"The chains are in different modes, up to {np.ptp(levels):,.0f} apart in log density.")
        )
    # A pilot that was still climbing says nothing of modes.
    highest = levels.max()
    lower = [pilot.level for pilot in pilots if highest - pilot.level > max(apart, RISES_TO_GO * abs(pilot.rise))]
    if lower:
        found.append(
            OTHER_MODES(
                f"Other modes: {len(lower)} of {len(pilots)} pilot chains levelled off lower, by up to "
                f"{highest - min(lower):,.0f} in log density. More pilots may find a higher one."
            )
        )
    return found
