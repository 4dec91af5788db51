"""Depth-first branch and bound below one node, compiled, for a set amount of work."""

from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.jit import hot_kernel, inner_kernel, whole
from .branching import branching_variable, learn
from .node_bound import Limits, bound_node
from .penalties import fix_by_penalties
from .problem import OFF, ON, Domain, KnapsackProblem
from .propagation import load_residual, propagate
from .subgradient import StepRule, node_target
from .workspace import Workspace

_BOUND_AGAIN = 1 / 6  # a node that lost this share of its items to penalties is bounded again, not split
_LIKELY = 0.4  # a variable with a larger share is tried at 1 first
_BEFORE_LP = 10  # times the usual steps at a node without free binaries, since an LP costs far more
_STACK_NUMBERS = 4_000_000  # in each of its large arrays; when it is full, the search hands back its nodes
_MOST_LEVELS = 300


class Tuning(NamedTuple):
    """A family's settings for the ascent at a node."""

    rule: StepRule
    steps: int  # more prune better, but not by what they cost


class Goal(NamedTuple):
    """Solutions that cost at most `threshold` are sought.

    In a `proof` the search ends at the first, so that nothing is pruned by a solution that has not been checked.
    Otherwise it goes on for those that are cheaper by `margin`.
    """

    threshold: float
    margin: float
    reach: float  # subgradient steps aim at most this far above a node's bound
    proof: bool = False
    every: bool = False  # solution is wanted in a proof, so one counts only where its node holds nothing else


class Stack(NamedTuple):
    """Open nodes, one per level, with the arrays of their domains end to end."""

    domains: Domain
    start: Ints  # of each level's items
    length: Ints
    bound: Floats
    block: Ints  # whose switch was branched on to make the node, or -1
    distance: Floats  # by which that branch moved it


class Outcome(NamedTuple):
    levels: int  # left on the stack
    visited: int
    cost: float  # of the workspace's solution; infinite if none was met
    needs_lp: bool  # the top node has only continuous variables left


def stack_for(problem: KnapsackProblem) -> Stack:
    def length(width: int) -> int:
        return min(max(_STACK_NUMBERS, 3 * width), _MOST_LEVELS * width)

    items, blocks, rows = length(len(problem.block)), length(len(problem.capacity)), length(len(problem.rhs))
    domains = Domain(np.empty(items, np.uint32), np.empty(items, np.int8), np.empty(blocks, np.int8), np.empty(rows))
    (start, count, block), (bound, distance) = np.zeros((3, _MOST_LEVELS), np.int64), np.zeros((2, _MOST_LEVELS))
    return Stack(domains, start, count, bound, block, distance)


def domain_at(stack: Stack, level: int, blocks: int, rows: int) -> Domain:
    """Views of a level's arrays."""
    (items, state, switch, u), first = stack.domains, stack.start[level]
    last = first + stack.length[level]
    return Domain(
        items[first:last],
        state[first:last],
        switch[level * blocks : (level + 1) * blocks],
        u[level * rows : (level + 1) * rows],
    )


_domain_at = inner_kernel(domain_at)


@hot_kernel
def depth_first(
    problem: KnapsackProblem,
    space: Workspace,
    stack: Stack,
    pseudo_costs: Floats,
    tuning: Tuning,
    goal: Goal,
    budget: int,
    first_steps: int,
) -> Outcome:
    """Search below the stack's one node."""
    blocks, rows, quota, threshold = len(problem.capacity), len(problem.rhs), problem.quota, goal.threshold
    levels = min(len(stack.bound), len(stack.domains.switch) // blocks, len(stack.domains.u) // max(rows, 1))
    top, visited, found = whole(0), 0, np.inf
    space.work[0] = 0
    while top >= 0 and space.work[0] < budget and not (goal.proof and found <= threshold):
        if top + 1 == levels or stack.start[top] + 2 * stack.length[top] > len(stack.domains.items):
            break
        before, fixed = stack.bound[top], np.inf
        if before <= threshold:
            visited += 1
            stack.length[top], fixed = propagate(problem, space, _domain_at(stack, top, blocks, rows))
        if fixed == np.inf:
            top -= 1
            continue

        domain = _domain_at(stack, top, blocks, rows)
        size = load_residual(problem, space, domain)
        decided = size.binaries == 0 and size.items == 0
        steps = max(tuning.steps * (1 if size.binaries else _BEFORE_LP), first_steps if visited == 1 else 0)
        target = node_target(before, threshold, goal.margin, goal.reach)
        ceiling = found - fixed if not goal.every or (decided and fixed <= threshold) else -np.inf
        limits = Limits(steps, target - fixed, threshold - fixed, ceiling)
        bound, cost = bound_node(space, size, domain, quota, tuning.rule, limits)
        if cost < np.inf:
            found = fixed + cost
            threshold = threshold if goal.proof else min(threshold, found - goal.margin)
        if stack.block[top] >= 0:
            k, stack.block[top] = stack.block[top], -1
            on = whole(domain.switch[k] == ON)
            learn(pseudo_costs, k, on, stack.distance[top], min(fixed + bound, threshold) - before)
        stack.bound[top], gone = max(before, fixed + bound), -1
        if stack.bound[top] <= threshold and not decided:
            gone = fix_by_penalties(space, size, domain, quota, threshold - fixed)

        if gone < 0:
            top -= 1
        elif size.binaries == 0:
            return Outcome(top + 1, visited, found, True)
        elif gone <= _BOUND_AGAIN * size.items:
            pick = branching_variable(space, size, domain, pseudo_costs)
            if pick >= 0:
                place = whole(space.residual.place[pick]) if pick < size.items else -1
                _split(stack, top, blocks, rows, place, pick - size.items, space.share[pick])
                top += 1
    return Outcome(top + 1, visited, found, False)


@inner_kernel
def _split(stack: Stack, top: int, blocks: int, rows: int, place: int, block: int, share: float) -> None:
    """Replace the top node by its children, the likelier above: on the item at `place`, or else on a block's switch."""
    stack.start[top + 1], stack.length[top + 1] = stack.start[top] + stack.length[top], stack.length[top]
    stack.bound[top + 1] = stack.bound[top]
    lower, upper = _domain_at(stack, top, blocks, rows), _domain_at(stack, top + 1, blocks, rows)
    _copy(upper.items, lower.items)
    _copy(upper.state, lower.state)
    _copy(upper.switch, lower.switch)
    _copy(upper.u, lower.u)
    for level in (top, top + 1):
        child, on = upper if level > top else lower, (share > _LIKELY) == (level > top)
        if place >= 0:
            child.state[place] = ON if on else OFF
        else:
            child.switch[block] = ON if on else OFF
        stack.block[level], stack.distance[level] = -1 if place >= 0 else block, abs(on - share)


@inner_kernel
def _copy(target: Any, source: Any) -> None:
    """Quicker to compile and to run than a slice assignment, which allows for broadcasting and overlap."""
    for k in range(len(target)):
        target[k] = source[k]
