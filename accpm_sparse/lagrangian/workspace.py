"""The arrays in which one thread works on a node. They also serve any restriction of their problem."""

from typing import Any, NamedTuple

import numpy as np

from ..pricing.knapsack.workspace import KnapsackWorkspace, knapsack_workspace
from ..support.arrays import Floats, Ints, Mask
from .problem import KnapsackProblem
from .subgradient import Ascent, ascent_for


class Size(NamedTuple):
    """Of a residual problem."""

    items: int
    blocks: int
    rows: int
    binaries: int  # free items and switches


class Activity(NamedTuple):
    """Per linking row of the whole problem."""

    rhs: Floats  # less the fixed variables
    rise: Floats  # how far the activity may be above the least that the free variables allow
    fall: Floats  # and below the most
    local: Ints  # its number in the residual problem, or -1


class Residual(NamedTuple):
    """What a node leaves to decide, packed: its free items, then every switch, and the priced rows that they are in.

    A variable's first entry lies beside it, and any further ones in a list. Indices are uint32, so that Numba need not
    check them for a sign.
    """

    # Per block:
    start: Any
    room: Floats
    integer: Mask
    tabular: Mask
    quota_weight: Floats
    # Per variable; a fixed switch has no cost and no entry:
    variable: Any  # its number in the whole problem
    place: Any  # of an item, in the domain's list
    binary: Mask
    weight: Floats
    cost: Floats
    row: Any
    value: Floats
    further_start: Any
    # Per further entry:
    further_variable: Any
    further_row: Any
    further_value: Floats
    # Per row:
    whole_row: Ints
    rhs: Floats
    exclusive: Mask


class Packings(NamedTuple):
    """The solution of the Lagrangian subproblem."""

    gain: Floats  # per variable, the negative of its reduced cost
    # Per block:
    on: Mask
    exact: Mask  # its knapsack has been solved; otherwise `profit` and `value` are bounds
    profit: Floats
    value: Floats  # its reduced cost if it is on
    price: Floats  # of its capacity
    end: Any
    # Block k's switch and packed items are listed from start[k] + k to end[k]:
    taken: Any
    amount: Floats

    quota_price: Floats  # one number


class Workspace(NamedTuple):
    activity: Activity
    residual: Residual
    packings: Packings
    ascent: Ascent
    knapsack: KnapsackWorkspace
    # Per variable of the residual problem:
    share: Floats  # its mean in the last ascent, which estimates the primal solution
    chosen: Mask
    penalty: Floats
    # The best solution met, in the whole problem's numbers, and its length:
    solution: Ints
    solution_value: Floats
    solution_length: Ints

    work: Ints  # one number


def workspace_for(problem: KnapsackProblem) -> Workspace:
    """Pages that no node touches take no memory."""
    size, blocks, rows = len(problem.cost) + 1, len(problem.capacity) + 1, len(problem.rhs) + 1
    entries = len(problem.link.value)

    def arrays(length: int, *types: type) -> list[Any]:
        return [np.zeros(length, kind) for kind in types]

    index = np.uint32
    residual = (
        *arrays(blocks, index, float, bool, bool, float),
        *arrays(size, index, index, bool, float, float, index, float, index),
        *arrays(entries, index, index, float),
        *arrays(rows, np.int64, float, bool),
    )
    per_block = arrays(blocks, bool, bool, float, float, float, index)
    parts = (
        Activity._make(arrays(rows, float, float, float, np.int64)),
        Residual._make(residual),
        Packings._make((np.zeros(size), *per_block, *arrays(size, index, float), np.zeros(1))),
        ascent_for(rows),
        knapsack_workspace(max(int(np.diff(problem.start).max()), blocks)),
    )
    return Workspace._make((*parts, *arrays(size, float, bool, float, np.int64, float), *arrays(1, np.int64, np.int64)))
