"""Depth-first branch and bound for packings, which can be paused and resumed.

A node has two bounds on what its candidates can add. One is the LP of a surrogate knapsack. The other is a weighted
clique cover: each clique covers an equal part of its members' profits. Cliques are made, from the least profitable
items up, while their sum cannot beat the incumbent. Only the items that are then still uncovered are branched on.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.bits import highest_bit, lowest_bit
from ...support.jit import hot_kernel, kernel
from ..protocol import Query, Reply
from ..records import Records, record
from .items import Items, select_items
from .recognition import ConflictGraphs

ROUNDING = 1e-12  # relative to the best packing: a gain that is not worth a search
SECONDS_PER_STEP = 3e-9  # a step is one look at an item or at a word of a set

# `position` in the list of blocks; `depth` is -1 between blocks; `packed` is the number of items in the best packing.
PROGRESS = record(position="i8", depth="i8", items="i8", packed="i8", steps="i8", best="f8", bound="f8")


class SearchState(NamedTuple):
    """One thread's search. Most arrays have a row per depth."""

    progress: Records
    candidates: Ints
    branches: Ints
    residual: Floats
    profit: Floats
    path: Ints
    packing: Ints
    uncovered: Floats  # per item
    clique: Ints
    extensions: Ints  # the set of items that can join the clique


def search_state(count: int, knapsacks: int) -> SearchState:
    progress, words = np.zeros(1, PROGRESS), (count + 63) >> 6
    progress["depth"] = -1
    candidates, branches = np.empty((2, count + 1, words), np.int64)
    path, packing, clique = np.empty((3, count), np.int64)
    residual, profit, extensions = np.empty((count + 1, knapsacks + 1)), np.empty(count + 1), np.empty(words, np.int64)
    return SearchState(
        progress, candidates, branches, residual, profit, path, packing, np.empty(count), clique, extensions
    )


@kernel
def advance(
    graphs: ConflictGraphs,
    blocks: Ints,
    query: Query,
    reply: Reply,
    workspace: tuple[Items, SearchState],
    limits: tuple[Floats, float],
) -> None:
    """Search until a limit is reached. The limits are the seconds for each block of the layout, and for this call.

    The current block always has a valid reply. An exact query's block is passed on when its own time is up.
    """
    items, search = workspace
    progress, left = search.progress[0], int(limits[1] / SECONDS_PER_STEP)
    while progress.position < len(blocks) and left > 0:
        k = blocks[progress.position]
        knapsacks, allowed = graphs.knapsacks[k], limits[0][k] / SECONDS_PER_STEP
        if progress.depth < 0:
            progress.items = select_items(graphs, k, query, reply.x, items)
            progress.steps = 100 + graphs.start[k + 1] - graphs.start[k] + progress.items * progress.items // 2
            left -= progress.steps
            if progress.items < 0:
                reply.least[k], reply.found[k], reply.work[k] = np.inf, False, SECONDS_PER_STEP * progress.steps
                progress.position += 1
                continue
            _begin(items, search, knapsacks)
        steps = _explore(items, search, knapsacks, int(min(max(left, 1), allowed)))
        progress.steps, left = progress.steps + steps, left - steps
        _report(graphs, k, query, reply, items, search)
        if progress.depth >= 0 and progress.steps >= allowed:
            progress.depth = -1
            if query.exact:
                reply.least[k], reply.found[k] = np.nan, False
        progress.position += progress.depth < 0


@hot_kernel
def _begin(items: Items, search: SearchState, knapsacks: int) -> None:
    progress = search.progress[0]
    count, words = progress.items, (progress.items + 63) >> 6
    for word in range(words):
        search.candidates[0, word] = -1 if 64 * word + 64 <= count else (np.int64(1) << (count & 63)) - 1
    for r in range(knapsacks + 1):
        search.residual[0, r] = items.capacity[r]
    progress.depth, progress.best, progress.packed, search.profit[0] = 0, 0.0, 0, 0.0
    progress.bound = min(
        _clique_cover(items, search, progress.depth, words, np.inf)[0],
        _surrogate_bound(items, search, progress.depth, words)[0],
    )
    for word in range(words):
        search.branches[0, word] = search.candidates[0, word]


@hot_kernel
def _report(graphs: ConflictGraphs, k: int, query: Query, reply: Reply, items: Items, search: SearchState) -> None:
    progress, first, cost = search.progress[0], graphs.start[k], 0.0
    for at in range(progress.items):
        reply.x[first + items.variable[at]] = graphs.left[first + items.variable[at]]
    for at in range(progress.packed):
        j = first + items.variable[search.packing[at]]
        reply.x[j] = graphs.taken[j]
    for j in range(first, graphs.start[k + 1]):
        cost += query.cost[j] * reply.x[j]
    reply.least[k] = cost if progress.depth < 0 else cost - max(progress.bound - progress.best, 0.0)
    reply.found[k], reply.work[k] = True, SECONDS_PER_STEP * progress.steps


