"""Posterior predictive shares, elasticities and the tax (section 3.3), with common random numbers."""

from collections.abc import Mapping

import numpy as np

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.compiling import kernel
from bundledemand.probit import kernels
from bundledemand.probit.chain import Draws
from bundledemand.probit.checks import patterns
from bundledemand.probit.choices import Choices
from bundledemand.probit.design import ProbitDesign

PRICE_STEP, BLOCK = 0.05, 512
# 1 − Φ(x) is half of this polynomial to the power −16, within 1.5e-7 (Abramowitz and Stegun, 26.2.19).
TAIL = np.array([5.383e-6, 4.88906e-5, 3.80036e-5, 3.2776263e-3, 2.11410061e-2, 4.9867347e-2, 1], np.float32)


def predict(
    design: ProbitDesign, draws: Draws, tax: Mapping[str, float], rng: np.random.Generator, smooth: bool = True
) -> Draws:
    """For each draw: the shares of goods and bundles, their elasticities (price first), and their shares under `tax`.

    `tax` is added to the prices of the goods that it names, and passed on in full. With `smooth`, a bundle's own error
    is integrated out, so that a rare bundle has a share and an elasticity in every draw; without, choices are counted.
    """
    goods, choices = len(design.goods), Choices(design)
    # Scenarios: as observed; each price up; each price down; the tax. A price moves by a + b × price.
    moves = np.zeros((2 * goods + 2, goods, 2))
    moves[1:-1, :, 1] = PRICE_STEP * np.vstack([np.eye(goods), -np.eye(goods)])
    moves[-1, :, 0] = design.by_good(tax)
    fixed = (choices.closed, design.bits, design.prices.reshape(goods, -1).astype(np.float32), design.holds > 0)
    counts, found, standard = [], [], design.scale.standard(draws["coefficients"])
    for k, coefficients in enumerate(draws["coefficients"]):
        means = choices.means(standard[k], draws["loadings"][k][:, :goods], draws["factors"][k], single=True)
        errors = kernels.normals(means.size, int(rng.integers(2**63))).reshape(means.shape)
        shifts = (moves * coefficients[design.price_coefficient, None]).astype(np.float32)
        count, chosen = _count(means, errors, *fixed, shifts, smooth)
        counts.append(count)
        found.append(patterns(design, np.where(design.choice < 0, -1, chosen.reshape(design.choice.shape))))
    bundles = np.array(counts) / np.sum(counts, axis=2, keepdims=True)
    return (
        _summaries("bundle", bundles, goods)
        | _summaries("good", bundles @ design.holds, goods)
        | {"patterns": np.array(found)}
    )


def _summaries(name: str, shares: Floats, goods: int) -> Draws:
    """A bundle that nobody is predicted to choose in a draw has no elasticity in it."""
    change = (shares[:, 1 : goods + 1] - shares[:, goods + 1 : -1]) / (2 * PRICE_STEP)
    elasticity = change / np.where(shares[:, :1] > 0, shares[:, :1], np.nan)
    return {f"{name}_share": shares[:, 0], f"{name}_elasticity": elasticity, f"{name}_share_taxed": shares[:, -1]}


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
    """Choices by scenario and bundle, and each one in the first scenario.

    A scenario adds `shifts[scenario, good]` @ (1, price) to each good's utility.
    """
    zero, half, one, far = np.float32(0), np.float32(0.5), np.float32(1), np.float32(10)
    counts, chosen = np.zeros((len(shifts), len(means))), np.zeros(len(closed), dtype=np.int32)
    moved, top = np.empty((len(means), BLOCK), dtype=np.float32), np.empty((2, BLOCK), dtype=np.float32)
    for start in range(0, len(closed), BLOCK):
        shut, first, second = closed[start : start + BLOCK], top[0], top[1]
        for scenario in range(len(shifts)):
            top[:] = -1e30
            for r in range(len(means)):
                mean, error, row, mask = means[r, start:], errors[r, start:], moved[r], bits[r]
                for n in range(len(shut)):
                    row[n] = np.float32(-1e20) if shut[n] & mask else mean[n]
                for good in range(holds.shape[1]):
                    level, slope, price = shifts[scenario, good, 0], shifts[scenario, good, 1], prices[good, start:]
                    if holds[r, good] and (level != 0 or slope != 0):
                        for n in range(len(shut)):
                            row[n] += level + slope * price[n]
                if scenario == 0:
                    best = chosen[start:]
                    for n in range(len(shut)):
                        best[n] = np.int32(r) if row[n] + error[n] > first[n] else best[n]
                for n in range(len(shut)):
                    utility = row[n] + error[n]
                    second[n] = max(second[n], min(first[n], utility))
                    first[n] = max(first[n], utility)
            for r in range(len(means)):
                error, row, mask, total = errors[r, start:], moved[r], bits[r], zero
                for n in range(len(shut)):
                    wins = row[n] + error[n] >= first[n]
                    lead = row[n] - (second[n] if wins else first[n])
                    x, power = min(abs(lead), far), zero
                    for k in range(7):
                        power = power * x + TAIL[k]
                    tail = one / power
                    for _ in range(4):
                        tail *= tail
                    tail *= half
                    chance = (one - tail if lead > 0 else tail) if smooth else one if wins else zero
                    total += zero if shut[n] & mask else chance
                counts[scenario, r] += total
    return counts, chosen
