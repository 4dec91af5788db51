"""The restricted master's LP: on our own simplex, whose calls are cheap, or on HiGHS, which is sturdier."""

from typing import Any

import numpy as np
import scipy.sparse

from ..linalg.rows import Rows, no_rows
from ..pricing.protocol import Stop
from ..pricing.simplex.warm import LpStatus, WarmLp
from ..support.arrays import Floats
from ..support.highs import SMALLEST, WIDE, Outcome, checked, highs_for, run_highs
from ..support.linear import Linear

_ENDED = Outcome.kOptimal, Outcome.kInfeasible, Outcome.kUnbounded, Outcome.kInterrupt, Outcome.kIterationLimit
_PRIMAL, _DUAL = 4, 1


class HighsLp:
    def __init__(self, low: Floats, high: Floats) -> None:
        none = np.zeros(0)
        model = Linear(none, scipy.sparse.csr_array((len(low), 0)), low, high, none, none, none > 0)
        tolerances = {"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-9}
        self._highs = highs_for(model, presolve="off", small_matrix_value=SMALLEST, **WIDE, **tolerances)
        self._strategy, self._entries, self._rows = _PRIMAL, 0, len(low)
        self.value = self.work = 0.0

    def add_columns(self, columns: Rows, cost: Floats, lower: Floats, upper: Floats) -> None:
        start, index = columns.start[:-1].astype(np.int32), columns.column.astype(np.int32)
        checked(self._highs.addCols(len(cost), cost, lower, upper, len(index), start, index, columns.value))
        self._entries += len(index)

    def set_costs(self, cost: Floats) -> None:
        checked(self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost))

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        checked(self._highs.changeColsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper))
        self._strategy = _DUAL

    def solve(self, stop: Stop, pivots: int = 2**31 - 1) -> Outcome:
        highs, self.work = self._highs, 0.0
        highs.setOptionValue("simplex_iteration_limit", pivots)
        for strategy in (self._strategy, _DUAL):  # the second from cold
            highs.setOptionValue("simplex_strategy", strategy)
            outcome, info = run_highs(highs, stop, False), highs.getInfo()
            self.work += (
                3e-4
                + 2e-8 * self._entries
                + (5e-6 + 1e-7 * self._rows + 1e-9 * self._entries) * info.simplex_iteration_count
            )
            if outcome in _ENDED:
                break
            highs.clearSolver()
        self.value, self._strategy = info.objective_function_value, _PRIMAL
        return outcome

    def solution(self) -> tuple[Floats, Floats]:
        """The columns' values and the rows' duals."""
        found = self._highs.getSolution()
        return np.array(found.col_value), np.array(found.row_dual)

    def basis(self) -> Any:
        return self._highs.getBasis()

    def set_basis(self, basis: Any) -> None:
        checked(self._highs.setBasis(basis))


class OwnLp:
    _OUTCOMES = {
        LpStatus.OPTIMAL: Outcome.kOptimal,
        LpStatus.INFEASIBLE: Outcome.kInfeasible,
        LpStatus.UNBOUNDED: Outcome.kUnbounded,
    }

    def __init__(self, low: Floats, high: Floats) -> None:
        none = np.zeros(0)
        self._lp = WarmLp(no_rows(len(low)), (low, high), (none, none), none)
        self.add_columns, self.set_costs = self._lp.add_columns, self._lp.set_costs
        self.set_bounds, self.set_sides = self._lp.set_bounds, self._lp.set_sides
        self.value = self.work = 0.0

    def solve(self, stop: Stop, pivots: int | None = None) -> Outcome:
        self._found = found = self._lp.solve(stop, pivots)
        self.value, self.work = found.value, found.work + 5e-5
        return self._OUTCOMES.get(found.status, Outcome.kIterationLimit if found.pivots == pivots else Outcome.kUnknown)

    def solution(self) -> tuple[Floats, Floats]:
        return self._found.x, self._found.duals

    def basis(self) -> Any:
        return self._lp.basis

    def set_basis(self, basis: Any) -> None:
        self._lp.basis = basis
