"""Back ends by name, and the rule behind `auto`."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from .dense import LARGEST, Dense
from .system import LinearSolver, System, factor_safely

_ALWAYS_DENSE = 350  # coupled multipliers; LAPACK is done before a sparse solver has set up
_DENSE_FRONT = 0.85  # a front this share of the multipliers leaves a sparse factor nothing to save
_FRONT_COST = 3.0  # a sparse factorisation costs about this many dense ones of its widest front
_CG_COST = 150.0  # flops of LAPACK that take as long as a CG step spends on one nonzero
_CG_STEPS = 500.0  # per factorisation, until some have been counted


def linear_solver(
    name: str, notify: Callable[[str], None] = lambda message: None, hurry: Callable[[], object] = lambda: False
) -> LinearSolver:
    """`notify` hears of a change of plan. An iterative solve is cut short when `hurry` says so."""
    return Switch(name, notify, hurry)


def choose(system: System, cg_steps: float) -> str:
    """By the number of coupled multipliers, the fill to expect, and the CG steps that a factorisation would save."""
    coupled = system.size
    if coupled <= _ALWAYS_DENSE:
        return "dense"
    from .fill import widest_front

    front = widest_front(system)
    dense = front > _DENSE_FRONT * coupled and coupled <= LARGEST
    flops = min(coupled**3, _FRONT_COST * front**3) / 3
    if flops > _CG_COST * cg_steps * (len(system.rows.value) + 3 * system.size):
        return "cg-diagonal"
    return "dense" if dense else "cholmod"


class Switch:
    """Chooses a back end for each set of rows, and goes over to a direct one for good when CG runs out of steps.

    The back end sees only the multipliers that some row touches; the others have a diagonal system.
    """

    def __init__(self, wanted: str, notify: Callable[[str], None], hurry: Callable[[], object]) -> None:
        self._wanted, self._notify, self._hurry, self._cg_steps = wanted, notify, hurry, _CG_STEPS
        self._made: dict[str, LinearSolver] = {}
        self._touched, self._coupled = np.zeros(0, np.bool_), np.zeros(0, np.int64)
        self.name = wanted
        self.iterations = self.entries = 0

    def prepare(self, system: System) -> None:
        touched = np.zeros(system.size, np.bool_)
        touched[system.rows.column] = True
        same = len(touched) == len(self._touched) and not (touched & ~self._touched).any()
        if not same or touched.sum() < 0.9 * len(self._coupled):  # the old numbering lets a pattern be kept
            touched[:1] |= not touched.any()
            self._touched, self._coupled = touched, np.flatnonzero(touched)
        rows = system.rows._replace(column=(np.cumsum(self._touched) - 1)[system.rows.column])
        self._system = system._replace(rows=rows, size=len(self._coupled))
        self._start()

    def _start(self) -> None:
        system = self._system
        name = choose(system, self._cg_steps) if self._wanted == "auto" else self._wanted
        if name not in self._made:
            self._made[name] = self._back_end(name)
        self._current = self._made[name]
        self._current.prepare(system)
        self.name = self._current.name

    def _back_end(self, name: str) -> LinearSolver:
        if name == "dense":
            return Dense()
        if name == "cholmod":
            from .cholmod import cholmod_solver

            return cholmod_solver()
        from .cg import ConjugateGradients, Diagonal

        if name == "cg-diagonal":
            return ConjugateGradients(Diagonal(), self._hurry)
        from .amg import Multigrid

        return ConjugateGradients(Multigrid(), self._hurry)

    def factor(self, weight: Floats, diagonal: Floats, shift: float) -> None:
        self._weights = weight, diagonal
        self._cg_steps *= 0.8 if self.name.startswith("cg") else 1.0  # with `solve`, a running mean
        self._current.factor(weight, diagonal[self._coupled], shift)
        self.entries = self._current.entries

    def solve(self, rhs: Floats, accuracy: float = 0.0, relative: float = 0.0) -> Floats:
        before = self._current.iterations
        x = rhs / self._weights[1]
        x[self._coupled] = self._current.solve(rhs[self._coupled], accuracy, relative)
        self.iterations += self._current.iterations - before
        self._cg_steps += 0.2 * (self._current.iterations - before)
        # CG that was chosen because a factor would not fit keeps going, with the step that it has.
        if getattr(self._current, "gave_up", False) and _can_factor(self._system):
            self._notify(f"{self.name} did not converge; going on with a direct solver")
            self._wanted, self._cg_steps = "auto", np.inf
            self._start()
            factor_safely(self, *self._weights)
            return self.solve(rhs, accuracy, relative)
        return x


def _can_factor(system: System) -> bool:
    from .fill import widest_front

    return widest_front(system) <= LARGEST // 4
