"""The model as the compiled tree sees it.

Every variable runs from 0 to 1, and is binary or continuous. Variable k is the switch of block k, and the items
follow, block by block. A block without a switch has one that is always on; lone variables are weightless items.
"""

from typing import NamedTuple

from ..linalg.rows import Rows
from ..support.arrays import Floats, Ints, Mask

OFF, ON, FREE = 0, 1, 2


class Quota(NamedTuple):
    """low ≤ Σ weight · switch ≤ high. The tree keeps this row in its subproblem, which tightens the bound."""

    weight: Floats
    low: float
    high: float
    counts: bool  # the weights are 0 or 1; otherwise one side is open
    tabular: bool


class Sacks(NamedTuple):
    start: Ints  # of each block's items
    capacity: Floats
    whole: Mask  # per block: its items with a weight are binary
    tabular: Mask
    block: Ints  # per variable
    cost: Floats
    weight: Floats
    binary: Mask
    link: Rows  # each variable's entries in the linking rows
    rhs: Floats
    sense: Ints
    priced: Mask  # per row: it has a multiplier
    single: Mask  # per row: it lets at most one of its variables, all binary items of different blocks, be 1
    quota: Quota
