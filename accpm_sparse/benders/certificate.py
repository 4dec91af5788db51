"""The lower bound that the cuts prove: an LP over the first stage, whose duals are checked.

The master's weights on the cuts are nearly optimal duals of that LP. So most groups can keep them, and enter as one
linear cost; the LP reweighs only the groups that are most evenly split between cuts.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ..core.oracle import FEASIBILITY
from ..core.run import Run
from ..linalg.rows import combine, matrix_of, sparse_rows, take, times
from ..pricing.simplex.warm import LpSolution, LpStatus, WarmLp
from ..reformulation.lp_certificate import dual_bound
from ..reformulation.solutions import by_highs
from ..support.arrays import Floats, Ints
from ..support.highs import Outcome
from ..support.linear import Linear
from .cuts import BendersCuts

_LARGE, _DENSE = 1000, 5  # rows and columns, and nonzeros for each: such a basis is too much for a dense nucleus
_MODERATE = 1e4  # times all other terms; weights on feasibility cuts that leave no interior grow, and drown the costs
_ROUNDING = 1e-15  # of the sum of the cuts, relative to its terms
_SET_UP = 2e-3  # seconds that building and checking an LP count for
_CANCELLED = 1e-13  # of its terms: a smaller cost is what rounding has left of 0


class Certificate(NamedTuple):
    bound: float  # +inf if the first stage has no feasible point, -inf if nothing is proven
    x: Floats | None  # where the cuts are lowest
    duals: Floats  # of the first stage's rows
    cuts: BendersCuts
    weight: Floats  # of each cut
    work: float


def certify(first: Linear, cuts: BendersCuts, groups: int, run: Run, weight: Floats, open_groups: int) -> Certificate:
    """At most `open_groups` are reweighed, and if any are, so are the feasibility cuts.

    While a group has no cut, only infeasibility can be proven.
    """
    total = np.bincount(cuts.group + 1, weight, groups + 1)
    complete, ray = bool(total[1:].all()), cuts.group == FEASIBILITY
    share = np.where(ray | (not complete), 0.0, weight / np.maximum(total[cuts.group + 1], 1e-300))
    evenness = np.argsort(np.bincount(cuts.group + 1, share * share, groups + 1)[1:], kind="stable")
    sizes, size = cuts.slope._replace(value=np.abs(cuts.slope.value)), len(first.cost)
    terms = np.abs(first.cost) + combine(sizes, share, size)
    if complete and combine(sizes, weight * ray, size).max(initial=0.0) <= _MODERATE * terms.max(initial=0.0):
        share[ray] = weight[ray]
    opened = evenness[: open_groups * complete]
    place = np.full(groups + 1, -1)
    place[opened] = np.arange(len(opened))
    rows = np.flatnonzero((ray & ((share == 0.0) | (open_groups > 0))) | (place[cuts.group] >= 0))
    share[rows] = 0.0
    cost = first.cost * complete + combine(cuts.slope, share, size)
    terms = np.abs(first.cost) + combine(sizes, share, size)
    fixed = replace(
        first,
        cost=np.where(np.abs(cost) > _CANCELLED * terms, cost, 0.0),
        offset=first.offset + float(share @ cuts.constant),
    )
    lp = with_cuts(fixed, cuts, rows, place[cuts.group[rows]], len(opened))
    found, height = solve_lp(lp, run), len(first.row_lower)
    bound = np.inf if found.status is LpStatus.INFEASIBLE else -np.inf
    if found.status is not LpStatus.OPTIMAL:
        return Certificate(bound, None, np.zeros(height), cuts, 0.0 * share, _SET_UP + found.work)
    share[rows] = np.maximum(-found.duals[height:], 0.0)
    x = np.clip(found.x[:size], first.lower, first.upper)
    rounding = _ROUNDING * float(share @ (np.abs(cuts.constant) + times(sizes, np.abs(x))))
    bound = dual_bound(lp, found.duals) - rounding if complete else -np.inf
    return Certificate(bound, x, found.duals[:height], cuts, share, _SET_UP + found.work)


def with_cuts(first: Linear, cuts: BendersCuts, which: Ints, epigraph: Ints, count: int) -> Linear:
    """The first stage with these cuts as rows, and `count` epigraph variables. A cut bounds one, or has -1."""
    bounding, free = np.flatnonzero(epigraph >= 0), np.full(count, np.inf)
    levels = scipy.sparse.csr_array((-np.ones(len(bounding)), (bounding, epigraph[bounding])), (len(which), count))
    above = scipy.sparse.hstack((first.matrix, scipy.sparse.csr_array((len(first.row_lower), count))), "csr")
    below = scipy.sparse.hstack((matrix_of(take(cuts.slope, which), len(first.cost)), levels), "csr")
    return Linear(
        np.append(first.cost, np.ones(count)),
        scipy.sparse.vstack((above, below), "csr"),
        np.append(first.row_lower, np.full(len(which), -np.inf)),
        np.append(first.row_upper, -cuts.constant[which]),
        np.append(first.lower, -free),
        np.append(first.upper, free),
        np.zeros(len(first.cost) + count, np.bool_),
        offset=float(first.offset),
    )


def solve_lp(lp: Linear, run: Run) -> LpSolution:
    """By the compiled simplex method, or if that is slow or in doubt by HiGHS, of which only an optimum counts."""
    large = min(lp.matrix.shape) > _LARGE and lp.matrix.nnz > _DENSE * sum(lp.matrix.shape)
    if large and (found := _by_highs(lp, run)):
        return found
    solver = WarmLp(sparse_rows(lp.matrix), (lp.row_lower, lp.row_upper), (lp.lower, lp.upper), lp.cost)
    found = solver.solve(run.clock.out_of_time)
    if found.status is LpStatus.UNKNOWN and not large and not run.clock.out_of_time():
        return _by_highs(lp, run) or found
    return found


def _by_highs(lp: Linear, run: Run) -> LpSolution | None:
    found = by_highs(lp, run, primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-10)
    if found.outcome != Outcome.kOptimal or found.x is None:
        return None
    return LpSolution(LpStatus.OPTIMAL, found.x, found.duals, float(lp.cost @ found.x), -np.inf, 0, found.work)
