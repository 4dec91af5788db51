"""The nodes of the branch-and-bound tree, as rows of arrays."""

from typing import NamedTuple

import numpy as np

from ...search.worker import Node, node_with
from ...support.arrays import Floats, Ints, Mask
from ...support.jit import kernel
from .network import Network

FREE, OPEN, CLOSED = 0, 1, 2  # the states of a station


class NodeState(NamedTuple):
    """A set of plans, and multipliers that suit it. The arrays are per station, unless they say otherwise."""

    state: Ints
    min_cells: Ints  # that it serves if it is open
    max_cells: Ints
    usual_cells: Ints  # the number at which the relaxation is tight
    allowed: Mask  # per pair
    min_load: Floats  # a lower bound on Y
    pi: Floats
    theta: Floats  # per pair
    u: Floats  # per cell: the multiplier of its cover row


class NodeStack(NamedTuple):
    """One node to a row, so that a kernel can copy it."""

    integers: Ints
    reals: Floats
    allowed: Mask
    bound: Floats


def stack_for(network: Network, count: int) -> NodeStack:
    stations, pairs = len(network.fixed_cost), len(network.cell)
    integers = np.zeros((count, 4 * stations), np.int64)
    reals = np.zeros((count, 2 * stations + pairs + len(network.noise)))
    return NodeStack(integers, reals, np.zeros((count, pairs), np.bool_), np.zeros(count))


@kernel
def node_at(stack: NodeStack, row: int) -> NodeState:
    integers, reals, allowed = stack.integers[row], stack.reals[row], stack.allowed[row]
    s, p = len(integers) // 4, len(integers) // 2 + len(allowed)
    state, min_cells, max_cells = integers[:s], integers[s : 2 * s], integers[2 * s : 3 * s]
    usual_cells = integers[3 * s :]
    return NodeState(
        state, min_cells, max_cells, usual_cells, allowed, reals[:s], reals[s : 2 * s], reals[2 * s : p], reals[p:]
    )


def export(stack: NodeStack, row: int, bound: float) -> Node:
    """A copy of a row, for a list of open nodes."""
    return node_with(bound, (stack.integers[row].copy(), stack.reals[row].copy(), stack.allowed[row].copy()))
