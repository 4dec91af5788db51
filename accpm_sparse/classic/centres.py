"""The method of centres for an LP: centre, move the objective cut ρ a share θ towards the centre, repeat."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse

from ..core.status import Status
from ..linalg.choice import linear_solver
from ..linalg.rows import Rows, combine, sparse_rows
from ..linalg.system import Breakdown
from ..support.arrays import Floats
from ..support.errors import InputError
from ..support.fields import numbers
from .barrier import Barrier
from .big_m import move_inside, with_artificial

_BOX = 1e4  # times the largest right-hand side: the first M
_WIDENINGS = 3


@dataclass(frozen=True)
class Settings:
    theta: float = 0.35
    q: float | None = None  # by default, the number of other terms plus 1
    epsilon: float = 0.5
    big_m: float | None = None
    tolerance: float = 1e-8
    unit: float = 1.0  # a value that counts as small
    linear_solver: str = "auto"
    stop: Callable[[], object] = bool


@dataclass(frozen=True)
class Polytope:
    """rows·x ≤ side within lower ≤ x ≤ upper, and a point. M stands in for the bounds that are infinite."""

    rows: Rows
    side: Floats
    lower: Floats
    upper: Floats
    big_m: float
    x: Floats

    def barrier(self, cost: Floats, settings: Settings) -> Barrier:
        count, box = len(self.side), (np.maximum(self.lower, -self.big_m), np.minimum(self.upper, self.big_m))
        q, solver = settings.q or count + 2 * len(cost) + 1, linear_solver(settings.linear_solver, hurry=settings.stop)
        rho = -float(cost @ self.x + np.abs(cost) @ np.minimum(self.x - box[0], box[1] - self.x)) - settings.unit
        return Barrier(
            self.rows,
            np.full(count, -1),
            self.side,
            np.ones(count),
            *box,
            -cost,
            rho,
            q,
            self.x,
            solver,
            stop=settings.stop,
        )

    def bound(self, cost: Floats, duals: Floats) -> float:
        """What non-negative multipliers of the rows prove about the least cost. M plays no part in it."""
        reduced = cost + combine(self.rows, duals, len(cost))
        noise = 1e-11 * (np.abs(cost) + combine(self.rows._replace(value=np.abs(self.rows.value)), duals, len(cost)))
        end = np.where(reduced > 0.0, self.lower, self.upper)
        counts = np.isfinite(end) | (np.abs(reduced) > noise)
        return float(reduced[counts] @ end[counts] - duals @ self.side)


@dataclass(frozen=True)
class Centred:
    """What `method_of_centres` returns."""

    status: Status
    x: Floats | None
    objective: float | None
    bound: float  # proven by the rows' multipliers; -inf if nothing is
    outer_steps: int
    newton_steps: int


def method_of_centres(
    c: Any,
    A: Any,
    b: Any,
    *,
    x0: Any = None,
    theta: float = 0.35,
    q: float | None = None,
    epsilon: float = 0.5,
    big_m: float | None = None,
    tolerance: float = 1e-8,
    linear_solver: str = "auto",
) -> Centred:
    """Minimise cᵀx with A x ≤ b and x ≥ 0, by analytic centres with an exact line search.

    The rows must leave an interior. Big-M finds a point of it unless `x0` is one. The box x ≤ `big_m` is
    widened while it binds. The status is `optimal` only when the multipliers prove it, and `stalled` if
    there is no interior point or the box always binds; `solve` tells infeasible from unbounded.

    >>> from accpm_sparse import method_of_centres
    >>> found = method_of_centres([-2, -3], [[3, 1], [5, 3]], [15, 20], x0=[0.2860, 5.2916], q=5)
    >>> print(found.status, round(found.objective, 5), found.x.round(4))
    optimal -20.0 [0.     6.6667]
    """
    cost = numbers(c, "c", (None,))
    matrix = numbers(A.toarray() if scipy.sparse.issparse(A) else A, "A", (None, len(cost)))
    if not (0 < theta < 1 and 0 < epsilon < 1 and tolerance > 0 and (q is None or q > 0)):
        raise InputError("theta and epsilon must lie between 0 and 1, and q and tolerance must be positive")
    settings = Settings(theta, q, epsilon, big_m, tolerance, 1.0, linear_solver)
    bounds = np.zeros(len(cost)), np.full(len(cost), np.inf)
    start = None if x0 is None else numbers(x0, "x0", (len(cost),), least=1e-300)
    polytope = _inside(sparse_rows(matrix), numbers(b, "b", (len(matrix),)), *bounds, settings, start)
    return descend(polytope, cost, settings) if polytope else Centred(Status.STALLED, None, None, -np.inf, 0, 0)


def interior_of(model: Any, settings: Settings) -> Polytope | None:
    """A model's rows and bounds with a well-centred point, or None if they leave no interior."""
    if (model.row_lower == model.row_upper).any() or (model.lower == model.upper).any():
        return None
    above, below = np.isfinite(model.row_upper), np.isfinite(model.row_lower)
    rows = sparse_rows(scipy.sparse.vstack((model.matrix[above], -model.matrix[below]), format="csr"))
    return _inside(rows, np.append(model.row_upper[above], -model.row_lower[below]), model.lower, model.upper, settings)


