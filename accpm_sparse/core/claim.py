"""What may be claimed from a bound and a solution. Bound, gap and status are derived here and nowhere else."""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
from ..support.divisors import decimal_divisor
from .options import OPTIMAL_GAP
from .status import Status

_ROUNDING = 1e-10  # relative error that a bound summed in floating point may carry
_ULPS = 2.0**-51  # and that a single addition or two may
_CANCELS = 1e5  # a value this many times the user's has too few digits left to prove a gap of 1e-6


class Objective(NamedTuple):
    """How a problem's values behave. Inside a run, everything minimises."""

    sign: float = 1.0  # -1 if the user maximises
    unit: float = 1.0  # a value that counts as small; gaps near zero are relative to this
    step: float = 0.0  # if positive, some best solution's value is `origin` plus a multiple of it
    origin: float = 0.0
    constant: float = 0.0  # what the user's objective has in addition to these values
    baseline: float = 0.0  # the part of these values that no solution can change
    largest: float = 0.0  # of the costs

    def with_step(self, step: float) -> "Objective":
        """Large costs may differ by little, so a whole step never counts as small."""
        return self._replace(step=step, unit=min(self.unit, max(step, 1.0)) if step else self.unit)

    def size(self, value: float) -> float:
        """What the gap that the user sees at `value` is relative to."""
        return max(abs(value + self.constant), self.unit)

    def scale(self, value: float) -> float:
        """What a tolerance at `value` is relative to. No constant makes it larger."""
        return min(self.size(value), max(abs(value - self.baseline), 1e-8 * abs(value), self.unit))

    def cancels(self, value: float) -> bool:
        """Whether the constant leaves less of `value` than its rounding errors can resolve."""
        return math.inf > abs(value) > _CANCELS * max(self.size(value), self.step / (100 * OPTIMAL_GAP))

    def round_up(self, bound: float) -> float:
        """The least value that a solution can have, given `bound`."""
        return self._ceil(bound, self._noise(bound))

    def threshold(self, limit: float) -> float:
        """A bound above this proves that no solution costs less than `limit`."""
        if not self._has_steps(limit):
            return limit
        return min(self.round_up(limit) - self.step + self._noise(limit), limit)

    def limit(self, best: float, gap: float) -> float:
        """Beside a solution of value `best`, only those that cost less than this are of interest."""
        if best == math.inf:
            return best
        allowed = gap * self.size(best) if gap > OPTIMAL_GAP else max(gap, 10 * _ROUNDING) * self.scale(best)
        return min(self._ceil(best - 0.999 * allowed, 0.0), self._ceil(best, self._noise(best)))

    def ceiling(self, cutoff: float) -> float:
        """The least value that is worse than the user's `cutoff`, by more than rounding."""
        value = self.sign * cutoff - self.constant
        margin = 1e-4 * self.step + self._noise(value) if self._has_steps(value) else 1e-8 * self.scale(value)
        return self._ceil(value + margin + _ULPS * (abs(cutoff) + abs(value)), 0.0)

    def _has_steps(self, value: float) -> bool:
        return _ULPS * (abs(value) + abs(self.origin)) < 0.1 * self.step

    def _ceil(self, value: float, noise: float) -> float:
        if not self._has_steps(value):
            return value
        return self.origin + self.step * math.ceil((value - self.origin - noise) / self.step)

    def _noise(self, value: float) -> float:
        size = abs(value) + abs(self.origin)
        return 1e-6 * self.step + min(_ROUNDING * (size + 1e-3 * self.largest), 0.25 * self.step) + _ULPS * size


def objective_of(costs: Floats, sign: float, integral: bool, origin: float = 0.0) -> Objective:
    """`integral` says that every cost is multiplied by a whole number."""
    sizes = np.abs(costs[costs != 0.0])
    # A low quantile, since huge costs are a common way to forbid a choice.
    unit = 1e-2 * float(np.partition(sizes, len(sizes) // 20)[len(sizes) // 20]) if len(sizes) else 1.0
    step = decimal_divisor(costs) if integral else 0.0
    return Objective(sign, unit, origin=origin, largest=float(sizes.max(initial=0.0))).with_step(step)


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
        if best - bound < min(_ROUNDING * objective.scale(best), 0.5 * objective.step):
            bound = best
        gap = (best - bound) / objective.size(best)
    values = objective.sign * bound, objective.sign * best, gap
    return Claim(*(float(value) + 0.0 if math.isfinite(value) else None for value in values))


def closing(objective: Objective, bound: float, best: float, gap: float) -> Status | None:
    """The status that they bear out, if they are within `gap` of each other."""
    if not (math.isfinite(best) and bound >= objective.limit(best, gap)):
        return None
    optimal = best - bound <= OPTIMAL_GAP * objective.scale(best)
    return confirmed(Status.OPTIMAL if optimal else Status.GAP_LIMIT, objective, bound, best, gap)


def confirmed(status: Status, objective: Objective, bound: float, best: float, gap: float) -> Status | None:
    """`optimal` or `gap_limit`, as far as the gap that the user will see allows it."""
    reached = claim(objective, bound, best).gap
    if reached is not None and status is Status.OPTIMAL and reached <= OPTIMAL_GAP:
        return status
    return Status.GAP_LIMIT if reached is not None and reached <= gap else None
