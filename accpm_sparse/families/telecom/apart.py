"""The search of an area that is too large for one tree, or that falls into parts.

Plans are improved as ever. Beside that each region has a tree of its own, whose targets rise from pass to pass.
"""

import heapq
import threading
from typing import Any

import numpy as np

from ...core.events import Branching
from ...core.status import Status
from ...pricing.knapsack.workspace import KnapsackWorkspace, knapsack_workspace
from ...search.worker import random_for
from ...support.arrays import Ints
from ...support.threads import side_by_side
from .area import pairs_of
from .branching import BURST, NODE_STEPS, descent_for, explore
from .loads import settle
from .planner import Planner
from .regions import Regions, Subarea
from .start import PlanRoot

_SIZE = 100  # stations in a region at first; once all regions are solved, they grow
_SHARE = 0.6  # work on bounds, per unit of work on plans
_STEP = 2e-4  # of a region's cost, by which its target rises
_GROWTH = 2.0  # the step doubles after a pass that cost less than this many times the one before
_DEPTH = 64


def search_apart(root: PlanRoot, planner: Planner) -> Status | None:
    """None if the regions have grown into one. The run must have a plan."""
    run, size = root.run, _SIZE
    while not (status := run.record.closed() or run.clock.stopped()):
        regions = Regions(root, planner.prospects, size)
        if regions.count == 1 or size > 2 * len(root.net.opening):
            break
        _Rounds(root, planner, regions).run()
        size *= 2
    return status


class _Rounds:
    """The region whose last pass was cheapest goes next."""

    def __init__(self, root: PlanRoot, planner: Planner, regions: Regions) -> None:
        self._root, self._run, self._planner, self._regions = root, root.run, planner, regions
        self._bound, self._step = regions.bound.copy(), _STEP * (np.abs(regions.bound) + root.run.objective.unit)
        self._queue, self._unsolved = [(0.0, number) for number in range(regions.count)], regions.count
        self._found = np.full(root.net.cells, -1)  # the best pairs of the regions that are alone
        self._best: tuple[float, Ints] = np.inf, self._found
        self._lead, self._halted = 0.0, False  # of the work on bounds
        self._lock = threading.RLock()

    def run(self) -> None:
        side_by_side(self._work, self._run.options.threads)
        self._planner.judge()
        self._splice()

    def _over(self) -> bool:
        return bool(self._halted or self._run.record.closed() or self._run.clock.stopped())

    def _work(self, thread: int) -> None:
        run, sack, random = (
            self._run,
            knapsack_workspace(len(self._root.net.opening)),
            random_for(self._run.options.seed, thread),
        )
        try:
            while self._unsolved and not self._over():
                with self._lock:
                    turn = heapq.heappop(self._queue) if self._queue and self._lead <= 0.0 else None
                with run.record.timed("tree" if turn else "heuristics", run.options.threads):
                    work = self._pass(*turn, sack) if turn else -_SHARE * self._planner.improve(sack, random)
                with self._lock:
                    self._lead += work
        finally:
            self._halted = True

    def _pass(self, before: float, number: int, sack: KnapsackWorkspace) -> float:
        """Prove that a region costs more than its next target, or find its optimum. Returns the work."""
        run, target = self._run, self._bound[number] + self._step[number]
        region, alone = self._regions.region(number, target), self._regions.alone[number]
        least = self._regions.bound[number] + region.shift
        target, best = target + region.shift, self._best_cost(region) if alone else np.inf
        margin = 0.9 * max(run.options.gap, 1e-9) if alone else 0.1 * _STEP
        search, improved = descent_for(region.area, _DEPTH), False
        for rows, first in zip(search.stack, region.scopes, strict=True):
            rows[0] = first[0]
        search.stack.bound[0], search.counts[0], waiting = least, 1, list[list[Any]]()
        while (search.counts[0] or waiting) and not self._over():
            if search.counts[0] == _DEPTH:  # make room, by setting aside the bottom of the stack
                waiting.append([rows[: _DEPTH // 2].copy() for rows in search.stack])
                for rows in search.stack:
                    rows[: _DEPTH // 2] = rows[_DEPTH // 2 :]
                search.counts[0] = _DEPTH // 2
            elif not search.counts[0]:
                for rows, saved in zip(search.stack, waiting.pop(), strict=True):
                    rows[: _DEPTH // 2] = saved
                search.counts[0] = _DEPTH // 2
            search.counts[1], threshold = 0, min(target, _below(best, margin))
            cost = explore(search, sack, threshold, search.prices.notes[1] + BURST, NODE_STEPS, True)
            run.clock.count(nodes=int(search.counts[1]))
            run.record.emit(Branching(run.record.bound, int(search.counts[1]), self._unsolved, run.record.limit()))
            best = min(best, cost)
            if cost < np.inf and alone:
                self._found[region.cells], improved = region.pairs[search.plan], True
        work = float(search.prices.notes[1]) + 300.0 * len(region.area.cell)
        if improved:
            self._splice()
        if not search.counts[0] and not waiting:
            with self._lock:
                self._bound[number] = max(self._bound[number], min(target, _below(best, margin)) - region.shift)
                run.record.raise_bound(float(self._bound.sum()) + self._root.constant)
                self._step[number] *= 2.0 if work < _GROWTH * before else 1.0
                if _below(best, margin) <= target:
                    self._unsolved -= 1
                else:
                    heapq.heappush(self._queue, (work, number))
        return work

    def _best_pairs(self) -> Ints:
        root, record = self._root, self._run.record
        with self._lock:
            if record.best < self._best[0] and record.solution is not None:
                self._best = record.best, pairs_of(root.plan, root.area, record.solution)
            return self._best[1]

    def _best_cost(self, region: Subarea) -> float:
        """Of the best plan that is known for a region that is alone, which is left in `_found`."""
        area, best = region.area, np.inf
        for pairs in (self._found[region.cells], self._best_pairs()[region.cells]):
            if (pairs >= 0).all():
                pair = np.searchsorted(region.pairs, pairs)
                cost = settle(area, pair, np.zeros(len(area.opening)), np.zeros(len(pair)), np.inf)
                if (cost := cost + area.opening[np.unique(area.station[pair])].sum()) < best:
                    best, self._found[region.cells] = cost, pairs
        return best

    def _splice(self) -> None:
        if (self._found >= 0).any():
            self._root.offer(np.where(self._found < 0, self._best_pairs(), self._found), "tree")


def _below(cost: float, margin: float) -> float:
    return cost if cost == np.inf else float(np.nextafter(cost - margin * abs(cost), -np.inf))
