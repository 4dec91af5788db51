"""A window on a plan under construction, as a problem of its own. Compiled."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.heap import lift, take_least
from ...support.jit import kernel, whole
from .net import Net

SHEET = 32  # optional cells to one block


class Sketch(NamedTuple):
    """The stations that are `done` are open or closed, and have their cells. The others are still fractional."""

    net: Net
    station: Ints  # of each pair
    first: Ints  # of each cell's entries in `by_cell`
    by_cell: Ints
    done: Mask
    pair: Ints  # per cell, or -1
    toll: Floats  # what a fractional station asks beside a pair's cost
    u: Floats  # and the least that it asks for each cell


class Tallies(NamedTuple):
    """Room that is all zero between uses."""

    distance: Floats
    shared: Ints
    place: Ints  # per cell


def tallies_for(sketch: Sketch) -> Tallies:
    return Tallies(
        np.zeros(len(sketch.done)), np.zeros(len(sketch.done), np.int64), np.zeros(len(sketch.pair), np.int64)
    )


@kernel
def nearest(sketch: Sketch, allowed: Mask, room: Tallies, seed: int, count: int, jump: bool) -> Ints:
    """Allowed stations by their distance from `seed`; with `jump`, those that are cut off follow in turn.

    Two stations are as far apart as the share of their cells that only one of them reaches.
    """
    net, distance, shared = sketch.net, room.distance, room.shared
    heap, place = np.empty(len(allowed), np.int64), np.empty(len(allowed), np.int64)
    met, found, size = np.empty(len(allowed), np.int64), np.empty(count, np.int64), 0
    heap[0], distance[seed], waiting, other = seed, 1.0, whole(1), 0
    while size < count:
        while jump and not waiting and other < len(allowed):
            if allowed[other] and not distance[other]:
                heap[0], distance[other], waiting = other, 1.0, 1
            other += 1
        if not waiting:
            break
        i = take_least(heap, place, distance, waiting)
        found[size], size, waiting, reached, many = i, size + 1, waiting - 1, distance[i], 0
        for p in range(net.start[i], net.start[i + 1]):
            for k in range(sketch.first[net.cell[p]], sketch.first[net.cell[p] + 1]):
                s = sketch.station[sketch.by_cell[k]]
                if allowed[s]:
                    if not shared[s]:
                        met[many], many = s, many + 1
                    shared[s] += 1
        for s in met[:many]:
            both = net.start[i + 1] - net.start[i] + net.start[s + 1] - net.start[s]
            through, shared[s] = reached + 1.001 - 2.0 * shared[s] / max(both, 1), 0
            if not distance[s]:
                place[s], waiting = waiting, waiting + 1
            if not distance[s] or through < distance[s]:
                distance[s] = through
                lift(heap, place, distance, s, place[s])
    for i in heap[:waiting]:
        distance[i] = 0.0
    for i in found[:size]:
        distance[i] = 0.0
    return found[:size]


@kernel
def window_of(sketch: Sketch, room: Tallies, stations: Ints) -> tuple[Net, Ints]:
    """These stations, with the cells that no other has; and the whole's number for each cell.

    A cell that a fractional station outside can take is optional: further blocks serve it at that station's price.
    """
    net, inside, place, size = sketch.net, room.shared, room.place, 0
    for i in stations:
        inside[i], size = 1, size + net.start[i + 1] - net.start[i]
    blocks = len(stations) + size // SHEET + 1
    start, capacity, opening = np.zeros(blocks + 1, np.int64), np.zeros(blocks, np.int64), np.zeros(blocks)
    cell, pair, cost = np.zeros(2 * size, np.int64), np.zeros(2 * size, np.int64), np.zeros(2 * size)
    cells, count, size, blocks = np.zeros(size, np.int64), 0, 0, 0
    for i in stations:
        for p in range(net.start[i], net.start[i + 1]):
            j = net.cell[p]
            if sketch.pair[j] < 0 or inside[sketch.station[sketch.pair[j]]]:
                if not place[j]:
                    cells[count], place[j], count = j, count + 1, count + 1
                cell[size], pair[size], cost[size], size = place[j] - 1, p, net.cost[p], size + 1
        start[blocks + 1], capacity[blocks], opening[blocks], blocks = size, net.capacity[i], net.opening[i], blocks + 1
    for n in range(count):
        j, price = cells[n], np.inf
        for p in sketch.by_cell[sketch.first[j] : sketch.first[j + 1]]:
            if not inside[sketch.station[p]] and not sketch.done[sketch.station[p]]:
                price = min(price, net.cost[p] + sketch.toll[sketch.station[p]])
        if price < np.inf:
            blocks += blocks == len(stations) or capacity[blocks - 1] == SHEET
            cell[size], pair[size], cost[size], size = n, -1, max(price, sketch.u[j]), size + 1
            start[blocks], capacity[blocks - 1] = size, capacity[blocks - 1] + 1
        place[j] = 0
    for i in stations:
        inside[i] = 0
    part = Net(start[: blocks + 1], cell[:size], cost[:size], opening[:blocks], capacity[:blocks], pair[:size], count)
    return part, cells[:count]
