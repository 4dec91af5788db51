"""How wide the proximal term is."""

import numpy as np

from ..support.arrays import Floats
from .oracle import Dual

_GROW = 1.3  # after a step that gained half of what the cuts promised
_SHRINK = 0.9  # and after one that gained nothing; without this the gap stops closing
_STUCK = 3  # such steps in a row after which it shrinks, even though it already causes most of the doubt
_PULL_IN, _WEAK, _LOOSE = 0.6, 0.3, 0.3  # or by this, after a weak step for which it was far too wide
_LEAP, _FAITHFUL = 8.0, 0.8  # further growth after a step that gained this share of the promise
_WIDEST = 1e3  # radii; beyond this the proximal term no longer holds anything back


class Proximal:
    def __init__(self, dual: Dual) -> None:
        self._dual, self._failures = dual, 0
        self.width = dual.width.copy()

    def radius(self, anchor: Floats) -> Floats:
        """How far off the best multipliers may plausibly still be."""
        return np.asarray(10.0 * self._dual.width + np.abs(anchor - self._dual.start))

    def widen(self, factor: float, anchor: Floats) -> float:
        """Returns the factor that the narrowest took."""
        factors = np.minimum(np.maximum(_WIDEST * self.radius(anchor) / self.width, 1.0), factor)
        self.width = self.width * factors
        return float(factors.max(initial=1.0))

    def follow(self, gained: float, promised: float, held: float, may_leap: bool, anchor: Floats) -> float:
        """Resize after a step, and return the leap or 0. `held` is the doubt that the term causes, over the gap."""
        self._failures = 0 if gained > 0.0 else self._failures + 1
        if gained > 0.5 * promised > 0.0:
            self.widen(_GROW, anchor)
            if may_leap and gained > _FAITHFUL * promised:
                return self.widen(_LEAP, anchor)
        elif -np.inf < gained <= _WEAK * promised and held < _LOOSE:
            self.width = _PULL_IN * self.width
        elif -np.inf < gained <= 0.0 and (held <= 1.0 or self._failures > _STUCK):
            self.width = _SHRINK * self.width
        return 0.0
