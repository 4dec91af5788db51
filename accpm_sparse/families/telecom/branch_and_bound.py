"""Depth-first branch and bound, compiled: on the stations, and then on who serves whom.

Each node relaxes interference afresh, so its costs differ from its parent's. Once all stations are fixed, the
relaxation is a transportation problem, and power control says what its solution really costs.
"""

from typing import NamedTuple

import numpy as np

from ...lagrangian.subgradient import node_target
from ...pricing.knapsack.workspace import KnapsackWorkspace
from ...search.worker import Node
from ...support.arrays import Floats, Ints
from ...support.jit import kernel
from .ascent import ascend
from .facility_location import FacilityLocation, cflp_for
from .network import Network
from .node import CLOSED, FREE, OPEN, NodeStack, NodeState, export, node_at, stack_for
from .penalties import fix_pairs, fix_stations
from .power_control import power_control
from .propagation import Loads, loads_for, propagate
from .relaxation import relax, update_multipliers
from .subproblem import Pricing, pricing_for
from .transportation import Transportation, solve_transportation

_NODE_STEPS = 20  # of the ascent at a node
_BURST = 1e7  # work, after which the search returns to Python, where it can be stopped
_REACH = 0.1  # steps aim at most this share of the bound above it
_FEW_STATIONS = 500  # among more, the row of total demand is slow and gains nothing
_PACE = 0.5  # of the multipliers of interference, per node
_NEARLY_WHOLE = 0.1  # a node whose branching station is this near to open or closed is rounded to a plan
_WORTH_REPEATING = 0.15  # the share of its gap that a node without free stations must close, or be split
_RELAXING = 12  # work per pair
_DEPTH, _STACK_PAIRS = 64, 1 << 22  # limits on the nodes of a stack, and on all their pairs


class Tree(NamedTuple):
    """One thread's search of a network."""

    network: Network
    stack: NodeStack
    loads: Loads
    cflp: FacilityLocation
    pricing: Pricing
    plan: Ints  # the last one that was found, as a pair for each cell
    received: Floats  # its loads
    level: Floats  # and its levels
    size: Ints  # one number: the nodes on the stack
    visited: Ints  # one number


class Burst(NamedTuple):
    """The outcome of a short search below one node."""

    cost: float  # of the tree's `plan`, or infinity if none was found
    children: list[Node]  # the most promising last
    visited: int
    work: float


