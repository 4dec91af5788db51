"""Shortest paths through decision diagrams."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel
from ..protocol import Layout, Query, Reply
from .builder import DEAD_END, TERMINAL, Nodes


class Diagrams(NamedTuple):
    """All diagrams end to end, each as `in_layers` gives it. A block without a point has empty layers."""

    first_layer: Ints  # per block
    first_arc: Ints
    variable: Ints  # per layer, counted from the block's first
    width: Ints
    children: Nodes


@hot_kernel
def distances(layout: Layout, diagrams: Diagrams, k: int, query: Query, to_end: Floats) -> tuple[int, int]:
    """From every node to the end. Returns the number of nodes, the root being the last, and the end of the arcs."""
    left, node, arc = layout.start[k], TERMINAL + 1, diagrams.first_arc[k]
    to_end[DEAD_END], to_end[TERMINAL] = np.inf, 0.0
    for depth in range(layout.start[k + 1] - left - 1, -1, -1):
        j = left + diagrams.variable[diagrams.first_layer[k] + depth]
        width = diagrams.width[diagrams.first_layer[k] + depth]
        lowest, own = int(query.lower[j] - layout.lower[j]), to_end[node : node + width]
        for value in range(lowest, int(query.upper[j] - layout.lower[j]) + 1):
            cost, children = query.cost[j] * (layout.lower[j] + value), diagrams.children[arc + value * width :]
            for at in range(width):
                through = cost + to_end[np.uint32(children[at])]
                own[at] = through if value == lowest else min(own[at], through)
        node, arc = node + width, arc + width * (int(layout.upper[j] - layout.lower[j]) + 1)
    return node, arc


@hot_kernel
def price_paths(layout: Layout, diagrams: Diagrams, blocks: Ints, query: Query, reply: Reply, to_end: Floats) -> None:
    for k in blocks:
        first, arc = distances(layout, diagrams, k, query, to_end)
        node, left = first - 1, layout.start[k]
        reply.least[k] = to_end[node] if node > TERMINAL else np.inf
        reply.found[k] = reply.least[k] < np.inf
        for depth in range(layout.start[k + 1] - left if reply.found[k] else 0):
            layer = diagrams.first_layer[k] + depth
            j, width = left + diagrams.variable[layer], diagrams.width[layer]
            first, arc = first - width, arc - width * (int(layout.upper[j] - layout.lower[j]) + 1)
            best, at = np.inf, arc + node - first
            for value in range(int(query.lower[j] - layout.lower[j]), int(query.upper[j] - layout.lower[j]) + 1):
                child = diagrams.children[at + value * width]
                through = query.cost[j] * (layout.lower[j] + value) + to_end[child]
                if through < best:
                    best, node, reply.x[j] = through, child, layout.lower[j] + value


@hot_kernel
def penalise_paths(
    layout: Layout,
    diagrams: Diagrams,
    blocks: Ints,
    query: Query,
    x: Floats,
    room: Floats,
    penalties: tuple[Floats, Floats],
) -> None:
    """A value costs the shortest path over any of its arcs. `room` has two rows, with a place for each node."""
    to_end, from_root = room[0], room[1]
    for k in blocks:
        first, arc = distances(layout, diagrams, k, query, to_end)
        left, least = layout.start[k], to_end[first - 1]
        for node in range(first):
            from_root[node] = np.inf if node < first - 1 else 0.0
        for depth in range(layout.start[k + 1] - left):
            layer = diagrams.first_layer[k] + depth
            j, width = left + diagrams.variable[layer], diagrams.width[layer]
            first, arc = first - width, arc - width * (int(layout.upper[j] - layout.lower[j]) + 1)
            below, above, own = np.inf, np.inf, from_root[first : first + width]
            for value in range(int(query.lower[j] - layout.lower[j]), int(query.upper[j] - layout.lower[j]) + 1):
                taken, children, best = layout.lower[j] + value, diagrams.children[arc + value * width :], np.inf
                cost = query.cost[j] * taken
                for at in range(width):
                    child, reached = np.uint32(children[at]), own[at] + cost
                    from_root[child], best = min(from_root[child], reached), min(best, reached + to_end[child])
                below, above = min(below, best) if taken < x[j] else below, min(above, best) if taken > x[j] else above
            if x[j] > query.lower[j]:
                penalties[0][j] = max(below - least, 0.0)
            if x[j] < query.upper[j]:
                penalties[1][j] = max(above - least, 0.0)
