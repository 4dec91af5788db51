"""Back ends by name, and the rule behind `auto`."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from .dense import Dense
from .system import LinearSolver, System

_ALWAYS_DENSE = 500  # coupled multipliers; LAPACK is done before a sparse solver has set up


def linear_solver(name: str, notify: Callable[[str], None] = lambda message: None) -> LinearSolver:
    """`notify` hears of a change of plan."""
    return Switch(name, notify) if name == "auto" or name.startswith("cg") else _back_end(name)


def _back_end(name: str) -> LinearSolver:
    if name == "dense":
        return Dense()
    if name == "cholmod":
        from .cholmod import cholmod_solver

        return cholmod_solver()
    from .cg import ConjugateGradients, Diagonal

    if name == "cg-diagonal":
        return ConjugateGradients(Diagonal())
    from .amg import Multigrid

    return ConjugateGradients(Multigrid())


def choose(system: System) -> str:
    coupled = int(np.count_nonzero(np.bincount(system.rows.column, minlength=system.size)))
    if coupled <= _ALWAYS_DENSE:
        return "dense"
    return "dense" if coupled <= 2000 else "cholmod"


class Switch:
    """Chooses a back end for each set of rows, and falls back to CHOLMOD when CG runs out of steps."""

    def __init__(self, wanted: str, notify: Callable[[str], None]) -> None:
        self._wanted, self._notify = wanted, notify
        self._made: dict[str, LinearSolver] = {}
        self.name = wanted
        self.iterations = self.entries = 0

    def prepare(self, system: System) -> None:
        self._system = system
        name = choose(system) if self._wanted == "auto" else self._wanted
        if name not in self._made:
            self._made[name] = _back_end(name)
        self._current = self._made[name]
        self._current.prepare(system)
        self.name = self._current.name

    def factor(self, weight: Floats, diagonal: Floats, shift: float) -> None:
        self._weights = weight, diagonal, shift
        self._current.factor(weight, diagonal, shift)
        self.entries = self._current.entries

    def solve(self, rhs: Floats, accuracy: float) -> Floats:
        before = self._current.iterations
        x = self._current.solve(rhs, accuracy)
        self.iterations += self._current.iterations - before
        if getattr(self._current, "gave_up", False) and self._wanted != "auto":
            self._notify(f"{self.name} did not converge; going on with a direct solver")
            self._wanted = "cholmod"
            self.prepare(self._system)
            self.factor(*self._weights)
            return self.solve(rhs, accuracy)
        return x
