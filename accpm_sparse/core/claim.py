"""What may be claimed from a bound and a solution. Bound, gap and status are derived here and nowhere else."""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
from ..support.divisors import decimal_divisor
from .options import OPTIMAL_GAP
from .status import Status

_ROUNDING = 1e-10  # relative error that a bound summed in floating point may carry


class Objective(NamedTuple):
    """How a problem's values behave. Inside a run, everything minimises."""

    sign: float = 1.0  # -1 if the user maximises
    unit: float = 1.0  # a value that counts as small; gaps near zero are relative to this
    step: float = 0.0  # if positive, some best solution's value is `origin` plus a multiple of it
    origin: float = 0.0

    def scale(self, value: float) -> float:
        """What a gap at `value` is relative to."""
        return max(abs(value), self.unit)

    def round_up(self, bound: float) -> float:
        """The least value that a solution can have, given `bound`."""
        if not self.step or not abs(bound) < 1e200:
            return bound
        return self.origin + self.step * math.ceil((bound - self.origin - self._noise(bound)) / self.step)

    def threshold(self, limit: float) -> float:
        """A bound above this proves that no solution costs less than `limit`."""
        if not self.step or not math.isfinite(limit):
            return limit
        return min(self.round_up(limit) - self.step + self._noise(limit), limit)

    def limit(self, best: float, gap: float) -> float:
        """Beside a solution of value `best`, only those that cost less than this are of interest."""
        if best == math.inf:
            return best
        return self.round_up(best - 0.999 * max(gap, 10 * _ROUNDING) * self.scale(best))

    def _noise(self, value: float) -> float:
        return 1e-6 * self.step + _ROUNDING * (abs(value) + abs(self.origin))


def objective_of(costs: Floats, sign: float, integral: bool, origin: float = 0.0) -> Objective:
    """`integral` says that every cost is multiplied by a whole number."""
    sizes = np.abs(costs[costs != 0.0])
    # A low quantile, since huge costs are a common way to forbid a choice.
    unit = 1e-2 * float(np.partition(sizes, len(sizes) // 20)[len(sizes) // 20]) if len(sizes) else 1.0
    return Objective(sign, unit, decimal_divisor(costs) if integral else 0.0, origin)


class Claim(NamedTuple):
    """In the user's sense, with None for what is unknown or infinite."""

    bound: float | None
    objective: float | None
    gap: float | None


def claim(objective: Objective, bound: float, best: float) -> Claim:
    """`bound` is proven or -inf, and `best` is a checked solution's value or +inf."""
    if 0.0 < bound <= _ROUNDING * objective.unit:  # it may be all rounding error
        bound = 0.0
    gap = math.inf
    if math.isfinite(best):
        bound = min(bound, best)
        if objective.step and best - bound <= _ROUNDING * objective.scale(best):
            bound = best
        gap = (best - bound) / objective.scale(best)
    values = objective.sign * bound, objective.sign * best, gap
    return Claim(*(float(value) + 0.0 if math.isfinite(value) else None for value in values))


def closing(objective: Objective, bound: float, best: float, gap: float) -> Status | None:
    """The status that they bear out, if they are within `gap` of each other."""
    if not (math.isfinite(best) and bound >= objective.limit(best, gap)):
        return None
    return Status.OPTIMAL if best - bound <= OPTIMAL_GAP * objective.scale(best) else Status.GAP_LIMIT
