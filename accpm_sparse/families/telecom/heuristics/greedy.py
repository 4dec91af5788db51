"""A greedy plan, for when relax-and-fix has found none: a transportation problem that opens stations as it goes."""

from collections.abc import Callable

import numpy as np

from ....support.arrays import Floats, Ints, Mask
from ..facility_location import FacilityLocation, interruptibly
from ..node import CLOSED
from ..root import Root
from ..transportation import solve_transportation
from .candidates import Candidates

_ATTEMPTS = 12
_FIXED_SHARE = 0.5  # of its fixed cost, that opening a further station is charged beside its reduced cost
_LEAST_CAPACITY = 0.6  # after too much interference, each station keeps a random share of its capacity, from this up
_DISCOUNT = 0.3  # and the charge for opening one falls to this share
_OVERHEAD = 300_000  # work per attempt


def greedy_plan(root: Root, candidates: Candidates, opened: Mask, random: np.random.Generator) -> float:
    """Start from the `opened` stations, and offer a plan to the run. Returns the work."""
    cflp, run, work = root.cflp, root.run, 0.0
    charge = _FIXED_SHARE * np.maximum(cflp.fixed_cost, 0.0) + np.maximum(candidates.reduced_cost, 0.0) + 1e-300
    opening_cost = np.where(candidates.state == CLOSED, np.inf, np.where(opened, 0.0, charge))
    is_dummy = np.arange(len(opened)) >= root.problem.stations
    for _ in range(_ATTEMPTS):
        pair, spent = _assign(cflp, candidates.coverage.station, opening_cost, run.clock.stopped)
        work += spent + _OVERHEAD
        if pair is None:
            break
        root.offer(cflp.pair[pair], "flow")
        if run.record.solution is not None or run.clock.stopped():
            break
        share = np.where(is_dummy, 1.0, random.uniform(_LEAST_CAPACITY, 1.0, len(opened)))
        cflp = cflp._replace(capacity=np.ceil(share * cflp.capacity).astype(np.int64))
        opening_cost = _DISCOUNT * opening_cost
    return work


def _assign(
    cflp: FacilityLocation, station: Ints, opening_cost: Floats, stop: Callable[[], object]
) -> tuple[Ints | None, int]:
    """A pair for each cell, and the work. A first solve chooses the stations, and a second is optimal for them."""
    greedy = interruptibly(cflp, lambda: solve_transportation(cflp, opening_cost), stop)
    if greedy is None or greedy.cost == np.inf:
        return None, greedy.work if greedy else 0
    used = (np.bincount(station[greedy.pair], minlength=len(opening_cost)) > 0) | (opening_cost == 0.0)
    exact = interruptibly(cflp, lambda: solve_transportation(cflp, np.where(used, 0.0, np.inf)), stop) or greedy
    return exact.pair, greedy.work + exact.work
