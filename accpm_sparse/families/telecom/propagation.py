"""Domain propagation at a node: which pairs can still be used, and bounds on each station's cells and load."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel
from .network import Network
from .node import CLOSED, FREE, OPEN, NodeState
from .order_statistics import Order, extreme_sums, shell_sort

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
    scratch: Floats  # four rows of the length of one station


def loads_for(network: Network) -> Loads:
    pairs, cells, size = len(network.cell), len(network.noise), np.diff(network.start)
    weight, cost, least_other = np.zeros((3, pairs))
    order = np.tile((np.arange(pairs) - network.start[network.station]).astype(np.int32), (4, 1))
    load, scratch = np.zeros(pairs + len(size)), np.zeros((4, size.max(initial=0) + 1))
    return Loads(load, np.zeros(cells), np.zeros(cells, np.int64), weight, cost, least_other, order, scratch)


@hot_kernel
def propagate(network: Network, node: NodeState, loads: Loads) -> bool:
    """Tighten the node and fill `load`, `level` and `degree`. False if it holds no plan."""
    start, cell, allowed, state = network.start, network.cell, node.allowed, node.state
    min_cells, max_cells = node.min_cells, node.max_cells
    degree, level, key, status = loads.degree, loads.level, loads.scratch[0], loads.scratch[1]
    phi_sums = loads.scratch[2]
    rounds = 0
    while True:
        for j in range(len(degree)):
            degree[j], level[j] = 0, network.noise[j]
        for i in range(len(state)):
            for p in range(start[i], start[i + 1]):
                if state[i] == CLOSED:
                    allowed[p] = False
                else:
                    degree[cell[p]] += allowed[p]
                    level[cell[p]] += node.min_load[i]
        for j in range(len(degree)):
            if not degree[j]:
                return False
        tightened, surplus = False, -len(degree)
        for i in range(len(state)):
            if state[i] == CLOSED:
                continue
            forced = options = 0
            for p in range(start[i], start[i + 1]):
                options += allowed[p]
                forced += allowed[p] and degree[cell[p]] == 1
            state[i] = OPEN if forced else state[i]
            max_cells[i] = min(max_cells[i], options)
            min_cells[i] = max(min_cells[i], forced, 1 if state[i] == FREE else 0)
            if min_cells[i] > max_cells[i]:
                if state[i] == OPEN:
                    return False
                state[i], tightened = CLOSED, True
            elif forced == max_cells[i] < options:
                tightened = True
                for p in range(start[i], start[i + 1]):
                    allowed[p] &= degree[cell[p]] == 1
            surplus += max_cells[i]
        if surplus < 0:
            return False
        if tightened:
            continue
        risen = False
        for i in range(len(state)):
            if state[i] == CLOSED:
                continue
            if max_cells[i] > surplus:  # the others lack the capacity
                state[i], min_cells[i] = OPEN, max(min_cells[i], max_cells[i] - surplus)
            begin, size, own = start[i], start[i + 1] - start[i], node.min_load[i]
            load, phi = loads.load[begin + i :], network.phi[begin : begin + size]
            for k in range(size):
                status[k] = degree[cell[begin + k]] * allowed[begin + k]
                key[k] = phi[k] * max(level[cell[begin + k]] - own, 1.0)
            by_key, by_phi = loads.order[0, begin : begin + size], loads.order[1, begin : begin + size]
            shell_sort(by_key, key)
            shell_sort(by_phi, phi)
            extreme_sums(key, by_key, status, False, load)
            extreme_sums(phi, by_phi, status, False, phi_sums)
            for k in range(max_cells[i] + 1):  # the cells of one station hear each other
                load[k] = load[k] / (1.0 - phi_sums[k]) if phi_sums[k] < 1.0 else 1e200
            while max_cells[i] > 0:
                able = 0
                for p in range(begin, begin + size):
                    able += allowed[p] and network.max_level[p] >= (level[cell[p]] - own + load[max_cells[i]]) * (
                        1 - 1e-12
                    )
                if able >= max_cells[i]:
                    break
                max_cells[i], tightened = max_cells[i] - 1, True
            least_load = load[max(min_cells[i], 1)] if max_cells[i] else 0.0
            for p in range(begin, begin + size):
                if allowed[p] and network.max_level[p] < max(
                    level[cell[p]] - own + least_load, network.level_floor[cell[p]]
                ) * (1 - 1e-12):
                    allowed[p], tightened = False, True
            if state[i] == OPEN and min_cells[i] <= max_cells[i]:
                node.min_load[i] = load[min_cells[i]]
                risen |= node.min_load[i] > _RISE * own + 1e-9
        rounds += 1
        if not tightened and (not risen or rounds >= _ROUNDS):
            return True
