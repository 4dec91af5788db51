"""An LP's solution from the analytic centre's column weights, where a crossover would take long."""

import numpy as np

from ..core.oracle import FEASIBILITY, Cuts
from ..reformulation.solutions import Solutions, by_highs
from ..support.arrays import Floats
from .disaggregation import disaggregated
from .heuristics.master_mip import master_model
from .pricing import Pricing

_MOVING = 4  # blocks per linking row that may change their weights; one would do, if it were known which
_MANY = 200  # further blocks, from which on a crossover is the slower way


def is_worth_repairing(pricing: Pricing) -> bool:
    """Whether there are so many blocks that a crossover takes far longer than `repair_weights`."""
    return int(np.sum(~pricing.lone)) > 2 * _MOVING * len(pricing.structure.rhs) + _MANY


def repair_weights(pricing: Pricing, cuts: Cuts, weight: Floats, solutions: Solutions) -> None:
    """Make the weights meet the linking rows, by the master LP over the blocks whose weights are most spread."""
    lone, top = np.append(pricing.lone, True)[cuts.block], np.zeros(len(pricing.lone) + 1)
    np.maximum.at(top, cuts.block, weight)
    spread = np.where(pricing.lone, -1.0, 1.0 - top[:-1] / pricing.copies)
    moving = np.isin(np.arange(len(spread)), np.argsort(-spread)[: _MOVING * len(pricing.structure.rhs)])
    own = np.flatnonzero(np.append(moving, False)[cuts.block])
    weight = np.where(lone & (cuts.block != FEASIBILITY), 0.0, weight)
    weight[own] = 0.0
    rest, problem = disaggregated(pricing, cuts, weight, 0.0), pricing.problem
    problem = problem._replace(rhs=problem.rhs - pricing.structure.link @ rest, lone=~moving)
    master = master_model(problem, cuts.take(own), integer=False)
    if (x := by_highs(master, solutions.run, primal_feasibility_tolerance=1e-9).x) is not None:
        moved = disaggregated(pricing, cuts.take(own), np.maximum(x[: len(own)], 0.0), x[len(own) :])
        solutions.offer(rest + moved, "centre")
