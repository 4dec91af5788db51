"""Depth-first branch and bound below one node, compiled, for a set amount of work."""

from typing import Any, NamedTuple

import numpy as np

from ..search.branching_scores import doubt
from ..support.arrays import Floats
from ..support.jit import hot_kernel, inner_kernel, whole
from .ascent import ascend
from .data import FREE, OFF, ON, Sacks
from .node import Desk, load
from .penalties import decide

_STEPS = 25  # at a node; more prune better, but not by what they cost
_OVERSHOOT = 0.3  # the steps aim this share of the node's slack past the threshold
_BOUND_AGAIN = 1 / 6  # a node that lost this share of its items to penalties is bounded again, not split
_DOUBTFUL = 0.02  # a switch with less doubt waits for the items
_STACK_BYTES = 50_000_000  # when it is full, the plunge hands back its nodes
_MOST_LEVELS = 300


class Trail(NamedTuple):
    """Open nodes, one per level."""

    state: Any
    u: Floats
    bound: Floats
    solution: Floats
    gain: Floats  # per variable and direction: the sum of the rises per unit that branching gave, and their count
    branch: Floats  # per level: the variable that made the node, or -1; the direction; the distance


class Orders(NamedTuple):
    threshold: float  # only solutions that cost at most this are of interest
    margin: float  # after one, only those cheaper by this
    reach: float  # steps aim at most this far above the bound
    budget: int
    first_steps: int


def trail_for(sacks: Sacks) -> Trail:
    size, rows = len(sacks.cost), len(sacks.rhs)
    levels = min(max(_STACK_BYTES // (size + 8 * rows), 3), _MOST_LEVELS)
    return Trail(
        np.empty((levels, size), np.int8),
        np.empty((levels, rows)),
        np.empty(levels),
        np.empty(size),
        np.zeros((size + 1, 2, 2)),
        np.zeros((levels, 3)),
    )


@hot_kernel
def plunge(sacks: Sacks, desk: Desk, trail: Trail, orders: Orders) -> tuple[int, int, float, bool]:
    """Search below the trail's one node.

    Returns the nodes left, the nodes visited, the cost of `solution` (infinite if none was found), and whether the
    last node left has only continuous variables, which takes an LP to settle.
    """
    top, visited, found, threshold = whole(0), 0, np.inf, orders.threshold
    desk.work[0] = 0
    while 0 <= top < len(trail.bound) - 1 and desk.work[0] < orders.budget:
        state, bound = trail.state[top], trail.bound[top]
        fixed = load(sacks, desk, state) if bound <= threshold else np.inf
        visited += bound <= threshold
        if fixed == np.inf:
            top -= 1
            continue
        for i in range(len(sacks.rhs)):
            desk.best_u[i] = trail.u[top, i]
        last = _pick(sacks, desk, state, trail) < 0
        steps = max(orders.first_steps if visited == 1 else 0, _STEPS * (10 if last else 1))
        aim = bound + min((1.0 + _OVERSHOOT) * max(threshold - bound, orders.margin), orders.reach)
        value, cost = ascend(sacks, desk, state, threshold - fixed, aim - fixed, steps)
        if cost < np.inf:
            found, threshold = fixed + cost, fixed + cost - orders.margin
            for j in range(len(state)):
                trail.solution[j] = desk.point[j]
        _learn(trail, top, min(fixed + value, threshold) - bound)
        trail.bound[top] = max(bound, fixed + value)
        gone = decide(sacks, desk, state, threshold - fixed) if trail.bound[top] <= threshold else -1
        if gone < 0:
            top -= 1
            continue
        for i in range(len(sacks.rhs)):
            trail.u[top, i] = desk.best_u[i]
        if last:
            return top + 1, visited, found, True
        pick = _pick(sacks, desk, state, trail)
        if pick >= 0 and gone <= _BOUND_AGAIN * desk.left.start[-1]:
            _split(trail, top, pick, desk.share[pick])
            top += 1
    return top + 1, visited, found, False


@inner_kernel
def _pick(sacks: Sacks, desk: Desk, state: Any, trail: Trail) -> int:
    """The binary to branch on, or -1. A switch that is in any doubt goes before what it switches."""
    left, gain, pick, top = desk.left, trail.gain, -1, -1.0
    for k in range(len(sacks.capacity)):
        score = doubt(desk.share[k])
        if state[k] == FREE and score > _DOUBTFUL:
            score *= score
            for side in range(2):
                usual = (gain[-1, side, 0] + 1e-100) / (gain[-1, side, 1] + 1e-100)
                score *= (gain[k, side, 0] / usual + 1.0) / (gain[k, side, 1] + 1.0)
            score += 1.0
        if state[k] == FREE and score > top:
            pick, top = k, score
    if top > _DOUBTFUL:
        return pick
    top = -1.0
    for p in range(left.start[-1]):
        j = left.variable[p]
        if state[j] == FREE and sacks.binary[j] and state[sacks.block[j]] != OFF:
            score = max(doubt(desk.share[j]), 1e-3) * (sacks.weight[j] + 1e-30)
            if score > top:
                pick, top = j, score
    return pick


@inner_kernel
def _learn(trail: Trail, level: int, rise: float) -> None:
    """Credit the split that made this node, and in the last row all splits."""
    variable, side, distance = int(trail.branch[level, 0]), int(trail.branch[level, 1]), trail.branch[level, 2]
    for j in (variable, len(trail.gain) - 1):
        trail.gain[j, side, 0] += (variable >= 0) * max(rise, 0.0) / max(distance, 0.05)
        trail.gain[j, side, 1] += variable >= 0
    trail.branch[level, 0] = -1


@inner_kernel
def _split(trail: Trail, top: int, pick: int, share: float) -> None:
    """Replace the top node by its two children, the likelier one above."""
    for i in range(trail.u.shape[1]):
        trail.u[top + 1, i] = trail.u[top, i]
    for j in range(trail.state.shape[1]):
        trail.state[top + 1, j] = trail.state[top, j]
    trail.bound[top + 1] = trail.bound[top]
    for level in (top, top + 1):
        on = (share > 0.4) == (level > top)
        trail.state[level, pick] = ON if on else OFF
        trail.branch[level, 0], trail.branch[level, 1], trail.branch[level, 2] = pick, on, abs(on - share)
