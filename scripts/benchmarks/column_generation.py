"""The baseline: column generation on a warm HiGHS master, with self-adjusting Wentges smoothing.

It has the library's oracle and the library's start, so only the master differs. The smoothing rule is
that of Pessoa, Sadykov, Uchoa and Vanderbeck (2018).
"""

import time

import highspy
import numpy as np

from accpm_sparse import Gap
from accpm_sparse.api import family_of
from accpm_sparse.core.options import Options
from accpm_sparse.core.run import new_run
from accpm_sparse.families.gap.lp_start import start_from_lp
from accpm_sparse.families.gap.oracle import KnapsackOracle
from accpm_sparse.families.gap.pairs import pairs_of
from accpm_sparse.linalg.rows import combine, times


def lagrangian_bound(gap: Gap, seconds: float, tolerance: float = 1e-6) -> tuple[float, bool]:
    """The bound, and whether it converged in time. Covering rows are used, so costs must be positive."""
    deadline = time.perf_counter() + seconds
    pairs, tasks, agents = pairs_of(gap), gap.tasks, gap.agents
    oracle = KnapsackOracle(pairs)
    best = start_from_lp(pairs, new_run(Options(), family_of(gap).objective(gap)), np.inf).dual.start
    master = highspy.Highs()
    for name, value in {"output_flag": False, "presolve": "off", "simplex_strategy": 4, "threads": 1}.items():
        master.setOptionValue(name, value)  # type: ignore[arg-type]
    none, each = np.zeros(0, np.int32), np.arange(tasks, dtype=np.int32)
    lower = np.concatenate((np.ones(tasks), np.full(agents, -np.inf)))
    upper = np.concatenate((np.full(tasks, np.inf), np.ones(agents)))
    master.addRows(tasks + agents, lower, upper, 0, none, none, np.zeros(0))
    artificial = 2 * best + 1  # dear enough to leave, and a box that steadies the first rounds
    master.addCols(tasks, artificial, np.zeros(tasks), np.full(tasks, np.inf), tasks, each, each, np.ones(tasks))

    answer = oracle(best)
    bound, cuts, smoothing = answer.bound, answer.cuts, 0.5
    while time.perf_counter() < deadline:
        rows, count = cuts.rows, len(cuts)
        index = np.insert(rows.column, rows.start[1:], tasks + cuts.block).astype(np.int32)
        start = (rows.start[:-1] + np.arange(count)).astype(np.int32)
        bounds = np.zeros(count), np.full(count, np.inf)
        master.addCols(count, cuts.cost, *bounds, len(index), start, index, np.ones(len(index)))
        master.run()
        value, duals = master.getInfo().objective_function_value, np.array(master.getSolution().row_dual)
        for misprices in range(1, 1000):
            if value - bound <= tolerance * abs(bound):
                return bound, True
            pull = max(0.0, 1 - misprices * (1 - smoothing))
            point = pull * best + (1 - pull) * duals[:tasks]
            answer = oracle(point)
            if misprices == 1:
                rising = (1 - combine(answer.cuts.rows, np.ones(agents), tasks)) @ (duals[:tasks] - best) > 0
                adjusted = max(0.0, smoothing - 0.1) if rising else min(0.99, smoothing + 0.1 * (1 - smoothing))
            if answer.bound > bound:
                bound, best = answer.bound, point
            reduced = answer.cuts.cost - times(answer.cuts.rows, duals[:tasks]) - duals[tasks:]
            cuts = answer.cuts.take(np.flatnonzero(reduced < -1e-7))
            if len(cuts):
                break
        smoothing = adjusted
    return bound, False
