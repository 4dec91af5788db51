"""The restricted master: the Dantzig-Wolfe LP over the columns found so far, on a warm simplex basis.

The analytic centre finds the columns. This turns them into a vertex, pricing in any that are still missing,
and settles what a centre cannot: that there is no solution, or no finite optimum.
"""

from dataclasses import dataclass

import highspy
import numpy as np
import scipy.sparse

from ...arrays import Floats
from ...core.options import OPTIMAL_GAP
from ...core.oracle import FEASIBILITY, Cuts
from ...core.pool import Fingerprints
from ...core.status import Status
from ...highs import Outcome, highs_for
from ...linalg.rows import matrix_of, no_rows, times
from ...linear import Linear
from .oracle import Pricing

_INFEASIBLE = 1e-6  # a proven violation of the linking rows, in sum, that is more than rounding
_CLOSE = 1e-9  # relative gap at which pricing stops


@dataclass(frozen=True)
class Vertex:
    weight: Floats
    multipliers: Floats
    value: float


def master_matrix(pricing: Pricing, cuts: Cuts) -> scipy.sparse.csr_array:
    """A row for each cut: its use of the linking rows, then a 1 for its block."""
    grouped = cuts.block != FEASIBILITY
    ones = np.ones(grouped.sum()), cuts.block[grouped], np.concatenate(([0], np.cumsum(grouped)))
    convexity = scipy.sparse.csr_array(ones, shape=(len(cuts), len(pricing.copies)))
    return scipy.sparse.hstack((matrix_of(cuts.rows, len(pricing.structure.rhs)), convexity), format="csr")


def master_sides(pricing: Pricing) -> tuple[Floats, Floats]:
    rhs, sense = pricing.structure.rhs, pricing.structure.sense
    return np.append(np.where(sense >= 0, rhs, -np.inf), pricing.copies), np.append(
        np.where(sense <= 0, rhs, np.inf), pricing.copies
    )


