"""What the root's multipliers say of each station. All heuristics share it."""

from typing import NamedTuple

import numpy as np

from ....support.arrays import Floats, Ints, Mask
from ..coverage import Coverage
from ..node import FREE, OPEN
from ..subproblem import price_stations, pricing_for

_PROMISING = 0.04  # a station is a candidate if its reduced cost is below this share of its fixed cost


class Candidates(NamedTuple):
    coverage: Coverage
    state: Ints
    promising: Mask  # each cell is reached by at least one of these
    reduced_cost: Floats
    critical_gain: Floats
    u: Floats


def candidates_of(coverage: Coverage, state: Ints, u: Floats) -> Candidates:
    cflp, station = coverage.cflp, coverage.station
    pricing = pricing_for(cflp)
    price_stations(cflp, pricing, state, u, 0, len(state))
    promising = (state == OPEN) | ((state == FREE) & (pricing.value <= _PROMISING * np.abs(cflp.fixed_cost)))
    uncovered = np.bincount(cflp.cell, promising[station], cflp.cells) == 0
    promising[station[uncovered[cflp.cell]]] = True
    return Candidates(coverage, state, promising, pricing.value, pricing.critical_gain, u.copy())
