"""What a block solver is given, and what it gives back.

Block k is  min costᵀx  over its own rows, its variables' bounds and their integrality. All blocks lie side by side
in one `Layout`, and every array below is indexed as that layout is, so that one call prices many blocks.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from ..linalg.rows import Rows
from ..support.arrays import Floats, Ints, Mask

Stop = Callable[[], object]  # true once the run must end


class Layout(NamedTuple):
    """Block k has the variables start[k]:start[k + 1], of which there is at least one, and likewise its rows."""

    start: Ints
    row_start: Ints
    rows: Rows
    row_lower: Floats
    row_upper: Floats
    lower: Floats  # whole numbers for an integer variable; a missing limit is infinite
    upper: Floats
    integer: Mask


class Query(NamedTuple):
    """Costs, and a node's bounds: within the layout's, never crossed, and whole for integer variables."""

    cost: Floats
    lower: Floats
    upper: Floats
    exact: bool  # otherwise a good point and any valid bound will do


class Reply(NamedTuple):
    """A solver writes to the entries of the blocks that it was asked about, and to no others."""

    least: Floats  # per block, proven: +inf if it has no point, -inf if nothing is known, NaN to pass it on
    found: Mask  # per block: `x` holds one of its points
    x: Floats
    ray: Floats  # where `least` is -inf because the cost falls for ever, that direction; otherwise left at 0
    work: Floats  # per block: seconds, roughly, but counted so that runs repeat


def reply_for(layout: Layout) -> Reply:
    blocks, size = len(layout.start) - 1, len(layout.lower)
    return Reply(np.full(blocks, np.nan), np.zeros(blocks, np.bool_), np.zeros(size), np.zeros(size), np.zeros(blocks))


class BlockSolver(Protocol):
    name: str  # as the user reads it
    member: Mask  # per block: the ones that it has recognised

    def price(self, blocks: Ints, query: Query, reply: Reply, stop: Stop) -> None:
        """Solve these members. Several threads may call at once, each with other blocks.

        `reply` may hold an earlier answer, so `least`, `found`, `work` and all of a found `x` must be written. A
        block whose costs or bounds do not suit the method is passed on to the next solver. The call returns within
        half a second of `stop` becoming true, with whatever is proven by then.
        """


Recogniser = Callable[[Layout, Mask], BlockSolver | None]
"""A solver for those of the marked blocks that have its shape, or None if none has."""


@runtime_checkable
class Penalising(Protocol):
    """A solver that can tell what other choices would cost."""

    def penalise(self, blocks: Ints, query: Query, reply: Reply, down: Floats, up: Floats) -> None:
        """Given its own exact `reply`, bound from below the rise of `least` for each integer variable j.

        `down[j]` is for x_j ≤ reply.x[j] - 1, and `up[j]` for x_j ≥ reply.x[j] + 1. Both come in as 0.
        """


def owners(layout: Layout) -> Ints:
    """The block of each variable."""
    return np.repeat(np.arange(len(layout.start) - 1), np.diff(layout.start))


def layout_of(layout: Layout, k: int) -> Layout:
    """Block k alone."""
    (first, last), (top, bottom) = layout.start[k : k + 2], layout.row_start[k : k + 2]
    start, column, value = layout.rows
    entries = slice(start[top], start[bottom])
    rows = Rows(start[top : bottom + 1] - start[top], column[entries] - first, value[entries])
    low, high = layout.row_lower[top:bottom], layout.row_upper[top:bottom]
    lower, upper, integer = layout.lower[first:last], layout.upper[first:last], layout.integer[first:last]
    return Layout(np.array([0, last - first]), np.array([0, bottom - top]), rows, low, high, lower, upper, integer)
