"""A plan built from one side of the area to the other, a window at a time.

Capacity comes in lumps, and an empty place is dear. A district whose border is fixed must fit its cells exactly,
which few sets of stations do. Here the stations ahead are still fractional, and take up any difference.
"""

import threading
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...linalg.rows import Rows, take
from ...pricing.knapsack.workspace import KnapsackWorkspace
from ...support.arrays import Floats, Ints, Mask
from ...support.threads import unless_stopped
from .net import CLOSED, FREE, OPEN, Net, grouped, stations_of
from .opening import RELUCTANCE, best_opening
from .pricing import price_stations, prices_for
from .window import Sketch, nearest, tallies_for, window_of

_HOPEFUL = 0.04  # a station is a candidate if its reduced cost is below this share of its cost
LONG_KERNEL = 100_000  # pairs; a window or a flow with more can take seconds
_MOST_WORK = 3_000_000  # nodes times pairs, in one window
_RETRIES = 3  # in wider windows, with all stations
_LOOKAHEAD = 30  # seeds that a thread tries, for a window that no other has
_WORK, _OVERHEAD = 2.0, 200_000  # per pair priced, and per window


class Effort(NamedTuple):
    """Of one window. Stations are counted from its middle."""

    revised: int  # stations that may close again
    core: int  # stations that are decided
    window: int
    nodes: int


def effort_at(level: int) -> Effort:
    """Each level takes about three times as long as the one before."""
    level = min(level, 2)
    return Effort(10 * level, 18 + 9 * level, 60 + 22 * level, 25 * 5**level)


class Prospects(NamedTuple):
    """What the root's multipliers say of each station. All sweeps share it."""

    sketch: Sketch
    state: Ints
    hopeful: Mask
    reduced: Floats


def prospects_of(net: Net, state: Ints, u: Floats) -> Prospects:
    prices = prices_for(net)
    price_stations(net, prices, state, u, 0, len(state))
    hopeful = (state == OPEN) | ((state == FREE) & (prices.value <= _HOPEFUL * np.abs(net.opening)))
    station = stations_of(net)
    hopeful[station[(np.bincount(net.cell, hopeful[station], net.cells) == 0)[net.cell]]] = True
    toll = prices.level + RELUCTANCE * np.maximum(prices.value, 0.0) * (state == FREE)
    sketch = Sketch(net, station, *grouped(net.cell, net.cells), ~hopeful, np.full(net.cells, -1), toll, u.copy())
    return Prospects(sketch, state, hopeful, prices.value.copy())


class Sweep:
    """Shared by all threads. It is `over` when no window is left to take."""

    def __init__(self, prospects: Prospects, effort: Effort, random: np.random.Generator) -> None:
        blank, self._state, hopeful, _ = prospects
        stations, cells = len(hopeful), blank.net.cells
        self.sketch = sketch = blank._replace(done=blank.done.copy(), pair=blank.pair.copy())
        self.opened, self.over, self._failed = self._state == OPEN, False, False
        self._allowed, self._effort, self._busy = hopeful.copy(), effort, np.zeros(cells, np.bool_)
        self._room = room = tallies_for(sketch)
        rim = nearest(sketch, hopeful, room, int(np.argmax(hopeful * random.random(stations))), stations, False)[-1]
        self._order = nearest(sketch, hopeful, room, int(rim), stations, True)
        self._next, self._running, self._tries = 0, 0, np.zeros(stations, np.int64)
        self._changed = threading.Condition()

    def progress(self) -> float:
        return self._next / len(self._order)

    def complete(self) -> bool:
        return bool((self.sketch.pair >= 0).all())

    def advance(self, sack: KnapsackWorkspace, stop: Callable[[], object]) -> float:
        """Decide one window, and return the work."""
        sketch = self.sketch
        with self._changed:
            while not (taken := self._take()) and self._running:
                self._changed.wait()
            if not taken:
                self.over = True
                return 0.0
            stations, core, reached = taken
            net, cells = window_of(sketch, self._room, stations)
            self._running += 1
        pair = None
        try:
            blocks, prices = np.zeros(len(net.opening) - len(stations), np.bool_), prices_for(net)
            fixed = self.opened[stations] & (np.arange(len(stations)) >= self._effort.revised)
            fixed |= self._state[stations] == OPEN
            state = np.where(np.append(fixed, ~blocks), OPEN, FREE)
            prices.best_u[:] = sketch.u[cells]
            nodes = min(self._effort.nodes, 1 + _MOST_WORK // (len(net.cell) + 1))
            decide = partial(best_opening, net, prices, sack, state, np.append(core, blocks), nodes)
            pair = decide() if len(net.cell) < LONG_KERNEL else unless_stopped(decide, stop)
        finally:
            with self._changed:
                if pair is not None and len(pair) == len(cells):
                    sketch.pair[cells] = pair = np.where(pair < 0, -1, net.pair[pair])
                    serving = sketch.station[pair[pair >= 0]]
                    self.opened[stations] = self._state[stations] == OPEN
                    sketch.done[stations[core]] = self.opened[serving] = self._allowed[serving] = True
                else:
                    self._tries[stations[0]] += 1
                    self._failed |= bool(self._tries[stations[0]] > _RETRIES)
                self._busy[reached], self._running = False, self._running - 1
                self._changed.notify_all()
        return _WORK * float(prices.notes[1]) + _OVERHEAD

    def _take(self) -> tuple[Ints, Mask, Ints] | None:
        """The stations of the first window that is free, its core, and the cells that it reaches."""
        sketch, net, order = self.sketch, self.sketch.net, self._order
        while self._next < len(order) and sketch.done[order[self._next]]:
            self._next += 1
        ahead = order[self._next : self._next + 20 * _LOOKAHEAD]
        for seed in ahead[~sketch.done[ahead]][: 0 if self._failed else _LOOKAHEAD].tolist():
            if self._busy[net.cell[net.start[seed] : net.start[seed + 1]]].any():
                continue
            tries = int(self._tries[seed])
            allowed = self._state != CLOSED if tries else self._allowed
            stations = nearest(sketch, allowed, self._room, seed, self._effort.window * (1 + tries) ** 2, False)
            core = (np.arange(len(stations)) < self._effort.core) | (sketch.done[stations] & bool(tries))
            kept = core | ~sketch.done[stations] | self.opened[stations]
            reached = take(Rows(net.start, net.cell, net.cost), stations[kept]).column
            if not self._busy[reached].any():
                self._busy[reached] = True
                return stations[kept], core[kept], reached
        return None
