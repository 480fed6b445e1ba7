"""Posterior predictive shares, elasticities and the tax (section 3.3), with common random numbers.

The scenarios are, in order: prices as observed; each price up; each price down; the tax. The kernel's arrays are:

    means    (bundles, choices)      each bundle's utility without its own error, at the observed prices
    errors   (bundles, choices)      those errors, the same in every scenario
    closed   (choices,)              a bundle is out of the choice set if this has a bit in common with its `bits`
    bits     (bundles,)              see `closed`
    prices   (goods, choices)        in their own units
    holds    (bundles, goods)        whether the bundle holds the good
    shifts   (scenarios, goods, 2)   a level and a slope: the scenario adds level + slope × price to the good's utility
"""

from collections.abc import Mapping, Sequence

import numpy as np

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.compiling import kernel
from bundledemand.probit import random_draws
from bundledemand.probit.chain import Draws
from bundledemand.probit.choices import BLOCK, ChoiceLikelihood
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.patterns import patterns

PRICE_STEP = 0.05
# 1 − Φ(x) is half of this polynomial to the power −16, within 1.5e-7 (Abramowitz and Stegun, 26.2.19).
TAIL = np.array([5.383e-6, 4.88906e-5, 3.80036e-5, 3.2776263e-3, 2.11410061e-2, 4.9867347e-2, 1], np.float32)


def predict(
    design: ProbitDesign,
    draws: Draws,
    tax: Mapping[str, float],
    rng: np.random.Generator,
    smooth: bool = True,
    counterfactuals: Sequence[ProbitDesign] = (),
) -> Draws:
    """For each draw: the shares of goods and bundles, their elasticities (price first), and their shares under `tax`.

    `tax` is added to the prices of the goods that it names. With `smooth`, a bundle's own error is integrated out, so
    that a rare bundle has a share and an elasticity in every draw; without, choices are counted. `counterfactuals` are
    the design with other values of its variables, and get shares too.
    """
    goods = len(design.goods)
    choices = ChoiceLikelihood(design)
    moves = _price_moves(design, tax)
    prices = design.prices.reshape(goods, -1).astype(np.float32)
    holds = design.holds > 0
    standard = design.scale.standard(draws["coefficients"])
    others = [ChoiceLikelihood(changed) for changed in counterfactuals]
    counts = []
    changed_counts = []
    simulated_patterns = []
    for k, coefficients in enumerate(draws["coefficients"]):
        parameters = (standard[k], draws["loadings"][k][:, :goods], draws["factors"][k])
        means = choices.means(*parameters, single=True)
        errors = random_draws.normals(means.size, random_draws.new_key(rng)).reshape(means.shape)
        shifts = (moves * coefficients[design.price_coefficient, None]).astype(np.float32)
        count, chosen = _count(means, errors, choices.closed, design.bits, prices, holds, shifts, smooth)
        counts.append(count)
        for other in others:
            changed = other.means(*parameters, single=True)
            changed_counts.append(
                _count(changed, errors, choices.closed, design.bits, prices, holds, shifts[:1], smooth)[0]
            )
        simulated = np.where(design.choice < 0, -1, chosen.reshape(design.choice.shape))
        simulated_patterns.append(patterns(design, simulated))

    shares = np.array(counts) / np.sum(counts, axis=2, keepdims=True)
    of_bundles = _summaries("bundle", shares, goods)
    of_goods = _summaries("good", shares @ design.holds, goods)
    predicted = of_bundles | of_goods | {"patterns": np.array(simulated_patterns)}
    if others:
        changed = np.reshape(changed_counts, (len(counts), len(others), -1))
        predicted["bundle_share_changed"] = changed / changed.sum(axis=2, keepdims=True)
        predicted["good_share_changed"] = predicted["bundle_share_changed"] @ design.holds
    return predicted


def _price_moves(design: ProbitDesign, tax: Mapping[str, float]) -> Floats:
    """Scenarios × goods × (a, b): the price moves by a + b × price."""
    goods = len(design.goods)
    moves = np.zeros((2 * goods + 2, goods, 2))
    moves[1:-1, :, 1] = PRICE_STEP * np.vstack([np.eye(goods), -np.eye(goods)])
    moves[-1, :, 0] = design.by_good(tax)
    return moves


def _summaries(name: str, shares: Floats, goods: int) -> Draws:
    """The variables of a posterior, from shares by draw and scenario. A share of zero has no elasticity."""
    observed = shares[:, 0]
    dearer = shares[:, 1 : goods + 1]
    cheaper = shares[:, goods + 1 : -1]
    elasticity = (dearer - cheaper) / (2 * PRICE_STEP) / np.where(observed > 0, observed, np.nan)[:, None]
    return {f"{name}_share": observed, f"{name}_elasticity": elasticity, f"{name}_share_taxed": shares[:, -1]}


@kernel(fastmath=True)
def _count(
    means: np.ndarray,
    errors: np.ndarray,
    closed: Ints,
    bits: Ints,
    prices: np.ndarray,
    holds: np.ndarray,
    shifts: np.ndarray,
    smooth: bool,
) -> tuple[Floats, Ints]:
    """The number of choices by scenario and bundle, and each chosen bundle in the first scenario."""
    zero = np.float32(0)
    one = np.float32(1)
    counts = np.zeros((len(shifts), len(means)))
    chosen = np.zeros(len(closed), dtype=np.int32)
    moved = np.empty((len(means), BLOCK), dtype=np.float32)
    top_two = np.empty((2, BLOCK), dtype=np.float32)
    first = top_two[0]
    second = top_two[1]
    for start in range(0, len(closed), BLOCK):
        block_closed = closed[start : start + BLOCK]
        block_chosen = chosen[start:]
        size = len(block_closed)
        for scenario in range(len(shifts)):
            # Move each bundle's mean, and find the two highest utilities of each choice.
            top_two[:] = -1e30
            for r in range(len(means)):
                mean = means[r, start:]
                error = errors[r, start:]
                row = moved[r]
                mask = bits[r]
                for n in range(size):
                    row[n] = np.float32(-1e20) if block_closed[n] & mask else mean[n]
                for good in range(holds.shape[1]):
                    level = shifts[scenario, good, 0]
                    slope = shifts[scenario, good, 1]
                    price = prices[good, start:]
                    if holds[r, good] and (level != 0 or slope != 0):
                        for n in range(size):
                            row[n] += level + slope * price[n]
                if scenario == 0:
                    for n in range(size):
                        block_chosen[n] = np.int32(r) if row[n] + error[n] > first[n] else block_chosen[n]
                for n in range(size):
                    utility = row[n] + error[n]
                    second[n] = max(second[n], min(first[n], utility))
                    first[n] = max(first[n], utility)

            # A bundle is chosen if its own error makes up for any lead of the best of the others.
            for r in range(len(means)):
                error = errors[r, start:]
                row = moved[r]
                mask = bits[r]
                total = zero
                for n in range(size):
                    wins = row[n] + error[n] >= first[n]
                    lead = row[n] - (second[n] if wins else first[n])
                    # With its own error integrated out, the chance of that is Φ(lead).
                    distance = min(abs(lead), np.float32(10))
                    polynomial = zero
                    for k in range(7):
                        polynomial = polynomial * distance + TAIL[k]
                    tail = one / polynomial
                    for _ in range(4):
                        tail *= tail
                    tail *= np.float32(0.5)
                    integrated = one - tail if lead > 0 else tail
                    counted = one if wins else zero
                    chance = integrated if smooth else counted
                    total += zero if block_closed[n] & mask else chance
                counts[scenario, r] += total
    return counts, chosen
