"""Domain propagation at a node: which pairs can still be used, and bounds on each station's cells and load."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel, inner_kernel
from .network import Network
from .node import CLOSED, FREE, OPEN, NodeState
from .order_statistics import Order, extreme_sums, sort_optional

_ROUNDS = 12  # each leaves valid loads
_RISE = 1.05  # of a station's least load, that is worth another round


class Loads(NamedTuple):
    """The workspace of `propagate` and `relax`."""

    load: Floats  # at start[i] + i + k: the least Y of k cells
    level: Floats  # the least that the stations' loads give each cell
    degree: Ints  # each cell's allowed pairs
    weight: Floats  # g, per pair
    cost: Floats
    least_other: Floats  # the least g among the cell's other pairs
    order: Order  # four orders of each station's pairs, which change little from one node to the next
    scratch: Floats  # four rows, with room for the pairs of one station or one cell
    lists: Order  # two such rows


def loads_for(network: Network) -> Loads:
    pairs, cells, size = len(network.cell), len(network.noise), np.diff(network.start)
    weight, cost, least_other = np.zeros((3, pairs))
    order = np.tile((np.arange(pairs) - network.start[network.station]).astype(np.uint32), (4, 1))
    longest = max(size.max(initial=0), np.diff(network.cell_start).max(initial=0)) + 1
    load, scratch, lists = np.zeros(pairs + len(size)), np.zeros((4, longest)), np.zeros((2, longest), np.uint32)
    return Loads(load, np.zeros(cells), np.zeros(cells, np.int64), weight, cost, least_other, order, scratch, lists)


@hot_kernel
def propagate(network: Network, node: NodeState, loads: Loads) -> bool:
    """Tighten the node and fill `load`, `level` and `degree`. False if it holds no plan."""
    start, state, min_cells, max_cells = network.start, node.state, node.min_cells, node.max_cells
    degree, level, rounds = loads.degree, loads.level, 0
    while True:
        for j in range(len(degree)):
            degree[j], level[j] = 0, network.noise[j]
        for i in range(len(state)):
            cell, allowed = network.cell[start[i] : start[i + 1]], node.allowed[start[i] : start[i + 1]]
            if state[i] == CLOSED:
                for p in range(len(allowed)):
                    allowed[p] = False
                continue
            own = node.min_load[i]
            for p in range(len(cell)):
                at = np.uint64(cell[p])
                degree[at], level[at] = degree[at] + allowed[p], level[at] + own
        for j in range(len(degree)):
            if not degree[j]:
                return False
        tightened, surplus = False, -len(degree)
        for i in range(len(state)):
            if state[i] == CLOSED:
                continue
            cell, allowed = network.cell[start[i] : start[i + 1]], node.allowed[start[i] : start[i + 1]]
            forced = options = 0
            for p in range(len(cell)):
                options += allowed[p]
                forced += allowed[p] & (degree[np.uint64(cell[p])] == 1)
            state[i] = OPEN if forced else state[i]
            max_cells[i] = min(max_cells[i], options)
            min_cells[i] = max(min_cells[i], forced, 1 if state[i] == FREE else 0)
            if min_cells[i] > max_cells[i]:
                if state[i] == OPEN:
                    return False
                state[i], tightened = CLOSED, True
            elif forced == max_cells[i] < options:
                tightened = True
                for p in range(len(cell)):
                    allowed[p] &= degree[cell[p]] == 1
            surplus += max_cells[i]
        if surplus < 0:
            return False
        if tightened:
            continue
        tightened, risen = _bound_loads(network, node, loads, surplus)
        rounds += 1
        if not tightened and (not risen or rounds >= _ROUNDS):
            return True


@inner_kernel
def _bound_loads(network: Network, node: NodeState, loads: Loads, surplus: int) -> tuple[bool, bool]:
    """Fill `load`. Returns whether a station lost pairs or capacity for lack of power, and whether a load has risen."""
    tightened = risen = False
    for i in range(len(node.state)):
        if node.state[i] == CLOSED:
            continue
        if node.max_cells[i] > surplus:  # the others lack the capacity
            node.state[i], node.min_cells[i] = OPEN, max(node.min_cells[i], node.max_cells[i] - surplus)
        begin, end, most, own = network.start[i], network.start[i + 1], node.max_cells[i], node.min_load[i]
        cell, allowed = network.cell[begin:end], node.allowed[begin:end]
        phi, max_level = network.phi[begin:end], network.max_level[begin:end]
        key, status, others = loads.scratch[0, : len(cell)], loads.scratch[1], loads.scratch[2]
        load, phi_sums = loads.load[begin + i : begin + i + most + 1], loads.scratch[3, : most + 1]
        for p in range(len(cell)):
            j = np.uint64(cell[p])
            status[p], others[p] = loads.degree[j] * allowed[p], loads.level[j] - own
            key[p] = phi[p] * max(others[p], 1.0)
        count = sort_optional(key, loads.order[0, begin:end], status, loads.lists)
        extreme_sums(key, loads.lists[0, :count], status, False, load)
        sort_optional(phi, loads.order[1, begin:end], status, loads.lists)
        extreme_sums(phi, loads.lists[0, :count], status, False, phi_sums)
        for k in range(most + 1):  # the cells of one station hear each other
            load[k] = load[k] / (1.0 - phi_sums[k]) if phi_sums[k] < 1.0 else 1e200
        while most > 0:
            able = 0
            for p in range(len(cell)):
                able += allowed[p] & (max_level[p] >= (others[p] + load[most]) * (1 - 1e-12))
            if able >= most:
                break
            most, tightened = most - 1, True
        node.max_cells[i], least_load = most, load[max(node.min_cells[i], 1)] if most else 0.0
        for p in range(len(cell)):
            too_weak = max_level[p] < max(others[p] + least_load, network.level_floor[np.uint64(cell[p])]) * (1 - 1e-12)
            if too_weak & allowed[p]:
                allowed[p], tightened = False, True
        if node.state[i] == OPEN and node.min_cells[i] <= most:
            node.min_load[i] = load[node.min_cells[i]]
            risen |= node.min_load[i] > _RISE * own + 1e-9
    return tightened, risen
