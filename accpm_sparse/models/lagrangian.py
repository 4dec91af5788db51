"""A Lagrangian dual whose subproblems the user solves."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..fields import numbers, one_or_each
from .base import OracleProblem

_SENSES = {">=": 1, "=": 0, "==": 0, "<=": -1}


@dataclass(frozen=True)
class Column:
    """A point of a block, or a ray along which its reduced cost falls for ever."""

    cost: float
    usage: Any  # of each linking row
    point: Any = None  # anything; it comes back in `Result.columns`
    bound: float | None = None  # if the point may not be the best: a proven bound on the least reduced cost
    ray: bool = False


class Lagrangian(OracleProblem):
    """Minimise the blocks' costs subject to Σ usage (=, >=, <=) rhs. Solving it gives the Lagrangian bound.

    Parameters
    ----------
    blocks
        Functions. Each takes the multipliers u and returns the `Column` that minimises cost - u·usage over
        its block, or a list of columns that includes that one.
    copies
        How many identical blocks each function stands for.
    start, width
        A guess at the multipliers, and at how far off it is.
    cost_limit
        More than any solution can cost. A bound above it proves that the problem is infeasible.

    Examples
    --------
    >>> from accpm_sparse import Column, Lagrangian, solve
    >>> def machine(u):  # make 4 units for 6, or nothing
    ...     return Column(6, [4]) if 6 - 4 * u[0] < 0 else Column(0, [0])
    >>> round(solve(Lagrangian([machine], rhs=[10], sense=">=", copies=[3])).bound, 3)
    15.0
    """

    kind = "lagrangian"

    def __init__(
        self,
        blocks: Sequence[Callable[[Floats], Column | Iterable[Column]]],
        rhs: Any,
        sense: str | Sequence[str] = "=",
        *,
        copies: Any = 1,
        start: Any = 0.0,
        width: Any = 1.0,
        cost_limit: float = np.inf,
    ) -> None:
        self._blocks, self._cost_limit = list(blocks), cost_limit
        rhs = numbers(rhs, "rhs", (None,))
        senses = [sense] * len(rhs) if isinstance(sense, str) else list(sense)
        if len(senses) != len(rhs) or not set(senses) <= _SENSES.keys():
            raise InputError(f"sense must be '=', '>=' or '<=', or a list of {len(rhs)} of these")
        if not len(rhs) or not self._blocks or not all(map(callable, self._blocks)):
            raise InputError("there must be a linking row, and a list of functions as blocks")
        self._rhs, self._side = rhs, np.array([_SENSES[word] for word in senses])
        self._start = one_or_each(start, "start", len(rhs))
        self._width = one_or_each(width, "width", len(rhs), least=1e-100)
        self._copies = one_or_each(copies, "copies", len(self._blocks), least=1e-100)

    def __str__(self) -> str:
        return f"Lagrangian dual with {len(self._blocks):,} blocks and {len(self._rhs):,} linking rows"

    def _fields(self) -> dict[str, Any]:
        return {"rhs": self._rhs, "copies": self._copies}
