"""Every way in which a run can end."""

from enum import StrEnum


class Status(StrEnum):
    OPTIMAL = "optimal"  # a checked solution meets the bound, to 1e-6 or by integrality
    GAP_LIMIT = "gap_limit"  # a checked solution is within a looser gap that was asked for
    CONVERGED = "converged"  # only the bound was asked for, and the dual is solved to the gap
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"  # the limit on oracle calls or on nodes was reached
    INTERRUPTED = "interrupted"  # by Ctrl-C, by the callback, or by the loss of every worker
    STALLED = "stalled"  # no more progress was possible; the bound still holds
    INFEASIBLE = "infeasible"  # proven to have no solution
    UNBOUNDED = "unbounded"  # proven to have solutions of ever better value
    CUTOFF = "cutoff"  # proven to have no solution as good as the cutoff that was given
