"""A window of relax-and-fix, as a facility location problem of its own."""

from typing import NamedTuple

import numpy as np

from ....support.arrays import Floats, Ints, Mask
from ....support.jit import kernel
from ..coverage import Coverage, Marks
from ..facility_location import DUMMY_CELLS, FacilityLocation


class PartialPlan(NamedTuple):
    """The stations that are `fixed` are open or closed, and have their cells. The others are still fractional."""

    fixed: Mask
    pair: Ints  # per cell, or -1
    surcharge: Floats  # what a fractional station charges beside a pair's cost
    u: Floats  # and the least that it charges for each cell


@kernel
def window_of(coverage: Coverage, plan: PartialPlan, marks: Marks, stations: Ints) -> tuple[FacilityLocation, Ints]:
    """These stations, with the cells that no other has; and each cell's number in the whole problem.

    A cell that a fractional station outside can take is optional: a dummy station serves it at that station's price.
    """
    cflp, inside, place, size = coverage.cflp, marks.tally, marks.place, 0
    for i in stations:
        inside[i], size = 1, size + cflp.start[i + 1] - cflp.start[i]
    blocks = len(stations) + size // DUMMY_CELLS + 1
    start, capacity, fixed_cost = np.zeros(blocks + 1, np.int64), np.zeros(blocks, np.int64), np.zeros(blocks)
    cell, pair, cost = np.zeros(2 * size, np.int64), np.zeros(2 * size, np.int64), np.zeros(2 * size)
    cells, count, size, blocks = np.zeros(size, np.int64), 0, 0, 0
    for i in stations:
        for p in range(cflp.start[i], cflp.start[i + 1]):
            j = cflp.cell[p]
            if plan.pair[j] < 0 or inside[coverage.station[plan.pair[j]]]:
                if not place[j]:
                    cells[count], place[j], count = j, count + 1, count + 1
                cell[size], pair[size], cost[size], size = place[j] - 1, p, cflp.cost[p], size + 1
        start[blocks + 1], capacity[blocks] = size, cflp.capacity[i]
        fixed_cost[blocks], blocks = cflp.fixed_cost[i], blocks + 1
    for n in range(count):
        j, price = cells[n], np.inf
        for p in coverage.by_cell[coverage.cell_start[j] : coverage.cell_start[j + 1]]:
            if not inside[coverage.station[p]] and not plan.fixed[coverage.station[p]]:
                price = min(price, cflp.cost[p] + plan.surcharge[coverage.station[p]])
        if price < np.inf:
            blocks += blocks == len(stations) or capacity[blocks - 1] == DUMMY_CELLS
            cell[size], pair[size], cost[size], size = n, -1, max(price, plan.u[j]), size + 1
            start[blocks], capacity[blocks - 1] = size, capacity[blocks - 1] + 1
        place[j] = 0
    for i in stations:
        inside[i] = 0
    part = FacilityLocation(
        start[: blocks + 1], cell[:size], cost[:size], fixed_cost[:blocks], capacity[:blocks], pair[:size], count
    )
    return part, cells[:count]
