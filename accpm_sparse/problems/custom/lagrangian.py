"""A Lagrangian dual whose subproblems the user solves."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Floats
from ...core.master import Master
from ...core.oracle import FEASIBILITY, Answer, Cuts, Dual
from ...core.run import Objective, Run
from ...core.status import Status
from ...errors import InputError, OracleError
from ...files.fields import numbers, one_or_each
from ...linalg.rows import Rows, sparse_rows, times
from ..base import OracleProblem
from ..root import root_master
from ..spread import Spread, cluster_client
from .checks import Consistency, finite

_SENSES = {">=": 1, "=": 0, "==": 0, "<=": -1}
_FAR = 1e12  # widths; multipliers that have run this far are following a bound without limit
_MISTAKE = "block {} did not minimise cost - multipliers·usage; check the sign, or give `bound` if it is inexact"


@dataclass(frozen=True)
class Column:
    """A point of a block, or a ray along which its reduced cost falls for ever."""

    cost: float
    usage: Any  # of each linking row
    point: Any = None  # anything; it comes back in `Result.columns`
    bound: float | None = None  # if the point may not be the best: a proven bound on the least reduced cost
    ray: bool = False


class Lagrangian(OracleProblem):
    """Minimise the blocks' costs subject to Σ usage (=, >=, <=) rhs. Solving it gives the Lagrangian bound.

    Parameters
    ----------
    blocks
        Functions. Each takes the multipliers u and returns the `Column` that minimises cost - u·usage over
        its block, or a list of columns that includes that one.
    copies
        How many identical blocks each function stands for.
    start, width
        A guess at the multipliers, and at how far off it is.
    cost_limit
        More than any solution can cost. A bound above it proves that the problem is infeasible.

    Examples
    --------
    >>> from accpm_sparse import Column, Lagrangian, solve
    >>> def machine(u):  # make 4 units for 6, or nothing
    ...     return Column(6, [4]) if 6 - 4 * u[0] < 0 else Column(0, [0])
    >>> round(solve(Lagrangian([machine], rhs=[10], sense=">=", copies=[3])).bound, 3)
    15.0
    """

    kind = "lagrangian"

    def __init__(
        self,
        blocks: Sequence[Callable[[Floats], Column | Iterable[Column]]],
        rhs: Any,
        sense: str | Sequence[str] = "=",
        *,
        copies: Any = 1,
        start: Any = 0.0,
        width: Any = 1.0,
        cost_limit: float = np.inf,
    ) -> None:
        self._blocks, self._cost_limit = list(blocks), cost_limit
        rhs = numbers(rhs, "rhs", (None,))
        senses = [sense] * len(rhs) if isinstance(sense, str) else list(sense)
        if len(senses) != len(rhs) or not set(senses) <= _SENSES.keys():
            raise InputError(f"sense must be '=', '>=' or '<=', or a list of {len(rhs)} of these")
        if not len(rhs) or not self._blocks or not all(map(callable, self._blocks)):
            raise InputError("there must be a linking row, and a list of functions as blocks")
        side = np.array([_SENSES[word] for word in senses])

        sizes = one_or_each(start, "start", len(rhs)), one_or_each(width, "width", len(rhs), least=1e-100)
        signs = np.where(side > 0, 0.0, -np.inf), np.where(side < 0, 0.0, np.inf)
        self._dual = Dual(rhs, one_or_each(copies, "copies", len(self._blocks), least=1e-100), *sizes, *signs)

    def __str__(self) -> str:
        return f"Lagrangian dual with {len(self._blocks):,} blocks and {len(self._dual.rhs):,} linking rows"

    def _solve(self, run: Run) -> Status:
        dual, points, consistency = self._dual, dict[int, Any](), Consistency(_MISTAKE)
        run.resumed_cuts, run.cause = None, "the bound passed cost_limit"

        def oracle(u: Floats) -> Answer:
            replies = spread(u, dict.fromkeys(range(len(self._blocks))))
            columns = [(k, column) for k, reply in replies.items() for column in reply]
            cost = np.array([column.cost for _, column in columns])
            rows = sparse_rows(np.array([column.usage for _, column in columns]))
            owner, ray = np.array([k for k, _ in columns]), np.array([column.ray for _, column in columns])
            reduced = cost - times(rows, u)
            stated = np.array([np.inf if column.bound is None else column.bound for _, column in columns])
            least = np.full(len(self._blocks), np.inf)
            np.minimum.at(
                least, owner, np.minimum(stated, np.where(ray, np.where(reduced < 0, -np.inf, np.inf), reduced))
            )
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

        with cluster_client(run.options) as client:
            spread = Spread(lambda k: _Checked(self._blocks[k], k), run.options.threads, client)
            master = root_master(dual, oracle, run)
            status = master.solve(run.options.gap, self._cost_limit, tidy_and_watch)
            if status in (Status.GAP_LIMIT, Status.INFEASIBLE):
                # A bound without limit is also what a wrong sign gives, and that shows on the other side.
                oracle(dual.clip(dual.start - 1e-6 * (master.multipliers - dual.start)))
                status = Status.STALLED if status is Status.GAP_LIMIT else status
        if master.primal and (used := master.primal.cuts.points) is not None:
            weights = master.primal.weight[np.diff(used.start) > 0]
            run.columns = [(points[n][0], float(w), points[n][1]) for n, w in zip(used.column, weights, strict=True)]
        return status

    def _objective(self) -> Objective:
        return Objective(unit=1e-3 * float(self._dual.width.min()))

    def _fields(self) -> dict[str, Any]:
        return {"rhs": self._dual.rhs, "copies": self._dual.copies}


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
