"""Array types, and index arithmetic for ragged arrays stored flat."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
# A table with up to this many places for each key that is looked up is quicker than a search.
DENSE = 16


def offsets(owner: Ints, owners: int) -> Ints:
    """Where each owner's run starts in the sorted array `owner`, followed by the total."""
    return np.concatenate([[0], np.cumsum(np.bincount(owner, minlength=owners))])


def owners_of(starts: Ints) -> Ints:
    """The inverse of `offsets`."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def expand(starts: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """For every element of the runs `chosen`: its run's place in `chosen`, and its own position."""
    first = starts[chosen]
    lengths = starts[1:][chosen] - first
    owner = np.repeat(np.arange(len(chosen)), lengths)
    shift = first - (np.cumsum(lengths) - lengths)
    return owner, np.arange(len(owner)) + shift[owner]


def sums(owner: Ints, values: Floats | Ints | Flags, owners: int) -> Floats:
    """The total of `values` for each owner."""
    return np.bincount(owner, values, minlength=owners).astype(np.float64, copy=False)


def find(sorted_keys: Ints, keys: Ints) -> Ints:
    """The position of each key in `sorted_keys`, or -1."""
    if len(sorted_keys) == 0:
        return np.full(len(keys), -1)
    span = sorted_keys[-1] - sorted_keys[0] + 1
    if span < DENSE * len(keys):
        # Keys outside the span land on its two empty ends.
        places = np.full(span + 2, -1, dtype=np.int32)
        places[sorted_keys[::-1] - (sorted_keys[0] - 1)] = np.arange(len(sorted_keys))[::-1]
        return places.take(keys - (sorted_keys[0] - 1), mode="clip").astype(np.int64)
    position = np.minimum(np.searchsorted(sorted_keys, keys), len(sorted_keys) - 1)
    return np.where(sorted_keys[position] == keys, position, -1)


def take(values: Floats, positions: Ints) -> Floats:
    """Rows of `values`, with NaN where the position is -1."""
    if not len(values):
        return np.full((*np.shape(positions), *values.shape[1:]), np.nan)
    taken = values[positions].astype(np.float64, copy=False)
    taken[positions < 0] = np.nan
    return taken
