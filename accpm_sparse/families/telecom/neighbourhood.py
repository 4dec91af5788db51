"""Neighbourhood search: the stations of one district are opened, closed and swapped by branch and bound.

A ring of stations around the district stays open and trades cells with it. Each thread takes a district of its own,
and from time to time the whole plan is judged.
"""

import threading

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...pricing.packing import Knapsack
from .area import pairs_of
from .branching import descent_for, explore
from .district import Marks, Standing, adopt, cut_out, grow
from .loads import settle, tighten
from .net import CLOSED, FREE, OPEN, Area, scope_at
from .pricing import ascend
from .relaxation import relax
from .start import PlanRoot

_BUDGET = 3e4  # work for one district, per square of its size
_OVERHEAD = 100_000
_RING = 1.0  # stations in the ring, per station in the district
_HOPEFUL = 0.04  # a closed station is a candidate if its reduced cost is below this share of its cost
_JUDGING = 20  # work on districts between judgements, per unit of a judgement's own
_STEPS, _FIRST_STEPS = 15, 40
_SIZE, _GROWTH, _COVER = 5, 1.25, 2
_DEPTH = 60


class Districts:
    """Shared by all threads."""

    def __init__(self, root: PlanRoot, reduced: Floats) -> None:
        self._root, area, self._scope = root, root.area, scope_at(root.scopes, 0)
        stations, cells = len(area.opening), len(area.noise)
        self._hopeful = (reduced <= _HOPEFUL * area.opening) | (self._scope.state == OPEN)
        self._hopeful &= self._scope.state != CLOSED
        self._marks = Marks(np.zeros(stations), np.zeros(cells, np.int64))
        self._plan = Standing(np.zeros(cells, np.int64), np.zeros(stations, np.int64), *np.zeros((2, stations)))
        self._visits, self._seeds = np.zeros(stations), list[int]()
        self._lock, self._judging = threading.Lock(), threading.Lock()
        self._size, self._due, self._known, self._changed = _SIZE / _GROWTH, 0.0, np.inf, False

    def improve(self, sack: Knapsack, random: np.random.Generator) -> float:
        """Search one district, and return the work."""
        area, plan = self._root.area, self._plan
        with self._lock:
            if self._root.run.record.best < self._known and not self._judging.locked():
                self._take_up()
            seed, inner = self._seed(random), max(1, round(self._size * random.uniform(0.8, 1.2)))
            count = inner + int(_RING * inner) + 2
            stations = grow(area, plan, self._hopeful, self._marks, seed, inner, random.random(count))
            part, pairs, cells, held = cut_out(area, plan, self._marks, stations)
            served, received = plan.served[stations], plan.received[stations]
            self._visits[stations[:inner]] += 1
        ring = (np.arange(len(stations)) >= inner) & (served > 0)
        found, work = self._search(part, stations, pairs, cells, held, ring, _BUDGET * inner**2, sack)
        with self._lock:
            self._due -= work
            if (
                found
                and np.array_equal(plan.pair[cells], pairs[held])
                and np.array_equal(plan.served[stations], served)
            ):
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
                    self._due = _JUDGING * 30.0 * len(self._root.area.cell)
                if self._root.offer(pair, "neighbourhood"):
                    self._known = self._root.run.record.best
            finally:
                self._judging.release()

    def _take_up(self) -> None:
        """Go on from the best plan of the run."""
        root, plan, record = self._root, self._plan, self._root.run.record
        self._known = record.best
        assert record.solution is not None
        pair, received = pairs_of(root.plan, root.area, record.solution), np.zeros(len(plan.served))
        settle(root.area, pair, received, np.zeros(len(pair)), np.inf)
        adopt(root.area, plan, np.arange(len(received)), pair, received)

    def _seed(self, random: np.random.Generator) -> int:
        """A sweep goes through the stations in random order, and passes over those that it has covered."""
        while True:
            if not self._seeds:
                self._seeds, self._size = (
                    random.permutation(np.flatnonzero(self._plan.served)).tolist(),
                    self._size * _GROWTH,
                )
                self._visits[:] = 0
                self._size = min(self._size, 60)
            seed = self._seeds.pop()
            if self._plan.served[seed] and self._visits[seed] < _COVER:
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
        sack: Knapsack,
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
