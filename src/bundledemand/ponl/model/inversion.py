"""From utilities to purchase probabilities (equations 7 and 8), and back (equations 16 and 17)."""

from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.ponl.model import kernels
from bundledemand.ponl.model.choices import ChoiceSets

# The model has no inverse at λ ≤ 0. Where an estimate falls below this floor, π is computed at the floor.
NESTING_FLOOR = 0.02


class Inverse(NamedTuple):
    """δ per bundle, ln π per nest, ∂ln π/∂λ (nests by parameters), and whether each cell was solved."""

    delta: Floats
    log_pi: Floats
    derivative: Floats
    solved: Flags


def log_probabilities(choices: ChoiceSets, nesting: Floats, delta: Floats) -> tuple[Floats, Floats]:
    """The log probability of each bundle, and of the outside option in each cell. `nesting` is per nest."""
    log_pi = kernels.nest_sizes(choices.graph, nesting, delta)
    log_ratio, _ = kernels.log_ratios(choices.graph, nesting, log_pi, delta)
    log_total = np.zeros(choices.cells)
    np.logaddexp.at(log_total, choices.nest_cell, log_pi)
    return log_ratio - log_total[choices.bundle_cell], -log_total


def invert(choices: ChoiceSets, nesting: Floats, parameter: Ints, start: Inverse | None = None) -> Inverse:
    """The utilities that give the observed ratios, when nest j has the parameter `nesting[parameter[j]]`."""
    if start is None or not start.solved.all():
        delta = choices.log_ratio.copy()
        log_pi = choices.starting_log_pi.copy()
    else:
        delta = start.delta.copy()
        log_pi = start.log_pi.copy()
    derivative = np.zeros((len(log_pi), len(nesting)))
    solved = np.zeros(choices.cells, dtype=bool)
    per_nest = np.maximum(nesting, NESTING_FLOOR)[parameter]
    given = (choices.ratio, choices.log_ratio, per_nest, parameter)
    kernels.over_cells(kernels.invert_cells, choices.graph, *given, log_pi, delta, derivative, solved)
    derivative[:, nesting < NESTING_FLOOR] = 0
    return Inverse(delta, log_pi, derivative, solved)
