"""Depth-first branch and bound for packings, which can be left and taken up again.

A node has two bounds on what its candidates can add. One is the surrogate knapsack's LP. The other covers them with
cliques, each paying off an equal part of its members' profits. Cliques are made, from the poorest items up, for as long
as their sum cannot beat the best packing, and only the items that are not paid off by then are branched on.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.bits import highest_bit, lowest_bit
from ...support.jit import hot_kernel, kernel
from ..protocol import Query, Reply
from .items import Items, gather
from .recognition import Graphs

ROUNDING = 1e-12  # relative to the best packing: a gain that is not worth a search
SECONDS_PER_STEP = 3e-9  # a step is one look at an item or at a word of a set

# `position` in the list of blocks; `depth` is -1 between blocks; `size` is the number of items in the best packing.
PROGRESS = np.dtype(
    [(name, "i8") for name in ("position", "depth", "items", "size", "steps")] + [("best", "f8"), ("bound", "f8")]
)


class Search(NamedTuple):
    """One thread's search. Most arrays have a row per depth."""

    progress: np.ndarray
    candidates: Ints
    branches: Ints
    room: Floats
    profit: Floats
    path: Ints
    packing: Ints
    unpaid: Floats  # per item
    clique: Ints
    joinable: Ints  # the set of items that can join the clique


def search_for(count: int, knapsacks: int) -> Search:
    progress, words = np.zeros(1, PROGRESS), (count + 63) >> 6
    progress["depth"] = -1
    candidates, branches = np.empty((2, count + 1, words), np.int64)
    path, packing, clique = np.empty((3, count), np.int64)
    room, profit, joinable = np.empty((count + 1, knapsacks + 1)), np.empty(count + 1), np.empty(words, np.int64)
    return Search(progress, candidates, branches, room, profit, path, packing, np.empty(count), clique, joinable)


@kernel
def advance(
    graphs: Graphs, blocks: Ints, query: Query, reply: Reply, rooms: tuple[Items, Search], limits: tuple[Floats, float]
) -> None:
    """Goes on for a while. The limits are the seconds for each block of the layout, and for this call.

    The block in hand always has a valid reply. An exact query's block is passed on when its own time is up.
    """
    items, search = rooms
    progress, left = search.progress[0], int(limits[1] / SECONDS_PER_STEP)
    while progress.position < len(blocks) and left > 0:
        k = blocks[progress.position]
        knapsacks, allowed = graphs.knapsacks[k], limits[0][k] / SECONDS_PER_STEP
        if progress.depth < 0:
            progress.items = gather(graphs, k, query, reply.x, items)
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
def _begin(items: Items, search: Search, knapsacks: int) -> None:
    progress = search.progress[0]
    count, words = progress.items, (progress.items + 63) >> 6
    for word in range(words):
        search.candidates[0, word] = -1 if 64 * word + 64 <= count else (1 << (count & 63)) - 1
    for r in range(knapsacks + 1):
        search.room[0, r] = items.capacity[r]
    progress.depth, progress.best, progress.size, search.profit[0] = 0, 0.0, 0, 0.0
    progress.bound = min(
        _cover(items, search, progress.depth, words, np.inf)[0], _fill(items, search, progress.depth, words)[0]
    )
    for word in range(words):
        search.branches[0, word] = search.candidates[0, word]


@hot_kernel
def _report(graphs: Graphs, k: int, query: Query, reply: Reply, items: Items, search: Search) -> None:
    progress, first, cost = search.progress[0], graphs.start[k], 0.0
    for at in range(progress.items):
        reply.x[first + items.variable[at]] = graphs.left[first + items.variable[at]]
    for at in range(progress.size):
        j = first + items.variable[search.packing[at]]
        reply.x[j] = graphs.taken[j]
    for j in range(first, graphs.start[k + 1]):
        cost += query.cost[j] * reply.x[j]
    reply.least[k] = cost if progress.depth < 0 else cost - max(progress.bound - progress.best, 0.0)
    reply.found[k], reply.work[k] = True, SECONDS_PER_STEP * progress.steps


