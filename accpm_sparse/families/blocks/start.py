"""Starting multipliers, and a guess at their scale."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...core.oracle import Dual
from ...core.run import Run
from ...highs import Outcome, highs_for
from .oracle import Blocks, Pricing


def first_multipliers(blocks: Blocks, run: Run) -> tuple[Floats, Floats, Floats | None]:
    """Start, width, and the LP relaxation's solution. An LP starts from zero, since its relaxation is the answer."""
    structure = blocks.structure
    whole, unit = structure.whole, 100 * run.objective.unit
    u, reduced, share = np.zeros(len(structure.rhs)), whole.cost, 0.3
    x = None
    if whole.integer.any() and len(u):
        relaxed = replace(whole, cost=whole.cost / unit, integer=whole.integer & False)
        highs = highs_for(relaxed, time_limit=max(0.3 * run.clock.remaining(), 0.01), presolve="off")
        highs.run()
        if highs.getModelStatus() == Outcome.kOptimal:
            solution = highs.getSolution()
            x = np.array(solution.col_value)
            u = np.array(solution.row_dual)[structure.link_row] * unit
            u[u * structure.sense < 0.0] = 0.0
            reduced, share = np.array(solution.col_dual) * unit, 0.1

    # How far a multiplier must move to change the sign of a reduced cost in its row.
    link = structure.link
    if not len(u):
        return u, u, x
    size = np.abs(link.data)
    distance = np.abs(reduced[link.indices]) / size
    distance[np.abs(reduced[link.indices]) <= 1e-7 * unit] = np.inf
    nearest, largest = np.minimum.reduceat(distance, link.indptr[:-1]), np.maximum.reduceat(size, link.indptr[:-1])
    known = np.isfinite(nearest)
    worth = nearest[known] * largest[known]
    typical = float(np.minimum(worth, 10 * np.quantile(worth, 0.9)).mean()) if known.any() else unit
    return u, share * typical / largest, x


def dual_of(pricing: Pricing, start: Floats, width: Floats) -> Dual:
    sense = pricing.structure.sense
    lower, upper = np.where(sense > 0, 0.0, -np.inf), np.where(sense < 0, 0.0, np.inf)
    return Dual(pricing.structure.rhs, pricing.copies, start, width, lower, upper, pricing.structure.whole.offset)
