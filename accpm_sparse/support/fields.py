"""Named fields, from JSON, HDF5 or a caller's arguments, turned into checked arrays."""

import difflib
import sys
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from .arrays import Floats, Ints, Mask
from .errors import InputError, OracleError, shown

LARGEST_NUMBER = 1e100  # its square must not overflow
MOST_ENTRIES = 200_000_000  # in one array

Fields = Mapping[str, Any]


def refuse_typos(fields: Fields, known: Collection[str]) -> None:
    """Other keys are ignored, unless one looks like a known key that is absent."""
    absent = {key.lower(): key for key in known if key not in fields and len(key) > 3}
    for key in fields.keys() - set(known):
        if close := difflib.get_close_matches(key.lower()[:40].strip(), absent, 1, 0.79):
            raise InputError(f"unknown key {shown(key)}; did you mean {absent[close[0]]!r}?")


def is_masked(value: Any) -> bool:
    """Without importing NumPy's masked arrays, which is slow."""
    return "numpy.ma" in sys.modules and np.ma.isMaskedArray(value)


def need(fields: Fields, key: str) -> Any:
    if fields.get(key) is None:
        raise InputError(f"the key {key!r} is missing")
    return fields[key]


def numbers(
    value: Any, name: str, shape: tuple[int | None, ...], *, least: float = -np.inf, infinite: bool = False
) -> Floats:
    """`value` as a new float array of that shape; None in `shape` allows any length."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = None
    if array is None or array.dtype.kind not in "biuf":
        _find_fault(value.tolist() if isinstance(value, np.ndarray) else value, name, len(shape))
        array = np.asarray(value, dtype=np.float64)
    if array.size == 0 and len(shape) == 2 and array.ndim == 1:
        array = array.reshape(0, shape[1] or 0)
    if array.ndim != len(shape) or any(want not in (None, got) for want, got in zip(shape, array.shape, strict=True)):
        turned = "; it looks transposed" if array.ndim == 2 and array.shape[::-1] == shape else ""
        raise InputError(f"{name} should be {_describe(shape)} but is {_describe(array.shape)}{turned}")
    array = array.astype(np.float64)
    refuse(np.isnan(array), array, name, "not a number")
    refuse((np.abs(array) > LARGEST_NUMBER) & ~(infinite & np.isinf(array)), array, name, "too large")
    refuse(array < least, array, name, "negative" if least == 0 else f"below {least:g}")
    return array


def one_or_each(value: Any, name: str, count: int, *, least: float = -np.inf, infinite: bool = False) -> Floats:
    """`count` numbers, given as a list or as one number for all."""
    values = np.full(count, value) if np.isscalar(value) else value
    return numbers(values, name, (count,), least=least, infinite=infinite)


def number(value: Any, name: str, least: float = -np.inf) -> float:
    return float(numbers(value, name, (), least=least))


def indices(value: Any, name: str, length: int | None, count: int, least: int = 0) -> Ints:
    """A list of 0-based positions among `count` things."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "i" and value.shape == (length or value.size,):
        if value.min(initial=least) >= least and value.max(initial=least - 1) < count:
            return value.astype(np.int64)
    array = numbers(value, name, (length,))
    refuse(array != np.floor(array), array, name, "not a whole number")
    refuse((array < least) | (array >= count), array, name, f"outside {least} to {count - 1} (counting starts at 0)")
    return array.astype(np.int64)


def labels(value: Any, name: str, length: int) -> tuple[str, ...] | None:
    """Optional names, one for each thing."""
    if value is None:
        return None
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != length:
        raise InputError(f"{name} should be a list of {length} names")
    names = tuple(map(str, value))
    if len(set(names)) < length:
        raise InputError(f"{name} has the same name twice")
    return names


def refuse(wrong: Mask, array: Floats, name: str, cause: str) -> None:
    """Raise for the first entry that is `wrong`."""
    if wrong.any():
        place = np.unravel_index(np.argmax(wrong), array.shape)
        raise InputError(f"{name}{''.join(f'[{i}]' for i in place)} is {array[place]:g}, which is {cause}")


def _describe(shape: tuple[int | None, ...]) -> str:
    if len(shape) == 1:
        return "a list of numbers" if shape[0] is None else f"a list of {shape[0]} numbers"
    if shape and all(size is None for size in shape):
        return "a table of numbers"
    return " by ".join("any" if size is None else str(size) for size in shape) or "one number"


def _find_fault(value: Any, name: str, depth: int) -> None:
    """Name the first entry that keeps `value` from being a numeric array."""
    if depth == 0:
        if not isinstance(value, Real):
            raise InputError(f"{name} is {'null' if value is None else shown(value)}, which is not a number")
        if abs(value) > LARGEST_NUMBER:  # type: ignore[operator]
            raise InputError(f"{name} is too large")
        return
    if not isinstance(value, list | tuple | np.ndarray):
        raise InputError(f"{name} should be a list, not {shown(value)}")
    for i, entry in enumerate(value):
        _find_fault(entry, f"{name}[{i}]", depth - 1)
        if depth > 1 and len(entry) != len(value[0]):
            raise InputError(f"{name}[{i}] has {len(entry)} entries but {name}[0] has {len(value[0])}")


def finite(value: Any, what: str, shape: tuple[int, ...]) -> Floats:
    """What a user's function returned, as an array of that shape."""
    try:
        array = np.array(value.toarray() if hasattr(value, "toarray") else value, dtype=np.float64)
    except (TypeError, ValueError):
        raise OracleError(f"{what} is not numeric: {value!r:.60}") from None
    if array.shape != shape and not (
        array.size == np.prod(shape) and array.squeeze().shape == tuple(n for n in shape if n != 1)
    ):
        raise OracleError(f"{what} has shape {array.shape}, and should have shape {shape}")
    if not np.isfinite(array).all():
        raise OracleError(f"{what} contains {'NaN' if np.isnan(array).any() else 'an infinite value'}")
    return array.reshape(shape)