@hot_kernel
def _explore(items: Items, search: Search, knapsacks: int, allowed: int) -> int:
    """Returns the steps taken. It does not pause before the first, greedy, descent has ended."""
    progress, candidates, branches, room = search.progress[0], search.candidates, search.branches, search.room
    depth, words, steps, descending = progress.depth, (progress.items + 63) >> 6, 0, progress.size == 0
    while depth >= 0 and (steps < allowed or descending):
        word, target = 0, progress.best * (1.0 + ROUNDING)
        while word < words and branches[depth, word] == 0:
            word += 1
        hopeful, steps = word < words, steps + 8 + words
        if hopeful and knapsacks:
            bound, taken = _fill(items, search, depth, words)
            hopeful, steps = search.profit[depth] + bound > target, steps + taken
        if not hopeful:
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
            progress.best, progress.size = search.profit[depth], depth
            target = progress.best * (1.0 + ROUNDING)
            for at in range(depth):
                search.packing[at] = search.path[at]
        if knapsacks:
            for r in range(knapsacks + 1):
                room[depth, r] = room[depth - 1, r] - items.weight[r, item]
            steps += _drop_heavy(items, search, depth, words, knapsacks)
            if search.profit[depth] + _fill(items, search, depth, words)[0] <= target:
                depth, descending = depth - 1, False
                continue
        steps += _cover(items, search, depth, words, target - search.profit[depth])[1]
    progress.depth = depth
    return steps


@hot_kernel
def _drop_heavy(items: Items, search: Search, depth: int, words: int, knapsacks: int) -> int:
    steps = 0
    for r in range(1, knapsacks + 1):
        room, weight = search.room[depth, r], items.weight[r]
        for word in range(words):
            rest, heavy = search.candidates[depth, word], 0
            while rest:
                bit = rest & -rest
                heavy |= bit if weight[np.uint64(64 * word + lowest_bit(rest))] > room else 0
                rest, steps = rest ^ bit, steps + 1
            search.candidates[depth, word] ^= heavy
    return steps // 2


@hot_kernel
def _fill(items: Items, search: Search, depth: int, words: int) -> tuple[float, int]:
    """The surrogate's bound, and the steps taken."""
    room, total, steps = max(search.room[depth, 0], 0.0), 0.0, 0
    for word in range(words):
        rest = search.candidates[depth, word]
        while rest:
            item = np.uint64(64 * word + lowest_bit(rest))
            weight, profit = items.weight[0, item], items.profit[item]
            if weight > room:
                return total + profit * room / weight, steps
            room, total, rest, steps = room - weight, total + profit, rest & (rest - 1), steps + 1
    return total, steps


@hot_kernel
def _cover(items: Items, search: Search, depth: int, words: int, budget: float) -> tuple[float, int]:
    """Leaves in `branches` the candidates that `budget` does not pay off. Returns what was paid, and the steps."""
    unpaid, joinable, branches, paid, steps = search.unpaid, search.joinable, search.branches[depth], 0.0, 0
    for word in range(words):
        branches[word] = rest = search.candidates[depth, word]
        while rest:
            item = np.uint64(64 * word + lowest_bit(rest))
            unpaid[item], rest, steps = items.profit[item], rest & (rest - 1), steps + 1
    while True:
        size, part = 0, np.inf
        for word in range(words):
            joinable[word] = branches[word]
        for word in range(words - 1, -1, -1):
            while joinable[word]:
                member = np.uint64(64 * word + highest_bit(joinable[word]))
                search.clique[size], part, size = member, min(part, unpaid[member]), size + 1
                for other in range(word + 1):
                    joinable[other] &= items.conflicts[member, other]
        steps += (size + 1) * (words + 1)
        if size == 0 or paid + part > budget:
            return paid, steps
        paid += part
        for at in range(size):
            member = np.uint64(search.clique[at])
            unpaid[member] -= part
            branches[member >> np.uint64(6)] ^= np.int64(unpaid[member] <= 0.0) << np.int64(member & np.uint64(63))
