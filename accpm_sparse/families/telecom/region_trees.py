"""The search of an area that is too large for one tree, or that has several components.

Each region has a tree of its own, whose target rises from pass to pass. The heuristics run beside them.
"""

import heapq
import threading

import numpy as np

from ...core.events import Branching
from ...core.status import Status
from ...pricing.knapsack.workspace import KnapsackWorkspace, knapsack_workspace
from ...search.worker import random_for
from ...support.arrays import Ints
from ...support.threads import side_by_side
from .branch_and_bound import search_below, tree_for
from .coverage import Coverage
from .formulation import pairs_of
from .heuristics.portfolio import Portfolio
from .node import export
from .power_control import plan_cost
from .regions import Region, Regions
from .root import Root

_SIZE = 100  # stations in a region at first; once all regions are solved, they grow
_SHARE = 0.6  # work on bounds, per unit of work on plans
_STEP = 2e-4  # of a region's cost, by which its target rises
_GROWTH = 2.0  # the step doubles after a pass that cost less than this many times the one before
_SETUP = 300.0  # work per pair, to cut out a region


def search_regions(root: Root, coverage: Coverage, heuristics: Portfolio) -> Status | None:
    """None if the regions have grown into one. The run must have a plan."""
    run, size = root.run, _SIZE
    while not (status := run.record.closed() or run.clock.stopped()):
        regions = Regions(root, coverage, size)
        if regions.count == 1 or size > 2 * len(root.cflp.fixed_cost):
            break
        _Passes(root, heuristics, regions).run()
        size *= 2
    return status


class _Passes:
    """Passes over one set of regions. The region whose last pass was cheapest goes next."""

    def __init__(self, root: Root, heuristics: Portfolio, regions: Regions) -> None:
        self._root, self._run, self._heuristics, self._regions = root, root.run, heuristics, regions
        self._bound, self._step = regions.bound.copy(), _STEP * (np.abs(regions.bound) + root.run.objective.unit)
        self._queue, self._unsolved = [(0.0, number) for number in range(regions.count)], regions.count
        self._found = np.full(root.cflp.cells, -1)  # the best pairs of the components
        self._best: tuple[float, Ints] = np.inf, self._found
        self._lead, self._halted = 0.0, False  # how far the work on bounds is ahead of its share
        self._lock = threading.RLock()

    def run(self) -> None:
        side_by_side(self._work, self._run.options.threads)
        self._heuristics.districts.offer()
        self._offer_components()

    def _over(self) -> bool:
        return bool(self._halted or self._run.record.closed() or self._run.clock.stopped())

    def _work(self, thread: int) -> None:
        run, knapsack = self._run, knapsack_workspace(len(self._root.cflp.fixed_cost))
        random = random_for(run.options.seed, thread)
        try:
            while self._unsolved and not self._over():
                with self._lock:
                    turn = heapq.heappop(self._queue) if self._queue and self._lead <= 0.0 else None
                with run.record.timed("tree" if turn else "heuristics", run.options.threads):
                    work = self._pass(*turn, knapsack) if turn else -_SHARE * self._heuristics.improve(knapsack, random)
                with self._lock:
                    self._lead += work
        finally:
            self._halted = True

    def _pass(self, before: float, number: int, knapsack: KnapsackWorkspace) -> float:
        """Prove that a region costs more than its next target, or find its optimum. Returns the work."""
        run, target = self._run, self._bound[number] + self._step[number]
        region, is_component = self._regions.region(number, target), self._regions.is_component[number]
        least = self._regions.bound[number] + region.shift
        target, best = target + region.shift, self._best_cost(region) if is_component else np.inf
        margin = 0.9 * max(run.options.gap, 1e-9) if is_component else 0.1 * _STEP
        tree, nodes, improved = tree_for(region.network), [export(region.stack, 0, least)], False
        work = _SETUP * len(region.network.cell)
        while nodes and not self._over():
            burst = search_below(tree, knapsack, nodes.pop(), min(target, _below(best, margin)))
            nodes += burst.children
            best, work = min(best, burst.cost), work + burst.work
            run.clock.count(nodes=burst.visited)
            run.record.emit(Branching(run.record.bound, burst.visited, self._unsolved, run.record.limit()))
            if burst.cost < np.inf and is_component:
                self._found[region.cells], improved = region.pairs[tree.plan], True
        if improved:
            self._offer_components()
        if not nodes:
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
                self._best = record.best, pairs_of(root.problem, root.network, record.solution)
            return self._best[1]

    def _best_cost(self, region: Region) -> float:
        """Of the best plan that is known for a component, which is left in `_found`."""
        best = np.inf
        for pairs in (self._found[region.cells], self._best_pairs()[region.cells]):
            if (pairs >= 0).all() and (cost := plan_cost(region.network, np.searchsorted(region.pairs, pairs))) < best:
                best, self._found[region.cells] = cost, pairs
        return best

    def _offer_components(self) -> None:
        if (self._found >= 0).any():
            self._root.offer(np.where(self._found < 0, self._best_pairs(), self._found), "tree")


def _below(cost: float, margin: float) -> float:
    return cost if cost == np.inf else float(np.nextafter(cost - margin * abs(cost), -np.inf))
