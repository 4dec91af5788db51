"""A depth-first branch and bound on one block's LP, with pseudo-costs and reduced-cost fixing.

The caller solves each node's LP, and `advance` says what to solve next.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats
from ...support.jit import inner_kernel
from ..records import Records, record
from .incumbent import update_incumbent
from .lp import AGAIN, CUT_OFF, DOUBTFUL, EXHAUSTED, INFEASIBLE, OPTIMAL, UNBOUNDED, Lp
from .optimise import significant_reduced_cost

_PRIMAL_TOLERANCE, _DUAL_TOLERANCE = 1e-9, 1e-11
_STRICTER = 1e-3  # for a second try at a node whose point or bound fails its check
_FRACTIONAL = 1e-6  # nearer to a whole number than this, rounding is tried before branching
_NOISE = 1e-12  # a scaled distance from a whole number that is not worth a branch
_GAP, _GAP_OF_TERMS = 5e-10, 1e-13  # what a node may fall short of the best point: of its cost, and of the terms
_UNIT = 10.0  # values of this size count among the terms, so that a point at 0 has some tolerance too
_MEMORY = 0.7  # the share of a pseudo-cost that outlives an observation, as costs change from call to call

INTEGER = record(variable="i8", down="f8", up="f8", reduced_cost="f8")  # pseudo-costs, and the root's reduced cost
# A branching whose children have x ≤ floor and x ≥ floor + 1. `mark` is the length of the trail before it.
BRANCH = record(integer="i8", mark="i8", floor="f8", fraction="f8", bound="f8", up="?", pending="?")
CHANGE = record(variable="i8", lower="f8", upper="f8")  # the bounds to go back to
RESULT = record(value="f8", cutoff="f8", least="f8", root="f8", nodes="i8", depth="i8", trail="i8")


class Tree(NamedTuple):
    """The first four belong to the block, and last from call to call."""

    scale: Floats
    status: Records  # the root's basis
    integers: Records
    best: Floats  # in the user's units; its cost is the result's `value`
    trial: Floats
    path: Records
    trail: Records
    result: Records


@inner_kernel
def _choose(lp: Lp, tree: Tree, fractional: float) -> int:
    """The integer to branch on, or -1."""
    best, highest, known, total = -1, -1.0, 0, 0.0
    for at in range(len(tree.integers)):
        integer = tree.integers[at]
        known += int(integer.down > 0.0) + int(integer.up > 0.0)
        total += integer.down + integer.up
    mean = total / known if known else 1.0
    for at in range(len(tree.integers)):
        integer = tree.integers[at]
        v, scale = lp.variables[integer.variable], tree.scale[integer.variable]
        if v.lower < v.x < v.upper:
            part = v.x * scale - np.floor(v.x * scale)
            if min(part, 1.0 - part) > (fractional if fractional else _NOISE * scale):
                down = part * (integer.down / mean if integer.down else 1.0)
                up = (1.0 - part) * (integer.up / mean if integer.up else 1.0)
                score = max(down, 1e-6) * max(up, 1e-6)
                if score > highest:
                    best, highest = at, score
    lp.factor.state[0].work += 3 * len(tree.integers)
    return best


@inner_kernel
def _cutoff(value: float, terms: float) -> float:
    return value - _GAP * abs(value) - _GAP_OF_TERMS * terms if value < np.inf else np.inf


@inner_kernel
def _examine(lp: Lp, tree: Tree, outcome: int) -> tuple[bool, float, int]:
    """Whether a node's solution is reliable, its bound, and the integer to branch on or -1 if the node is settled."""
    state, result = lp.factor.state[0], tree.result[0]
    terms = state.bound_terms + _UNIT * state.dual_size
    if outcome == INFEASIBLE:
        return True, np.inf, -1
    if outcome == CUT_OFF or (outcome == OPTIMAL and state.bound >= _cutoff(result.value, terms)):
        return True, state.bound, -1
    if outcome != OPTIMAL or state.bound == -np.inf:
        return False, -np.inf, -1
    at = _choose(lp, tree, _FRACTIONAL)
    if at < 0:
        result.value = update_incumbent(lp, tree.scale, tree.integers, (tree.trial, tree.best), result.value)
        if state.bound >= _cutoff(result.value, terms):
            return True, state.bound, -1
        at = _choose(lp, tree, 0.0)
    return at >= 0, state.bound, at


@inner_kernel
def _tighten(variables: Records, tree: Tree, j: int, lower: float, upper: float) -> None:
    change, v = tree.trail[tree.result[0].trail], variables[j]
    change.variable, change.lower, change.upper = j, v.lower, v.upper
    v.lower, v.upper = max(v.lower, lower), min(v.upper, upper)
    tree.result[0].trail += 1


@inner_kernel
def _fix_by_reduced_cost(lp: Lp, tree: Tree) -> None:
    """Rule out the values that would cost more than the best point does."""
    state, result = lp.factor.state[0], tree.result[0]
    gap = result.value - state.bound
    for at in range(len(tree.integers)):
        j = tree.integers[at].variable
        v, scale = lp.variables[j], tree.scale[j]
        rate = significant_reduced_cost(v, state.dual_size)
        if rate != 0.0 and abs(rate) * (v.upper - v.lower) > gap and result.trail + len(tree.path) < len(tree.trail):
            reach = np.floor(gap * scale / abs(rate) + _FRACTIONAL) / scale
            if rate > 0.0:
                _tighten(lp.variables, tree, j, v.lower, v.lower + reach)
            else:
                _tighten(lp.variables, tree, j, v.upper - reach, v.upper)
    state.work += 3 * len(tree.integers)


