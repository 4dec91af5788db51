"""Resource-constrained shortest paths through a relaxed diagram, which leaves out a block's counting rows.

A label is a node with the activities of those rows so far. It is bounded by Lagrangian relaxation of the rows, and of
two with the same future the cheaper dominates. A search that keeps only the best labels of each layer is a restricted
diagram: it gives a point, and the least bound that it dropped bounds all others. It is widened until the two meet.
"""

from typing import NamedTuple

import numpy as np

from ...linalg.rows import Rows
from ...support.arrays import Floats, Ints
from ...support.jit import kernel, whole
from ..protocol import Layout, Query, Reply
from .builder import TERMINAL, mix
from .shortest_path import Diagrams, distances, price_paths

_FIRST_WIDTH, _GROWTH = 8, 6  # labels in a layer
_QUICK_WIDTH = 48  # where any good point will do
_MOST_LABELS = 3_000_000  # in one search; it then takes about as long as a general solver
_STEPS = 12  # of the subgradient method, before each wider search
_ROUNDING = 1e-13  # of the sizes of all terms: a label whose bound is this near the best point cannot beat it
_SECONDS_PER_ARC, _SECONDS_PER_LAYER, _SECONDS_PER_ENTRY = 1e-9, 2e-8, 6e-9


class Resources(NamedTuple):
    """Block k's counting rows are first[k]:first[k + 1]. Their entries are whole, and every variable starts at 0."""

    first: Ints
    rows: Rows
    low: Floats
    high: Floats
    multiplier: Floats  # kept from call to call; positive for the upper side


class _Block(NamedTuple):
    """One block's part of the above, with a column of `use` for each variable."""

    number: int
    use: Floats
    low: Floats
    high: Floats
    multiplier: Floats


@kernel
def price_labels(
    layout: Layout, diagrams: Diagrams, resources: Resources, k: int, query: Query, reply: Reply, scratch: Reply
) -> None:
    """Price block k, or pass it on. `scratch.ray` holds the costs of the passes over the diagram."""
    left, right, top, bottom = layout.start[k], layout.start[k + 1], resources.first[k], resources.first[k + 1]
    use, rows, nodes, arcs, widest = np.zeros((bottom - top, right - left)), resources.rows, TERMINAL + 1, 0, 1
    for layer in range(diagrams.first_layer[k], diagrams.first_layer[k] + right - left):
        values = int(layout.upper[left + diagrams.variable[layer]]) + 1
        nodes, arcs, widest = nodes + diagrams.width[layer], arcs + values * diagrams.width[layer], max(widest, values)
    block = _Block(k, use, resources.low[top:bottom], resources.high[top:bottom], resources.multiplier[top:bottom])
    trial, size = Query(scratch.ray, query.lower, query.upper, query.exact), 0.0
    to_end, reach = np.empty(nodes), np.empty((nodes, bottom - top, 2))  # the least and most use from a node on
    for j in range(left, right):
        size += abs(query.cost[j]) * layout.upper[j]
    for r in range(bottom - top):
        largest = 1.0
        for p in range(rows.start[top + r], rows.start[top + r + 1]):
            use[r, rows.column[p] - left], largest = rows.value[p], max(largest, abs(rows.value[p]))
        if abs(block.multiplier[r]) * largest > size:  # it was meant for far larger costs
            block.multiplier[r] = 0.0
        for side in range(2):
            for j in range(left, right):
                trial.cost[j] = (1 - 2 * side) * use[r, j - left]
            distances(layout, diagrams, k, trial, to_end)
            for node in range(nodes):
                reach[node, r, side] = (1 - 2 * side) * to_end[node]
    best, width, passes, entries = np.inf, _FIRST_WIDTH, 2 * len(use), 0
    least = np.inf if nodes == TERMINAL + 1 or reach[nodes - 1, 0, 0] == np.inf else -np.inf
    while least < best:
        steps = 0 if width == _FIRST_WIDTH else _STEPS
        _ascend(layout, diagrams, block, query, scratch, to_end, best, steps)
        found, dropped, count = _search(layout, diagrams, block, query, to_end, reach, best, width, widest, reply.x)
        best, least = found, max(least, min(found, dropped))
        passes, entries, width = passes + steps + 2, entries + count * (len(use) + 4), width * _GROWTH
        if least < best < np.inf and not query.exact and width > _QUICK_WIDTH:
            break
        if least < best and width * (right - left + widest) > _MOST_LABELS:
            least = np.nan
            break
    reply.least[k], reply.found[k] = least, best < np.inf
    reply.work[k] = passes * (_SECONDS_PER_ARC * arcs + _SECONDS_PER_LAYER * (right - left))
    reply.work[k] += _SECONDS_PER_ENTRY * entries


@kernel
def _ascend(
    layout: Layout,
    diagrams: Diagrams,
    block: _Block,
    query: Query,
    scratch: Reply,
    to_end: Floats,
    target: float,
    steps: int,
) -> None:
    """Polyak's subgradient steps. Leaves the best multipliers in the block, and the distances under them."""
    k, use, count = block.number, block.use, len(block.use)
    left, trial, one = layout.start[k], Query(scratch.ray, query.lower, query.upper, query.exact), np.full(1, k)
    now, slope, scale, best, rate, usual = block.multiplier.copy(), np.zeros(count), np.ones(count), -np.inf, 1.0, 0.0
    for j in range(use.shape[1]):
        usual = max(usual, abs(query.cost[left + j]))
        for r in range(count):
            scale[r] = max(scale[r], abs(use[r, j]))
    for step in range(steps + 1):
        taken = now if step < steps else block.multiplier
        for j in range(use.shape[1]):
            total = query.cost[left + j]
            for r in range(count):
                total += taken[r] * use[r, j]
            trial.cost[left + j] = total
        price_paths(layout, diagrams, one, trial, scratch, to_end)
        value, norm = scratch.least[k], 0.0
        for r in range(count if step < steps else 0):
            used = 0.0
            for j in range(use.shape[1]):
                used += use[r, j] * scratch.x[left + j]
            within = min(max(used, block.low[r]), block.high[r])
            side = block.high[r] if now[r] > 0.0 else block.low[r] if now[r] < 0.0 else within
            value, slope[r] = value - now[r] * side, (used - side) / scale[r]
            norm += slope[r] * slope[r]
        if step == steps:
            return
        if value > best:
            best = value
            for r in range(count):
                block.multiplier[r] = now[r]
        else:
            rate /= 2
        length = rate * max(min(target, best + usual) - value, 0.0) / max(norm, 1e-300)
        for r in range(count):
            moved = now[r] + length * slope[r] / scale[r] if slope[r] != 0.0 else now[r]
            now[r] = moved if moved * now[r] >= 0.0 else 0.0


