"""Relax-and-fix: a sweep from one side of the area to the other, which fixes the stations of one window at a time.

Capacity comes in lumps, and an empty place is dear. A district whose border is fixed must fit its cells exactly,
which few sets of stations do. Here the stations ahead are still fractional, and take up any difference.
"""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....linalg.rows import Rows, take
from ....pricing.knapsack.workspace import KnapsackWorkspace
from ....support.arrays import Ints, Mask
from ..coverage import marks_for, nearest
from ..facility_location import interruptibly
from ..node import CLOSED, FREE, OPEN
from ..subproblem import pricing_for
from .candidates import Candidates
from .window import PartialPlan, window_of
from .window_search import SURCHARGE, search_window

_MOST_WORK = 3_000_000  # nodes times pairs, in one window
_RETRIES = 3  # in wider windows, with all stations
_LOOKAHEAD = 30  # seeds that a thread tries, for a window that no other has
_WORK, _OVERHEAD = 2.0, 200_000  # per pair priced, and per window


class Effort(NamedTuple):
    """Of one window. Stations are counted from its middle."""

    core: int  # stations that are fixed
    window: int
    nodes: int


EFFORTS = Effort(18, 60, 25), Effort(27, 82, 125), Effort(36, 104, 625)  # each takes about three times as long


class Sweep:
    """Shared by all threads. It is `over` when no window is left to take."""

    def __init__(self, candidates: Candidates, effort: Effort, random: np.random.Generator) -> None:
        coverage, state, promising, reduced_cost, critical_gain, u = candidates
        stations, cells = len(state), len(u)
        surcharge = critical_gain + SURCHARGE * np.maximum(reduced_cost, 0.0) * (state == FREE)
        self.plan = PartialPlan(~promising, np.full(cells, -1), surcharge, u)
        self.opened, self.over, self._failed = state == OPEN, False, False
        self._coverage, self._state, self._effort = coverage, state, effort
        self._allowed, self._busy = promising.copy(), np.zeros(cells, np.bool_)
        self._marks = marks = marks_for(coverage.cflp)
        anywhere = int(np.argmax(promising * random.random(stations)))
        rim = nearest(coverage, promising, marks, anywhere, stations, False)[-1]
        self._order = nearest(coverage, promising, marks, int(rim), stations, True)
        self._next, self._running, self._tries = 0, 0, np.zeros(stations, np.int64)
        self._changed = threading.Condition()

    def progress(self) -> float:
        return self._next / len(self._order)

    def complete(self) -> bool:
        return bool((self.plan.pair >= 0).all())

    def advance(self, knapsack: KnapsackWorkspace, stop: Callable[[], object]) -> float:
        """Fix the core of one window, and return the work."""
        with self._changed:
            while not (taken := self._take_window()) and self._running:
                self._changed.wait()
            if not taken:
                self.over = True
                return 0.0
            stations, core, reached = taken
            window, cells = window_of(self._coverage, self.plan, self._marks, stations)
            self._running += 1
        pair = None
        try:
            dummies, pricing = len(window.fixed_cost) - len(stations), pricing_for(window)
            state = np.append(np.where(self.opened[stations], OPEN, FREE), np.full(dummies, OPEN))
            pricing.ascent.best_u[:] = self.plan.u[cells]
            nodes = min(self._effort.nodes, 1 + _MOST_WORK // (len(window.cell) + 1))
            in_core = np.append(core, np.zeros(dummies, np.bool_))
            pair = interruptibly(window, lambda: search_window(window, pricing, knapsack, state, in_core, nodes), stop)
        finally:
            with self._changed:
                if pair is not None and len(pair) == len(cells):
                    self._fix(stations, core, cells, np.where(pair < 0, -1, window.pair[pair]))
                else:
                    self._tries[stations[0]] += 1
                    self._failed |= bool(self._tries[stations[0]] > _RETRIES)
                self._busy[reached], self._running = False, self._running - 1
                self._changed.notify_all()
        return _WORK * float(pricing.work[0]) + _OVERHEAD

    def _fix(self, stations: Ints, core: Mask, cells: Ints, pair: Ints) -> None:
        serving = self._coverage.station[pair[pair >= 0]]
        self.plan.pair[cells], self.opened[stations] = pair, self._state[stations] == OPEN
        self.plan.fixed[stations[core]] = self.opened[serving] = self._allowed[serving] = True

    def _take_window(self) -> tuple[Ints, Mask, Ints] | None:
        """The stations of the first window that no thread has, its core, and the cells that it reaches."""
        cflp, fixed, order = self._coverage.cflp, self.plan.fixed, self._order
        while self._next < len(order) and fixed[order[self._next]]:
            self._next += 1
        ahead = order[self._next : self._next + 20 * _LOOKAHEAD]
        for seed in ahead[~fixed[ahead]][: 0 if self._failed else _LOOKAHEAD].tolist():
            if self._busy[cflp.cell[cflp.start[seed] : cflp.start[seed + 1]]].any():
                continue
            tries = int(self._tries[seed])
            allowed = self._state != CLOSED if tries else self._allowed
            size = self._effort.window * (1 + tries) ** 2
            stations = nearest(self._coverage, allowed, self._marks, seed, size, False)
            core = (np.arange(len(stations)) < self._effort.core) | (fixed[stations] & bool(tries))
            usable = core | ~fixed[stations] | self.opened[stations]
            reached = take(Rows(cflp.start, cflp.cell, cflp.cost), stations[usable]).column
            if not self._busy[reached].any():
                self._busy[reached] = True
                return stations[usable], core[usable], reached
        return None
