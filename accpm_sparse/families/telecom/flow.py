"""The cheapest assignment of cells to given stations: a transportation problem, by shortest paths."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.heap import lift, take_least
from ...support.jit import kernel, whole
from .net import Net


class Flow(NamedTuple):
    cost: float  # of the pairs; infinite if the cells do not fit
    pair: Ints  # per cell
    price: Floats  # of each station's capacity
    stuck: Mask  # if the cells do not fit: stations that have too little room for the cells that only they reach
    work: int


@kernel
def assign(net: Net, toll: Floats) -> Flow:
    """For Python, which would otherwise have all of `cheapest_flow` translated a second time."""
    return cheapest_flow(net, toll)


@kernel
def cheapest_flow(net: Net, toll: Floats) -> Flow:
    """Every cell starts at its best station, and each overload is pushed along a shortest path to free room.

    A station with an infinite toll is closed. A finite one is paid once, by the first cell to go there, which
    makes the result a greedy one; with tolls of 0 and infinity alone it is optimal.
    """
    stations, cells = len(toll), net.cells
    price, start, station = toll.copy(), np.zeros(cells + 2, np.int64), np.empty(net.start[-1], np.int64)
    for i in range(stations):
        if toll[i] < np.inf:
            for p in range(net.start[i], net.start[i + 1]):
                start[net.cell[p] + 2] += 1
                station[p] = i
    for j in range(cells):
        start[j + 2] += start[j + 1]
    options = np.empty(start[-1], np.int64)
    for i in range(stations):
        if toll[i] < np.inf:
            for p in range(net.start[i], net.start[i + 1]):
                options[start[net.cell[p] + 1]] = p
                start[net.cell[p] + 1] += 1
    pair, room, stuck = np.full(cells, -1), net.capacity.copy(), np.zeros(stations, np.bool_)
    for j in range(cells):
        least = np.inf
        for p in options[start[j] : start[j + 1]]:
            if net.cost[p] + price[station[p]] < least:
                pair[j], least = p, net.cost[p] + price[station[p]]
        if pair[j] >= 0:
            room[station[pair[j]]] -= 1
            price[station[pair[j]]] = 0.0
        else:
            return Flow(np.inf, pair, price, stuck, len(options))

    distance, entry, scanned = np.full(stations, np.inf), np.empty(stations, np.int64), np.empty(stations, np.int64)
    heap, place = np.empty(stations, np.int64), np.empty(stations, np.int64)
    work, stride, source = 3 * len(options), 7919 if stations % 7919 else 1, 0
    for _ in range(stations):
        source = (source + stride) % stations  # in station order, early paths would use up the room ahead of later ones
        while room[source] < 0:
            heap[0], size, count, end = source, whole(1), 0, -1
            distance[source] = 0.0
            while size:
                i = take_least(heap, place, distance, size)
                stuck[i], scanned[count], reached = True, i, distance[i]
                size, count = size - 1, count + 1
                if room[i] > 0:
                    end = i
                    break
                for p in range(net.start[i], net.start[i + 1]):
                    if pair[net.cell[p]] == p:
                        for q in options[start[net.cell[p]] : start[net.cell[p] + 1]]:
                            s = station[q]
                            through = reached + max(net.cost[q] + price[s] - net.cost[p] - price[i], 0.0)
                            if through < distance[s]:
                                if distance[s] == np.inf:
                                    place[s], size = size, size + 1
                                distance[s], entry[s] = through, q
                                lift(heap, place, distance, s, place[s])
                work += 3 * (net.start[i + 1] - net.start[i])
            if end < 0:
                return Flow(np.inf, pair, price, stuck, work)
            length = distance[end]
            for i in scanned[:count]:
                price[i] += length - distance[i]
                stuck[i], distance[i] = False, np.inf
            for i in heap[:size]:
                distance[i] = np.inf
            price[end] = 0.0
            room[end] -= 1
            room[source] += 1
            while end != source:
                j = net.cell[entry[end]]
                pair[j], end = entry[end], station[pair[j]]
    cost = 0.0
    for p in pair:
        cost += net.cost[p]
    return Flow(cost, pair, price, stuck, work)
