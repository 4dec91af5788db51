"""Deflected subgradient ascent on a Lagrangian dual, with Polyak's step length, as compiled pieces.

    d ← d + φ (g − d),    u ← P(u + rate · φ · (target − L(u)) / |d|² · d)

g is the subgradient at u, φ the deflection, and P the projection on the multipliers' signs. The rate falls after each
step that does not raise the bound. A family's kernel supplies L(u) and g:

    begin(ascent, rows, rule)
    for _ in range(steps):
        value = ...  # L(ascent.u), with g into ascent.slope
        if advance(ascent, rows, rule, value, target, threshold).over:
            break
    bound = best_bound(ascent)  # at ascent.best_u
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
from ..support.jit import inner_kernel

TOLERANCE = 1e-9  # on a row whose largest entry is 1
_COOLING = 0.93  # of the rate, after a step that gained nothing
_SHORTEST = 0.1  # |d|² counts as at least this, so that subgradients that cancel give no huge step
_OVERSHOOT = 0.3  # of a node's slack; steps that aim at the threshold itself approach it and never pass
_LEAST_WEIGHT = 0.04  # of the newest solution in a running mean, which so forgets the first steps of a long ascent
_BEST, _RATE, _STEPS = range(3)


class StepRule(NamedTuple):
    first_rate: float
    deflection: float  # the newest subgradient's part in the direction; less zigzags less but turns late


class Ascent(NamedTuple):
    """The state of an ascent. It may use only the first rows of its arrays."""

    u: Floats
    best_u: Floats
    slope: Floats  # the subgradient: each row's right side less its activity
    direction: Floats
    sense: Floats  # 1 where u ≥ 0, -1 where u ≤ 0, and 0 for an equation
    progress: Floats  # the best bound, the rate and the steps taken


class Step(NamedTuple):
    improved: bool  # the value was the best so far
    feasible: bool  # the subproblem's solution meets every row
    over: bool  # the bound is past the threshold, or the multipliers are optimal


def ascent_for(rows: int) -> Ascent:
    """For equations, until `sense` is filled."""
    return Ascent._make((*np.zeros((5, rows)), np.zeros(3)))


@inner_kernel
def begin(ascent: Ascent, rows: int, rule: StepRule) -> None:
    """Start from `best_u`."""
    u, best_u, _, direction, _, progress = ascent
    for i in range(rows):
        u[i], direction[i] = best_u[i], 0.0
    progress[_BEST], progress[_RATE], progress[_STEPS] = -np.inf, rule.first_rate, 0.0


@inner_kernel
def advance(ascent: Ascent, rows: int, rule: StepRule, value: float, target: float, threshold: float) -> Step:
    """Given the `value` and `slope` at u, keep u if it is the best, and step towards the value `target`."""
    u, best_u, slope, direction, sense, progress = ascent
    progress[_STEPS] += 1.0
    improved, fresh = value > progress[_BEST], max(rule.deflection, 1.0 / progress[_STEPS])
    if improved:
        progress[_BEST] = value
        for i in range(rows):
            best_u[i] = u[i]
    else:
        progress[_RATE] *= _COOLING
    length, violated, unsettled = 0.0, 0, 0
    for i in range(rows):
        off, slack, at_zero = abs(slope[i]) > TOLERANCE, sense[i] * slope[i] < 0.0, u[i] == 0.0
        violated += off & (not slack)
        unsettled += off & (not (slack & at_zero))
        d = direction[i] + fresh * (slope[i] - direction[i])
        direction[i] = d
        length += 0.0 if at_zero & (sense[i] * d < 0.0) else d * d
    over = unsettled == 0 or progress[_BEST] > threshold
    move = progress[_RATE] * fresh * (target - value) / max(length, _SHORTEST)
    for i in range(0 if over else rows):
        moved = u[i] + move * direction[i]
        u[i] = 0.0 if sense[i] * moved < 0.0 else moved
    return Step(improved, violated == 0, over)


@inner_kernel
def best_bound(ascent: Ascent) -> float:
    return float(ascent.progress[_BEST])


@inner_kernel
def node_target(bound: float, threshold: float, least_slack: float, reach: float) -> float:
    """The target at a node of a tree: a little past the threshold that prunes it, but within `reach` of its bound."""
    return min(threshold + _OVERSHOOT * max(threshold - bound, least_slack), bound + reach)


@inner_kernel
def mean_weight(step: int) -> float:
    """The part of this step's solution (from 0) in the running mean that estimates the primal solution."""
    return max(_LEAST_WEIGHT, 1.0 / (step + 1))
