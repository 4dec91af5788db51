"""Depth-first branch and bound below one node, compiled, for a set amount of work."""

from typing import NamedTuple

import numpy as np

from ...pricing.knapsack.workspace import KnapsackWorkspace
from ...search.branching_scores import doubt
from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel, inner_kernel, whole
from .node import Room, ascend, load
from .pairs import Pairs
from .penalties import penalise

STEPS = 15  # subgradient steps at a node; more prune better, but not by what they cost
_OVERSHOOT = 0.3  # the steps aim this share of the node's slack past the threshold
_BOUND_AGAIN = 1 / 6  # a node that lost this share of its pairs to penalties is bounded again, not split
_STACK_NUMBERS = 4_000_000  # in each of its two large arrays; when it is full, the plunge hands back its nodes
_MOST_LEVELS = 200


class Goal(NamedTuple):
    """Solutions that cost at most `threshold` are sought, and after one only those cheaper by `margin`.

    If `every` one is wanted, the search ends at the first node that is nothing but such a solution.
    """

    threshold: float
    margin: float
    every: bool = False


class Stack(NamedTuple):
    """Open nodes, one per level."""

    alive: Ints  # the nodes' lists of pairs, end to end
    start: Ints
    length: Ints
    u: Floats
    bound: Floats
    solution: Ints  # a pair per task


def stack_for(pairs: Pairs) -> Stack:
    size = len(pairs.task)
    levels = min(max(_STACK_NUMBERS // pairs.tasks, 3), _MOST_LEVELS)
    room = min(max(_STACK_NUMBERS, 3 * size), levels * size)
    start, count = np.zeros((2, levels), np.int64)
    u, solution = np.empty((levels, pairs.tasks)), np.empty(pairs.tasks, np.int64)
    return Stack(np.empty(room, np.int64), start, count, u, np.empty(levels), solution)


def put(stack: Stack, alive: Ints, u: Floats, bound: float) -> None:
    """Make this the only node."""
    stack.alive[: len(alive)], stack.length[0], stack.u[0], stack.bound[0] = alive, len(alive), u, bound


@hot_kernel
def plunge(
    pairs: Pairs,
    room: Room,
    sack: KnapsackWorkspace,
    stack: Stack,
    goal: Goal,
    budget: int,
    first_steps: int,
) -> tuple[int, int, float]:
    """Search below the stack's one node.

    Returns the nodes left on the stack, the nodes visited, and the cost of `stack.solution`, which is infinite if none
    was found.
    """
    threshold, margin = goal.threshold, goal.margin
    top, visited, found = whole(0), 0, np.inf
    room.work[0] = 0
    while top >= 0 and room.work[0] < budget and not (goal.every and found < np.inf):
        if top + 1 == len(stack.start) or stack.start[top] + 2 * stack.length[top] > len(stack.alive):
            break
        if stack.bound[top] > threshold:
            top -= 1
            continue
        visited += 1
        alive, u = stack.alive[stack.start[top] :], stack.u[top]
        count, tasks, fixed = load(pairs, room, alive, stack.length[top], u)
        bound, aim = np.inf, 0.0
        if count >= 0:
            aim = threshold - fixed + _OVERSHOOT * max(threshold - stack.bound[top], margin)
            steps = first_steps if visited == 1 else STEPS
            bound, solved = ascend(room, sack, tasks, threshold - fixed, aim, steps)
            cost = fixed + _complete(room) if solved else np.inf
            if cost < found and (not goal.every or (tasks == 0 and cost <= threshold)):
                found, threshold = cost, min(threshold, cost - margin)
                for j in range(pairs.tasks):
                    stack.solution[j] = room.owner[j]
            bound += fixed
        if bound > threshold or tasks == 0:
            top -= 1
            continue
        for k in range(tasks):
            u[room.tasks[k]] = room.best_u[k]
        stack.bound[top] = max(bound, stack.bound[top])
        slack = threshold - fixed - penalise(room, sack, tasks, threshold - fixed)
        stack.length[top] = _discard(pairs, room, alive, count, slack)
        if stack.length[top] < 0:
            top -= 1
        elif count - stack.length[top] < _BOUND_AGAIN * room.free.start[-1]:
            pick = _branching_pair(room)
            if pick >= 0:
                _split(pairs, stack, top, room.pair[pick], room.share[pick])
                top += 1
    return top + 1, visited, found


@inner_kernel
def _complete(room: Room) -> float:
    """Assign the free tasks as `chosen` says, and return their cost."""
    cost = 0.0
    for p in range(room.free.start[-1]):
        if room.chosen[p]:
            room.owner[room.tasks[room.free.task[p]]] = room.pair[p]
            cost += room.free.cost[p]
    return cost


@inner_kernel
def _discard(pairs: Pairs, room: Room, alive: Ints, count: int, slack: float) -> int:
    """Remove the pairs whose penalty is over `slack`. Returns the new count, or -1 if a task has none left."""
    kept = p = 0
    for k in range(count):
        if p < room.free.start[-1] and room.pair[p] == alive[k]:
            p += 1
            if room.penalty[p - 1] > slack:
                room.penalty[p - 1] = np.inf
                room.degree[pairs.task[alive[k]]] -= 1
                if room.degree[pairs.task[alive[k]]] == 0:
                    return -1
                continue
        alive[kept] = alive[k]
        kept += 1
    return kept


@inner_kernel
def _branching_pair(room: Room) -> int:
    """The free pair whose share is most in doubt, weighted by its profit; -1 if no task has a choice left."""
    free, pick, top = room.free, -1, -1.0
    for p in range(free.start[-1]):
        j = free.task[p]
        if room.penalty[p] < np.inf and room.degree[room.tasks[j]] > 1:
            share = min(max(room.share[p], 1e-3), 1 - 1e-3)
            score = doubt(share) * max(room.best_u[j] - free.cost[p], 1e-30)
            if score > top:
                pick, top = p, score
    return pick


@inner_kernel
def _split(pairs: Pairs, stack: Stack, top: int, pair: int, share: float) -> None:
    """Replace the top node by its two children, the likelier one above."""
    count = stack.length[top]
    stack.start[top + 1], stack.bound[top + 1] = stack.start[top] + count, stack.bound[top]
    for j in range(pairs.tasks):
        stack.u[top + 1, j] = stack.u[top, j]
    for level in (top + 1, top):
        taken = (share > 0.4) == (level > top)
        kept = 0
        for k in range(count):
            p = stack.alive[stack.start[top] + k]
            stack.alive[stack.start[level] + kept] = p
            kept += (p == pair or pairs.task[p] != pairs.task[pair]) if taken else p != pair
        stack.length[level] = kept
