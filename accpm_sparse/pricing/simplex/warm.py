"""One LP that is warm-started after each change of its costs, bounds or columns."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...linalg.rows import Rows, stack, transpose
from ...support.arrays import Floats, Ints
from ..protocol import Layout, Stop
from . import lp as codes
from .basis import inverse_rows
from .lp import AT_LOWER, BASIC, SECONDS_PER_STEP, Lp, Sparse, lp_for, sparse_for
from .optimise import optimise
from .scaling import append_columns, scale_blocks

_PRIMAL_TOLERANCE, _DUAL_TOLERANCE = 1e-9, 1e-11
_SLICE = 150_000_000  # steps between looks at `stop`
_PIVOTS = 50  # per row and column; by default, a solve that needs more is taken to be cycling
_SPARE = 256  # columns and nonzeros of room, beyond as many again as there are


class LpStatus(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"  # proven by `duals`, which are Farkas's multipliers
    UNBOUNDED = "unbounded"
    UNKNOWN = "unknown"  # stopped, out of pivots, or in numerical doubt


_STATUS = {codes.OPTIMAL: LpStatus.OPTIMAL, codes.INFEASIBLE: LpStatus.INFEASIBLE, codes.UNBOUNDED: LpStatus.UNBOUNDED}


class LpSolution(NamedTuple):
    status: LpStatus
    x: Floats
    duals: Floats  # the reduced costs are cost - Aᵀ duals
    value: float  # of `x`, which is feasible to about 1e-9 if it is optimal
    bound: float  # proven from the duals; -inf where the reduced cost of an unlimited variable is slightly off
    pivots: int
    work: float  # seconds, roughly, but counted


class WarmLp:
    """min costᵀx  with  row_lower ≤ A x ≤ row_upper  and  lower ≤ x ≤ upper.

    >>> from accpm_sparse.linalg.rows import sparse_rows
    >>> one = np.ones(1)
    >>> lp = WarmLp(sparse_rows(np.array([[2.0]])), (6 * one, 6 * one), (0 * one, 9 * one), one)
    >>> lp.add_columns(sparse_rows(np.array([[3.0]])), one, 0 * one, one)
    >>> solution = lp.solve()
    >>> str(solution.status), solution.x.tolist(), solution.duals.tolist()
    ('optimal', [1.5, 1.0], [0.5])
    """

    def __init__(self, rows: Rows, sides: tuple[Floats, Floats], bounds: tuple[Floats, Floats], cost: Floats) -> None:
        self._height = len(rows.start) - 1
        status = np.repeat(np.array([BASIC, AT_LOWER], np.int8), [self._height, len(cost)])
        self._build(rows, np.append(sides[0], bounds[0]), np.append(sides[1], bounds[1]), cost, status)
        self._costs_changed = True

    def add_columns(self, columns: Rows, cost: Floats, lower: Floats, upper: Floats) -> None:
        """Each row of `columns` is a new column. The basis is kept."""
        if not len(cost):
            return
        first, last = len(self._lp.variables), len(self._lp.variables) + len(cost)
        if len(columns.start) - 1 != len(cost) or columns.column.max(initial=-1) >= self._height:
            raise ValueError(f"expected {len(cost)} columns of {self._height} rows")
        used = int(self._lp.columns.start[-1]) + len(columns.value)
        if last > len(self._scale) or used > len(self._lp.columns.entries):
            self._grow(columns, cost, lower, upper)
        else:
            self._use(last)
            append_columns(columns, self._lp.rows, self._lp.columns, self._scale)
            new, scale = self._lp.variables[first:], self._scale[first:last]
            new["cost"], new["lower"], new["upper"] = cost * scale, lower / scale, upper / scale
        self._state["priced"], self._costs_changed = False, True

    def set_costs(self, cost: Floats, which: Ints | slice = slice(None)) -> None:
        self._own["cost"][which] = cost * self.scale[which]
        self._state["priced"], self._costs_changed = False, True

    def set_bounds(self, lower: Floats, upper: Floats, which: Ints | slice = slice(None)) -> None:
        scale = self.scale[which]
        self._own["lower"][which], self._own["upper"][which] = lower / scale, upper / scale

    def set_sides(self, row_lower: Floats, row_upper: Floats) -> None:
        logical, scale = self._lp.variables[: self._height], self._scale[: self._height]
        logical["lower"], logical["upper"] = row_lower / scale, row_upper / scale

    @property
    def basis(self) -> NDArray[np.int8]:
        """For each row and then each column: 0 at its lower limit, 1 at its upper one, 2 if it is basic.

        It may be set to one from before columns were added. One that is singular or of the wrong size is repaired.
        """
        return self._lp.variables["status"].copy()

    @basis.setter
    def basis(self, status: NDArray[np.int8]) -> None:
        own = self._lp.variables["status"]
        own[: len(status)], own[len(status) :] = status, AT_LOWER
        self._state["factored"] = self._state["weighted"] = False

    def solve(self, stop: Stop = lambda: False, iteration_limit: int | None = None) -> LpSolution:
        variables, state, height = self._lp.variables, self._state, self._height
        limit = _PIVOTS * len(variables) + 1 if iteration_limit is None else iteration_limit
        state["work"], state["work_limit"], state["pivots"], state["pivot_limit"] = 0, _SLICE, 0, limit
        if (variables["lower"] > variables["upper"]).any():
            return LpSolution(LpStatus.INFEASIBLE, np.zeros(len(self._own)), np.zeros(height), np.inf, np.inf, 0, 0.0)
        outcome = optimise(self._lp, np.inf, not self._costs_changed)
        while outcome == codes.EXHAUSTED and state["pivots"] < limit and not stop():
            state["work_limit"] = state["work"] + _SLICE
            outcome = optimise(self._lp, np.inf, False)
        self._costs_changed = False
        x, duals = self._own["x"], variables["reduced"][:height] / self._scale[:height]
        bound = (
            float(state["bound"]) if outcome == codes.OPTIMAL else np.inf if outcome == codes.INFEASIBLE else -np.inf
        )
        status, value = _STATUS.get(outcome, LpStatus.UNKNOWN), float(self._own["cost"] @ x)
        work = float(state["work"]) * SECONDS_PER_STEP
        return LpSolution(status, x * self.scale, duals, value, bound, int(state["pivots"]), work)

    def inverse_rows(self, columns: Ints) -> Floats:
        """After an optimal solve, for each of these basic columns, multipliers of the rows that isolate it."""
        factor, out = self._lp.factor, np.zeros((len(columns), self._height))
        position = np.zeros(len(self._lp.variables), np.int64)
        position[factor.pivots["variable"]] = np.arange(self._height)
        inverse_rows(factor, position[columns + self._height], self._lp.scratch.duals, out)
        return out * (self.scale[columns, None] / self._scale[: self._height])

    def _build(self, rows: Rows, lower: Floats, upper: Floats, cost: Floats, status: NDArray[np.int8]) -> None:
        """Scale afresh, and leave room to double. The limits and the basis have the rows first."""
        height, width = self._height, len(status)
        capacity, entries = 2 * width + _SPARE, 2 * (height + len(rows.value)) + _SPARE
        self._allocated = allocated = lp_for(
            sparse_for(capacity, entries), sparse_for(height, entries), height, capacity, entries
        )
        self._scale, self._state = np.ones(capacity), allocated.factor.state[0]
        limits = lower[:height], upper[:height], lower[height:], upper[height:]
        layout = Layout(np.array([0, len(cost)]), np.array([0, height]), rows, *limits, np.zeros(len(cost), np.bool_))
        scale_blocks(layout, np.zeros(1, np.int64), allocated.rows, allocated.columns, self._scale)
        self._use(width)
        variables, scale = self._lp.variables, self._scale[:width]
        variables["lower"], variables["upper"], variables["status"] = lower / scale, upper / scale, status
        self._own["cost"] = cost * self.scale
        self._state["primal_tolerance"], self._state["dual_tolerance"] = _PRIMAL_TOLERANCE, _DUAL_TOLERANCE

    def _use(self, width: int) -> None:
        allocated = self._allocated
        columns = Sparse(allocated.columns.start[: width + 1], allocated.columns.entries)
        self._lp = Lp(allocated.variables[:width], columns, allocated.rows, allocated.factor, allocated.scratch)
        self._own = allocated.variables[self._height : width]
        self.scale = self._scale[self._height : width]  # a typical size for each column's value

    def _grow(self, columns: Rows, cost: Floats, lower: Floats, upper: Floats) -> None:
        height, variables, (start, entries) = self._height, self._lp.variables, self._lp.columns
        begins, entries = start[height:].astype(np.int64) - height, entries[height : start[-1]]
        value = entries["value"] * self._scale[entries["index"]] / np.repeat(self.scale, np.diff(begins))
        old = Rows(begins, entries["index"].astype(np.int64), value)
        scale = self._scale[: len(variables)]
        self._build(
            transpose(stack(old, columns), height),
            np.append(variables["lower"] * scale, lower),
            np.append(variables["upper"] * scale, upper),
            np.append(self._own["cost"] / self.scale, cost),
            np.append(variables["status"], np.full(len(cost), AT_LOWER, np.int8)),
        )
