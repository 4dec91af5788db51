"""A GAP's costs and resources from dense or sparse arrays, in which missing values forbid pairs."""

from typing import Any

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.errors import InputError
from ..support.fields import is_masked, numbers, refuse

_GAPS = {"": np.nan, "nan": np.nan, "inf": np.inf, "infinity": np.inf, "-inf": -np.inf, "-infinity": -np.inf}


def with_gaps(
    value: Any, name: str, shape: tuple[int | None, ...], forbidding: float = np.inf, least: float = -np.inf
) -> Floats:
    """As `numbers`, with the infinity `forbidding` wherever a value is missing."""
    if is_masked(value):
        value = np.ma.filled(value.astype(object), np.nan)
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind == "f":
        value = np.where(np.isnan(array), forbidding, array) if np.isnan(array).any() else array
    elif array.dtype.kind not in "biu":
        value = _filled(array.tolist() if hasattr(value, "__array__") else value, forbidding, len(shape))
    found = numbers(value, name, shape, least=least, infinite=True)
    refuse(found == -forbidding, found, name, f"infinitely good; {forbidding} or NaN forbids a pair")
    return found


def _filled(value: Any, forbidding: float, depth: int) -> Any:
    if depth:
        listed = isinstance(value, list | tuple | np.ndarray)
        return [_filled(entry, forbidding, depth - 1) for entry in value] if listed else value
    value = _GAPS.get(value.strip().lower(), value) if isinstance(value, str) else value
    return forbidding if value is None or (isinstance(value, float) and value != value) else value


def from_sparse(cost: Any, resource: Any, capacity: Any, maximize: bool) -> tuple[Ints, Ints, Floats, Floats, int]:
    shape = (cost if hasattr(cost, "tocoo") else resource).shape
    numbers(capacity, "capacity", (shape[0],))
    stored = [matrix.tocoo() for matrix in (cost, resource) if hasattr(matrix, "tocoo")]
    if any(matrix.shape != shape for matrix in stored):
        raise InputError(f"cost is {cost.shape} but resource is {resource.shape}")
    agent, task = np.divmod(
        np.unique(np.concatenate([m.row.astype(np.int64) * shape[1] + m.col for m in stored])), shape[1]
    )
    cost, resource = (
        np.asarray(
            (m.tocsr() if hasattr(m, "tocoo") else with_gaps(m, name, shape, sign * np.inf))[agent, task]
        ).ravel()
        for m, name, sign in ((cost, "cost", -1 if maximize else 1), (resource, "resource", 1))
    )
    return agent, task, cost, resource, shape[1]