def tree_for(network: Network) -> Tree:
    cflp, stations, cells = cflp_for(network), len(network.fixed_cost), len(network.noise)
    stack = stack_for(network, min(max(_STACK_PAIRS // max(len(network.cell), 1), 2), _DEPTH))
    plan = np.zeros(cells, np.int64), np.zeros(stations), np.zeros(cells)
    return Tree(network, stack, loads_for(network), cflp, pricing_for(cflp), *plan, *np.zeros((2, 1), np.int64))


def load(tree: Tree, node: Node) -> None:
    """Leave only `node` on the stack."""
    tree.stack.integers[0], tree.stack.reals[0], tree.stack.allowed[0] = node.state
    tree.size[0], tree.visited[0], tree.pricing.work[0] = 1, 0, 0.0


def search_below(tree: Tree, knapsack: KnapsackWorkspace, node: Node, threshold: float, constant: float = 0.0) -> Burst:
    """Search exactly for a plan that costs at most `threshold`. The nodes' bounds include `constant`."""
    load(tree, node)
    stack = tree.stack
    stack.bound[0] = node.bound - constant
    cost = search_depth_first(tree, knapsack, threshold, _BURST, _NODE_STEPS, True)
    children = [export(stack, row, max(stack.bound[row] + constant, node.bound)) for row in range(tree.size[0])]
    return Burst(cost, children, int(tree.visited[0]), float(tree.pricing.work[0]))


@kernel
def search_depth_first(
    tree: Tree, knapsack: KnapsackWorkspace, threshold: float, budget: float, steps: int, exact: bool
) -> float:
    """Work on the stack until it is empty or full, the work reaches `budget`, or a plan is within `threshold`.

    Returns that plan's cost, or infinity. Unless `exact`, a node without free stations is tried and dropped.
    """
    network, stack, loads, cflp = tree.network, tree.stack, tree.loads, tree.cflp
    pricing, size = tree.pricing, tree.size
    found, opening_cost = np.inf, np.zeros(len(network.fixed_cost))
    while 0 < size[0] < len(stack.bound) and pricing.work[0] < budget and found > threshold:
        top = size[0] = size[0] - 1
        node, inherited = node_at(stack, top), stack.bound[top]
        tree.visited[0] += 1
        if inherited > threshold or not propagate(network, node, loads):
            continue
        free = int(np.count_nonzero(node.state == FREE))
        relax(network, node, loads, cflp, free > 0 or not exact)
        pricing.work[0] += _RELAXING * cflp.start[-1] + 3 * len(network.cell)
        pick = -1
        if free:
            target = node_target(inherited, threshold, 0.0, _REACH * abs(inherited) + 1e-9)
            pricing.ascent.best_u[:] = node.u
            bound = ascend(cflp, pricing, node.state, knapsack, free < _FEW_STATIONS, threshold, target, steps)
            if bound > threshold:
                continue
            node.u[:] = pricing.ascent.best_u
            update_multipliers(network, node, loads, cflp, pricing.open_frequency, pricing.pair_frequency, _PACE)
            fix_pairs(cflp, pricing, node, bound, threshold)
            pick = fix_stations(pricing, node.state, threshold)
            stack.bound[top], size[0] = max(bound, inherited), top + 1
            if pick < 0:
                continue
            _branch_on_station(tree, pick, pricing.mean_opened[pick] > 0.5)
            if _NEARLY_WHOLE < pricing.mean_opened[pick] < 1.0 - _NEARLY_WHOLE:
                continue

        fixed_cost = 0.0
        for i in range(len(opening_cost)):
            undecided = node.state[i] == FREE or i == pick
            opened = pricing.mean_opened[i] > 0.5 if undecided else node.state[i] == OPEN
            opening_cost[i] = 0.0 if opened else np.inf
            fixed_cost += cflp.fixed_cost[i] if opened else 0.0
        flow = solve_transportation(cflp, opening_cost)
        pricing.work[0] += flow.work
        bound = flow.cost + fixed_cost
        if bound > threshold:
            continue
        found = _evaluate(tree, flow, threshold)
        if not free and exact:
            pair = _fix_by_regret(tree, node, flow, threshold - bound)
            if pair >= 0:
                stack.bound[top], size[0] = max(bound, inherited), top + 1
                if bound - inherited <= _WORTH_REPEATING * (threshold - inherited):
                    _branch_on_pair(tree, pair)
    return found if found <= threshold else np.inf


@kernel
def _branch_on_station(tree: Tree, station: int, likely_open: bool) -> None:
    """Replace the top node by its two children, the likelier one above."""
    top = _duplicate_top(tree.stack, tree.size)
    node_at(tree.stack, top).state[station] = OPEN if likely_open else CLOSED
    node_at(tree.stack, top - 1).state[station] = CLOSED if likely_open else OPEN


@kernel
def _branch_on_pair(tree: Tree, pair: int) -> None:
    """Replace the top node by one without the pair, and above it one in which its cell has no other."""
    top, network, j = _duplicate_top(tree.stack, tree.size), tree.network, tree.network.cell[pair]
    tree.stack.allowed[top - 1, pair] = False
    for other in network.by_cell[network.cell_start[j] : network.cell_start[j + 1]]:
        tree.stack.allowed[top, other] = other == pair


@kernel
def _duplicate_top(stack: NodeStack, size: Ints) -> int:
    """Returns the copy's row."""
    top = size[0]
    stack.integers[top], stack.reals[top] = stack.integers[top - 1], stack.reals[top - 1]
    stack.allowed[top], stack.bound[top], size[0] = stack.allowed[top - 1], stack.bound[top - 1], top + 1
    return int(top)


@kernel
def _evaluate(tree: Tree, flow: Transportation, threshold: float) -> float:
    """Take the flow as the tree's plan. Returns its true cost, or something above `threshold`."""
    network, plan, fixed_cost = tree.network, tree.plan, 0.0
    used = np.zeros(len(network.fixed_cost), np.bool_)
    for j in range(len(plan)):
        plan[j] = tree.cflp.pair[flow.pair[j]]
        used[network.station[plan[j]]] = True
    for i in range(len(used)):
        fixed_cost += used[i] * network.fixed_cost[i]
    tree.pricing.work[0] += 5 * len(network.cell)
    return fixed_cost + power_control(network, plan, tree.received, tree.level, threshold - fixed_cost)


@kernel
def _fix_by_regret(tree: Tree, node: NodeState, flow: Transportation, slack: float) -> int:
    """Rule out what would add more than `slack` to the tree's plan, which is `flow`, and tune the multipliers to it.

    Returns the pair of the cell that could most easily go elsewhere, or -1 if none can.
    """
    network, cflp, pick, least = tree.network, tree.cflp, -1, np.inf
    node.usual_cells[:] = 0
    for p in tree.plan:
        node.usual_cells[network.station[p]] += 1
    for i in range(len(node.state)):
        if flow.price[i] < np.inf and flow.price[i] * cflp.capacity[i] > slack:
            node.min_cells[i] = max(node.min_cells[i], cflp.capacity[i] - int(slack / flow.price[i]))
        for p in range(network.start[i], network.start[i + 1]):
            node.theta[p] = tree.loads.weight[tree.plan[network.cell[p]]]
        for p in range(cflp.start[i], cflp.start[i + 1]):
            current = flow.pair[cflp.cell[p]]
            regret = cflp.cost[p] + flow.price[i] - cflp.cost[current] - flow.price[network.station[cflp.pair[current]]]
            if p != current and regret > slack:
                node.allowed[cflp.pair[p]] = False
            elif p != current and regret < least:
                pick, least = cflp.pair[current], regret
    return pick
