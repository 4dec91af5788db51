"""The protocol between the tree search and a problem family: nodes, their expansion, and primal heuristics."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np

WORK_PER_SECOND = 3e8  # of the steps that kernels count
Made = TypeVar("Made")


class Node(NamedTuple):
    """A set of solutions, none of which costs less than `bound`."""

    bound: float
    state: Any  # the family's own
    size: int  # bytes


def node_with(bound: float, state: Any, *arrays: Any) -> Node:
    """A node that is as large as the arrays in `state`, and these."""
    return Node(bound, state, sum(getattr(part, "nbytes", 0) for part in (*state, *arrays)))


class Expansion(NamedTuple):
    """`children` hold every solution of the node below the limit that was not offered to the run."""

    children: Sequence[Node]  # the most promising last
    visited: int
    work: float  # about a second's worth per unit, but counted, so that runs repeat exactly
    abandoned: float = float("inf")  # the bound of any part that could be neither closed nor split


class Worker(Protocol):
    """One thread's node solver and heuristics. Solutions go straight to the run."""

    def expand(self, node: Node, limit: float) -> Expansion:
        """Search `node` for a short while, for solutions that cost less than `limit`."""

    def improve(self) -> float:
        """Take one step of heuristic search, and return the work done."""


@runtime_checkable
class RemoteWorker(Protocol):
    """A worker that has its nodes searched in another process, and so takes several at a time."""

    def expand_all(self, nodes: Sequence[Node], limit: float) -> Expansion:
        """As `expand`, from the last node back. Those that were not reached are among the children."""


def random_for(seed: int, worker: int) -> np.random.Generator:
    return np.random.default_rng([seed, worker])


class Once(Generic[Made]):
    """Something that all workers share, made by the first one that needs it."""

    def __init__(self) -> None:
        self.made: Made | None = None
        self._lock = threading.Lock()

    def get(self, make: Callable[[], Made]) -> Made:
        with self._lock:
            if self.made is None:
                self.made = make()
            return self.made
