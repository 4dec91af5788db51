"""Back ends by name, and the rule behind `auto`."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..cores import limited
from .dense import LARGEST, Dense
from .system import LinearSolver, System, factor_safely

_ALWAYS_DENSE = 350  # coupled multipliers; LAPACK is done before a sparse solver has set up
_DENSE_FRONT = 0.85  # a front this share of the multipliers leaves a sparse factor nothing to save
_FRONT_COST = 3.0  # a sparse factorisation costs about this many dense ones of its widest front
_CG_COST = 70.0  # flops of LAPACK that take as long as a CG step spends on one nonzero
_MULTIGRID_FRONT = 150  # on a graph with a wider front, multigrid is faster than a factor
_THREADED = 1_000  # coupled multipliers, from which a factorisation pays for the threads of BLAS
_STALE = 0.1
_PATIENCE = 10  # CG that was asked for by name gets this many times the steps before it gives up
_CG_STEPS = 500.0  # per factorisation, until some have been counted


def linear_solver(
    name: str,
    notify: Callable[[str], None] = lambda message: None,
    hurry: Callable[[], object] = lambda: False,
    threads: int = 1,
) -> LinearSolver:
    """`notify` hears of a change of plan. An iterative solve is cut short when `hurry` says so."""
    return Switch(name, notify, hurry, threads)


class _Forecast(NamedTuple):
    """The shape of a system. It is kept until the rows have grown or shrunk by a good part."""

    entries: int
    size: int
    front: int
    laplacian: bool


def _forecast(system: System, old: _Forecast | None) -> _Forecast:
    entries = len(system.rows.value)
    if old and abs(entries - old.entries) <= _STALE * old.entries and abs(system.size - old.size) <= _STALE * old.size:
        return old
    from .fill import widest_front
    from .laplacian import potential

    front = widest_front(system)
    return _Forecast(entries, system.size, front, front > _MULTIGRID_FRONT and potential(system) is not None)


def _choose(system: System, forecast: _Forecast, cg_steps: float) -> str:
    """By the fill to expect, and the CG steps that a factorisation would save."""
    coupled, front = system.size, forecast.front
    if forecast.laplacian and cg_steps < np.inf:
        return "cg-amg"
    dense = front > _DENSE_FRONT * coupled and coupled <= LARGEST
    flops = min(coupled**3, _FRONT_COST * front**3) / 3
    if flops > _CG_COST * cg_steps * (len(system.rows.value) + 3 * system.size):
        return "cg-diagonal"
    return "dense" if dense else "cholmod"


class Switch:
    """Chooses a back end for each set of rows, and goes over to a direct one for good when CG runs out of steps.

    The back end sees only the multipliers that some row touches; the others have a diagonal system.
    """

    def __init__(self, wanted: str, notify: Callable[[str], None], hurry: Callable[[], object], threads: int) -> None:
        self._threads = threads
        self._forecast: _Forecast | None = None
        self._wanted, self._notify, self._hurry, self._cg_steps = wanted, notify, hurry, _CG_STEPS
        self._made: dict[str, LinearSolver] = {}
        self._touched, self._coupled = np.zeros(0, np.bool_), np.zeros(0, np.int64)
        self.name = wanted
        self.iterations = self.entries = 0

    def prepare(self, system: System) -> None:
        touched = np.zeros(system.size, np.bool_)
        touched[system.rows.column] = True
        same = len(touched) == len(self._touched) and not np.count_nonzero(touched > self._touched)
        if not same or np.count_nonzero(touched) < 0.9 * len(self._coupled):  # the old numbering lets a pattern be kept
            touched[:1] |= not touched.any()
            self._touched, self._coupled, self._place = touched, touched.nonzero()[0], touched.cumsum() - 1
        rows = system.rows
        if len(self._coupled) < system.size:
            rows = rows._replace(column=self._place[rows.column])
        self._system = system._replace(rows=rows, size=len(self._coupled))
        self._start()

    def _start(self) -> None:
        system = self._system
        name = self._wanted
        if name == "auto" and system.size <= _ALWAYS_DENSE:
            name = "dense"
        elif name == "auto":
            self._forecast = _forecast(system, self._forecast)
            name = _choose(system, self._forecast, self._cg_steps)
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

            return cholmod_solver(self._threads)
        from .cg import ConjugateGradients, Diagonal, Preconditioner

        preconditioner: Preconditioner = Diagonal()
        if name == "cg-amg":
            from .amg import Multigrid

            preconditioner = Multigrid(self._threads)
        solver = ConjugateGradients(preconditioner, self._hurry, self._threads)
        solver.most_steps *= _PATIENCE if name == self._wanted else 1
        return solver

    def factor(self, weight: Floats, diagonal: Floats, shift: float) -> None:
        self._weights = weight, diagonal
        self._cg_steps *= 0.8 if self.name == "cg-diagonal" else 1.0  # with `solve`, a running mean
        threaded = self._threads > 1 and len(self._coupled) >= _THREADED and not self.name.startswith("cg")
        with limited(self._threads) if threaded else nullcontext():
            self._current.factor(weight, diagonal[self._coupled], shift)
        self.entries = self._current.entries

    def solve(self, rhs: Floats, accuracy: float = 0.0, relative: float = 0.0, prices: Floats | None = None) -> Floats:
        before = self._current.iterations
        x = rhs / self._weights[1]
        x[self._coupled] = self._current.solve(
            rhs[self._coupled], accuracy, relative, None if prices is None else prices[self._coupled]
        )
        self.iterations += self._current.iterations - before
        self._cg_steps += 0.2 * (self._current.iterations - before) * (self.name == "cg-diagonal")
        # CG that was chosen because a factor would not fit keeps going, with the step that it has.
        if getattr(self._current, "gave_up", False) and _can_factor(self._system):
            self._notify(f"{self.name} did not converge; going on with a direct solver")
            self._wanted, self._cg_steps = "auto", np.inf
            self._start()
            factor_safely(self, *self._weights)
            return self.solve(rhs, accuracy, relative, prices)
        return x


def _can_factor(system: System) -> bool:
    from .fill import widest_front

    return widest_front(system) <= LARGEST // 4
