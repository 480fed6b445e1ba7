"""Step 1 of the paper's sampler: drawing the bundles' latent utilities, given the choices.

`draw_utilities` draws them all, for a block of one period's households at a time. Its arrays are:

    data       (periods, rows, households)   the design's data; its first rows are written to
    choice     (periods, households)         the chosen bundle, or -1 where the household is absent
    closed     (periods, households)         a bundle is out of the choice set if this has a bit in common with its own
    bits       (bundles,)                    those of each bundle
    best       (periods, households)         the chosen bundle's utility
    weights    (terms,)                      each term's coefficient
    loadings   (periods, goods, factors)     the goods' loadings
    factors    (factors, households)         the households' factors
    cross      (blocks, terms)               each term's cross-product with the utilities that it enters
    indices    (indices, block)              the goods' utilities and the pairs' bundle effects
    utility    (bundles, block)              the bundles' utilities: first their means, and then their draws

`redraw_best` keeps only the chosen bundle's. There `choice`, `closed` and `best` are flat, and it is given:

    means      (bundles, choices)            each bundle's utility without its own error
"""

from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.compiling import FAST, kernel, step
from bundledemand.probit.random_draws import normal_above, start_stream

# So many households share a stream of random numbers.
BLOCK = 128


class UtilityLayout(NamedTuple):
    """How utilities are built. An *index* is a good's utility or a pair's bundle effect.

    Attributes:
        bundles, indices: Their numbers.
        target, column: For each term, the index that it adds to, and its row of the data.
        link_bundle, link_index: For each link, a bundle and an index that is part of its utility.
        bits: For each bundle, the bits by which it is closed.
    """

    bundles: int
    indices: int
    target: Ints
    column: Ints
    link_bundle: Ints
    link_index: Ints
    bits: Ints


@step(FAST)
def _add(target: Floats, weight: float, source: Floats) -> None:
    for n in range(len(target)):
        target[n] += weight * source[n]


@step(FAST)
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for n in range(len(first)):
        total += first[n] * second[n]
    return total


@step()
def _fill_means(
    layout: UtilityLayout,
    data: Floats,
    weights: Floats,
    loadings: Floats,
    factors: Floats,
    first: int,
    indices: Floats,
    utility: Floats,
) -> None:
    """Add equation 10 without its error to `utility`, for one period's households from `first` on."""
    last = first + utility.shape[1]
    for m in range(len(weights)):
        _add(indices[layout.target[m]], weights[m], data[layout.column[m], first:last])
    for good in range(len(loadings)):
        for factor in range(len(factors)):
            _add(indices[good], loadings[good, factor], factors[factor, first:last])
    for m in range(len(layout.link_bundle)):
        _add(utility[layout.link_bundle[m]], 1.0, indices[layout.link_index[m]])


@step()
def _redraw(utility: Floats, choice: Ints, closed: Ints, bits: Ints, best: Floats, state: np.uint64) -> None:
    """Turn means into draws: the other bundles below the chosen one's last utility, then it above them all.

    A bundle outside the choice set has no bound, and sets none.
    """
    for n in range(len(choice)):
        chosen = choice[n]
        if chosen < 0:
            for r in range(len(utility)):
                utility[r, n] = 0.0
            continue
        ceiling = best[n]
        highest = -np.inf
        for r in range(len(utility)):
            if r != chosen:
                offered = closed[n] & bits[r] == 0
                bound = utility[r, n] - ceiling if offered else -np.inf
                error, state = normal_above(bound, state)
                utility[r, n] -= error
                highest = max(highest, utility[r, n]) if offered else highest
        error, state = normal_above(highest - utility[chosen, n], state)
        utility[chosen, n] += error
        best[n] = utility[chosen, n]


@kernel()
def draw_utilities(
    layout: UtilityLayout,
    data: Floats,
    choice: Ints,
    closed: Ints,
    best: Floats,
    weights: Floats,
    loadings: Floats,
    factors: Floats,
    key: int,
    cross: Floats,
    first_block: int,
    last_block: int,
) -> None:
    """Step 1, for a run of blocks. Only what later steps need is kept, so the utilities are never all in memory.

    It fills `best` and `cross`, and gives the first rows of `data` each good's sum over the bundles that hold it.
    """
    blocks_per_period = len(cross) // len(choice)
    for task in range(first_block, last_block):
        t, block = divmod(task, blocks_per_period)
        first = block * BLOCK
        last = min(first + BLOCK, choice.shape[1])
        indices = np.zeros((layout.indices, last - first))
        utility = np.zeros((layout.bundles, last - first))
        _fill_means(layout, data[t], weights, loadings[t], factors, first, indices, utility)
        state = start_stream(key, task)
        _redraw(utility, choice[t, first:last], closed[t, first:last], layout.bits, best[t, first:last], state)

        totals = np.zeros((layout.indices, last - first))
        for m in range(len(layout.link_bundle)):
            _add(totals[layout.link_index[m]], 1.0, utility[layout.link_bundle[m]])
        for m in range(len(weights)):
            cross[task, m] = _dot(totals[layout.target[m]], data[t, layout.column[m], first:last])
        for good in range(loadings.shape[1]):
            for n in range(first, last):
                data[t, good, n] = totals[good, n - first]


@kernel()
def redraw_best(means: Floats, choice: Ints, closed: Ints, bits: Ints, best: Floats, key: int) -> None:
    """Step 1, keeping the chosen bundle's utility alone. It overwrites `best`."""
    state = start_stream(key, np.int64(0))
    highest = np.full(len(choice), -np.inf)
    rivals = np.empty(len(choice), dtype=np.uint32)
    for r in range(len(means)):
        row = means[r]
        mask = bits[r]
        # The choices in which this bundle is a rival are listed first, since the processor cannot foresee them.
        count = 0
        for n in range(len(choice)):
            rivals[count] = n
            count += (r != choice[n]) & (closed[n] & mask == 0)
        for k in range(count):
            rival = rivals[k]
            error, state = normal_above(row[rival] - best[rival], state)
            utility = row[rival] - error
            highest[rival] = utility if utility > highest[rival] else highest[rival]
    for n in range(len(choice)):
        if choice[n] >= 0:
            error, state = normal_above(highest[n] - means[choice[n], n], state)
            best[n] = means[choice[n], n] + error
