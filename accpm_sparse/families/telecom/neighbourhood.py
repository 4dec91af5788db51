"""Neighbourhood search: the stations of one district are opened, closed and swapped by branch and bound.

A ring of stations around the district stays open and trades cells with it. Each thread takes a district of its own,
and from time to time the whole plan is judged.
"""

import threading

import numpy as np

from ...pricing.knapsack.workspace import KnapsackWorkspace
from ...support.arrays import Floats, Ints, Mask
from .area import pairs_of
from .branching import descent_for, explore
from .district import Marks, Standing, adopt, cut_out, grow
from .loads import settle, tighten
from .net import FREE, OPEN, Area, scope_at
from .pricing import ascend
from .relaxation import relax
from .start import PlanRoot

_BUDGET = 3e4  # work for one district, per square of its size
_OVERHEAD = 100_000
_JUDGING = 600.0  # work on districts between judgements, per pair of the instance
_FIRST_STEPS, _STEPS = 40, 15
_SMALLEST, _GROWTH, _LARGEST = 8.0, 1.25, 60.0  # stations in a district; it grows with each pass
_COVER = 2  # districts that each station is in, per pass
_REFLOW = 120  # stations that only trade cells, in the first pass over a plan
_DEPTH = 60


class Districts:
    """Shared by all threads."""

    def __init__(self, root: PlanRoot, hopeful: Mask) -> None:
        self._root, self._scope, self._hopeful = root, scope_at(root.scopes, 0), hopeful
        stations, cells = len(hopeful), root.net.cells
        self._marks = Marks(np.zeros(stations), np.zeros(cells, np.int64))
        self._plan = Standing(np.zeros(cells, np.int64), np.zeros(stations, np.int64), *np.zeros((2, stations)))
        self._visits, self._seeds = np.zeros(stations), list[int]()
        self._lock, self._judging = threading.Lock(), threading.Lock()
        self._size = self._due = 0.0  # size 0 is the pass that only trades cells
        self._known, self._changed = np.inf, False
        self._shelved: float | None = None  # the best plan's size, while another is on trial

    def improve(self, sack: KnapsackWorkspace, random: np.random.Generator) -> float:
        """Search one district, and return the work."""
        area, plan = self._root.area, self._plan
        with self._lock:
            if self._root.run.record.best < self._known and not self._judging.locked():
                self._take_up_best()
            seed = self._seed(random)
            inner = round(self._size * random.uniform(0.8, 1.2))
            count = 2 * inner + 2 if inner else _REFLOW
            stations = grow(area, plan, self._hopeful, self._marks, seed, inner, random.random(count))
            part, pairs, cells, held = cut_out(area, plan, self._marks, stations)
            served, received = plan.served[stations], plan.received[stations]
            self._visits[stations[: inner or count]] += 1
        ring = (np.arange(len(stations)) >= inner) & (served > 0)
        found, work = self._search(part, stations, pairs, cells, held, ring, _BUDGET * max(inner, 1) ** 2, sack)
        with self._lock:
            self._due -= work
            if found and (plan.pair[cells] == pairs[held]).all() and (plan.served[stations] == served).all():
                if adopt(area, plan, stations, pairs[found[0]], found[1]):
                    self._changed = True
                else:
                    adopt(area, plan, stations, pairs[held], received)
        if self._due <= 0.0:
            self.judge()
        return work

    def judge(self) -> None:
        """Offer the plan. Other threads go on meanwhile."""
        if self._changed and self._judging.acquire(blocking=False):
            try:
                with self._lock:
                    pair, self._changed = self._plan.pair.copy(), False
                    self._due = _JUDGING * len(self._root.area.cell)
                if self._root.offer(pair, "neighbourhood"):
                    self._known, self._shelved = self._root.run.record.best, None
            finally:
                self._judging.release()

    def try_out(self, pair: Ints) -> bool:
        """Work on another plan, which need not be the best yet. False if it lacks the power."""
        with self._lock:
            if not self._take_up(pair):
                return False
            self._shelved, self._size, self._due, self._changed = self._size, 0.0, 0.0, True
            self._seeds = np.flatnonzero(self._plan.served).tolist()
        return True

    def end_trial(self) -> None:
        """Go back to the best plan, unless the one on trial has become that."""
        self.judge()
        with self._lock:
            if self._shelved is not None:
                self._take_up_best()
                self._size, self._shelved, self._seeds = self._shelved, None, []

    def _take_up_best(self) -> None:
        root, record, first = self._root, self._root.run.record, self._known == np.inf
        self._known = record.best
        assert record.solution is not None
        self._take_up(pairs_of(root.plan, root.area, record.solution), checked=True)
        self._seeds = np.flatnonzero(self._plan.served).tolist() if first else self._seeds

    def _take_up(self, pair: Ints, checked: bool = False) -> bool:
        area, received = self._root.area, np.zeros(len(self._hopeful))
        if settle(area, pair, received, np.zeros(len(pair)), np.inf) == np.inf and not checked:
            return False
        adopt(area, self._plan, np.arange(len(received)), pair, received)
        self._visits[:] = 0
        return True

    def _seed(self, random: np.random.Generator) -> int:
        """A pass takes the stations with most empty places first, and skips those that it has covered."""
        served = self._plan.served
        while True:
            if not self._seeds:
                serving = random.permutation(np.flatnonzero(served))
                empty = (self._scope.most - served)[serving] * (self._root.area.opening[serving] > 0.0)
                self._seeds = serving[np.argsort(empty, kind="stable")].tolist()
                self._size, self._visits[:] = min(max(self._size * _GROWTH, _SMALLEST), _LARGEST), 0
            seed = self._seeds.pop()
            if served[seed] and self._visits[seed] < (_COVER if self._size else 1):
                return seed

    def _search(
        self,
        part: Area,
        stations: Ints,
        pairs: Ints,
        cells: Ints,
        held: Ints,
        ring: Mask,
        budget: float,
        sack: KnapsackWorkspace,
    ) -> tuple[tuple[Ints, Floats] | None, float]:
        """A better plan for the part with its Y, if one is found; and the work."""
        whole, search = self._scope, descent_for(part, _DEPTH)
        scope, prices, kept = scope_at(search.stack, 0), search.prices, whole.state[stations] == OPEN
        scope.state[:] = np.where(ring | kept, OPEN, FREE)
        scope.most[:], scope.usual[:], scope.alive[:] = whole.most[stations], whole.usual[stations], whole.alive[pairs]
        scope.harm[:], prices.best_u[:] = whole.harm[pairs], whole.u[cells]
        cost = (
            settle(part, held, search.received, search.level, np.inf)
            + part.opening[np.unique(part.station[held])].sum()
        )
        margin, found = 1e-5 * abs(cost), None
        if cost < np.inf and tighten(part, scope, search.loads):
            relax(part, scope, search.loads, search.net, True)
            bound = ascend(search.net, prices, scope.state, sack, True, cost - margin, 1.003 * cost, _FIRST_STEPS)
            scope.u[:], search.stack.bound[0], search.counts[0] = prices.best_u, bound, 1
            while (cost := explore(search, sack, cost - margin, budget, _STEPS, False)) < np.inf:
                found = search.plan.copy(), search.received.copy()
        return found, prices.notes[1] + _OVERHEAD
