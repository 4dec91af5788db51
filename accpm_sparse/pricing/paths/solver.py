"""Flow from one source, without binding limits on the arcs, by Dijkstra's algorithm."""

from typing import NamedTuple

import numpy as np

from ...linalg.rows import matrix_of
from ...support.arrays import Floats, Ints, Mask
from ...support.heap import lift, take_least
from ...support.jit import kernel, whole
from ..protocol import Layout, Query, Reply, Stop, owners


class Networks(NamedTuple):
    """Blocks that send flow from one source over arcs without binding limits. Rows are nodes."""

    member: Mask
    layout: Layout
    supply: Floats
    tail: Ints  # per variable
    head: Ints
    out_start: Ints  # of each node's arcs in `out`
    out: Ints


def _find_networks(layout: Layout, marked: Mask) -> Networks:
    blocks, size, block = len(marked), len(layout.lower), owners(layout)
    entries, node_block = matrix_of(layout.rows, size).tocoo(), np.repeat(np.arange(blocks), np.diff(layout.row_start))
    supply = np.where(layout.row_lower == layout.row_upper, layout.row_upper, np.nan)
    sources = np.bincount(node_block, supply > 0, blocks)
    sign = np.where(sources == 1, 1.0, -1.0)  # a model may count what flows in, or send to one sink
    supply, value = supply * sign[node_block], entries.data * sign[node_block[entries.row]]
    tail, head = np.full(size, -1), np.full(size, -1)
    tail[entries.col[value == 1.0]] = entries.row[value == 1.0]
    head[entries.col[value == -1.0]] = entries.row[value == -1.0]
    sent = np.bincount(node_block, np.maximum(supply, 0.0), blocks)
    is_arc = (tail >= 0) & (head >= 0) & (np.bincount(entries.col, minlength=size) == 2)
    is_arc &= (layout.lower == 0.0) & (layout.upper >= sent[block]) & ~layout.integer
    member = np.logical_and.reduceat(is_arc, layout.start[:-1]) & (np.bincount(node_block, supply > 0, blocks) == 1)
    member &= marked
    member &= np.abs(np.bincount(node_block, supply, blocks)) <= 1e-12 * sent
    arcs = np.flatnonzero(member[block])
    out = arcs[np.argsort(tail[arcs], kind="stable")]
    return Networks(member, layout, supply, tail, head, np.searchsorted(tail[out], np.arange(len(supply) + 1)), out)


@kernel
def _dijkstra(networks: Networks, blocks: Ints, query: Query, reply: Reply) -> None:
    """Search until every sink is reached. A negative cost, or an arc limit that may bind, passes the block on."""
    start, row_start, cost = networks.layout.start, networks.layout.row_start, query.cost
    x, least = reply.x, reply.least
    for k in blocks:
        suitable = True
        for j in range(start[k], start[k + 1]):
            suitable &= (cost[j] >= 0.0) & (query.lower[j] == 0.0) & (query.upper[j] == networks.layout.upper[j])
            x[j] = 0.0
        least[k], reply.found[k], reply.work[k] = np.nan, False, 0.0
        if not suitable:
            continue
        first, nodes = row_start[k], row_start[k + 1] - row_start[k]
        supply, distance = networks.supply[first : first + nodes], np.full(nodes, np.inf)
        predecessor = np.full(nodes, -1)
        source = sinks = 0
        for i in range(nodes):
            source = i if supply[i] > 0.0 else source
            sinks += supply[i] < 0.0
        heap, place, size = np.empty(nodes, np.int64), np.empty(nodes, np.int64), whole(1)
        heap[0], distance[source], least[k] = source, 0.0, 0.0
        while size and sinks:
            i = take_least(heap, place, distance, size)
            reached, size = distance[i], size - 1
            if supply[i] < 0.0:
                sinks, at = sinks - 1, i
                least[k] -= supply[i] * reached
                while at != source:
                    x[predecessor[at]] -= supply[i]
                    at = networks.tail[predecessor[at]] - first
            for arc in networks.out[networks.out_start[first + i] : networks.out_start[first + i + 1]]:
                other = networks.head[arc] - first
                if reached + cost[arc] < distance[other]:
                    if distance[other] == np.inf:
                        place[other], size = size, size + 1
                    distance[other], predecessor[other] = reached + cost[arc], arc
                    lift(heap, place, distance, other, place[other])
        reply.found[k] = sinks == 0
        if sinks:
            least[k] = np.inf


class PathSolver:
    name = "shortest paths"

    def __init__(self, networks: Networks) -> None:
        self._networks, self.member = networks, networks.member

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        _dijkstra(self._networks, blocks, query, reply)


def recognise(layout: Layout, marked: Mask) -> PathSolver | None:
    networks = _find_networks(layout, marked)
    return PathSolver(networks) if networks.member.any() else None
