"""The items of one search: those that are free and profitable, best first, with a surrogate knapsack."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel
from ..protocol import Query
from .recognition import ConflictGraphs

SURROGATE_STEPS = 60  # subgradient steps for the surrogate's multipliers; they shrink from a half to a fiftieth


class Items(NamedTuple):
    """One thread's workspace. Sets are rows of 64-bit words."""

    variable: Ints  # counted from the block's first
    profit: Floats
    weight: Floats  # a row per knapsack, after that of the surrogate
    capacity: Floats  # likewise
    conflicts: Ints
    key: Floats
    multiplier: Floats


def items_for(count: int, knapsacks: int) -> Items:
    weight, conflicts = np.empty((knapsacks + 1, count)), np.empty((count, (count + 63) >> 6), np.int64)
    capacity, multiplier = np.empty((2, knapsacks + 1))
    return Items(np.empty(count, np.int64), np.empty(count), weight, capacity, conflicts, np.empty(count), multiplier)


@hot_kernel
def select_items(graphs: ConflictGraphs, k: int, query: Query, x: Floats, items: Items) -> int:
    """Writes to `x` the point that takes only what it must. Returns the number of items, or -1 if there is no point."""
    first, size, knapsacks = graphs.start[k], graphs.start[k + 1] - graphs.start[k], graphs.knapsacks[k]
    words, conflicts = (size + 63) >> 6, graphs.conflicts[graphs.first_word[k] :]
    weights, forced, count = graphs.weights[graphs.first_weight[k] :], items.conflicts[0], 0
    for r in range(knapsacks):
        items.capacity[r + 1] = weights[r * (size + 1) + size]
    for word in range(words):
        forced[word] = 0
    for a in range(size):
        x[first + a] = min(max(graphs.left[first + a], query.lower[first + a]), query.upper[first + a])
        if x[first + a] != graphs.left[first + a]:
            forced[a >> 6] |= np.int64(1) << (a & 63)
            for r in range(knapsacks):
                items.capacity[r + 1] -= weights[r * (size + 1) + a]
                if items.capacity[r + 1] < 0.0:
                    return -1
    for a in range(size):
        j, fits = first + a, conflicts[a * words + (a >> 6)] >> (a & 63) & 1 == 0
        for word in range(words):
            fits = fits and conflicts[a * words + word] & forced[word] == 0
        if x[j] != graphs.left[j] and not fits:
            return -1
        for r in range(knapsacks):
            items.weight[r + 1, count] = weights[r * (size + 1) + a]
            fits = fits and items.weight[r + 1, count] <= items.capacity[r + 1]
        items.variable[count], items.profit[count] = a, query.cost[j] * (graphs.left[j] - graphs.taken[j])
        count += fits and items.profit[count] > 0.0 and query.lower[j] < query.upper[j]
    _surrogate_multipliers(items, count, knapsacks)
    _sort(items, count, knapsacks)
    for at in range(count):
        a = items.variable[at]
        items.profit[at] = query.cost[first + a] * (graphs.left[first + a] - graphs.taken[first + a])
        items.weight[0, at] = 0.0
        for r in range(knapsacks):
            items.weight[r + 1, at] = weights[r * (size + 1) + a]
            items.weight[0, at] += items.multiplier[r + 1] * items.weight[r + 1, at]
        own = conflicts[a * words :]
        for word in range((count + 63) >> 6):
            bits = 0
            for other in range(64 * word, min(64 * word + 64, count)):
                b = np.uint64(items.variable[np.uint64(other)])
                bits |= (own[b >> np.uint64(6)] >> np.int64(b & np.uint64(63)) & 1) << (other & 63)
            items.conflicts[at, word] = bits
    return count


@hot_kernel
def _surrogate_multipliers(items: Items, count: int, knapsacks: int) -> None:
    """Multipliers near the LP's, without the conflicts. Any that are not negative give a valid surrogate."""
    weight, surrogate, multiplier, step = items.weight, items.weight[0], items.multiplier, 0.5
    for r in range(1, knapsacks + 1):
        profit, load = 0.0, 0.0
        for at in range(count):
            profit, load = profit + items.profit[at], load + weight[r, at]
        multiplier[r] = 0.0 if load <= items.capacity[r] else 1.0 if knapsacks == 1 else profit / load / knapsacks
    for steps_left in range(SURROGATE_STEPS if knapsacks > 1 else 0, -1, -1):
        items.capacity[0] = 0.0
        for at in range(count):
            surrogate[at] = 0.0
        for r in range(1, knapsacks + 1):
            items.capacity[0] += multiplier[r] * items.capacity[r]
            for at in range(count):
                surrogate[at] += multiplier[r] * weight[r, at]
        for r in range(1, knapsacks + 1 if steps_left else 0):
            load = 0.0
            for at in range(count):
                load += weight[r, at] if items.profit[at] > surrogate[at] else 0.0
            multiplier[r] *= 1.0 + step * min(load / max(items.capacity[r], 1.0) - 1.0, 1.0)
        step *= 0.95


@hot_kernel
def _sort(items: Items, count: int, knapsacks: int) -> None:
    """`variable` by falling profit for each unit of surrogate weight, or by profit if no knapsack can bind."""
    key, variable, binding = items.key, items.variable, knapsacks > 0 and items.capacity[0] > 0.0
    for new in range(count):
        own, a, at = (items.weight[0, new] if binding else 1.0) / items.profit[new], variable[new], new
        while at > 0 and key[at - 1] > own:
            key[at], variable[at], at = key[at - 1], variable[at - 1], at - 1
        key[at], variable[at] = own, a
