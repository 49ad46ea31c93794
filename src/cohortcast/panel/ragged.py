"""Index arithmetic for series that are stored end to end."""

import numpy as np


def offsets_of(lengths: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def ranges(firsts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """`arange(first, first + length)` for every pair, joined."""
    offsets = offsets_of(lengths)
    joined = np.repeat(firsts - offsets[:-1], lengths)
    joined += np.arange(offsets[-1])
    return joined
