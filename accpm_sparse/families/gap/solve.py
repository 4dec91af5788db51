"""From an instance to a result: LP start, root dual, rounding, tree."""

import numpy as np

from ...core.claim import Objective, objective_of
from ...core.master import Master
from ...core.run import Run
from ...core.status import Status
from ...models.gap import Gap
from ...search.tree import search
from ..root import root_master, solve_root
from .guide import Guide, guide_from, repair, rounded
from .oracle import KnapsackOracle, shares_of_pairs
from .pairs import Pairs, dearest, pairs_of
from .start import Start, start_from_lp
from .worker import GapSearch, GapWorker, node_of

_EARLY_PAIRS = 20_000  # with more pairs the root takes long enough that a solution should come first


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
    if len(pairs.task) > _EARLY_PAIRS and not run.options.bound_only:
        early = guide_from(pairs, start, start.dual.start, np.zeros(len(pairs.task)))
        repair(pairs, early, rounded(early), run, "rounding", sweeps=1)

    run.record.pricing[:] = [{"solver": "knapsack", "blocks": len(pairs.capacity), "share": 1.0}]
    master = root_master(start.dual, KnapsackOracle(pairs, run.options.threads), run)
    status = solve_root(master, run, cutoff, patient=True)
    if status is Status.INFEASIBLE:
        run.record.cause = "no way of filling the agents covers every task"
        return status
    guide = _guide(pairs, start, master, run)
    repair(pairs, guide, rounded(guide), run, "rounding", sweeps=1 if len(pairs.task) > _EARLY_PAIRS else 3)
    if run.options.bound_only:
        return status
    shared = GapSearch(pairs, guide, run, cutoff)
    root = node_of(np.arange(len(pairs.task)), master.multipliers, max(master.bound, start.bound))
    workers = [GapWorker(shared, number) for number in range(run.options.threads)]
    return search(
        run, root, workers, first_step=max(0.1 * guide.margin, run.options.gap * run.objective.scale(root.bound))
    )


def _guide(pairs: Pairs, start: Start, master: Master, run: Run) -> Guide:
    primal = None if run.options.aggregate else master.primal
    share = shares_of_pairs(pairs, primal.cuts, primal.weight) if primal else np.zeros(len(pairs.task))
    return guide_from(pairs, start, master.multipliers, share)


def objective(gap: Gap) -> Objective:
    return objective_of(gap.cost, -1.0 if gap.maximize else 1.0, integral=True)
