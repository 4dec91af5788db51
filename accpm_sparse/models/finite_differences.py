"""Finite differences, for a constraint that comes without its Jacobian."""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Floats, Mask

_ROUNDING = 1e-13  # of a function's value, relative to its terms
_STEP = 1e-7  # relative; short enough that a difference seldom straddles a kink
_KINK = 1e-4  # one-sided slopes that differ by this share have one between them
_TRIES = 5  # points near a kink at which to look for a smooth place


class Differences:
    """Long steps give the exact slopes of linear rows; short ones estimate the others.

    A convex row that meets its interpolating plane inside a simplex equals it there and lies above it elsewhere. So
    wherever the row meets that plane, the plane's slope is a subgradient. Likewise for a concave row.
    """

    def __init__(self, values: Callable[[Floats], Floats], x0: Floats, lower: Floats, upper: Floats) -> None:
        self._values, self._lower, self._upper = values, lower, upper
        self._origin = origin = np.clip(x0, lower, upper)
        self._base = values(origin)
        room = np.where(upper - origin >= origin - lower, upper - origin, lower - origin)
        length = np.maximum(np.abs(origin), 1.0)
        step = np.where(room == 0.0, length, np.clip(room / 2, -length, length))
        self._slope, self._flat = np.zeros((len(self._base), len(origin))), np.ones(len(self._base), np.bool_)
        inside = origin + step * np.linspace(0.4, 0.9, len(origin)) / len(origin)
        try:
            with np.errstate(all="ignore"):
                self._slope = self._rises(origin, self._base, step) / step
                self._flat = self.on_plane(inside, values(inside))
        except (ValueError, ArithmeticError):  # the steps left the function's domain, so it is not linear
            self._flat[:] = False

    def on_plane(self, x: Floats, value: Floats) -> Mask:
        """The rows whose slope at x is known exactly."""
        terms = np.abs(self._base) + np.abs(self._slope) @ (np.abs(x) + np.abs(self._origin) + 1.0)
        return self._flat & (np.abs(value - self._base - self._slope @ (x - self._origin)) <= _ROUNDING * terms)

    def slopes(self, x: Floats, value: Floats, wanted: Mask) -> tuple[Floats, bool]:
        """Those of the `wanted` rows, and whether they are exact."""
        exact = self.on_plane(x, value)[wanted]
        if exact.all():
            return self._slope[wanted], True
        step, random, near = _STEP * np.maximum(np.abs(x), 1.0), np.random.default_rng(0), x
        for attempt in range(1, _TRIES + 1):
            # A bound may be where the function's domain ends.
            near = np.clip(near, self._lower + step, np.maximum(self._upper - step, self._lower + step))
            middle = self._values(near)
            ahead, behind = (self._rises(near, middle, side * step)[wanted] / step for side in (1, -1))
            if (np.abs(ahead + behind).max(axis=1) <= _KINK * np.abs(ahead - behind).max(axis=1)).all():
                break
            near = x + 10 * attempt * step * random.normal(size=len(x))
        return np.where(exact[:, None], self._slope[wanted], (ahead - behind) / 2), False

    def _rises(self, x: Floats, value: Floats, step: Floats) -> Floats:
        axes = np.arange(len(x))
        return np.stack([self._values(x + step * (axes == j)) - value for j in axes], axis=1)
