"""A MILP as plain arrays, and a way to assemble one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from .arrays import Floats, Ints, Mask

LINKING = -1  # the block of a linking row


@dataclass(frozen=True)
class Linear:
    """Optimise costᵀx + offset with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper."""

    cost: Floats
    matrix: scipy.sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    maximize: bool = False
    offset: float = 0.0
    row_block: Ints | None = None
    names: Sequence[str] | None = None
    row_names: Sequence[str] | None = None
    linking_variables: Ints | None = None  # increasing; once they are fixed, the model falls into parts

    def unbounded_integers(self) -> Mask:
        return np.asarray(self.integer & np.isinf(self.upper - self.lower))


def numbered(prefix: str, *indices: Ints) -> list[str]:
    """Names such as x_3_14."""
    return list(map((prefix + "_{}" * len(indices)).format, *(index.tolist() for index in indices)))


class Builder:
    """Assembles a minimisation over non-negative variables from families of columns and rows."""

    def __init__(self) -> None:
        self._columns: list[tuple[Any, ...]] = []
        self._rows: list[tuple[Any, ...]] = []
        self._entries: list[tuple[Any, ...]] = []
        self._names: list[str] = []
        self._row_names: list[str] = []

    def columns(self, name: str, index: tuple[Ints, ...], cost: Any, upper: Any, integer: bool = False) -> Ints:
        """Add a column for each entry of `index`, and return their numbers."""
        first = len(self._names)
        self._names += numbered(name, *index)
        self._columns.append(tuple(np.broadcast_arrays(cost, upper, integer, index[0])[:3]))
        return np.arange(first, len(self._names))

    def rows(
        self, name: str, index: tuple[Ints, ...], block: Any, lower: Any, upper: Any, *terms: tuple[Any, ...]
    ) -> None:
        """Add a row for each entry of `index`. A term is (rows of this family, columns, coefficients)."""
        first = len(self._row_names)
        self._row_names += numbered(name, *index)
        self._rows.append(tuple(np.broadcast_arrays(lower, upper, block, index[0])[:3]))
        self._entries += [tuple(np.broadcast_arrays(first + row, column, value)) for row, column, value in terms]

    def build(self, maximize: bool = False) -> Linear:
        (cost, upper, integer), (low, high, block), (row, column, value) = (
            [np.concatenate(part) for part in zip(*parts, strict=True)]
            for parts in (self._columns, self._rows, self._entries)
        )
        matrix = scipy.sparse.csr_array((value + 0.0, (row, column)), shape=(len(low), len(cost)))
        matrix.eliminate_zeros()
        bounds = low + 0.0, high + 0.0, np.zeros(len(cost)), upper + 0.0
        return Linear(cost + 0.0, matrix, *bounds, integer, maximize, 0.0, block, self._names, self._row_names)
