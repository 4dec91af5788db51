"""A `Builder` whose variables and rows come in arrays of any shape."""

from dataclasses import replace
from typing import Any

import numpy as np

from accpm_sparse.models.model import Model
from accpm_sparse.support.arrays import Floats, Ints
from accpm_sparse.support.linear import Builder

Term = tuple[Ints, Any]  # variables and their coefficients


class Shaped:
    """A name ends in the indices `at`, and then in its own place in the array."""

    def __init__(self) -> None:
        self._builder = Builder()
        self._lower: list[Floats] = []

    def variables(
        self,
        name: str,
        shape: tuple[int, ...],
        cost: Any = 0.0,
        *,
        lower: Any = 0.0,
        upper: Any = np.inf,
        integer: bool = False,
        at: tuple[int, ...] = (),
    ) -> Ints:
        self._lower.append(_flat(lower, shape) + 0.0)
        numbers = self._builder.columns(name, _index(at, shape), _flat(cost, shape), _flat(upper, shape), integer)
        return numbers.reshape(shape)

    def binaries(self, name: str, shape: tuple[int, ...], cost: Any = 0.0, at: tuple[int, ...] = ()) -> Ints:
        return self.variables(name, shape, cost, upper=1.0, integer=True, at=at)

    def rows(
        self,
        name: str,
        shape: tuple[int, ...],
        block: Any,
        *terms: Term,
        lower: Any = -np.inf,
        upper: Any = np.inf,
        equal: Any = None,
        at: tuple[int, ...] = (),
    ) -> None:
        """A term is broadcast against `shape`. If its variables have one more axis, that last one is summed over."""
        numbers, entries = np.arange(np.prod(shape)).reshape(shape), []
        for variables, coefficients in terms:
            row = numbers[..., None] if variables.ndim > len(shape) else numbers
            entries.append(tuple(part.ravel() for part in np.broadcast_arrays(row, variables, coefficients)))
        low, high = (lower, upper) if equal is None else (equal, equal)
        self._builder.rows(
            name, _index(at, shape), _flat(block, shape), _flat(low, shape), _flat(high, shape), *entries
        )

    def model(self) -> Model:
        return Model._of(replace(self._builder.build(), lower=np.concatenate(self._lower)))


def _flat(values: Any, shape: tuple[int, ...]) -> Any:
    return np.broadcast_to(values, shape).ravel()


def _index(at: tuple[int, ...], shape: tuple[int, ...]) -> tuple[Ints, ...]:
    return tuple(_flat(part, shape) for part in (*at, *np.indices(shape, sparse=True)))
