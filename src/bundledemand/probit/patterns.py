"""Patterns in the choices, by which panels that the posterior simulates are compared with the observed one."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats, Ints
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.posterior import Posterior


def pattern_names(goods: Sequence[str]) -> list[str]:
    """The names of `patterns`, in their order."""
    buys = [f"buys[{good}]" for good in goods]
    together = [f"together[{first}+{second}]" for first, second in combinations(goods, 2)]
    again = [f"again[{good}]" for good in goods]
    return buys + together + again


def patterns(design: ProbitDesign, choice: Ints) -> Floats:
    """The rates of buying each good and each pair, and of buying a good again in the very next period."""
    # Absence is counted as a first outcome, and then dropped.
    outcome = choice + 1
    size = len(design.holds) + 1
    counts = np.bincount(outcome.ravel(), minlength=size)[1:]
    rates = counts @ design.links / counts.sum()

    successive = outcome[:-1] * size + outcome[1:]
    moves = np.bincount(successive.ravel(), minlength=size**2).reshape(size, size)[1:, 1:]
    bought = moves.sum(axis=1) @ design.holds
    bought_again = (design.holds * (moves @ design.holds)).sum(axis=0)
    return np.append(rates, bought_again / np.where(bought > 0, bought, np.nan))


def pattern_table(design: ProbitDesign, posterior: Posterior) -> pd.DataFrame:
    """Each pattern as observed, and in panels that the posterior simulates for the same households."""
    table = posterior.summary("patterns")[["mean", "sd", "lower", "upper"]].reset_index()
    return table.assign(observed=patterns(design, design.choice))
