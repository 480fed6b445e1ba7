"""Posterior predictive shares, elasticities and the tax (section 3.3), with common random numbers."""

from collections.abc import Mapping

import numpy as np

from bundledemand.arrays import Floats
from bundledemand.probit import kernels
from bundledemand.probit.chain import Draws
from bundledemand.probit.design import Design

PRICE_STEP = 0.05


def predict(design: Design, draws: Draws, tax: Mapping[str, float], rng: np.random.Generator) -> Draws:
    """For each draw: the shares of goods and bundles, their elasticities (price first), and their shares under `tax`.

    `tax` is added to the prices of the goods that it names, and passed on in full.
    """
    goods, periods = len(design.goods), len(design.periods)
    # Scenarios: as observed; each price up; each price down; the tax. A price moves by a + b × price.
    moves = np.zeros((2 * goods + 2, goods, 2))
    moves[1:-1, :, 1] = PRICE_STEP * np.vstack([np.eye(goods), -np.eye(goods)])
    moves[-1, :, 0] = design.by_good(tax)
    counts = []
    for coefficients, loadings, factors in zip(draws["coefficients"], draws["loadings"], draws["factors"], strict=True):
        of_goods = np.repeat(loadings[:, :goods].astype(float), periods // len(loadings), axis=0)
        weights, shifts = (
            coefficients[design.coefficient[design.in_utility]],
            moves * coefficients[design.price_coefficient, None],
        )
        key = int(rng.integers(2**63))
        counts.append(
            kernels.count_choices(
                design.layout,
                design.data,
                design.choice,
                weights,
                of_goods,
                factors.astype(float),
                design.holds,
                shifts,
                key,
            ).sum(axis=0)
        )
    bundles = np.array(counts) / design.present.sum()
    return _summaries("bundle", bundles, goods) | _summaries("good", bundles @ design.holds, goods)


def _summaries(name: str, shares: Floats, goods: int) -> Draws:
    """A bundle that nobody is predicted to choose in a draw has no elasticity in it."""
    change = (shares[:, 1 : goods + 1] - shares[:, goods + 1 : -1]) / (2 * PRICE_STEP)
    elasticity = change / np.where(shares[:, :1] > 0, shares[:, :1], np.nan)
    return {f"{name}_share": shares[:, 0], f"{name}_elasticity": elasticity, f"{name}_share_taxed": shares[:, -1]}
