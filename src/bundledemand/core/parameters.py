"""A model's parameters, as named blocks of one vector."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bundledemand.core.arrays import Flags, Floats


class Block(NamedTuple):
    """The parameters of one kind, such as a price coefficient for each group, with the bounds of a search for them."""

    key: str
    names: Sequence[str]
    lower: float = -np.inf
    upper: float = np.inf


class Layout:
    """Where each block lies in a vector of parameters. Code asks for a block by its key, and never counts places.

    >>> layout = Layout([Block("alpha", ["alpha[a]", "alpha[b]"]), Block("lambda", ["lambda"], lower=0.0)])
    >>> layout.part(np.array([1.0, 2.0, 0.7]), "lambda")
    array([0.7])
    """

    def __init__(self, blocks: Iterable[Block]) -> None:
        self.blocks = {block.key: block for block in blocks}
        self.names: list[str] = []
        self._places: dict[str, slice] = {}
        for block in self.blocks.values():
            self._places[block.key] = slice(len(self.names), len(self.names) + len(block.names))
            self.names += block.names

    def __len__(self) -> int:
        return len(self.names)

    def place(self, key: str) -> slice:
        """A block's places in the vector, and so its columns in a Jacobian."""
        return self._places[key]

    def part(self, values: Floats, key: str) -> Floats:
        """A block's values, along the last axis."""
        return values[..., self._places[key]]

    def flags(self, *keys: str) -> Flags:
        """Whether each parameter is in one of these blocks."""
        chosen = np.zeros(len(self), dtype=bool)
        for key in keys:
            chosen[self._places[key]] = True
        return chosen

    def vector(self, **parts: Floats | float) -> Floats:
        """A whole vector from some of its blocks, by key. The others are zero."""
        values = np.zeros(len(self))
        for key, part in parts.items():
            values[self._places[key]] = part
        return values

    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bound of each parameter."""
        lower = self.vector(**{key: block.lower for key, block in self.blocks.items()})
        upper = self.vector(**{key: block.upper for key, block in self.blocks.items()})
        return lower, upper
