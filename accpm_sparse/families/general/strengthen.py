"""Lending the Dantzig-Wolfe bound to any MIP solver.

At multipliers u, every point of block k has  (c_k - A_kᵀu)ᵀx_k ≥ least_k.  These rows, added up with the linking
rows times u, say that the objective is at least L(u). So with them the compact LP is as strong as the bound.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse

from ...branch_price.pricing import Blocks, Pricing
from ...branch_price.root import solve_dual
from ...branch_price.warm_start import warm_start
from ...core.options import Options
from ...core.record import Relay
from ...core.run import Run, new_run
from ...core.status import Status
from ...models.model import Model
from ...reformulation.huge_bounds import without_huge_bounds
from ...reformulation.reduction import without_presolve
from ...reformulation.shifting import may_lie_far, origin_of_ranges, origin_of_relaxation, shifted
from ...reformulation.solutions import Solutions
from ...reformulation.structure import linking_rows
from ...support.errors import InputError
from ...support.linear import LINKING, numbered
from ...support.summation import dot
from .detection import detect_blocks
from .knapsack_blocks import subgradient_start
from .solve import objective

_SLACK = 1e-9  # of a row's terms, so that rounding cuts off no solution
_ROUNDING = 1e-14  # and of its terms at the origin, where the variables were shifted
_TINY = 1e-7  # of a row's largest entry; other solvers would drop less, so it moves to the right side


def with_bound_rows(model: Model, run: Run) -> tuple[Model, Status]:
    linear = model.linear
    origin = origin_of_ranges(linear)
    if may_lie_far(near := shifted(linear, origin), thorough=True):
        origin += origin_of_relaxation(near, False, run.clock.remaining(), run.clock.stopped)
    near = without_huge_bounds(shifted(linear, origin), bool(origin.any()))
    constant = run.objective.sign * dot(linear.cost, origin, linear.offset)
    run = run._replace(
        record=Relay(run.record, lambda s: None, lambda s: s, True, objective(Model._of(near)), constant)
    )
    reduction = without_presolve(Model._of(near), linking_rows(linear, detect_blocks, run.record.notify))
    blocks = Blocks(reduction, run)
    start = warm_start(blocks, subgradient_start)
    structure, status = blocks.structure, solve_dual(blocks, Solutions(reduction, run), start).status
    if status in (Status.INFEASIBLE, Status.UNBOUNDED) or (u := run.record.root.multipliers) is None:
        why = "it has no solution" if status is Status.INFEASIBLE else "it has no finite bound yet"
        raise InputError(f"the model cannot be strengthened: {why}")
    whole, first = structure.whole, structure.start[:-1]
    pricing = Pricing(Blocks(reduction, new_run(Options(), run.objective)), whole.lower, whole.upper)
    _, query, reply = pricing.price(u, exact=True)
    cost, least = query.cost.copy(), reply.least[pricing.leader]
    largest = np.maximum.reduceat(np.abs(cost), first)
    most = np.where(cost > 0.0, whole.upper, whole.lower)
    tiny = (np.abs(cost) < _TINY * largest[structure.block]) & np.isfinite(most)
    least = least - np.add.reduceat(cost * np.where(tiny, most, 0.0), first)
    least -= _SLACK * (np.abs(least) + np.add.reduceat(np.abs(cost * reply.x), first)[pricing.leader])
    cost[tiny] = 0.0
    useful = np.flatnonzero(
        ~blocks.lone & np.logical_or.reduceat(whole.integer, first) & (largest > 0) & np.isfinite(least)
    )
    rows = scipy.sparse.csr_array((cost, (structure.block, structure.order)), (len(first), len(cost)))[useful]
    rows.eliminate_zeros()
    sides = least[useful] + rows @ origin - _ROUNDING * (abs(rows) @ np.abs(origin))
    assert linear.row_block is not None
    own, home = ~reduction.linking, np.full(len(cost), LINKING)
    home[linear.matrix[own].indices] = np.repeat(linear.row_block[own], np.diff(linear.matrix.indptr)[own])
    prefix, names = "bound", model.row_names
    while any(name.startswith(prefix) for name in names):
        prefix = "dw_" + prefix
    stronger = replace(
        linear,
        matrix=scipy.sparse.vstack((linear.matrix, rows), format="csr"),
        row_lower=np.append(linear.row_lower, sides),
        row_upper=np.append(linear.row_upper, np.full(len(useful), np.inf)),
        row_block=np.append(linear.row_block, home[structure.order[first[useful]]]),
        row_names=(*names, *numbered(prefix, np.arange(len(useful)))),
    )
    return Model._of(stronger), status