class Restricted:
    """The first columns are artificial, one for each side of a linking row, and serve until a solution is known."""

    def __init__(self, pricing: Pricing) -> None:
        self._pricing, self._run, self._unit = pricing, pricing.blocks.run, pricing.blocks.unit
        sense, rows = pricing.structure.sense, len(pricing.structure.rhs) + len(pricing.copies)
        up, down = np.flatnonzero(sense >= 0), np.flatnonzero(sense <= 0)
        self._extra = count = len(up) + len(down)
        entries = np.repeat([1.0, -1.0], [len(up), len(down)]), (np.append(up, down), np.arange(count))
        zeros = np.zeros(count)
        model = Linear(
            zeros, scipy.sparse.csr_array(entries, (rows, count)), *master_sides(pricing), zeros, zeros, zeros > 0
        )
        tolerances = {"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-8}
        self._highs = highs_for(model, presolve="off", simplex_strategy=4, small_matrix_value=1e-12, **tolerances)
        self._fingerprint, self._keys = Fingerprints(len(sense), len(pricing.copies)), np.zeros(0)
        self.cuts = Cuts(no_rows(), np.zeros(0), np.zeros(0, np.int64), no_rows())
        self._searching = False  # for any solution at all
        self.bound, self.multipliers = -np.inf, np.zeros(len(sense))
        self.vertex: Vertex | None = None

    def add(self, cuts: Cuts) -> int:
        """Returns how many were new."""
        keys, first = np.unique(self._fingerprint(cuts), return_index=True)
        cuts = cuts.take(np.sort(first[~np.isin(keys, self._keys)]))
        if count := len(cuts):
            self.cuts, self._keys = self.cuts.join(cuts), np.union1d(self._keys, keys)
            matrix, cost = master_matrix(self._pricing, cuts), cuts.cost * (not self._searching) / self._unit
            start, index = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
            self._highs.addCols(
                count, cost, np.zeros(count), np.full(count, np.inf), len(index), start, index, matrix.data
            )
        return count

    def take_bound(self, bound: float, multipliers: Floats) -> None:
        if bound > self.bound:
            self.bound, self.multipliers = bound, multipliers

    def solve(self, cutoff: float, rounds: float = np.inf) -> Status:
        """`converged`; `infeasible` if no solution costs at most `cutoff`; `gap_limit` after `rounds`; or a stop."""
        pricing, run, switches = self._pricing, self._run, 0
        structure = pricing.structure
        while self.bound <= cutoff and self.bound < np.inf:
            if stop := run.clock.stopped():
                return stop
            outcome = self._simplex()
            if outcome == Outcome.kUnbounded:
                return Status.UNBOUNDED
            value = self._highs.getInfo().objective_function_value
            found = self._searching and outcome == Outcome.kOptimal and value < 1e-8
            if found or (outcome == Outcome.kInfeasible and not self._searching):
                if (switches := switches + 1) > 6:
                    return Status.STALLED
                self._switch()
                continue
            if outcome != Outcome.kOptimal:
                return run.clock.stopped() or Status.STALLED
            solution = self._highs.getSolution()
            duals = np.array(solution.row_dual) * self._unit
            u, levels = duals[: len(structure.rhs)], np.append(duals[len(structure.rhs) :], 0.0)
            u[u * structure.sense < 0.0] = 0.0
            if not self._searching:
                weight = np.maximum(solution.col_value[self._extra :], 0.0)
                self.vertex = Vertex(weight, u, value * self._unit + structure.whole.offset)
                if self._closed(self.vertex.value):
                    return Status.CONVERGED
            if (rounds := rounds - 1) < 0:
                return Status.GAP_LIMIT
            answer = pricing(u, own_costs=not self._searching)
            run.clock.count(oracle_calls=1)
            if self._searching and answer.bound > _INFEASIBLE * self._unit:
                self.bound = np.inf  # Farkas: no mixture of the blocks' points meets the linking rows
                break
            if not self._searching:
                self.take_bound(answer.bound, u)
                if self.vertex and self.bound <= cutoff and self._closed(self.vertex.value):
                    return Status.CONVERGED
            cuts = answer.cuts
            reduced = cuts.cost * (not self._searching) - times(cuts.rows, u) - levels[cuts.block]
            if not self.add(cuts.take(np.flatnonzero(reduced < -1e-11 * self._unit))) and self.bound <= cutoff:
                near = self.vertex and not self._searching and self._closed(self.vertex.value, OPTIMAL_GAP)
                return Status.CONVERGED if near else Status.STALLED
        return Status.INFEASIBLE

    def _closed(self, value: float, tolerance: float = _CLOSE) -> bool:
        run = self._run
        bound = self.bound if run.options.bound_only else run.objective.round_up(self.bound)
        return value - bound <= tolerance * run.objective.scale(value)

    def _simplex(self) -> highspy.HighsModelStatus:
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(self._run.clock.remaining(), 0.01))
        for strategy in (4, 1):  # primal; then dual, from cold
            highs.setOptionValue("simplex_strategy", strategy)
            highs.run()
            self._pricing.blocks.work += (
                3e-4 + 2e-8 * len(self.cuts.rows.value) * highs.getInfo().simplex_iteration_count
            )
            if highs.getModelStatus() in (
                Outcome.kOptimal,
                Outcome.kInfeasible,
                Outcome.kUnbounded,
                Outcome.kTimeLimit,
            ):
                break
            highs.clearSolver()
        return highs.getModelStatus()

    def _switch(self) -> None:
        self._searching = searching = not self._searching
        extra, every = self._extra, np.arange(self._extra + len(self.cuts), dtype=np.int32)
        cost = np.append(np.full(extra, float(searching)), self.cuts.cost * (not searching) / self._unit)
        self._highs.changeColsCost(len(every), every, cost)
        self._highs.changeColsBounds(
            extra, every[:extra], np.zeros(extra), np.full(extra, np.inf if searching else 0.0)
        )
