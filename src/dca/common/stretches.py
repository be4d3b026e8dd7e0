"""Working through a long list of rows a few at a time, so that they stay in the cache."""

from itertools import pairwise

import numpy as np

ENTRIES = 2**16


def stretches(starts: np.ndarray, entries: int = ENTRIES) -> list[slice]:
    """Stretches of rows, each with about so many entries. Row i has those from ``starts[i]`` on."""
    ends = np.flatnonzero(np.diff(starts[:-1] // entries)) + 1
    return [slice(*each) for each in pairwise([0, *ends.tolist(), len(starts) - 1])]
