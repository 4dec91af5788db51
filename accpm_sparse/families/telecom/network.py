"""The radio network as the kernels see it.

Received power is in units of the noise. A station's load Y is all that it receives from the cells that it serves, and a
cell's level is the noise plus the loads of the stations that reach it. A cell must be received at φ times its level.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.jit import kernel


class Network(NamedTuple):
    """An instance, or a part of one, as pairs of a station and a cell that it reaches.

    A cell goes unserved by taking a dummy station, which is open, costs nothing and receives nothing.
    """

    start: Ints  # of each station's pairs
    station: Ints
    cell: Ints
    power_cost: Floats  # q: what a pair costs per unit of its cell's level
    serving_cost: Floats  # and whatever the level
    phi: Floats  # of each pair's cell
    max_level: Floats  # the highest that the pair has the power for
    cell_start: Ints  # of each cell's pairs in `by_cell`
    by_cell: Ints
    fixed_cost: Floats
    max_signal: Floats  # the most that each station can receive from one cell
    noise: Floats  # each cell's level if these stations are silent
    level_floor: Floats  # where positive, a lower bound on the level that is used in place of the stations' loads


@kernel
def grouped(key: Ints, count: int) -> tuple[Ints, Ints]:
    """A counting sort: where each key's entries start, and the entries in that order."""
    first, order = np.zeros(count + 2, np.int64), np.zeros(len(key), np.int64)
    for k in key:
        first[k + 2] += 1
    for k in range(count):
        first[k + 2] += first[k + 1]
    for p in range(len(key)):
        order[first[key[p] + 1]] = p
        first[key[p] + 1] += 1
    return first[:-1], order
