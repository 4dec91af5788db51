"""The stopping rule for the dual at the root of a search."""

import math
from collections.abc import Callable

from ..core.master import Master
from ..core.options import OPTIMAL_GAP
from ..core.run import Run
from ..core.status import Status

_LEFT_OVER = 0.02  # a root is done when it cannot rise by this share of the gap, or of the step between two costs
_ROUGH = 50.0  # times that step; on a small GAP, a finer root costs more than it saves the tree
NEARLY_FEASIBLE = 0.05  # relative miss of the linking rows, below which the primal weights mean something
_TIME_SHARE = 0.4  # of a time limit that the root may take from the search for solutions


def solve_root(
    master: Master,
    run: Run,
    cutoff: float,
    patient: bool = False,
    give_up: Callable[[Master], bool] = lambda master: False,
    rough: bool = False,
) -> Status:
    """To the gap asked for if only the bound is wanted; otherwise as far as it helps the search.

    A `patient` root goes on while the best solution is far away, because its primal weights guide the search.
    A `rough` one leaves more to the tree.
    """
    if run.options.bound_only:
        return master.solve(run.options.gap, cutoff, give_up)
    deadline = run.clock.remaining() * (1 - _TIME_SHARE)

    def enough(master: Master) -> bool:
        if run.record.closed() or give_up(master) or run.clock.remaining() < deadline:
            return True
        if master.primal is None or master.primal.violation > NEARLY_FEASIBLE:
            return False
        gap = 0.0 if patient or run.record.best == math.inf else run.record.best - master.bound
        left = master.primal.estimate + master.primal.doubt - master.bound
        step = run.objective.step * (_ROUGH if rough else 1.0)
        return left < _LEFT_OVER * max(step, gap, run.options.gap * run.objective.scale(master.bound))

    return master.solve(OPTIMAL_GAP, cutoff, enough)
