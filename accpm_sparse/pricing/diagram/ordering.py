"""The order of a diagram's variables: one that keeps few rows open at a time."""

import numpy as np

from ...linalg.rows import Rows
from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel, kernel

HUB = (
    3.0  # a variable in half of the rows, and this many times the mean, is a switch: once it is set, the rest simplify
)


@kernel
def variable_order(rows: Rows, columns: Rows) -> Ints:
    """Switches first; then always the variable with the largest share of its ties to those already placed.

    A row ties its variables the less the longer it is. A first pass finds an end, from which the second starts.
    """
    size, height = len(columns.start) - 1, len(rows.start) - 1
    order, strength, total, tied = np.empty(size, np.int64), np.empty(height), np.zeros(size), np.zeros(size)
    hubs = 0
    for j in range(size):
        count = columns.start[j + 1] - columns.start[j]
        if 2 * count >= height and count * size >= HUB * len(rows.column):
            order[hubs], total[j], hubs = j, -1.0, hubs + 1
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
            tied[other] = 0.0 if total[other] >= 0.0 else -np.inf
        for place in range(hubs, size):
            if place > hubs or j < 0:
                j = _most_tied(tied, total)
            order[place], tied[j] = j, -np.inf
            for q in range(columns.start[j], columns.start[j + 1]):
                i = columns.column[q]
                for p in range(rows.start[i], rows.start[i + 1]):
                    tied[rows.column[p]] += strength[i]
    return order


@hot_kernel
def _most_tied(tied: Floats, total: Floats) -> int:
    """Among equals, the one with the fewest ties."""
    best, share = -1, -1.0
    for j in range(len(tied)):
        if tied[j] >= 0.0:
            own = tied[j] / total[j] if total[j] > 0.0 else 0.0
            if own > share + 1e-12 or (own > share - 1e-12 and total[j] < total[best]):
                best, share = j, own
    return best