@hot_kernel
def _explore(items: Items, search: SearchState, knapsacks: int, allowed: int) -> int:
    """Returns the steps taken. It does not pause before the first, greedy, descent has ended."""
    progress, candidates, branches, residual = search.progress[0], search.candidates, search.branches, search.residual
    depth, words, steps, descending = progress.depth, (progress.items + 63) >> 6, 0, progress.packed == 0
    while depth >= 0 and (steps < allowed or descending):
        word, target = 0, progress.best * (1.0 + ROUNDING)
        while word < words and branches[depth, word] == 0:
            word += 1
        promising, steps = word < words, steps + 8 + words
        if promising and knapsacks:
            bound, taken = _surrogate_bound(items, search, depth, words)
            promising, steps = search.profit[depth] + bound > target, steps + taken
        if not promising:
            depth, descending = depth - 1, False
            continue
        bit = branches[depth, word] & -branches[depth, word]
        item = 64 * word + lowest_bit(bit)
        branches[depth, word] ^= bit
        candidates[depth, word] ^= bit
        search.path[depth], search.profit[depth + 1] = item, search.profit[depth] + items.profit[item]
        for word in range(words):
            candidates[depth + 1, word] = candidates[depth, word] & ~items.conflicts[item, word]
        depth += 1
        if search.profit[depth] > target:
            progress.best, progress.packed = search.profit[depth], depth
            target = progress.best * (1.0 + ROUNDING)
            for at in range(depth):
                search.packing[at] = search.path[at]
        if knapsacks:
            for r in range(knapsacks + 1):
                residual[depth, r] = residual[depth - 1, r] - items.weight[r, item]
            steps += _drop_heavy(items, search, depth, words, knapsacks)
            if search.profit[depth] + _surrogate_bound(items, search, depth, words)[0] <= target:
                depth, descending = depth - 1, False
                continue
        steps += _clique_cover(items, search, depth, words, target - search.profit[depth])[1]
    progress.depth = depth
    return steps


@hot_kernel
def _drop_heavy(items: Items, search: SearchState, depth: int, words: int, knapsacks: int) -> int:
    steps = 0
    for r in range(1, knapsacks + 1):
        residual, weight = search.residual[depth, r], items.weight[r]
        for word in range(words):
            rest, heavy = search.candidates[depth, word], 0
            while rest:
                bit = rest & -rest
                heavy |= bit if weight[np.uint64(64 * word + lowest_bit(rest))] > residual else 0
                rest, steps = rest ^ bit, steps + 1
            search.candidates[depth, word] ^= heavy
    return steps // 2


@hot_kernel
def _surrogate_bound(items: Items, search: SearchState, depth: int, words: int) -> tuple[float, int]:
    """Dantzig's bound on the surrogate knapsack, and the steps taken."""
    residual, total, steps = max(search.residual[depth, 0], 0.0), 0.0, 0
    for word in range(words):
        rest = search.candidates[depth, word]
        while rest:
            item = np.uint64(64 * word + lowest_bit(rest))
            weight, profit = items.weight[0, item], items.profit[item]
            if weight > residual:
                return total + profit * residual / weight, steps
            residual, total, rest, steps = residual - weight, total + profit, rest & (rest - 1), steps + 1
    return total, steps


@hot_kernel
def _clique_cover(items: Items, search: SearchState, depth: int, words: int, budget: float) -> tuple[float, int]:
    """Leaves in `branches` the candidates that `budget` does not cover. Returns the cover's weight, and the steps."""
    uncovered, extensions = search.uncovered, search.extensions
    branches, covered, steps = search.branches[depth], 0.0, 0
    for word in range(words):
        branches[word] = rest = search.candidates[depth, word]
        while rest:
            item = np.uint64(64 * word + lowest_bit(rest))
            uncovered[item], rest, steps = items.profit[item], rest & (rest - 1), steps + 1
    while True:
        size, part = 0, np.inf
        for word in range(words):
            extensions[word] = branches[word]
        for word in range(words - 1, -1, -1):
            while extensions[word]:
                member = np.uint64(64 * word + highest_bit(extensions[word]))
                search.clique[size], part, size = member, min(part, uncovered[member]), size + 1
                for other in range(word + 1):
                    extensions[other] &= items.conflicts[member, other]
        steps += (size + 1) * (words + 1)
        if size == 0 or covered + part > budget:
            return covered, steps
        covered += part
        for at in range(size):
            member = np.uint64(search.clique[at])
            uncovered[member] -= part
            branches[member >> np.uint64(6)] ^= np.int64(uncovered[member] <= 0.0) << np.int64(member & np.uint64(63))