@inner_kernel
def _enter(variables: Records, tree: Tree, branch: np.record) -> None:
    """Go to the child that the branching points at."""
    result = tree.result[0]
    while result.trail > branch.mark:
        result.trail -= 1
        change = tree.trail[result.trail]
        variables[change.variable].lower, variables[change.variable].upper = change.lower, change.upper
    j = tree.integers[branch.integer].variable
    if branch.up:
        _tighten(variables, tree, j, (branch.floor + 1.0) / tree.scale[j], np.inf)
    else:
        _tighten(variables, tree, j, -np.inf, branch.floor / tree.scale[j])


@inner_kernel
def _update_pseudo_cost(integer: np.record, branch: np.record, rise: float) -> None:
    rate = max(rise, 1e-300) / max(1.0 - branch.fraction if branch.up else branch.fraction, _FRACTIONAL)
    if branch.up:
        integer.up = _MEMORY * integer.up + (1.0 - _MEMORY) * rate if integer.up else rate
    else:
        integer.down = _MEMORY * integer.down + (1.0 - _MEMORY) * rate if integer.down else rate


@inner_kernel
def _save_root(lp: Lp, tree: Tree, bound: float) -> None:
    tree.result[0].root = bound
    for j in range(len(lp.variables)):
        tree.status[j] = lp.variables[j].status
    for at in range(len(tree.integers)):
        j = tree.integers[at].variable
        tree.integers[at].reduced_cost = (
            significant_reduced_cost(lp.variables[j], lp.factor.state[0].dual_size) / tree.scale[j]
        )


@inner_kernel
def _set_tolerances(state: np.record, strictness: float) -> None:
    state.primal_tolerance, state.dual_tolerance = strictness * _PRIMAL_TOLERANCE, strictness * _DUAL_TOLERANCE


@inner_kernel
def begin(state: np.record, result: np.record) -> None:
    result.least, result.cutoff, result.nodes, result.depth, result.trail = np.inf, np.inf, 0, 0, 0
    _set_tolerances(state, 1.0)


@inner_kernel
def _backtrack(tree: Tree, cutoff: float) -> None:
    """Go up to the deepest branching whose other child is below the cutoff, and point it there."""
    result = tree.result[0]
    while result.depth:
        branch = tree.path[result.depth - 1]
        if branch.pending and branch.bound < cutoff:
            branch.up, branch.pending = not branch.up, False
            return
        if branch.pending:
            result.least = min(result.least, branch.bound)
        result.depth -= 1


@inner_kernel
def advance(lp: Lp, tree: Tree, outcome: int, node_limit: int) -> int:
    """Take in the outcome of a node's LP. AGAIN asks for the LP to be solved as it now stands.

    OPTIMAL says that the result's `least` is a bound. It comes when all is settled, or at the first leaf after
    `node_limit` nodes if a point is known. With 0 for `node_limit`, only the result's `root` is found.
    """
    state, result = lp.factor.state[0], tree.result[0]
    reliable, bound, at = _examine(lp, tree, outcome)
    if result.nodes == 0:
        _save_root(lp, tree, bound)
    if node_limit == 0 or outcome == EXHAUSTED or outcome == UNBOUNDED:
        return outcome
    if not reliable:
        retry, state.factored = state.primal_tolerance == _PRIMAL_TOLERANCE, False
        _set_tolerances(state, _STRICTER)
        return AGAIN if retry else DOUBTFUL
    if result.depth:
        parent = tree.path[result.depth - 1]
        bound = max(bound, parent.bound)
        if min(bound, result.value) < np.inf:
            _update_pseudo_cost(
                tree.integers[parent.integer], parent, (bound if bound < np.inf else result.value) - parent.bound
            )
    result.nodes, result.cutoff = result.nodes + 1, _cutoff(result.value, 0.0)
    if at < 0:
        result.least = min(result.least, bound, result.value)
        _backtrack(tree, -np.inf if result.nodes >= node_limit and result.value < np.inf else result.cutoff)
        if result.depth == 0:
            return OPTIMAL
    elif result.depth < len(tree.path):
        branch, j = tree.path[result.depth], tree.integers[at].variable
        x = lp.variables[j].x * tree.scale[j]
        if result.value < np.inf:
            _fix_by_reduced_cost(lp, tree)
        branch.integer, branch.mark, branch.bound, branch.pending = at, result.trail, bound, True
        branch.floor, branch.fraction = np.floor(x), x - np.floor(x)
        branch.up = branch.fraction >= 0.5
        result.depth += 1
    else:
        return EXHAUSTED
    _enter(lp.variables, tree, tree.path[result.depth - 1])
    _set_tolerances(state, 1.0)
    return AGAIN if state.work < state.work_limit else EXHAUSTED
