"""The search for plans: ever more careful sweeps, each followed by neighbourhood search."""

import threading

import numpy as np

from ...pricing.knapsack.workspace import KnapsackWorkspace, knapsack_workspace
from ...support.arrays import Floats, Ints, Mask
from ...support.threads import side_by_side, unless_stopped
from .flow import Flow, assign
from .neighbourhood import Districts
from .net import CLOSED, Net, scope_at
from .start import PlanRoot
from .sweep import LONG_KERNEL, Sweep, effort_at, prospects_of

_TRIAL = 0.4  # work on the districts of a new plan before it must be the best, per unit of its sweep's
_POLISH = 1.5  # and before the next sweep
_RESERVE = 0.3  # of the time that is left when the first sweep starts
_SPREADS = 12


class Planner:
    """Shared by all threads."""

    def __init__(self, root: PlanRoot) -> None:
        scope = scope_at(root.scopes, 0)
        self._root, self.prospects = root, prospects_of(root.net, scope.state, scope.u)
        self._districts = Districts(root, self.prospects.hopeful)
        self._sweep: Sweep | None = None
        self._level, self._swept, self._polished, self._on_trial = 0, 0.0, 0.0, False
        self._lock = threading.Lock()

    def first_plan(self) -> None:
        run = self._root.run
        random, stations = np.random.default_rng(run.options.seed), len(self.prospects.state)
        sweep = Sweep(self.prospects, effort_at(0), random)

        allowed = run.clock.remaining()

        def late() -> bool:
            """Whether the sweep will not end in time, and what is left is needed for flows."""
            left = run.clock.remaining()
            return left < _RESERVE * allowed and sweep.progress() < 1 - left / allowed

        def work(number: int) -> float:
            sack, spent = knapsack_workspace(stations), 0.0
            while not sweep.over and not run.clock.stopped() and not late():
                spent += sweep.advance(sack, run.clock.stopped)
            return spent

        self._swept = sum(side_by_side(work, run.options.threads))
        if sweep.complete():
            self._root.offer(self._root.net.pair[sweep.sketch.pair], "sweep")
        if run.record.solution is None:
            self._by_flows(np.where(sweep.sketch.done, sweep.opened, self.prospects.reduced < 0.0), random)

    def improve(self, sack: KnapsackWorkspace, random: np.random.Generator) -> float:
        """Take one step, and return the work."""
        if self._root.run.record.solution is None:
            return self._by_flows(self.prospects.reduced < 0.0, random)
        with self._lock:
            if self._on_trial and self._polished > _TRIAL * self._swept:
                self._on_trial = False
                self._districts.end_trial()
            if self._sweep is None and self._polished > _POLISH * self._swept:
                self._districts.judge()
                self._level, self._swept = self._level + 1, 0.0
                self._sweep = Sweep(self.prospects, effort_at(self._level), random)
            sweep = self._sweep
        work = (
            self._districts.improve(sack, random)
            if sweep is None
            else sweep.advance(sack, self._root.run.clock.stopped)
        )
        with self._lock:
            self._polished, self._swept = (
                (self._polished + work, self._swept) if sweep is None else (0.0, self._swept + work)
            )
            if sweep is not None and sweep is self._sweep and sweep.over:
                self._sweep = None
                self._on_trial = sweep.complete() and self._districts.try_out(self._root.net.pair[sweep.sketch.pair])
        return work

    def judge(self) -> None:
        """Offer what the districts have gained since they last did."""
        self._districts.judge()

    def _by_flows(self, wanted: Mask, random: np.random.Generator) -> float:
        """Open more stations where room runs out. With too much interference, spread the cells over still more."""
        root, net, work = self._root, self._root.net, 0.0
        toll = np.where(
            wanted, 0.0, 0.5 * np.maximum(net.opening, 0.0) + np.maximum(self.prospects.reduced, 0.0) + 1e-300
        )
        toll[self.prospects.state == CLOSED] = np.inf
        for _ in range(_SPREADS):
            pair, spent = self._complete(net, toll)
            work += spent + 300_000
            if pair is None:
                break
            root.offer(net.pair[pair], "flow")
            if root.run.record.solution is not None or root.run.clock.stopped():
                break
            kept = np.where(np.arange(len(toll)) < root.plan.stations, random.uniform(0.6, 1, len(toll)), 1)
            net, toll = net._replace(capacity=np.ceil(kept * net.capacity).astype(np.int64)), 0.3 * toll
        return work

    def _complete(self, net: Net, toll: Floats) -> tuple[Ints | None, int]:
        """A pair for each cell, and the work."""
        greedy = self._timely(net, toll)
        if greedy is None or greedy.cost == np.inf:
            return None, greedy.work if greedy else 0
        used = (np.bincount(self.prospects.sketch.station[greedy.pair], minlength=len(toll)) > 0) | (toll == 0.0)
        exact = self._timely(net, np.where(used, 0.0, np.inf)) or greedy
        return exact.pair, greedy.work + exact.work

    def _timely(self, net: Net, toll: Floats) -> Flow | None:
        """None if the run stops first."""
        if len(net.cell) < LONG_KERNEL:
            return assign(net, toll)
        return unless_stopped(lambda: assign(net, toll), self._root.run.clock.stopped)
