"""Prices of the capacities in the LP relaxation, roughly, by Shor's r-algorithm.

It takes subgradient steps in a space that it stretches across each ridge that it meets. Plain steps would not do: where
costs fall as weights rise, the dual is one narrow ridge along which all prices must move together.
"""

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.jit import inner_kernel, kernel
from .pairs import Pairs

_DILATION = 4.0
_FASTER, _SLOWER = 1.1, 0.9  # the stride grows at each step that needs a successor, and shrinks if the first does not
_ROOM = 1 + 1e-11  # times the capacities, so that on a flat dual no rounding passes for a rise
_STEPS = 30  # at most, per agent


@kernel
def two_best(pairs: Pairs, price: Floats) -> tuple[Ints, Floats, Floats]:
    """Each task's best pair at these prices, its reduced cost, and the next best one."""
    best, least, second = np.full(pairs.tasks, -1), np.full(pairs.tasks, np.inf), np.full(pairs.tasks, np.inf)
    for i in range(len(price)):
        for p in range(pairs.start[i], pairs.start[i + 1]):
            j, reduced = pairs.task[p], pairs.cost[p] + price[i] * pairs.weight[p]
            if reduced < second[j]:
                second[j] = max(least[j], reduced)
                if reduced < least[j]:
                    best[j], least[j] = p, reduced
    return best, least, second


@kernel
def raise_prices(pairs: Pairs, price: Floats, stride: float, precision: float, cutoff: float) -> float:
    """Improve `price` until a step promises less than `precision`, and return its bound.

    That is -inf if the steps do not settle or pass `cutoff`, which leaves the decision to the master.
    """
    size, best, steps = len(price), -np.inf, 0
    space, x, trial = np.zeros((size, size)), price.copy(), price.copy()
    slope, before, direction, image = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    for i in range(size):
        space[i, i] = 1.0
    for _ in range(_STEPS * (size + 2)):
        for i in range(size):
            trial[i], slope[i] = abs(x[i]), -_ROOM * pairs.capacity[i]  # by reflection, no price is negative
        pair, least, _second = two_best(pairs, trial)
        value = rise = 0.0
        for j in range(pairs.tasks):
            value += least[j]
            slope[pairs.agent[pair[j]]] += pairs.weight[pair[j]]
        for i in range(size):
            value -= trial[i] * _ROOM * pairs.capacity[i]
            slope[i] *= 1.0 if x[i] >= 0.0 else -1.0
            rise += slope[i] * direction[i]
        if not value <= cutoff:
            break
        if value > best:
            best = value
            for i in range(size):
                price[i] = trial[i]
        if rise > 0.0:
            stride *= _FASTER
        else:
            for i in range(size):
                before[i] -= slope[i]
            if steps and _across(space, before, image, direction) > 0.0:
                for i in range(size):
                    for k in range(size):
                        space[i, k] -= (1.0 - 1.0 / _DILATION) * direction[i] * image[k]
            stride *= _SLOWER if steps == 1 else 1.0
            if stride * max(steps, 1) * _across(space, slope, image, direction) < precision:
                return best
            steps = 0
            for i in range(size):
                before[i] = slope[i]
        steps += 1
        for i in range(size):
            x[i] += stride * direction[i]
    return -np.inf


@inner_kernel
def _across(space: Floats, slope: Floats, image: Floats, direction: Floats) -> float:
    """The length of `slope` in the stretched space. Its unit vector there goes into `image`, and here `direction`."""
    length = 0.0
    for k in range(len(slope)):
        image[k] = 0.0
        for i in range(len(slope)):
            image[k] += space[i, k] * slope[i]
        length += image[k] * image[k]
    length = np.sqrt(length)
    for i in range(len(slope)):
        image[i] /= max(length, 1e-300)
    for i in range(len(slope)):
        direction[i] = 0.0
        for k in range(len(slope)):
            direction[i] += space[i, k] * image[k]
    return length
