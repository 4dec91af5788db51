"""A node's multipliers, improved by deflected subgradient steps."""

from typing import Any

import numpy as np

from ..support.jit import hot_kernel, inner_kernel
from .choice import choose
from .data import FREE, ON, Sacks
from .node import TOLERANCE, Desk

_FIRST_RATE = 2.0  # of Polyak's step
_COOLING = 0.93  # of the rate, after a step that gained nothing
_DEFLECTION = 0.25  # the newest subgradient's part in the direction; less zigzags less but turns late
_RECENCY = 1.1  # each choice counts this many times as much in `share` as the one before


@hot_kernel
def ascend(sacks: Sacks, desk: Desk, state: Any, threshold: float, aim: float, steps: int) -> tuple[float, float]:
    """Step from `best_u` towards the value `aim`, until the bound on the free variables' cost passes `threshold`.

    Returns the best bound, and the cost of `point` if a choice met every row and cost at most `threshold`.
    `best_u` and `share` are brought up to date.
    """
    u, slope, direction, left = desk.u, desk.slope, desk.direction, desk.left
    for i in range(len(u)):
        u[i] = desk.best_u[i]
    for p in range(-len(sacks.capacity), left.start[-1]):
        desk.share[left.variable[p] if p >= 0 else p + len(sacks.capacity)] = 0.0
    best, found, rate, weight, weights = -np.inf, np.inf, _FIRST_RATE, 1.0, 0.0
    for step in range(steps):
        value = choose(sacks, desk, state, u, step < 0)
        if value == np.inf:
            return value, found
        cost = _tally(sacks, desk, state, weight)
        weights, weight = weights + weight, weight * _RECENCY
        if value > best:
            best = value
            for i in range(len(u)):
                desk.best_u[i] = u[i]
        else:
            rate *= _COOLING
        length, missed, fresh = 0.0, 0.0, max(_DEFLECTION, 1.0 / (step + 1))
        for i in range(len(u)):
            slack = sacks.sense[i] * slope[i] < 0.0
            missed = max(missed, 0.0 if slack else abs(slope[i]))
            direction[i] += fresh * ((slope[i] if sacks.priced[i] else 0.0) - direction[i])
            length += 0.0 if u[i] == 0.0 and sacks.sense[i] * direction[i] < 0.0 else direction[i] * direction[i]
        if missed <= TOLERANCE and cost <= threshold and cost < found:
            found = cost
            _write_point(sacks, desk, state)
        if best > threshold or found <= best + 1e-12 * abs(best):
            break
        move = rate * fresh * (aim - value) / max(length, 0.01)
        for i in range(len(u)):
            u[i] += move * direction[i]
            u[i] = 0.0 if sacks.sense[i] * u[i] < 0.0 else u[i]
    for p in range(-len(sacks.capacity), left.start[-1]):
        desk.share[left.variable[p] if p >= 0 else p + len(sacks.capacity)] /= weights
    return best, found


@inner_kernel
def _tally(sacks: Sacks, desk: Desk, state: Any, weight: float) -> float:
    """Put what the choice leaves of each row into `slope`, and add it to `share`. Returns its cost."""
    left, choice, link, cost = desk.left, desk.choice, sacks.link, 0.0
    for i in range(len(desk.slope)):
        desk.slope[i] = left.rhs[i]
    for k in range(len(choice.on)):
        if choice.on[k]:
            for p in range(left.start[k] - (state[k] == FREE), left.start[k + 1]):
                take = choice.take[p] if p >= left.start[k] else 1.0
                if take > 0.0:
                    j = left.variable[p] if p >= left.start[k] else k
                    cost += take * sacks.cost[j]
                    desk.share[j] += take * weight
                    for e in range(link.start[j], link.start[j + 1]):
                        desk.slope[link.column[e]] -= take * link.value[e]
    return cost


@inner_kernel
def _write_point(sacks: Sacks, desk: Desk, state: Any) -> None:
    left, choice = desk.left, desk.choice
    for j in range(len(state)):
        desk.point[j] = state[j] == ON
    for k in range(len(choice.on)):
        if choice.on[k]:
            desk.point[k] = 1.0
            for p in range(left.start[k], left.start[k + 1]):
                desk.point[left.variable[p]] = choice.take[p]