@kernel
def _search(
    layout: Layout,
    diagrams: Diagrams,
    block: _Block,
    query: Query,
    to_end: Floats,
    reach: Floats,
    best: float,
    width: int,
    widest: int,
    x: Floats,
) -> tuple[float, float, int]:
    """Look for a point below `best`, and put it in x.

    Returns the best cost, the least bound of a label that was dropped for want of room, and the labels made.
    """
    k, (count, size), room = block.number, block.use.shape, width * widest
    left, first, arc, mask, terms = layout.start[k], len(to_end), diagrams.first_arc[k], 1, 0.0
    for layer in range(diagrams.first_layer[k], diagrams.first_layer[k] + size):
        j = diagrams.variable[layer]
        arc += diagrams.width[layer] * (int(layout.upper[left + j]) + 1)
        terms += abs(query.cost[left + j]) * layout.upper[left + j]
    limit, dropped, made = best - _ROUNDING * terms, np.inf, 0
    # A label's columns: its node, parent, value and hash; and its cost, bound and activities.
    old, new = np.zeros((room + 1, 4), np.int64), np.zeros((room + 1, 4), np.int64)
    old_sums, new_sums = np.zeros((room + 1, 2 + count)), np.zeros((room + 1, 2 + count))
    table, trail, bounds = np.empty(4 * room, np.int64), np.empty((size * width, 2), np.int32), np.empty(room)
    old[0, 0], labels, kept = first - 1, 1, 0
    for depth in range(size):
        layer = diagrams.first_layer[k] + depth
        j, nodes = left + diagrams.variable[layer], diagrams.width[layer]
        first, arc, fresh, mask = first - nodes, arc - nodes * (int(layout.upper[j]) + 1), 0, 1
        while mask < labels * widest:
            mask = 2 * mask + 1
        for place in range(mask + 1):
            table[place] = -1
        for label in range(labels):
            for value in range(int(query.lower[j]), int(query.upper[j]) + 1):
                node = whole(diagrams.children[arc + value * nodes + old[label, 0] - first])
                if to_end[node] == np.inf:
                    continue
                cost = old_sums[label, 0] + query.cost[j] * value
                bound, key, made = cost + to_end[node], node, made + 1
                for r in range(count):
                    used, price = old_sums[label, 2 + r] + block.use[r, j - left] * value, block.multiplier[r]
                    least, most = block.low[r] - reach[node, r, 0], block.high[r] - reach[node, r, 1]
                    if used + reach[node, r, 0] > block.high[r] or used + reach[node, r, 1] < block.low[r]:
                        bound = np.inf
                        break
                    if least <= used <= most:  # the row can no longer bind, so all such activities become one
                        used = least if price < 0.0 else most
                    bound += price * (used - (block.low[r] if price < 0.0 else block.high[r]))
                    new_sums[fresh, 2 + r], key = used, mix(key, whole(used))
                if bound >= limit:
                    continue
                place = key & mask
                while table[place] >= 0 and (new[table[place], 3] != key or new[table[place], 0] != node):
                    place = (place + 1) & mask
                if table[place] < 0:
                    table[place], fresh = fresh, fresh + 1
                elif new_sums[table[place], 0] <= cost:
                    continue
                at = table[place]
                new[at, 0], new[at, 1], new[at, 2], new[at, 3] = node, kept - labels + label, value, key
                new_sums[at, 0], new_sums[at, 1], bounds[at] = cost, bound, bound
        edge, ties, labels = np.inf, width, 0
        if fresh > width:
            edge = _select(bounds[:fresh], width)
            dropped = min(dropped, edge)
            for at in range(fresh):
                ties -= new_sums[at, 1] < edge
        for at in range(fresh):
            ties -= new_sums[at, 1] == edge
            if new_sums[at, 1] < edge or (new_sums[at, 1] == edge and ties >= 0):
                old[labels, 0], trail[kept, 0], trail[kept, 1] = new[at, 0], new[at, 1], new[at, 2]
                for column in range(2 + count):
                    old_sums[labels, column] = new_sums[at, column]
                labels, kept = labels + 1, kept + 1
    if labels and old_sums[0, 0] < best:  # at the terminal no row can bind, so one label is left
        best, at = old_sums[0, 0], kept - 1
        for depth in range(size - 1, -1, -1):
            x[left + diagrams.variable[diagrams.first_layer[k] + depth]], at = trail[at, 1], whole(trail[at, 0])
    return best, dropped, made


@kernel
def _select(values: Floats, rank: int) -> float:
    """The value at that place in sorted order, by Hoare's selection, which compiles far sooner than `np.partition`."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j], i, j = values[j], values[i], i + 1, j - 1
        low, high = i if j < rank else low, j if rank < i else high
    return float(values[rank])
