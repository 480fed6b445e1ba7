"""Random streams that depend only on the seed and on what they are for."""

import hashlib

import numpy as np


def stream(seed: int, *name: object) -> np.random.Generator:
    """The generator for one named task, the same whichever other tasks run and in whatever order."""
    digest = hashlib.sha256("\0".join(map(str, name)).encode()).digest()
    return np.random.default_rng([seed, *np.frombuffer(digest, dtype="<u4").tolist()])
