"""The order of a diagram's variables: one that keeps few rows open at a time."""

import numpy as np

from ...linalg.rows import Rows
from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel, kernel

# A variable in half of the rows, and in this many times the mean number, is a switch: once set, the rest simplify.
SWITCH_DEGREE = 3.0


@kernel
def variable_order(rows: Rows, columns: Rows) -> Ints:
    """Switches first; then always the variable with the largest share of its connections to those already placed.

    A longer row connects its variables more weakly. A first pass finds an end, from which the second starts.
    """
    size, height = len(columns.start) - 1, len(rows.start) - 1
    order, strength, total, connection = np.empty(size, np.int64), np.empty(height), np.zeros(size), np.zeros(size)
    switches = 0
    for j in range(size):
        count = columns.start[j + 1] - columns.start[j]
        if 2 * count >= height and count * size >= SWITCH_DEGREE * len(rows.column):
            order[switches], total[j], switches = j, -1.0, switches + 1
    for i in range(height):
        others = -1
        for p in range(rows.start[i], rows.start[i + 1]):
            others += total[rows.column[p]] >= 0.0
        strength[i] = 1.0 / max(others, 1) ** 3.0
        for p in range(rows.start[i], rows.start[i + 1]):
            if total[rows.column[p]] >= 0.0:
                total[rows.column[p]] += others * strength[i]
    j = -1
    for _ in range(2):
        for other in range(size):
            connection[other] = 0.0 if total[other] >= 0.0 else -np.inf
        for place in range(switches, size):
            if place > switches or j < 0:
                j = _most_connected(connection, total)
            order[place], connection[j] = j, -np.inf
            for q in range(columns.start[j], columns.start[j + 1]):
                i = columns.column[q]
                for p in range(rows.start[i], rows.start[i + 1]):
                    connection[rows.column[p]] += strength[i]
    return order


@hot_kernel
def _most_connected(connection: Floats, total: Floats) -> int:
    """Among equals, the one with the fewest connections."""
    best, share = -1, -1.0
    for j in range(len(connection)):
        if connection[j] >= 0.0:
            own = connection[j] / total[j] if total[j] > 0.0 else 0.0
            if own > share + 1e-12 or (own > share - 1e-12 and total[j] < total[best]):
                best, share = j, own
    return best
