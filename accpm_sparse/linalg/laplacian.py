"""Whether S is the Laplacian of a graph, whatever the signs and scales of the multipliers."""

import numpy as np

from ..support.arrays import Floats
from ..support.jit import kernel
from .rows import Rows, transpose
from .system import System

_ODD_ROWS = 0.01  # the share of the rows that may be of another kind


def potential(system: System, guess: Floats | None = None) -> Floats | None:
    """A vector v without zeros such that the rows are edges, with bᵀv = 0, or have one entry. None if there is none."""
    rows, allowed = system.rows, _ODD_ROWS * len(system.group)
    if np.count_nonzero(np.diff(rows.start) > 2) > allowed:
        return None
    if guess is not None and len(guess) == system.size and _misfits(rows, guess) <= allowed:
        return guess
    v = _spread(rows, transpose(rows, system.size))
    return v if _misfits(rows, v) <= allowed and 1e-30 < np.abs(v).min() and np.abs(v).max() < 1e30 else None


@kernel
def _misfits(rows: Rows, v: Floats) -> int:
    count = 0
    for i in range(len(rows.start) - 1):
        p, length = rows.start[i], rows.start[i + 1] - rows.start[i]
        if length == 2:
            one, other = rows.value[p] * v[rows.column[p]], rows.value[p + 1] * v[rows.column[p + 1]]
            count += not abs(one + other) <= 1e-6 * abs(one)
        count += length > 2
    return count


@kernel
def _spread(rows: Rows, columns: Rows) -> Floats:
    """From 1 at some node of each component, along a spanning tree."""
    size = len(columns.start) - 1
    v, seen, queue, head, tail = np.full(size, 1.0), np.full(size, False), np.full(size, 0), 0, 0
    for seed in range(size):
        if not seen[seed]:
            seen[seed], queue[tail] = True, seed
            tail += 1
        while head < tail:
            j, head = queue[head], head + 1
            for q in range(columns.start[j], columns.start[j + 1]):
                p = rows.start[columns.column[q]]
                if rows.start[columns.column[q] + 1] - p == 2:
                    p += rows.column[p] == j
                    if not seen[rows.column[p]]:
                        seen[rows.column[p]], queue[tail] = True, rows.column[p]
                        v[rows.column[p]] = -v[j] * columns.value[q] / rows.value[p]
                        tail += 1
    return v
