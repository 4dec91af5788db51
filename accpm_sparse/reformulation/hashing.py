"""Hashes of whole arrays at a time, for finding things that are alike."""

from typing import Any

import numpy as np

from ..support.arrays import Ints


def digest(*columns: Any) -> Any:
    """A 64-bit hash of each row of these columns (the mixing steps are SplitMix64's)."""
    out = np.full(len(columns[0]), 0x9E3779B97F4A7C15, np.uint64)
    for column in columns:
        out += column if column.dtype == np.uint64 else (column + 0.0).view(np.uint64)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            out ^= out >> np.uint64(shift)
            out *= np.uint64(factor)
    return out


def first_alike(key: Any) -> Ints:
    _, first, kind = np.unique(key, return_index=True, return_inverse=True)
    return first[kind]
