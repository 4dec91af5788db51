"""What the restricted master asks of a node's pricing problem, be that a model's blocks or a user's functions."""

from typing import NamedTuple, Protocol, Self

import numpy as np

from ..core.oracle import Answer, Cuts
from ..core.run import Run
from ..linalg.rows import Rows, no_rows
from ..support.arrays import Floats, Ints, Mask


class StaticVariables(NamedTuple):
    """Variables that are in no block's rows. Each is one bounded column of the master, and needs no pricing."""

    number: Ints  # among the variables that the columns' `points` are over
    entries: Rows  # of each in the linking rows
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Mask


_NONE = np.zeros(0)
NO_STATIC = StaticVariables(np.zeros(0, np.int64), no_rows(), _NONE, _NONE, _NONE, np.zeros(0, np.bool_))


class MasterProblem(NamedTuple):
    """A node's Dantzig-Wolfe master without its generated columns: the linking rows, then a convexity row per block."""

    rhs: Floats
    sense: Ints  # 1 for ≥, 0 for =, -1 for ≤
    copies: Floats  # of each block: what the weights of its columns sum to
    lone: Mask  # the blocks that are one static variable, and so have no convexity row
    static: StaticVariables
    offset: float

    def sides(self) -> tuple[Floats, Floats]:
        """The least and the most that each row may come to."""
        low, high = np.where(self.sense >= 0, self.rhs, -np.inf), np.where(self.sense <= 0, self.rhs, np.inf)
        return np.append(low, self.copies[~self.lone]), np.append(high, self.copies[~self.lone])


class NodePricing(Protocol):
    """A column of the master is a cut of the dual, so columns are held as `Cuts`, with their `points`."""

    run: Run
    unit: float  # a typical cost
    farkas: bool  # whether the blocks can be priced without their own costs

    @property
    def problem(self) -> MasterProblem: ...

    def generate(self, u: Floats, levels: Floats | None = None, own_costs: bool = True) -> Answer:
        """The Lagrangian bound at u, and columns that the node allows.

        `levels` are the duals of the convexity rows. A column whose reduced cost is no lower may be left out.
        """

    def allows(self, columns: Cuts) -> Mask:
        """Which columns obey the node's branching decisions."""

    def keys(self, columns: Cuts) -> Floats:
        """A number for each column that tells it from every other."""

    def same_blocks(self, other: Self) -> bool:
        """Whether the other node has the same convexity rows."""

    def inherit(self, columns: Cuts, earlier: Self) -> Cuts:
        """An earlier node's columns, as columns of this node's blocks."""

    def charge(self, work: float) -> None:
        """Count the master's work beside that of pricing."""
