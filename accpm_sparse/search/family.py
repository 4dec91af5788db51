"""What a problem family gives the tree search."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol


@dataclass(frozen=True)
class Node:
    """A set of solutions, none of which costs less than `bound`."""

    bound: float
    state: Any  # the family's own
    size: int  # bytes


@dataclass(frozen=True)
class Expansion:
    """`children` hold every solution of the node below the limit that was not offered to the run."""

    children: Sequence[Node]  # the most promising last
    visited: int
    work: float  # about a second's worth per unit, but counted, so that runs repeat exactly
    abandoned: float = float("inf")  # the bound of any part that could be neither closed nor split


class Worker(Protocol):
    """One thread's tools. Solutions go straight to the run."""

    def expand(self, node: Node, limit: float) -> Expansion:
        """Search `node` for a short while, for solutions that cost less than `limit`."""

    def improve(self) -> float:
        """Take one step of heuristic search, and return the work done."""
