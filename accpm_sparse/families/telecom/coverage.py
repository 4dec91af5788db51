"""Which stations are near each other, judged by the cells that they share: an instance has no coordinates."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.heap import lift, take_least
from ...support.jit import kernel, whole
from .facility_location import FacilityLocation, stations_of
from .network import grouped


class Coverage(NamedTuple):
    """A facility location problem that can also be read cell by cell."""

    cflp: FacilityLocation
    station: Ints  # of each pair
    cell_start: Ints  # of each cell's pairs in `by_cell`
    by_cell: Ints


class Marks(NamedTuple):
    """A workspace that is all zero between uses, so that work is in proportion to the part that is visited."""

    weight: Floats  # per station
    tally: Ints  # per station
    place: Ints  # per cell


def coverage_of(cflp: FacilityLocation) -> Coverage:
    return Coverage(cflp, stations_of(cflp), *grouped(cflp.cell, cflp.cells))


def marks_for(cflp: FacilityLocation) -> Marks:
    stations = len(cflp.fixed_cost)
    return Marks(np.zeros(stations), np.zeros(stations, np.int64), np.zeros(cflp.cells, np.int64))


@kernel
def nearest(coverage: Coverage, allowed: Mask, marks: Marks, seed: int, count: int, jump: bool) -> Ints:
    """Allowed stations by their distance from `seed` (Dijkstra); with `jump`, those that are cut off follow in turn.

    Two stations are as far apart as the share of their cells that only one of them reaches.
    """
    cflp, distance, shared = coverage.cflp, marks.weight, marks.tally
    heap, place = np.empty(len(allowed), np.int64), np.empty(len(allowed), np.int64)
    neighbours, found, size = np.empty(len(allowed), np.int64), np.empty(count, np.int64), 0
    heap[0], distance[seed], heap_size, other = seed, 1.0, whole(1), 0
    while size < count:
        while jump and not heap_size and other < len(allowed):
            if allowed[other] and not distance[other]:
                heap[0], distance[other], heap_size = other, 1.0, 1
            other += 1
        if not heap_size:
            break
        i = take_least(heap, place, distance, heap_size)
        found[size], size, heap_size, reached, degree = i, size + 1, heap_size - 1, distance[i], 0
        for p in range(cflp.start[i], cflp.start[i + 1]):
            for k in range(coverage.cell_start[cflp.cell[p]], coverage.cell_start[cflp.cell[p] + 1]):
                s = coverage.station[coverage.by_cell[k]]
                if allowed[s]:
                    if not shared[s]:
                        neighbours[degree], degree = s, degree + 1
                    shared[s] += 1
        for s in neighbours[:degree]:
            both = cflp.start[i + 1] - cflp.start[i] + cflp.start[s + 1] - cflp.start[s]
            through, shared[s] = reached + 1.001 - 2.0 * shared[s] / max(both, 1), 0
            if not distance[s]:
                place[s], heap_size = heap_size, heap_size + 1
            if not distance[s] or through < distance[s]:
                distance[s] = through
                lift(heap, place, distance, s, place[s])
    for i in heap[:heap_size]:
        distance[i] = 0.0
    for i in found[:size]:
        distance[i] = 0.0
    return found[:size]
