"""Recognition of packings: binaries each of which has a value that is the lighter in all of its rows.

Taking an item is giving its variable the other value. A switch is then an item like any other, since x_a + x_b ≤ y
says that at most one of x_a, x_b and 1 - y is taken. Two items conflict if they overfill a row together. A row that
says more than its conflicts do is kept as a knapsack.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.jit import hot_kernel, kernel
from ..integer_rows import IntegerRows
from ..protocol import Layout

MOST_KNAPSACKS = 10  # with more, one surrogate row bounds far worse than the LP


class ConflictGraphs(NamedTuple):
    member: Mask
    start: Ints  # of each block's variables
    taken: Floats  # per variable: its value if the item is taken, and if it is left
    left: Floats
    first_word: Ints  # per block: of its items' sets of conflicts, in 64-bit words; one that never fits is in its own
    conflicts: Ints
    pairs: Ints  # per block: how many conflicts
    knapsacks: Ints  # per block: how many
    first_weight: Ints  # per block: of its knapsacks, each a weight per item and then the capacity
    weights: Floats


@kernel
def find_conflict_graphs(layout: Layout, integral: IntegerRows, marked: Mask) -> ConflictGraphs:
    count, size, height = len(marked), len(layout.lower), len(layout.row_lower)
    member, heavy_end = np.zeros(count, np.bool_), np.zeros(size, np.int64)
    capacity, is_knapsack = np.empty(height), np.zeros(height, np.bool_)
    first_word, first_weight = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    pairs, knapsacks = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for k in range(count):
        member[k], items = marked[k], layout.start[k + 1] - layout.start[k]
        for i in range(layout.row_start[k], layout.row_start[k + 1] if marked[k] else 0):
            capacity[i], is_knapsack[i] = _row_capacity(layout, integral, i, heavy_end)
            knapsacks[k] += is_knapsack[i]
            if capacity[i] < 0.0 or knapsacks[k] > MOST_KNAPSACKS:
                member[k] = False
                break
        first_word[k + 1] = first_word[k] + member[k] * items * ((items + 63) >> 6)
        first_weight[k + 1] = first_weight[k] + member[k] * knapsacks[k] * (items + 1)
    conflicts, weights = np.zeros(first_word[count], np.int64), np.zeros(first_weight[count])
    taken, left = np.empty(size), np.empty(size)
    for j in range(size):
        taken[j], left[j] = (
            (layout.upper[j], layout.lower[j]) if heavy_end[j] >= 0 else (layout.lower[j], layout.upper[j])
        )
    graphs = ConflictGraphs(
        member, layout.start, taken, left, first_word, conflicts, pairs, knapsacks, first_weight, weights
    )
    for k in range(count):
        if member[k]:
            _add_conflicts(layout, integral, k, capacity, is_knapsack, graphs)
    return graphs


@hot_kernel
def _row_capacity(layout: Layout, integral: IntegerRows, i: int, heavy_end: Ints) -> tuple[float, bool]:
    """Row i's capacity, negative if it does not suit, and whether it is a knapsack. Notes each variable's heavy end."""
    rows, least, most, lightest, second, heaviest = layout.rows, 0, 0, np.inf, np.inf, 0.0
    for p in range(rows.start[i], rows.start[i + 1]):
        j, weight = rows.column[p], float(abs(integral.value[p]))
        if layout.lower[j] == layout.upper[j]:
            return -1.0, False
        least, most = least + min(integral.value[p], 0), most + max(integral.value[p], 0)
        lightest, second, heaviest = min(lightest, weight), min(second, max(lightest, weight)), max(heaviest, weight)
    if integral.low[i] == least and integral.high[i] == most:
        return np.inf, False
    if integral.low[i] > least and integral.high[i] < most:
        return -1.0, False
    sign = 1 if integral.high[i] < most else -1
    for p in range(rows.start[i], rows.start[i + 1]):
        if integral.value[p]:
            end = sign if integral.value[p] > 0 else -sign
            if heavy_end[rows.column[p]] == -end:
                return -1.0, False
            heavy_end[rows.column[p]] = end
    capacity = float(integral.high[i] - least if sign > 0 else most - integral.low[i])
    clique, star = lightest + second > capacity, heaviest + lightest > capacity >= most - least - heaviest
    return capacity, not clique and not star


@hot_kernel
def _add_conflicts(
    layout: Layout, integral: IntegerRows, k: int, capacity: Floats, is_knapsack: Mask, graphs: ConflictGraphs
) -> None:
    rows, first, items = layout.rows, layout.start[k], layout.start[k + 1] - layout.start[k]
    words, conflicts, at = (items + 63) >> 6, graphs.conflicts[graphs.first_word[k] :], graphs.first_weight[k]
    for i in range(layout.row_start[k], layout.row_start[k + 1]):
        for p in range(rows.start[i], rows.start[i + 1]):
            a, weight = rows.column[p] - first, abs(integral.value[p])
            if is_knapsack[i]:
                graphs.weights[at + a] = weight
            for q in range(rows.start[i], rows.start[i + 1] if 2 * weight > capacity[i] else 0):
                b = rows.column[q] - first
                if weight + (abs(integral.value[q]) if q != p else 0) > capacity[i]:
                    graphs.pairs[k] += 1 - (conflicts[a * words + (b >> 6)] >> (b & 63) & 1)
                    conflicts[a * words + (b >> 6)] |= np.int64(1) << (b & 63)
                    conflicts[b * words + (a >> 6)] |= np.int64(1) << (a & 63)
        if is_knapsack[i]:
            graphs.weights[at + items], at = capacity[i], at + items + 1
