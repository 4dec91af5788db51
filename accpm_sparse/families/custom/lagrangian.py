"""The bound of a `Lagrangian`, from its user's functions."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Floats
from ...core.claim import Objective
from ...core.master import Master
from ...core.oracle import FEASIBILITY, Answer, Cuts, Dual
from ...core.run import Run
from ...core.status import Status
from ...errors import OracleError
from ...fields import finite
from ...linalg.rows import Rows, sparse_rows, times
from ...models.lagrangian import Column, Lagrangian
from ...pricing.cluster import cluster_for
from ...pricing.spread import Spread
from ..root import root_master
from .checks import Consistency

_FAR = 1e12  # widths; multipliers that have run this far are following a bound without limit
_MISTAKE = "block {} did not minimise cost - multipliers·usage; check the sign, or give `bound` if it is inexact"


def solve(problem: Lagrangian, run: Run) -> Status:
    signs = np.where(problem._side > 0, 0.0, -np.inf), np.where(problem._side < 0, 0.0, np.inf)
    dual = Dual(problem._rhs, problem._copies, problem._start, problem._width, *signs)
    points, consistency = dict[int, Any](), Consistency(_MISTAKE)
    run.record.root.resumed_cuts, run.record.cause = None, "the bound passed cost_limit"

    def oracle(u: Floats) -> Answer:
        replies = spread(u, dict.fromkeys(range(len(problem._blocks))))
        if len(replies) < len(problem._blocks):
            raise _Halt
        columns = [(k, column) for k, reply in replies.items() for column in reply]
        cost = np.array([column.cost for _, column in columns])
        rows = sparse_rows(np.array([column.usage for _, column in columns]))
        owner, ray = np.array([k for k, _ in columns]), np.array([column.ray for _, column in columns])
        reduced = cost - times(rows, u)
        stated = np.array([np.inf if column.bound is None else column.bound for _, column in columns])
        least = np.full(len(problem._blocks), np.inf)
        np.minimum.at(least, owner, np.minimum(stated, np.where(ray, np.where(reduced < 0, -np.inf, np.inf), reduced)))
        least[least == np.inf] = -np.inf
        first = max(points, default=-1) + 1
        points.update(enumerate(columns, first))
        numbered = Rows(np.arange(len(cost) + 1), first + np.arange(len(cost)), np.ones(len(cost)))
        cuts = Cuts(rows, cost, np.where(ray, FEASIBILITY, owner), numbered)
        consistency(u, least, cuts)
        return Answer(float(dual.rhs @ u + dual.copies @ least), cuts)

    def tidy_and_watch(master: Master) -> bool:
        if master.primal and master.primal.cuts.points is not None:
            for number in points.keys() - set(master.primal.cuts.points.column.tolist()) - {max(points)}:
                del points[number]
        return bool((np.abs(master.multipliers - dual.start) > _FAR * dual.width).any())

    with cluster_for(run.options, run.clock, run.record.notify) as cluster:
        spread = Spread(lambda k: _Checked(problem._blocks[k], k), run.clock, run.options.threads, cluster)
        master = root_master(dual, oracle, run)
        try:
            status = master.solve(run.options.gap, problem._cost_limit, tidy_and_watch)
            if status in (Status.GAP_LIMIT, Status.INFEASIBLE):
                # A bound without limit is also what a wrong sign gives, and that shows on the other side.
                oracle(dual.clip(dual.start - 1e-6 * (master.multipliers - dual.start)))
                status = Status.STALLED if status is Status.GAP_LIMIT else status
        except _Halt:
            status = run.clock.stopped() or Status.INTERRUPTED
    if master.primal and (used := master.primal.cuts.points) is not None:
        weights = master.primal.weight[np.diff(used.start) > 0]
        run.record.root.columns = [
            (points[n][0], float(w), points[n][1]) for n, w in zip(used.column, weights, strict=True)
        ]
    return status


def objective(problem: Lagrangian) -> Objective:
    return Objective(unit=1e-3 * float(problem._width.min()))


class _Halt(Exception):
    """The clock stopped before every block had answered."""


class _Checked:
    """A user's block, with its replies checked and brought to one form."""

    def __init__(self, block: Callable[[Floats], Any], number: int) -> None:
        self._block, self._name = block, f"block {number}"

    def __call__(self, u: Floats, request: None) -> list[Column]:
        reply = self._block(u.copy())
        columns = list(reply) if isinstance(reply, Iterable) else [reply]
        if not columns or not all(isinstance(column, Column) for column in columns):
            raise OracleError(f"{self._name} must return a Column or a list of them, not {reply!r:.60}")
        if any(column.bound is not None and not column.bound < np.inf for column in columns):
            raise OracleError(f"the bound from {self._name} is NaN or +inf")
        return [
            replace(
                column,
                cost=float(finite(column.cost, f"the cost from {self._name}", ())),
                usage=finite(column.usage, f"the usage from {self._name}", u.shape),
            )
            for column in columns
        ]
