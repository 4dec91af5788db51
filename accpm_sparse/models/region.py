"""SciPy's bounds and constraints, as the feasible set of a convex minimisation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.optimize

from ..arrays import Floats
from ..errors import InputError
from ..fields import finite

Violations = Callable[[Floats], tuple[Floats, Floats]]  # values that must be ≤ 0, and their subgradients


@dataclass(frozen=True)
class Region:
    """x = origin + basis·y, which removes the equalities: the centre needs an interior. Without any, x = y."""

    origin: Floats
    basis: Floats | None
    lower: Floats | None  # on y
    upper: Floats | None
    inequalities: list[Violations]
    consistent: bool  # the equalities have a solution

    def point(self, y: Floats) -> Floats:
        return y.copy() if self.basis is None else self.origin + self.basis @ y

    def slopes(self, gradients: Floats) -> Floats:
        return gradients if self.basis is None else gradients @ self.basis


def region_of(x0: Floats, bounds: Any, constraints: Any) -> Region:
    size = len(x0)
    lower, upper = _bounds(bounds, size)
    single = isinstance(constraints, dict | scipy.optimize.LinearConstraint | scipy.optimize.NonlinearConstraint)
    sets = [_two_sided(given, size) for given in ([constraints] if single else constraints or ())]
    if (lower == upper).any() or any((low == high).any() for _, low, high in sets):
        sets.append((lambda x: (x, np.eye(size)), lower, upper))
    rows, sides = [np.zeros((0, size))], [np.zeros(0)]
    for function, low, high in sets:
        if (low == high).any():
            (value, slope), (_, elsewhere) = function(x0), function(x0 + np.linspace(0.3, 0.7, size))
            equal = np.broadcast_to(low == high, value.shape)
            if not np.allclose(slope[equal], elsewhere[equal]):
                raise InputError("an equality constraint must be linear, or the problem is not convex")
            rows.append(slope[equal])
            sides.append((low - value)[equal])
    inequalities = [_violations(*given) for given in sets]
    matrix, side = np.vstack(rows), np.concatenate(sides)
    if not len(side):
        return Region(0 * x0, None, lower, upper, inequalities, bool((lower < upper).all()))
    step = np.linalg.lstsq(matrix, side, rcond=None)[0]
    consistent = np.allclose(matrix @ step, side, atol=1e-9)
    return Region(x0 + step, scipy.linalg.null_space(matrix), None, None, inequalities, consistent)


def _bounds(bounds: Any, size: int) -> tuple[Floats, Floats]:
    if bounds is None:
        return np.full(size, -np.inf), np.full(size, np.inf)
    try:
        sides = (bounds.lb, bounds.ub) if isinstance(bounds, scipy.optimize.Bounds) else np.array(bounds, np.float64).T
        lower, upper = (np.broadcast_to(np.asarray(side, np.float64), size) for side in sides)
    except (TypeError, ValueError):
        raise InputError(f"bounds must be a Bounds, or {size} pairs (low, high)") from None
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _two_sided(given: Any, size: int) -> tuple[Violations, Floats, Floats]:
    """A function giving values and Jacobian, and the limits on those values."""
    if isinstance(given, scipy.optimize.LinearConstraint):
        matrix = finite(given.A, "a LinearConstraint's matrix", (given.A.shape[0], size))
        return (lambda x: (matrix @ x, matrix)), np.asarray(given.lb, float), np.asarray(given.ub, float)
    if isinstance(given, scipy.optimize.NonlinearConstraint):
        fun, jac, args, low, high = given.fun, given.jac, (), given.lb, given.ub
    elif isinstance(given, dict) and given.get("type") in ("eq", "ineq"):
        fun, jac, args, low = given["fun"], given.get("jac"), given.get("args", ()), 0.0
        high = 0.0 if given["type"] == "eq" else np.inf
    else:
        raise InputError("a constraint must be a LinearConstraint, a NonlinearConstraint, or a dict of type eq or ineq")
    if not callable(jac):
        raise InputError("a nonlinear constraint needs `jac`: finite differences give cuts that are not valid")

    def function(x: Floats) -> tuple[Floats, Floats]:
        value = np.atleast_1d(fun(x, *args))
        return finite(value, "a constraint", (value.size,)), finite(
            jac(x, *args), "a constraint's jac", (value.size, size)
        )

    return function, np.asarray(low, float), np.asarray(high, float)


def _violations(function: Violations, low: Floats, high: Floats) -> Violations:
    def violations(x: Floats) -> tuple[Floats, Floats]:
        value, slope = function(x)
        apart = np.broadcast_to(low != high, value.shape)
        return np.append((low - value)[apart], (value - high)[apart]), np.vstack((-slope[apart], slope[apart]))

    return violations
