"""The cheapest assignment of cells to given stations: a transportation problem, by successive shortest paths."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.heap import lift, take_least
from ...support.jit import kernel, whole
from .facility_location import FacilityLocation


class Transportation(NamedTuple):
    cost: float  # of the pairs; infinite if the cells do not fit
    pair: Ints  # per cell
    price: Floats  # of each station's capacity
    bottleneck: (
        Mask  # if the cells do not fit: stations that have too little capacity for the cells that only they reach
    )
    work: int


@kernel
def solve_transportation(cflp: FacilityLocation, opening_cost: Floats) -> Transportation:
    """Every cell starts at its best station, and each overload is pushed along a shortest path to spare capacity.

    A station with an infinite opening cost is closed. A finite one is paid once, by the first cell to go there,
    which makes the result a greedy one; with costs of 0 and infinity alone it is optimal.
    """
    stations, cells = len(opening_cost), cflp.cells
    price, start, station = opening_cost.copy(), np.zeros(cells + 2, np.int64), np.empty(cflp.start[-1], np.int64)
    for i in range(stations):
        if opening_cost[i] < np.inf:
            for p in range(cflp.start[i], cflp.start[i + 1]):
                start[cflp.cell[p] + 2] += 1
                station[p] = i
    for j in range(cells):
        start[j + 2] += start[j + 1]
    options = np.empty(start[-1], np.int64)
    for i in range(stations):
        if opening_cost[i] < np.inf:
            for p in range(cflp.start[i], cflp.start[i + 1]):
                options[start[cflp.cell[p] + 1]] = p
                start[cflp.cell[p] + 1] += 1
    pair, residual, bottleneck = np.full(cells, -1), cflp.capacity.copy(), np.zeros(stations, np.bool_)
    for j in range(cells):
        least = np.inf
        for p in options[start[j] : start[j + 1]]:
            if cflp.cost[p] + price[station[p]] < least:
                pair[j], least = p, cflp.cost[p] + price[station[p]]
        if pair[j] >= 0:
            residual[station[pair[j]]] -= 1
            price[station[pair[j]]] = 0.0
        else:
            return Transportation(np.inf, pair, price, bottleneck, len(options))

    distance, predecessor = np.full(stations, np.inf), np.empty(stations, np.int64)
    scanned = np.empty(stations, np.int64)
    heap, place = np.empty(stations, np.int64), np.empty(stations, np.int64)
    work, stride, source = 3 * len(options), 7919 if stations % 7919 else 1, 0
    for _ in range(stations):
        source = (
            source + stride
        ) % stations  # in station order, early paths would use up the capacity ahead of later ones
        while residual[source] < 0:
            heap[0], size, count, end = source, whole(1), 0, -1
            distance[source] = 0.0
            while size:
                i = take_least(heap, place, distance, size)
                bottleneck[i], scanned[count], reached = True, i, distance[i]
                size, count = size - 1, count + 1
                if residual[i] > 0:
                    end = i
                    break
                for p in range(cflp.start[i], cflp.start[i + 1]):
                    if pair[cflp.cell[p]] == p:
                        for q in options[start[cflp.cell[p]] : start[cflp.cell[p] + 1]]:
                            s = station[q]
                            through = reached + max(cflp.cost[q] + price[s] - cflp.cost[p] - price[i], 0.0)
                            if through < distance[s]:
                                if distance[s] == np.inf:
                                    place[s], size = size, size + 1
                                distance[s], predecessor[s] = through, q
                                lift(heap, place, distance, s, place[s])
                work += 3 * (cflp.start[i + 1] - cflp.start[i])
            if end < 0:
                return Transportation(np.inf, pair, price, bottleneck, work)
            length = distance[end]
            for i in scanned[:count]:
                price[i] += length - distance[i]
                bottleneck[i], distance[i] = False, np.inf
            for i in heap[:size]:
                distance[i] = np.inf
            price[end] = 0.0
            residual[end] -= 1
            residual[source] += 1
            while end != source:
                j = cflp.cell[predecessor[end]]
                pair[j], end = predecessor[end], station[pair[j]]
    cost = 0.0
    for p in pair:
        cost += cflp.cost[p]
    return Transportation(cost, pair, price, bottleneck, work)
