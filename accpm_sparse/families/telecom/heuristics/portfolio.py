"""The order of the heuristics: sweeps of relax-and-fix with ever more effort, each followed by neighbourhood search."""

import threading

import numpy as np

from ....pricing.knapsack.workspace import KnapsackWorkspace, knapsack_workspace
from ....support.threads import side_by_side
from ..coverage import Coverage
from ..root import Root
from .candidates import candidates_of
from .greedy import greedy_plan
from .neighbourhood import DistrictSearch
from .relax_and_fix import EFFORTS, Sweep

_SEARCH_SHARE = 1.5  # work on neighbourhoods before the next sweep, per unit of the last sweep's
_RESERVE = 0.3  # of the time that is left when the first sweep starts, for a greedy plan


class Portfolio:
    """Shared by all threads."""

    def __init__(self, root: Root, coverage: Coverage) -> None:
        self._root, self._candidates = root, candidates_of(coverage, root.node.state, root.node.u)
        self.districts = DistrictSearch(root, self._candidates.promising)
        self._sweep: Sweep | None = None
        self._effort, self._sweep_work, self._search_work = 0, 0.0, 0.0
        self._lock = threading.Lock()

    def first_plan(self) -> None:
        root, run, candidates = self._root, self._root.run, self._candidates
        random = np.random.default_rng(run.options.seed)
        sweep, allowed = Sweep(candidates, EFFORTS[0], random), run.clock.remaining()

        def late() -> bool:
            """Whether the sweep will not end in time, and what is left is needed for the greedy plan."""
            left = run.clock.remaining()
            return left < _RESERVE * allowed and sweep.progress() < 1 - left / allowed

        def work(thread: int) -> float:
            knapsack, spent = knapsack_workspace(len(candidates.state)), 0.0
            while not sweep.over and not run.clock.stopped() and not late():
                spent += sweep.advance(knapsack, run.clock.stopped)
            return spent

        self._sweep_work = sum(side_by_side(work, run.options.threads))
        self._offer(sweep)
        if run.record.solution is None:
            greedy_plan(
                root, candidates, np.where(sweep.plan.fixed, sweep.opened, candidates.reduced_cost < 0.0), random
            )

    def improve(self, knapsack: KnapsackWorkspace, random: np.random.Generator) -> float:
        """Take one step, and return the work."""
        run = self._root.run
        if run.record.solution is None:
            return greedy_plan(self._root, self._candidates, self._candidates.reduced_cost < 0.0, random)
        with self._lock:
            if self._sweep is None and self._search_work > _SEARCH_SHARE * self._sweep_work:
                self.districts.offer()
                self._effort, self._sweep_work = min(self._effort + 1, len(EFFORTS) - 1), 0.0
                self._sweep = Sweep(self._candidates, EFFORTS[self._effort], random)
            sweep = self._sweep
        work = sweep.advance(knapsack, run.clock.stopped) if sweep else self.districts.step(knapsack, random)
        with self._lock:
            if sweep is None:
                self._search_work += work
            else:
                self._search_work, self._sweep_work = 0.0, self._sweep_work + work
                if sweep.over and sweep is self._sweep:
                    self._sweep = None
                    self._offer(sweep)
        return work

    def _offer(self, sweep: Sweep) -> None:
        if sweep.complete():
            self._root.offer(self._root.cflp.pair[sweep.plan.pair], "sweep")
