"""A convex function as a dual: the master maximises -f, with a block for each summand."""

import numpy as np
import scipy.sparse

from ...classic.selection import root_master
from ...core.claim import Objective
from ...core.master import Master
from ...core.oracle import FEASIBILITY, Answer, Cuts, Dual
from ...core.run import Run
from ...core.status import Status
from ...linalg.rows import sparse_rows
from ...models.convex import Convex
from ...support.arrays import Floats
from ...support.errors import OracleError
from ...support.fields import finite
from ...support.highs import Outcome, highs_for, run_highs
from ...support.linear import Linear
from .consistency import Consistency

_MISTAKE = "the function (summand {}) is not convex, or its subgradient is wrong, perhaps in sign"
_FEASIBLE = 1e-10
_ROUGH = 1e-5  # relative; a constraint's cut may be this far off, as estimated slopes are, and still look convex
_FAR = 1e12  # starting widths; a point that has run this far is following a function without a minimum


def objective(problem: Convex) -> Objective:
    return Objective(sign=-1.0, unit=1.0)


def solve(problem: Convex, run: Run) -> Status:
    """The run's bound is the least value found, and its multipliers are the point."""
    return _Descent(problem).solve(run)


class _Descent:
    def __init__(self, problem: Convex) -> None:
        self._problem, self._region, self._start = problem, problem.region, problem.start
        self._width = 0.3 * max(1.0, float(np.abs(problem.x0).max()))
        self._consistency, self._feasibility_rows = Consistency(_MISTAKE), list[tuple[Floats, Floats]]()
        self._convexity = [Consistency("", _ROUGH) for _ in problem.region.constraints]
        self._summands: int | None = None

    def solve(self, run: Run) -> Status:
        region, size = self._region, len(self._start)
        run.record.cause = "the constraints cannot all be met"
        if not region.consistent:
            return Status.INFEASIBLE
        start, status = self._start, Status.CONVERGED
        dual = Dual(np.zeros(size), np.zeros(0), start, np.full(size, self._width), region.lower, region.upper)
        if self._feasibility_cuts(dual.clip(start)):
            if not size:
                return Status.INFEASIBLE
            search = Master(dual, self._feasibility, run, root=False)
            status = search.solve(
                0.0, -1.0, lambda master: master.rounds % 20 == 0 and self._cuts_leave_nothing(dual, run)
            )
            if search.bound == -np.inf:
                return Status.INFEASIBLE if self._cuts_leave_nothing(dual, run) else status
            start = search.multipliers
        first = [self._answer(dual.clip(start))]
        if not size:
            run.record.raise_bound(first[0].bound)
            run.record.root.multipliers, self._problem.lower_bound = start, -first[0].bound
            return Status.CONVERGED
        dual = Dual(dual.rhs, np.ones(self._summands or 1), start, dual.width, dual.lower, dual.upper)
        master = root_master(
            dual, lambda y: first.pop() if first and run.record.root.resumed_start is None else self._answer(y), run
        )
        status = master.solve(
            run.options.gap, enough=lambda m: np.abs(m.multipliers - start).max() > _FAR * self._width
        )
        if status is Status.CONVERGED and master.primal:
            self._problem.lower_bound = -max(master.primal.estimate + master.primal.doubt, master.bound)
        return Status.STALLED if status is Status.GAP_LIMIT else status

    def _feasibility_cuts(self, y: Floats) -> Cuts | None:
        """The cuts of the constraints that y violates."""
        x, slopes, sides = self._region.point(y), [], []
        for constraint, consistency in zip(self._region.constraints, self._convexity, strict=True):
            value, slope = constraint.residuals(x, _FEASIBLE)
            slope, broken = self._region.slopes(slope), np.flatnonzero(value > _FEASIBLE)
            slopes.append(slope)
            sides.append(slope @ y - value[broken])
            if not constraint.linear and not self._problem.contradicted:
                try:
                    consistency(y, -value, Cuts(sparse_rows(slope), sides[-1], broken))
                except OracleError:
                    self._problem.contradicted = True
            if len(broken) and self._region.basis is not None and len(sides) == 1:  # outside the bounds
                break
        if not sum(map(len, sides)):
            return None
        slope = np.vstack(slopes)
        cuts = Cuts(sparse_rows(slope), np.concatenate(sides), np.full(len(slope), FEASIBILITY))
        if self._summands is None:
            self._feasibility_rows.append((slope, cuts.cost))
        return cuts

    def _feasibility(self, y: Floats) -> Answer:
        cuts = self._feasibility_cuts(y)
        nothing = Cuts(sparse_rows(np.zeros((0, len(y)))), np.zeros(0), np.zeros(0, np.int64))
        return Answer(-np.inf, cuts) if cuts else Answer(0.0, nothing)

    def _cuts_leave_nothing(self, dual: Dual, run: Run) -> bool:
        """Whether the constraints' cuts leave no point, which proves that the constraints leave none."""
        slopes, sides = (np.concatenate(part) for part in zip(*self._feasibility_rows, strict=True))
        lower, upper = (dual.clip(np.full(len(dual.rhs), end)) for end in (-np.inf, np.inf))
        rows = scipy.sparse.csr_array(slopes), np.full(len(sides), -np.inf), sides
        lp = Linear(dual.rhs, *rows, lower, upper, np.zeros(len(dual.rhs), np.bool_))
        return bool(run_highs(highs_for(lp), run.clock.stopped, False) == Outcome.kInfeasible)

    def _answer(self, y: Floats) -> Answer:
        if violated := self._feasibility_cuts(y):
            return Answer(-np.inf, violated)
        x = self._region.point(y)
        reply = self._problem.evaluate(x)
        if not isinstance(reply, tuple | list) or len(reply) != 2:
            raise OracleError("fun must return (value, subgradient), or jac must be given")
        self._summands = self._summands or max(np.size(reply[0]), 1)
        value = finite(reply[0], "the function's value", (self._summands,))
        slope = self._region.slopes(finite(reply[1], "the subgradient", (self._summands, len(x))))
        cuts = Cuts(sparse_rows(slope), slope @ y - value, np.arange(len(value)))
        self._consistency(y, -value, cuts)
        return Answer(float(-value.sum()), cuts)
