"""Feasibility jump (Luteberget and Sartor, 2023): local search on the weighted violation of a model's rows.

A step draws a violated row, and moves one of its variables to the value that meets it. Moves are scored only then, so
no step walks through a long linking row. At a local minimum the violated rows gain weight.
"""

import numpy as np

from ...support.arrays import Floats
from ...support.jit import inner_kernel, kernel
from .fix_and_propagate import TOLERANCE, System

_MOVES = 200  # that a step looks at; from a longer row they are drawn
_TENURE = 3, 10  # the range of steps for which a variable may not go back
_ESCAPE = 20  # one local minimum in this many is left by the least bad move, since weights alone are slow on equations
_GAIN = 1e-6  # a smaller one is none


@kernel
def feasibility_jump(
    system: System, x: Floats, activity: Floats, weight: Floats, charge: float, effort: int, seed: int
) -> int:
    """Move x, its `activity` and the rows' `weight` for about `effort` entries. Returns the rows still violated.

    A violated row counts for its weight times the sum of the amount and `charge`.
    """
    rows, columns, count, state = system.rows, system.columns, 0, _next(seed)
    violated, place = np.empty(len(activity), np.int64), np.full(len(activity), -1)
    free_at, last_step, turn = np.zeros(len(x), np.int64), np.zeros(len(x)), 0
    for i in range(len(activity)):
        if _violation(system, i, activity[i], charge) > 0.0:
            violated[count], place[i], count = i, count, count + 1
    while count and effort > 0:
        turn, best, chosen, stride, state = turn + 1, -np.inf, -1, 0.0, _next(state)
        i = violated[(state >> 16) % count]
        length = rows.start[i + 1] - rows.start[i]
        short = min(max(activity[i], system.low[i]), system.high[i]) - activity[i]
        effort -= 1 + min(length, _MOVES)
        for at in range(min(length, _MOVES)):
            state = _next(state)
            p = rows.start[i] + (at if length <= _MOVES else (state >> 16) % length)
            j, step = rows.column[p], short / rows.value[p] if rows.value[p] != 0.0 else 0.0
            if system.integer[j]:
                step = np.ceil(step - TOLERANCE) if step > 0.0 else np.floor(step + TOLERANCE)
            step = min(max(step, system.lower[j] - x[j]), system.upper[j] - x[j])
            if step == 0.0 or (turn < free_at[j] and step * last_step[j] < 0.0):
                continue
            gain = 1e-3 * _GAIN * state / 2.0**48  # ties are broken at random
            for q in range(columns.start[j], columns.start[j + 1]):
                k = columns.column[q]
                after = _violation(system, k, activity[k] + step * columns.value[q], charge)
                gain += weight[k] * (_violation(system, k, activity[k], charge) - after)
            effort -= columns.start[j + 1] - columns.start[j]
            if gain > best:
                best, chosen, stride = gain, j, step
        if best < _GAIN:
            effort -= count
            for at in range(count):
                weight[violated[at]] += 1.0
        state = _next(state)
        if chosen < 0 or (best < _GAIN and (state >> 16) % _ESCAPE):
            continue
        x[chosen], last_step[chosen] = x[chosen] + stride, stride
        free_at[chosen] = turn + _TENURE[0] + (state >> 24) % (_TENURE[1] - _TENURE[0])
        for q in range(columns.start[chosen], columns.start[chosen + 1]):
            i = columns.column[q]
            activity[i] += stride * columns.value[q]
            if _violation(system, i, activity[i], charge) > 0.0:
                if place[i] < 0:
                    violated[count], place[i], count = i, count, count + 1
            elif place[i] >= 0:
                count -= 1
                last = violated[count]
                violated[place[i]], place[last] = last, place[i]
                place[i] = -1
    return count


@inner_kernel
def _violation(system: System, i: int, activity: float, charge: float) -> float:
    amount = max(system.low[i] - activity, activity - system.high[i])
    return amount + charge if amount > TOLERANCE else 0.0


@inner_kernel
def _next(state: int) -> int:
    """The generator of drand48, whose lowest 16 bits are poor."""
    return (state * 0x5DEECE66D + 11) & (2**48 - 1)
