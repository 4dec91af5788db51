"""From an instance to a result: LP start, root dual, first solutions, tree, and the next best if they are asked for."""

from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from ...core.claim import Objective, objective_of
from ...core.master import Master
from ...core.run import Run
from ...core.status import Status
from ...models.gap import Gap
from ...search.tree import search
from ...search.worker import Worker, random_for
from ..root import root_master, solve_root
from .guide import Guide, guide_from, repair, rounded
from .nodes import NodeCodec, node_of
from .oracle import KnapsackOracle, shares_of_pairs
from .pairs import Pairs, dearest, pairs_of
from .recipes import Recipe
from .start import Start, start_from_lp
from .worker import GapSearch, GapWorker

_EARLY_PAIRS = 20_000  # with more pairs the root takes long enough that a solution should come first
_EAGER = 0.5  # in a long search, a better solution saves more than the heuristics cost
_EARLY_SWEEPS, _SWEEPS = 50, 500  # of belief propagation, before and after such a root


def solve(gap: Gap, run: Run) -> Status:
    pairs = pairs_of(gap)
    homeless = np.flatnonzero(np.bincount(pairs.task, minlength=pairs.tasks) == 0)
    if len(homeless):
        run.record.cause = f"task {gap._task(homeless[0])} fits no agent"
        return Status.INFEASIBLE
    cutoff = dearest(pairs)
    start = start_from_lp(pairs, run, cutoff)
    if start.bound > cutoff:
        run.record.cause = "the capacities are too small, even if tasks could be split"
        return Status.INFEASIBLE
    run.record.raise_bound(start.bound)
    if large := len(pairs.task) > _EARLY_PAIRS:
        early = guide_from(pairs, start, start.dual.start, np.zeros(len(pairs.task)))
        _believe(pairs, early, run, _EARLY_SWEEPS)
        if not run.options.bound_only and run.options.k_best == 1 and (closed := run.record.closed()):
            return closed

    run.record.pricing[:] = [{"solver": "knapsack", "blocks": len(pairs.capacity), "share": 1.0}]
    master = root_master(start.dual, KnapsackOracle(pairs, run.options.threads), run)
    status = solve_root(master, run, cutoff, patient=True)
    if status is Status.INFEASIBLE:
        run.record.cause = "no way of filling the agents covers every task"
        return status
    guide = _guide(pairs, start, master, run)
    if not large or run.record.solution is None:
        repair(pairs, guide, rounded(guide), run, "rounding", sweeps=1 if large else 3)
    if run.options.bound_only:
        return status
    if large:
        _believe(pairs, guide, run, _SWEEPS)
    root = node_of(np.arange(len(pairs.task)), master.multipliers, max(master.bound, start.bound))
    status = _search(GapSearch(pairs, guide, run, cutoff, root))
    if run.options.k_best == 1 or run.record.solution is None or not run.record.closed():
        return status
    from .ranking import rank

    return rank(run, cutoff, lambda listing: _search(GapSearch(pairs, guide, listing, cutoff, root, every=True)))


def _search(shared: GapSearch) -> Status:
    run, margin = shared.run, shared.guide.margin
    if ended := run.record.closed() or run.clock.stopped():
        return ended
    step = max(0.1 * margin, run.options.gap * run.objective.scale(shared.root.bound))
    with ExitStack() as stack:
        workers: Sequence[Worker] = []
        if run.options.workers or run.options.scheduler:
            from .couriers import couriers_for

            workers = stack.enter_context(couriers_for(shared))
        workers = workers or [GapWorker(shared, number) for number in range(run.options.threads)]
        return search(run, shared.root, workers, step, eager_share=_EAGER, codec=NodeCodec(shared.pairs, shared.guide))


def _believe(pairs: Pairs, guide: Guide, run: Run, sweeps: int) -> None:
    if not (run.record.closed() or run.clock.stopped()):
        from .beliefs import believe

        with run.record.timed("heuristics"):
            believe(pairs, guide, run, random_for(run.options.seed, sweeps), Recipe(sweeps), run.options.threads)


def _guide(pairs: Pairs, start: Start, master: Master, run: Run) -> Guide:
    primal = None if run.options.aggregate else master.primal
    share = shares_of_pairs(pairs, primal.cuts, primal.weight) if primal else np.zeros(len(pairs.task))
    return guide_from(pairs, start, master.multipliers, share)


def objective(gap: Gap) -> Objective:
    costs = np.append(gap.cost, gap._left_out_cost()[gap._optional()]) if gap._wishes else gap.cost
    return objective_of(costs, -1.0 if gap.maximize else 1.0, integral=True)
