"""The problem that the compiled tree solves: knapsack blocks, each with a switch, under linking rows.

Every variable runs from 0 to 1. The items come first, block by block, and then each block's switch. An item is binary
or continuous, and is 0 unless its block's switch is 1. A block without a switch has one that is fixed at 1, so a
generalized assignment problem is the case in which all are, and each row asks for exactly one item.
"""

from typing import Any, NamedTuple

import numpy as np

from ..linalg.rows import Rows, take
from ..support.arrays import Floats, Ints, Mask

OFF, ON, FREE = 0, 1, 2


class Quota(NamedTuple):
    """low ≤ Σ quota_weight · switch ≤ high. This row stays in the Lagrangian subproblem, which tightens the bound.

    Unless the weights are 0 or 1, one side is open.
    """

    low: float = -np.inf
    high: float = np.inf
    tabular: bool = True  # the weights are small whole numbers


class KnapsackProblem(NamedTuple):
    # Per block:
    start: Ints  # of its items
    capacity: Floats
    integer: Mask  # its items with a weight are binary; otherwise they are continuous
    tabular: Mask  # its weights are small whole numbers
    quota_weight: Floats
    # Per item:
    block: Ints
    weight: Floats
    binary: Mask
    # Per variable:
    cost: Floats
    link: Rows  # its entries in the linking rows, whose largest entries are 1
    # Per linking row:
    rhs: Floats
    sense: Ints  # 1 for ≥, -1 for ≤, and 0 for =
    priced: Mask  # it has a multiplier; otherwise the quota enforces it
    exclusive: Mask  # it lets at most one of its variables, all binary items of different blocks, be 1

    quota: Quota
    offset: float  # the objective's constant


class Domain(NamedTuple):
    """The state of a node: what its variables may be, and the multipliers to go on from."""

    items: Any  # uint32, ascending; those that are not listed are 0
    state: Any  # int8 per listed item: OFF, ON or FREE
    switch: Any  # the same per block
    u: Floats


class Point(NamedTuple):
    """The variables that are not 0."""

    variables: Ints
    values: Floats
    cost: float = np.nan


def domain_of(items: Ints, switch: Any, u: Floats) -> Domain:
    """A domain of its own arrays, in which these items are free."""
    return Domain(items.astype(np.uint32), np.full(len(items), FREE, np.int8), switch.astype(np.int8), u.copy())


def copy_of(domain: Domain) -> Domain:
    return Domain._make(part.copy() for part in domain)


def restricted(problem: KnapsackProblem, items: Ints, blocks: Ints) -> tuple[KnapsackProblem, Ints, Ints]:
    """The problem in which all other variables are 0, and the old numbers of its variables and rows.

    Both lists ascend, and `blocks` includes those of the items.
    """
    variables, block = np.append(items, len(problem.block) + blocks), np.searchsorted(blocks, problem.block[items])
    link = take(problem.link, variables)
    rows, column = np.unique(link.column, return_inverse=True)
    part = KnapsackProblem(
        start=np.searchsorted(block, np.arange(len(blocks) + 1)),
        capacity=problem.capacity[blocks],
        integer=problem.integer[blocks],
        tabular=problem.tabular[blocks],
        quota_weight=problem.quota_weight[blocks],
        block=block,
        weight=problem.weight[items],
        binary=problem.binary[items],
        cost=problem.cost[variables],
        link=Rows(link.start, column, link.value),
        rhs=problem.rhs[rows],
        sense=problem.sense[rows],
        priced=problem.priced[rows],
        exclusive=problem.exclusive[rows],
        quota=problem.quota,
        offset=problem.offset,
    )
    return part, variables, rows
