"""A user's functions as a node's pricing problem: under pairs of rows, and beside the columns that a dive fixed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...branch_price.branching.ryan_foster import RowPairs
from ...branch_price.protocol import NO_STATIC, MasterProblem
from ...core.oracle import Answer, Cuts
from ...linalg.rows import Rows, combine, times
from ...support.arrays import Floats, Ints, Mask
from .column_pool import ColumnPool, dual_value

_DETOURS = 2  # further calls in a dive, when a block's best column does not fit beside the fixed ones
_CALL_WORK = 2e-3  # seconds, roughly, but counted


@dataclass
class ScaledPool:
    """The pool as the restricted master sees it, with rows scaled to about 1. All nodes share it."""

    pool: ColumnPool
    row_unit: Floats
    unit: float  # a typical cost
    work: float = 0.0

    def columns(self, numbers: Ints) -> Cuts:
        """The point of each is its number in the pool."""
        cuts = self.pool.cuts.take(numbers)
        rows = cuts.rows._replace(value=cuts.rows.value / self.row_unit[cuts.rows.column])
        return replace(cuts, rows=rows, points=Rows(np.arange(len(numbers) + 1), numbers, np.ones(len(numbers))))

    def counts(self, columns: Cuts, weight: Floats) -> Floats:
        """The weights of such columns, by their numbers."""
        assert columns.points is not None
        return combine(columns.points, weight, len(self.pool))


def scaled(pool: ColumnPool) -> ScaledPool:
    rhs, cuts = pool.problem._rhs, pool.cuts
    largest = np.zeros(len(rhs))
    np.maximum.at(largest, cuts.rows.column, np.abs(cuts.rows.value))
    row_unit = np.where(largest > 0.0, largest, np.where(rhs != 0.0, np.abs(rhs), 1.0))
    costs = np.abs(cuts.cost[cuts.cost != 0.0])
    return ScaledPool(pool, row_unit, float(np.median(costs) if len(costs) else (pool.problem._width * row_unit).max()))


class UserPricing:
    """The master is that of the residual problem: what the `fixed` counts of the pool's first columns leave."""

    farkas = False  # the functions know only their own costs

    def __init__(self, shared: ScaledPool, pairs: RowPairs, fixed: Floats) -> None:
        self._shared, self.pairs, self.fixed = shared, pairs, fixed
        self.run, self.unit = shared.pool.run, shared.unit
        given, cuts = shared.pool.problem, shared.pool.cuts
        rhs = given._rhs - combine(cuts.rows, fixed, len(given._rhs))
        rhs[np.abs(rhs) <= 1e-12 * np.abs(given._rhs)] = 0.0
        copies = given._copies - np.bincount(cuts.block[: len(fixed)], fixed, len(given._copies))
        lone, spent = np.zeros(len(copies), np.bool_), float(cuts.cost[: len(fixed)] @ fixed)
        self.problem = MasterProblem(rhs / shared.row_unit, given._side, copies, lone, NO_STATIC, spent)
        limited = given._side <= 0
        limited[cuts.rows.column[cuts.rows.value < 0.0]] = False
        self._room = np.where(limited, self.problem.rhs * (1 + 1e-9), np.inf)  # in rows that known columns only fill
        self._diving = bool(fixed.any())  # elsewhere a proof is due, which may not guess at unknown columns

    def generate(self, u: Floats, levels: Floats | None = None, own_costs: bool = True) -> Answer:
        """In a dive, a heavy toll keeps the blocks off the rows that have no room for them."""
        shared, problem = self._shared, self.problem
        u, room = np.where(u * problem.sense < 0.0, 0.0, u), self._room if self._diving else np.full(len(u), np.inf)
        toll, tolled, bound, found = 2.0 * (self.unit + np.abs(u).sum()), room <= 0.0, -np.inf, []
        for _ in range(_DETOURS + 1):
            asked = np.where(tolled, np.minimum(u, -toll), u)
            least, numbers = shared.pool.price(asked / shared.row_unit, self.pairs)
            bound = max(bound, problem.offset + dual_value(asked, least, problem.rhs, problem.copies))
            shared.work += _CALL_WORK
            found.append(numbers)
            rows = shared.columns(numbers).rows
            if not len(overfull := rows.column[(rows.value > room[rows.column]) & ~tolled[rows.column]]):
                break
            tolled[overfull] = True
        columns = shared.columns(np.unique(np.concatenate(found)))
        return Answer(bound, columns.take(np.flatnonzero(self.fitting(columns))) if self._diving else columns)

    def fitting(self, columns: Cuts) -> Mask:
        """Which columns stay within the room of every row."""
        rows = columns.rows
        beyond = rows._replace(value=np.where(rows.value > self._room[rows.column], 1.0, 0.0))
        return times(beyond, np.ones(len(self._room))) == 0.0

    def allows(self, columns: Cuts) -> Mask:
        obey = self.pairs.allow(columns.rows)
        return obey & self.fitting(columns) if self._diving else obey

    def keys(self, columns: Cuts) -> Floats:
        assert columns.points is not None
        return columns.points.column.astype(np.float64)

    def same_blocks(self, other: Self) -> bool:
        return True

    def inherit(self, columns: Cuts, earlier: Self) -> Cuts:
        return columns

    def charge(self, work: float) -> None:
        self._shared.work += work