def _inside(
    rows: Rows, side: Floats, lower: Floats, upper: Floats, settings: Settings, x: Floats | None = None
) -> Polytope | None:
    given = x is not None
    if x is None:
        margin = np.minimum(1.0, (upper - lower) / 2)
        x = np.clip(0.0, lower + margin, upper - margin)
    limits = np.abs(np.concatenate((side, lower, upper, x)))
    big_m = max(settings.big_m or _BOX * limits[np.isfinite(limits)].max(), 2 * np.abs(x).max())
    for _ in range(_WIDENINGS):
        polytope = Polytope(rows, side, lower, upper, big_m, x)
        barrier = polytope.barrier(np.zeros(len(x)), settings)
        try:
            if move_inside(barrier, settings.theta, settings.epsilon):
                if not given:
                    barrier.centre(0.1)
                return replace(polytope, x=barrier.y)
        except Breakdown:
            pass
        big_m *= 100
    return None


def descend(polytope: Polytope, cost: Floats, settings: Settings, enough: float = -np.inf) -> Centred:
    """From the polytope's point to the optimum, or to the first centre that costs less than `enough`."""
    outer = steps = 0
    bound, x, solved = -np.inf if cost.any() else 0.0, polytope.x, not cost.any()
    for _ in range(_WIDENINGS * (not solved)):
        barrier = polytope.barrier(cost, settings)
        try:
            while not solved and barrier.level() - barrier.rho > 1e-3 * settings.tolerance * max(
                abs(float(cost @ x)), settings.unit
            ):
                direction = barrier.centre(settings.epsilon)
                x, outer = barrier.y, outer + 1
                bound = max(bound, polytope.bound(cost, barrier.duals(direction)))
                solved = float(cost @ x) - bound <= settings.tolerance * max(abs(float(cost @ x)), settings.unit)
                if cost @ x < enough:
                    return Centred(Status.GAP_LIMIT, x, float(cost @ x), bound, outer, steps + barrier.steps)
                barrier.rho += settings.theta * (barrier.level() - barrier.rho)
        except Breakdown:
            pass
        steps += barrier.steps
        if solved or np.abs(x).max() < 0.4 * polytope.big_m:
            break
        polytope = replace(polytope, big_m=100 * polytope.big_m)
    return Centred(Status.OPTIMAL if solved else Status.STALLED, x, float(cost @ x), bound, outer, steps)


def bound_by_big_m(
    polytope: Polytope, cost: Floats, charge: float, settings: Settings, cutoff: float
) -> tuple[float, Floats, int]:
    """Solve an LP over a finite box that may have no interior or no point at all, by keeping the artificial variable.

    Returns a proven bound, which passes `cutoff` if the LP is infeasible; the last centre; and the Newton steps.
    """
    barrier = polytope.barrier(cost, settings)
    wide, bound = with_artificial(barrier, np.ones(len(polytope.side), np.bool_), charge, 1.0, 0.0), -np.inf
    try:
        while bound <= cutoff and -wide.level() - bound > settings.tolerance * max(abs(wide.level()), settings.unit):
            bound = max(bound, polytope.bound(cost, wide.duals(wide.centre(settings.epsilon))))
            wide.rho += settings.theta * (wide.level() - wide.rho)
    except Breakdown:
        pass
    return bound, wide.y[:-1], wide.steps
