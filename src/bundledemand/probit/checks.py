"""What a posterior can be checked against: patterns in the choices, its own priors, and its other modes."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.errors import shortlist
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.posterior import Posterior

# A prior drives a coefficient if it leaves it this part of its variance, or moves it by this many deviations.
MOST_VARIANCE_LEFT, MOST_PULL = 0.1, 0.5
# Two modes differ by more than this many deviations of the log density within one.
MODES_APART = 4


def pattern_names(goods: Sequence[str]) -> list[str]:
    pairs = [f"together[{first}+{second}]" for first, second in combinations(goods, 2)]
    return [*(f"buys[{good}]" for good in goods), *pairs, *(f"again[{good}]" for good in goods)]


def patterns(design: ProbitDesign, choice: Ints) -> Floats:
    """The rates of buying each good and each pair, and of buying a good again in the very next period."""
    size = len(design.holds) + 1
    rates = np.bincount(choice.ravel() + 1, minlength=size)[1:] @ design.links / (choice >= 0).sum()
    moves = np.bincount(((choice[:-1] + 1) * size + choice[1:] + 1).ravel(), minlength=size**2).reshape(size, size)[
        1:, 1:
    ]
    before = moves.sum(axis=1) @ design.holds
    return np.append(rates, (design.holds * (moves @ design.holds)).sum(axis=0) / np.where(before > 0, before, np.nan))


def pattern_table(design: ProbitDesign, posterior: Posterior) -> pd.DataFrame:
    """Each pattern as observed, and in panels that the posterior simulates for the same households."""
    table = posterior.summary("patterns")[["mean", "sd", "lower", "upper"]].reset_index()
    return table.assign(observed=patterns(design, design.choice))


def prior_warnings(design: ProbitDesign, coefficients: Floats) -> list[str]:
    """From all chains' draws. Dropping a normal prior would move the mean by the covariance times the prior's pull."""
    draws, prior = design.scale.standard(coefficients), design.specification.coefficient_variance
    covariance = np.cov(draws.T)
    variance, pull = np.diag(covariance), covariance @ draws.mean(axis=0) / prior
    driven = list(design.names[(variance > MOST_VARIANCE_LEFT * prior) | (pull**2 > MOST_PULL**2 * variance)])
    remedy = (
        "prior_scale: standardised" if design.specification.prior_scale == "raw" else "a larger coefficient_variance"
    )
    found = [f"The prior drives {shortlist(driven)}. Bring more data, drop the variable, or try {remedy}."]
    found, loadings = found * bool(driven), len(design.periods) * len(design.error_names)
    if design.specification.heterogeneity == "varying_loadings" and loadings > len(design.households):
        found.append(
            f"The prior drives the tastes: a factor has {loadings:,} loadings, but only {len(design.households):,} "
            "households, and intervals can then be too narrow. Try fixed_loadings or random_effects."
        )
    return found


def mode_warnings(densities: Floats, pilots: Sequence[Sequence[float]]) -> list[str]:
    """`densities` are chains × draws. A pilot that was still climbing says nothing of modes."""
    levels, spread = densities.mean(axis=1), np.median(densities.std(axis=1))
    found = []
    if np.ptp(levels) > MODES_APART * spread:
        found.append(f"The chains are in different modes, up to {np.ptp(levels):,.0f} apart in log density.")
    gaps = [gap for level, rise in pilots if (gap := levels.max() - level) > max(MODES_APART * spread, 20 * abs(rise))]
    if gaps:
        found.append(
            f"Other modes: {len(gaps)} of {len(pilots)} pilot chains levelled off lower, by up to {max(gaps):,.0f} in "
            "log density. More pilots may find a higher one."
        )
    return found
