"""SciPy's bounds and constraints, as the feasible set of a convex minimisation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.optimize

from ..support.arrays import Floats, Mask
from ..support.errors import InputError
from ..support.fields import finite
from .finite_differences import Differences

_NOT_LINEAR = "an equality constraint must be linear, or the problem is not convex"
_DRIFT = 1e-6  # relative; an equality that is off by more, after its elimination, is not linear


class Constraint:
    """low ≤ values(x) ≤ high. Its residuals are the rows low - values and values - high, which must be at most 0."""

    def __init__(self, values: Callable[[Floats], Floats], jac: Any, low: Any, high: Any, linear: bool = False) -> None:
        """`jac` is a function or `Differences`."""
        self.values, self._jac, self.linear = values, jac, linear
        self.low, self.high = np.asarray(low, float), np.asarray(high, float)
        self.estimated = False  # some slope that it gave may be no subgradient
        self._terms: Floats | None = None  # the size of each equality's coefficients

    def equalities(self, x0: Floats) -> tuple[Floats, Floats]:
        """A matrix and a side, such that the equalities say matrix·(x - x0) = side."""
        if not (self.low == self.high).any():
            return np.zeros((0, len(x0))), np.zeros(0)
        value = self._checked(x0)
        equal = np.broadcast_to(self.low == self.high, value.shape)
        slope = self._slopes(x0, value, equal)
        if callable(self._jac):
            if not np.allclose(slope, self._slopes(x0 + np.linspace(0.3, 0.7, len(x0)), value, equal)):
                raise InputError(_NOT_LINEAR)
        elif self.estimated:
            raise InputError(_NOT_LINEAR)
        self._terms = None if self.linear else np.abs(slope).sum(axis=1)
        return slope, (self.low - value)[equal]

    def residuals(self, x: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """The value of every residual, and the slopes of those that are above `tolerance`."""
        value = self._checked(x)
        equal = np.broadcast_to(self.low == self.high, value.shape)
        if self._terms is not None:
            if (np.abs(value - self.low)[equal] > _DRIFT * (1.0 + self._terms * np.abs(x).max())).any():
                raise InputError(_NOT_LINEAR)
        residuals = np.where(equal, -np.inf, (self.low - value, value - self.high))
        below, above = residuals > tolerance
        if not (broken := below | above).any():
            return residuals.ravel(), np.zeros((0, len(x)))
        slope = self._slopes(x, value, broken)
        return residuals.ravel(), np.vstack((-slope[below[broken]], slope[above[broken]]))

    def _checked(self, x: Floats) -> Floats:
        value = self.values(x)
        if {self.low.size, self.high.size} - {1, value.size}:
            limits = max(self.low.size, self.high.size)
            raise InputError(f"a constraint has {value.size} values but {limits} limits")
        return value

    def _slopes(self, x: Floats, value: Floats, wanted: Mask) -> Floats:
        if callable(self._jac):
            slope = self._jac(x)
            return (slope if self.linear else finite(slope, "a constraint's jac", (len(value), len(x))))[wanted]
        slope, exact = self._jac.slopes(x, value, wanted)
        self.estimated |= not exact
        return slope


@dataclass(frozen=True)
class Region:
    """x = origin + basis·y, which removes the equalities: the centre needs an interior. Without any, x = y."""

    origin: Floats
    basis: Floats | None
    lower: Floats | None  # on y
    upper: Floats | None
    constraints: list[Constraint]  # with a basis, the first one holds the bounds
    consistent: bool  # the equalities have a solution

    def point(self, y: Floats) -> Floats:
        return y.copy() if self.basis is None else self.origin + self.basis @ y

    def slopes(self, gradients: Floats) -> Floats:
        return gradients if self.basis is None else gradients @ self.basis


def region_of(x0: Floats, bounds: Any, constraints: Any) -> Region:
    size = len(x0)
    lower, upper = _bounds(bounds, size)
    single = isinstance(constraints, dict | scipy.optimize.LinearConstraint | scipy.optimize.NonlinearConstraint)
    given = [constraints] if single else () if constraints is None else constraints
    sets = [_constraint(one, x0, lower, upper) for one in given]
    if not (lower == upper).any() and not any((one.low == one.high).any() for one in sets):
        return Region(0 * x0, None, lower, upper, sets, bool((lower < upper).all()))
    sets.insert(0, _linear(np.eye(size), lower, upper))
    rows, sides = zip(*(one.equalities(np.clip(x0, lower, upper)) for one in sets), strict=True)
    matrix, side = np.vstack(rows), np.concatenate(sides)
    step = np.linalg.lstsq(matrix, side, rcond=None)[0]
    consistent = np.allclose(matrix @ step, side, atol=1e-9)
    return Region(np.clip(x0, lower, upper) + step, scipy.linalg.null_space(matrix), None, None, sets, consistent)


def _bounds(bounds: Any, size: int) -> tuple[Floats, Floats]:
    if bounds is None or (isinstance(bounds, list | tuple) and not bounds):
        return np.full(size, -np.inf), np.full(size, np.inf)
    try:
        sides = (bounds.lb, bounds.ub) if isinstance(bounds, scipy.optimize.Bounds) else np.array(bounds, np.float64).T
        lower, upper = (np.broadcast_to(np.asarray(side, np.float64), size) for side in sides)
    except (TypeError, ValueError):
        raise InputError(f"bounds must be a Bounds, or {size} pairs (low, high)") from None
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _linear(matrix: Floats, low: Any, high: Any) -> Constraint:
    return Constraint(lambda x: matrix @ x, lambda x: matrix, low, high, linear=True)


def _constraint(given: Any, x0: Floats, lower: Floats, upper: Floats) -> Constraint:
    if isinstance(given, scipy.optimize.LinearConstraint):
        return _linear(finite(given.A, "a LinearConstraint's matrix", (given.A.shape[0], len(x0))), given.lb, given.ub)
    if isinstance(given, scipy.optimize.NonlinearConstraint):
        fun, jac, args, low, high = given.fun, given.jac, (), given.lb, given.ub
    elif isinstance(given, dict) and (kind := str(given.get("type")).lower()) in ("eq", "ineq"):
        fun, jac, args, low = given.get("fun"), given.get("jac"), given.get("args", ()), 0.0
        high = 0.0 if kind == "eq" else np.inf
    else:
        raise InputError("a constraint must be a LinearConstraint, a NonlinearConstraint, or a dict of type eq or ineq")
    if not callable(fun):
        raise InputError("a constraint's `fun` must be a function")

    def values(x: Floats) -> Floats:
        value = np.ravel(fun(x.copy(), *args))
        return finite(value, "a constraint", value.shape)

    if callable(jac):
        return Constraint(values, lambda x: jac(x.copy(), *args), low, high)
    return Constraint(values, Differences(values, x0, lower, upper), low, high)
