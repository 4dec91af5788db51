"""The best mixture of the columns in stock, on a warm simplex basis, and the pricing that completes it.

The functions know only their own costs, so they cannot be asked for Farkas's certificate. Instead each row may be
missed at a penalty, which rises until the rows are met or the bound passes the cutoff.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...core.oracle import Cuts
from ...linalg.rows import combine, matrix_of, times
from ...support.arrays import Floats, Ints, Mask
from ...support.highs import Outcome, checked, highs_for, run_highs
from ...support.linear import Linear
from .functions import Halt
from .pairs import RowPairs
from .stock import Stock

_PENALTIES = (1.0, 30.0, 1e3, 1e5, 1e7)  # times the first; beyond the last, the simplex method loses the costs
_SMOOTHING = 0.6  # share of the best multipliers in those that are priced; a vertex's own jump about
_DETOURS = 2  # further calls in a dive, when a block's best column does not fit beside the fixed ones
_CLOSE = 1e-10  # relative gap at which pricing stops
_MISSED = 1e-8  # of the scaled rows, in sum
_CALL_WORK, _PIVOT_WORK = 2e-3, 2e-5  # seconds, roughly, but counted


class Mixed(NamedTuple):
    """`bound` is proven at `multipliers`. `weight` is None unless a mixture that meets the rows was found."""

    bound: float
    multipliers: Floats
    weight: Floats | None = None
    value: float = np.inf


def fitting(cuts: Cuts, room: Floats) -> Mask:
    """Which columns stay within the room of every row."""
    rows = cuts.rows
    return times(rows._replace(value=np.where(rows.value > room[rows.column], 1.0, 0.0)), np.ones(len(room))) == 0.0


class Mixer:
    """The LP's first columns are those that miss a row. It sees rows and costs scaled to about 1."""

    def __init__(self, stock: Stock, multipliers: Floats) -> None:
        self._stock, self._problem, self._run = stock, stock.problem, stock.run
        rhs, side, cuts = self._problem._rhs, self._problem._side, stock.cuts
        largest = np.zeros(len(rhs))
        np.maximum.at(largest, cuts.rows.column, np.abs(cuts.rows.value))
        self._row_unit = np.where(largest > 0.0, largest, np.where(rhs != 0.0, np.abs(rhs), 1.0))
        costs = np.abs(cuts.cost[cuts.cost != 0.0])
        self._unit = float(np.median(costs) if len(costs) else (self._problem._width * self._row_unit).max())
        up, down = np.flatnonzero(side >= 0), np.flatnonzero(side <= 0)
        missed = np.append(up, down)
        self._penalty = 3.0 * (1.0 + np.abs(multipliers) * self._row_unit / self._unit)[missed]
        self._room = np.full(len(rhs), np.inf)
        self._extra, self._held, self.work = len(missed), 0, 0.0
        entries = np.repeat([1.0, -1.0], [len(up), len(down)]), (missed, np.arange(self._extra))
        matrix = scipy.sparse.csr_array(entries, (len(rhs) + len(self._problem._copies), self._extra))
        zeros = np.zeros(self._extra)
        model = Linear(self._penalty, matrix, *self._sides(), zeros, zeros + np.inf, zeros > 0)
        self._highs = highs_for(
            model, presolve="off", dual_feasibility_tolerance=1e-10, primal_feasibility_tolerance=1e-9
        )

    def model(self, which: Ints) -> Linear:
        """The integer problem over those columns; its costs are scaled."""
        cuts = self._stock.cuts.take(which)
        (low, high), most = self._sides(), self._problem._copies[cuts.block]
        return Linear(self.scaled(cuts.cost), self._matrix(cuts).T.tocsr(), low, high, 0.0 * most, most, most > 0)

    def scaled(self, cost: Any) -> Any:
        return cost / self._unit

    def solve(
        self, pairs: RowPairs, start: Floats, cutoff: float, fixed: Floats | None = None, rounds: float = np.inf
    ) -> Mixed:
        """Price from the multipliers `start` until the bound meets the mixture or passes `cutoff`.

        `fixed` holds least weights for the first columns. After `rounds`, any mixture that meets the rows will do.
        """
        stock, objective, problem = self._stock, self._run.objective, self._problem
        fixed = np.zeros(0) if fixed is None else fixed
        rhs, copies, room = self.left_by(fixed)
        room = room if fixed.any() else np.full(len(room), np.inf)  # a proof may not guess at unknown columns
        spent = float(stock.cuts.cost[: len(fixed)] @ fixed)
        found = Mixed(-np.inf, start)

        def price(u: Floats) -> bool:
            """Whether a new column came. A heavy toll keeps the blocks off rows that have no room for them."""
            nonlocal found
            u, before, tolled = np.where(u * problem._side < 0.0, 0.0, u), len(stock), room <= 0.0
            toll = 2.0 * (self._unit + np.abs(u) @ self._row_unit) / self._row_unit
            for _ in range(_DETOURS + 1):
                if self._run.clock.stopped():
                    raise Halt
                answer = stock.price(np.where(tolled, np.minimum(u, -toll), u), pairs, rhs, copies)
                self.work += _CALL_WORK
                if spent + answer.bound > found.bound:
                    found = found._replace(bound=spent + answer.bound, multipliers=u)
                rows = answer.cuts.rows
                overfull = rows.column[(rows.value > room[rows.column]) & ~tolled[rows.column]]
                if not len(overfull):
                    break
                tolled[overfull] = True
            return len(stock) > before

        self._room = room
        price(start)  # after this every block has a column that obeys the pairs
        self._restrict(pairs, fixed)
        for factor in _PENALTIES:
            self._set_penalty(factor)
            while found.bound <= cutoff and found.bound < np.inf and (vertex := self._vertex()):
                weight, u, value, missed = vertex
                rounds -= 1
                settled = value - found.bound <= _CLOSE * objective.scale(value)
                if not missed and (rounds < 0 or objective.round_up(found.bound) >= value):
                    settled = True
                smooth = _SMOOTHING * found.multipliers + (1 - _SMOOTHING) * u
                if not settled and ((found.bound > -np.inf and price(smooth)) or (found.bound <= cutoff and price(u))):
                    continue
                if not missed:
                    return found._replace(weight=np.pad(weight, (0, len(stock) - len(weight))), value=value)
                break
        return found

    def estimate(self, pairs: RowPairs) -> float:
        """The mixture's value under `pairs`, without pricing."""
        self._restrict(pairs, np.zeros(0))
        return vertex[2] if (vertex := self._vertex()) else np.inf

    def left_by(self, fixed: Floats) -> tuple[Floats, Floats, Floats]:
        """The right-hand sides and copies that remain, and the room in rows that known columns only fill."""
        cuts, problem = self._stock.cuts, self._problem
        rhs = problem._rhs - combine(cuts.rows, fixed, len(problem._rhs))
        copies = problem._copies - np.bincount(cuts.block[: len(fixed)], fixed, len(problem._copies))
        limited = problem._side <= 0
        limited[cuts.rows.column[cuts.rows.value < 0.0]] = False
        return rhs, copies, np.where(limited, rhs * (1 + 1e-9), np.inf)

    def _sides(self) -> tuple[Floats, Floats]:
        rhs, side, copies = self._problem._rhs / self._row_unit, self._problem._side, self._problem._copies
        return np.append(np.where(side >= 0, rhs, -np.inf), copies), np.append(np.where(side <= 0, rhs, np.inf), copies)

    def _matrix(self, cuts: Cuts) -> Any:
        """A row for each column: its usage, then a 1 for its block."""
        rows, ends, size = cuts.rows, cuts.rows.start[1:], len(self._row_unit)
        whole = rows._replace(
            start=rows.start + np.arange(len(cuts) + 1),
            column=np.insert(rows.column, ends, size + cuts.block),
            value=np.insert(rows.value / self._row_unit[rows.column], ends, 1.0),
        )
        return matrix_of(whole, size + len(self._problem._copies))

    def _catch_up(self) -> None:
        if count := len(self._stock) - self._held:
            cuts = self._stock.cuts.take(np.arange(self._held, len(self._stock)))
            matrix, bounds = self._matrix(cuts), (np.zeros(count), np.where(fitting(cuts, self._room), np.inf, 0.0))
            entries = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
            checked(self._highs.addCols(count, self.scaled(cuts.cost), *bounds, matrix.nnz, *entries))
            self._held += count

    def _restrict(self, pairs: RowPairs, fixed: Floats) -> None:
        self._catch_up()
        lower = np.pad(fixed, (0, self._held - len(fixed)))
        upper = np.where(pairs.allow(self._stock.cuts.rows) & fitting(self._stock.cuts, self._room), np.inf, lower)
        every = np.arange(self._extra, self._extra + self._held, dtype=np.int32)
        checked(self._highs.changeColsBounds(self._held, every, lower, upper))

    def _set_penalty(self, factor: float) -> None:
        checked(self._highs.changeColsCost(self._extra, np.arange(self._extra, dtype=np.int32), factor * self._penalty))

    def _vertex(self) -> tuple[Floats, Floats, float, bool] | None:
        """Weights, multipliers, value, and whether a row is missed."""
        highs, grown = self._highs, len(self._stock) > self._held
        self._catch_up()
        for strategy in (4, 1) if grown else (1, 4):  # new columns suit the primal method, new bounds the dual
            highs.setOptionValue("simplex_strategy", strategy)
            outcome = run_highs(highs, self._run.clock.stopped, False)
            self.work += _PIVOT_WORK * (10 + max(highs.getInfo().simplex_iteration_count, 0))
            if outcome == Outcome.kOptimal:
                solution = highs.getSolution()
                x, dual = np.maximum(solution.col_value, 0.0), np.array(solution.row_dual[: len(self._row_unit)])
                value, missed = highs.getInfo().objective_function_value, x[: self._extra].sum() > _MISSED
                return x[self._extra :], dual * self._unit / self._row_unit, value * self._unit, bool(missed)
            if self._run.clock.stopped():
                raise Halt
            if outcome == Outcome.kInfeasible:
                break
            highs.clearSolver()
        return None
