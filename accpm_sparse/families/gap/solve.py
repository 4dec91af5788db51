"""From an instance to a result: LP start, root dual, first solutions, tree, and the next best if they are asked for."""

from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from ...classic.selection import root_master
from ...core.claim import Objective, objective_of
from ...core.master import Master
from ...core.options import OPTIMAL_GAP
from ...core.run import Run
from ...core.status import Status
from ...lagrangian.remote_workers import remote_workers
from ...lagrangian.worker import TreeWorker
from ...models.gap import Gap
from ...search.root import solve_root
from ...search.tree import search
from ...search.worker import Worker, random_for
from .belief_propagation import propagate_beliefs
from .belief_settings import BeliefSettings
from .checkpoint import SearchCodec, resumed
from .k_best import rank
from .lp_start import Start, after_ascent, start_from_lp
from .oracle import KnapsackOracle, shares_of_pairs
from .pairs import Pairs, dearest, pairs_of
from .rounding import RootSolution, repair, root_solution, rounded
from .tree import GapSearch

_EARLY_PAIRS = 20_000  # with more pairs the root takes long enough that a solution should come first
_FEW_PAIRS = 200  # between the two a search keeps its root brief; with fewer, a whole root costs next to nothing
_STALL, _STALL_ROUNDS = 0.01, 8  # of the gap, in so many rounds
_EAGER = 0.5  # in a long search, a better solution saves more than the heuristics cost
_GRACE = 0.05  # work; a proof that ends this soon takes longer with a dive than without
_EARLY_SWEEPS, _SWEEPS = 50, 500  # of belief propagation, before such a root and at its first stall


def solve(gap: Gap, run: Run) -> Status:
    pairs = pairs_of(gap)
    unassignable = np.flatnonzero(np.bincount(pairs.task, minlength=pairs.tasks) == 0)
    if len(unassignable):
        run.record.cause = f"task {gap._task(unassignable[0])} fits no agent"
        return Status.INFEASIBLE
    cutoff, large = dearest(pairs), len(pairs.task) > _EARLY_PAIRS
    searching = run.options.method == "primal-dual" and not run.options.bound_only
    brief = searching and not large and len(pairs.task) > _FEW_PAIRS
    start = start_from_lp(pairs, run, cutoff, brief)
    if start.bound > cutoff:
        run.record.cause = "the capacities are too small, even if tasks could be split"
        return Status.INFEASIBLE
    run.record.raise_bound(start.bound)

    def done() -> Status | None:
        return None if run.options.bound_only or run.options.k_best > 1 else run.record.closed()

    if large:
        _by_beliefs(pairs, root_solution(pairs, start, start.dual.start, np.zeros(len(pairs.task))), run, _EARLY_SWEEPS)
        if closed := done():
            return closed

    run.record.pricing[:] = [{"solver": "knapsack", "blocks": len(pairs.capacity), "share": 1.0}]
    dual = after_ascent(pairs, start) if brief else start.dual
    master = root_master(dual, KnapsackOracle(pairs, run.options.threads), run)
    if large and not run.options.bound_only:
        status = solve_root(master, run, cutoff, patient=True, give_up=(stall := _Stall(run)))
        if status is not Status.INFEASIBLE and not (run.record.closed() or run.clock.stopped()):
            # The root's shares choose a better core than the LP's prices, which cannot tell ties apart.
            _by_beliefs(pairs, _root_of(pairs, start, master, run), run, _SWEEPS)
            status = solve_root(master, run, cutoff, patient=True) if stall.reached else status
    else:
        status = solve_root(master, run, cutoff, patient=True, rough=brief)
    if status is Status.INFEASIBLE:
        run.record.cause = "no way of filling the agents covers every task"
        return status
    if closed := done():
        return closed
    root = _root_of(pairs, start, master, run)
    if not large or run.record.solution is None:
        repair(pairs, root, rounded(root), run, "rounding", sweeps=1 if large else 3)
    if run.options.bound_only:
        return status
    bound = max(master.bound, start.bound)
    status = _search(GapSearch(pairs, root, run, cutoff, bound))
    if run.options.k_best == 1 or run.record.solution is None or not run.record.closed():
        return status
    return rank(run, cutoff, lambda listing: _search(GapSearch(pairs, root, listing, cutoff, bound, every=True)))


class _Stall:
    """Says when the root's bound has all but stopped rising, beside the gap that a better solution could close."""

    def __init__(self, run: Run) -> None:
        self._record, self._bounds, self.reached = run.record, deque[float](maxlen=_STALL_ROUNDS + 1), False

    def __call__(self, master: Master) -> bool:
        self._bounds.append(master.bound)
        rise, gap = master.bound - self._bounds[0], self._record.best - self._record.bound
        self.reached = len(self._bounds) > _STALL_ROUNDS and rise < _STALL * gap < np.inf
        return self.reached


def _search(shared: GapSearch) -> Status:
    run, margin = shared.run, shared.root.margin
    if ended := run.record.closed() or run.clock.stopped():
        return ended
    if earlier := run.record.root.tree():
        shared = resumed(shared, earlier)
    step = max(0.1 * margin, run.options.gap * run.objective.scale(shared.context.root.bound))
    with ExitStack() as stack:
        workers: Sequence[Worker] = []
        if run.options.workers or run.options.scheduler:
            workers = stack.enter_context(remote_workers(shared.heuristics))
        workers = workers or [TreeWorker(shared.heuristics, number) for number in range(run.options.threads)]
        codec = SearchCodec(shared)
        grace = _GRACE if run.options.gap <= OPTIMAL_GAP else 0.0  # a dive may well close a wider gap
        return search(run, shared.context.root, workers, step, eager_share=_EAGER, codec=codec, deep=True, grace=grace)


def _by_beliefs(pairs: Pairs, root: RootSolution, run: Run, sweeps: int) -> None:
    if not (run.record.closed() or run.clock.stopped()):
        with run.record.timed("heuristics"):
            random = random_for(run.options.seed, sweeps)
            propagate_beliefs(pairs, root, run, random, BeliefSettings(sweeps), run.options.threads)


def _root_of(pairs: Pairs, start: Start, master: Master, run: Run) -> RootSolution:
    primal = None if run.options.aggregate else master.primal
    share = shares_of_pairs(pairs, primal.cuts, primal.weight) if primal else np.zeros(len(pairs.task))
    return root_solution(pairs, start, master.multipliers, share)


def objective(gap: Gap) -> Objective:
    costs = np.append(gap.cost, gap._left_out_cost()[gap._optional()]) if gap._side_constraints else gap.cost
    return objective_of(costs, -1.0 if gap.maximize else 1.0, integral=True)
