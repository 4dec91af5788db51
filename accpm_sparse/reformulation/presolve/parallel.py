"""Merging rows that are multiples of each other."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.jit import kernel, strict_kernel
from .system import FINE, ROUNDING, TOLERANCE, Constraints


class Origins(NamedTuple):
    """Per row: the rows that its sides came from, and the least tolerance of all that it stands for."""

    lower: Ints
    upper: Ints
    tolerance: Floats


@kernel
def merge_parallel(system: Constraints, row_block: Ints, origins: Origins) -> int:
    """The first of the parallel rows of a block, or of the linking rows, takes over the others' sides.

    Returns a row that cannot be met.
    """
    slots = 2
    while slots < 2 * len(row_block):
        slots *= 2
    table, keys = np.full(slots, -1), np.empty(len(row_block), np.int64)
    for i in range(len(row_block)):
        key, first = row_block[i], system.value[system.start[i]]
        for k in range(system.start[i], system.start[i + 1]):
            ratio = system.value[k] / first
            # Six digits of the ratio, cut off away from round numbers so that its rounding does not show.
            entry = system.column[k] + (int(1e6 * ratio / (1.0 + abs(ratio)) + 0.37) << 32)
            key = np.int64(np.uint64(key ^ entry) * np.uint64(0x2545F4914F6CDD1D))  # a signed product must not overflow
            key ^= key >> 29
        keys[i], slot = key, key & (slots - 1)
        head = table[slot]
        while head >= 0 and not (keys[head] == key and row_block[head] == row_block[i] and _parallel(system, head, i)):
            slot = (slot + 1) & (slots - 1)
            head = table[slot]
        if head < 0:
            table[slot] = i
        elif not _merge(system, origins, head, i):
            return i
    return FINE


@strict_kernel
def _parallel(system: Constraints, head: int, i: int) -> bool:
    p, q, length = system.start[head], system.start[i], system.start[i + 1] - system.start[i]
    if system.start[head + 1] - p != length:
        return False
    ratio = system.value[p] / system.value[q]
    for k in range(length):
        a = system.value[p + k]
        if system.column[p + k] != system.column[q + k] or abs(a - ratio * system.value[q + k]) > ROUNDING * abs(a):
            return False
    return True


@strict_kernel
def _merge(system: Constraints, origins: Origins, head: int, i: int) -> bool:
    """False if the two contradict each other. If they do so only within the tolerance, both stay."""
    ratio = system.value[system.start[head]] / system.value[system.start[i]]
    ends = ratio * system.row_lower[i], ratio * system.row_upper[i]
    low, high = max(system.row_lower[head], min(ends)), min(system.row_upper[head], max(ends))
    noise = ROUNDING * min(abs(low), abs(high))
    if low - high > noise:
        return low - high <= TOLERANCE * (1.0 + abs(ratio)) + 4.0 * noise
    if low > system.row_lower[head]:
        origins.lower[head] = i
    if high < system.row_upper[head]:
        origins.upper[head] = i
    system.row_lower[head], system.row_upper[head] = high if high - low <= noise else low, high
    system.row_lower[i], system.row_upper[i] = -np.inf, np.inf
    origins.tolerance[head] = min(origins.tolerance[head], TOLERANCE * abs(ratio))
    return True
