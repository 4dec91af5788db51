"""Blocks that need no LP solver: lone variables, knapsacks and shortest paths.

Each function writes its blocks' best points into `x` and their proven least costs into `least`.
"""

import heapq
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...jit import hot_kernel, kernel, whole
from ..base import granule_of
from ..knapsack import TABLE_WEIGHT, Knapsack, pack
from .structure import Structure

_WIDEST = 2.0**40  # range of a knapsack's integer variable


class Knapsacks(NamedTuple):
    """Blocks of one inequality over bounded integers, turned into Σ weight·x ≤ capacity."""

    member: Mask  # per block
    weight: Floats  # per variable
    capacity: Floats
    tabular: bool
    price: Floats
    items: int  # the most that one block can become


def knapsacks_in(structure: Structure) -> Knapsacks:
    own, first = structure.own, structure.start[:-1]
    span = own.upper - own.lower
    member = (np.diff(structure.row_start) == 1) & np.logical_and.reduceat(own.integer & (span < _WIDEST), first)
    rows = structure.row_start[:-1][member]
    one_sided = np.isfinite(own.row_lower[rows]) != np.isfinite(own.row_upper[rows])
    member[member], rows = one_sided, rows[one_sided]
    sign, part = np.where(np.isfinite(own.row_upper[rows]), 1.0, -1.0), own.matrix[rows]
    weight, capacity = np.zeros(len(span)), np.zeros(len(first))
    weight[part.indices] = part.data * np.repeat(sign, np.diff(part.indptr))
    capacity[member] = np.where(sign > 0, own.row_upper[rows], -own.row_lower[rows])
    capacity += 1e-9 * np.maximum(1.0, np.minimum(np.abs(capacity), 1e6))
    if granule := granule_of(weight):
        weight, capacity = np.rint(weight / granule), np.floor(capacity / granule)
    tabular = bool(granule and np.abs(weight).max() <= TABLE_WEIGHT)
    bits = np.ceil(np.log2(np.clip(span, 0, _WIDEST) + 1))
    return Knapsacks(
        member,
        weight,
        capacity,
        tabular,
        np.zeros(len(first)),
        int(np.add.reduceat(bits, first)[member].max(initial=0)),
    )


@hot_kernel
def pack_blocks(
    group: Knapsacks, sack: Knapsack, blocks: Ints, start: Ints, cost: Floats, lower: Floats, upper: Floats,
    x: Floats, least: Floats, move: Floats,
) -> None:  # fmt: skip
    """Each variable starts at its lighter end; moving it towards the other, in powers of two, is an item."""
    for k in blocks:
        room, total, count = group.capacity[k], 0.0, whole(0)
        for j in range(start[k], start[k + 1]):
            weight = group.weight[j]
            x[j] = lower[j] if weight > 0.0 or (weight == 0.0 and cost[j] >= 0.0) else upper[j]
            room -= weight * x[j]
            total += cost[j] * x[j]
        for j in range(start[k], start[k + 1]):
            weight = group.weight[j]
            if weight * cost[j] < 0.0 and abs(weight) <= room:
                left, size = min(upper[j] - lower[j], np.floor(room / abs(weight))), 1.0
                while left > 0.0:
                    size = min(size, left)
                    sack.profit[count], sack.weight[count] = size * abs(cost[j]), size * abs(weight)
                    sack.item[count], move[count] = j, size if weight > 0.0 else -size
                    count, left, size = count + 1, left - size, 2 * size
        if room < 0.0:
            least[k] = np.inf
            continue
        gained, group.price[k], _ = pack(sack, count, room, group.tabular, group.price[k])
        least[k] = total - gained
        for item in range(count):
            x[sack.item[item]] += move[item] * sack.chosen[item]


class Networks(NamedTuple):
    """Blocks that send flow from one source over arcs without binding limits. Rows are nodes."""

    member: Mask
    supply: Floats
    tail: Ints  # per variable
    head: Ints
    out_start: Ints  # of each node's arcs in `out`
    out: Ints


def networks_in(structure: Structure) -> Networks:
    own, blocks, size = structure.own, len(structure.twin), len(structure.block)
    entries, node_block = own.matrix.tocoo(), np.repeat(np.arange(blocks), np.diff(structure.row_start))
    supply = np.where(own.row_lower == own.row_upper, own.row_upper, np.nan)
    sources = np.bincount(node_block, supply > 0, blocks)
    sign = np.where(sources == 1, 1.0, -1.0)  # a model may count what flows in, or send to one sink
    supply, value = supply * sign[node_block], entries.data * sign[node_block[entries.row]]
    tail, head = np.full(size, -1), np.full(size, -1)
    tail[entries.col[value == 1.0]], head[entries.col[value == -1.0]] = (
        entries.row[value == 1.0],
        entries.row[value == -1.0],
    )
    sent = np.bincount(node_block, np.maximum(supply, 0.0), blocks)
    is_arc = (tail >= 0) & (head >= 0) & (np.bincount(entries.col, minlength=size) == 2)
    is_arc &= (own.lower == 0.0) & (own.upper >= sent[structure.block]) & ~own.integer
    member = np.logical_and.reduceat(is_arc, structure.start[:-1]) & (np.bincount(node_block, supply > 0, blocks) == 1)
    member &= np.abs(np.bincount(node_block, supply, blocks)) <= 1e-12 * sent
    arcs = np.flatnonzero(member[structure.block])
    out = arcs[np.argsort(tail[arcs], kind="stable")]
    return Networks(member, supply, tail, head, np.searchsorted(tail[out], np.arange(len(supply) + 1)), out)


@kernel
def route_blocks(group: Networks, blocks: Ints, row_start: Ints, cost: Floats, x: Floats, least: Floats) -> None:
    """Dijkstra, until every sink is reached. Costs must not be negative."""
    for k in blocks:
        first, nodes = row_start[k], row_start[k + 1] - row_start[k]
        supply, distance, entry = group.supply[first : first + nodes], np.full(nodes, np.inf), np.full(nodes, -1)
        source = sinks = 0
        for i in range(nodes):
            source = i if supply[i] > 0.0 else source
            sinks += supply[i] < 0.0
        heap, distance[source], least[k] = [(0.0, source)], 0.0, 0.0
        while heap and sinks:
            reached, i = heapq.heappop(heap)
            if reached > distance[i]:
                continue
            if supply[i] < 0.0:
                sinks, at = sinks - 1, i
                least[k] -= supply[i] * reached
                while at != source:
                    x[entry[at]] -= supply[i]
                    at = group.tail[entry[at]] - first
            for arc in group.out[group.out_start[first + i] : group.out_start[first + i + 1]]:
                other = group.head[arc] - first
                if reached + cost[arc] < distance[other]:
                    distance[other], entry[other] = reached + cost[arc], arc
                    heapq.heappush(heap, (distance[other], other))
        if sinks:
            least[k] = np.inf
