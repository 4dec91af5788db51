"""Arithmetic as compiled code does it, on Python's numbers.

NumPy's scalars would not do: their booleans add by `or`, and their narrow integers stay narrow.
"""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .bits import leading_zeros, trailing_zeros

_HALF, _MASK = 1 << 63, (1 << 64) - 1


class Unsupported(Exception):
    """The interpreter cannot be sure to do what compiled code does."""


class Unsigned(int):
    """An operation is unsigned only if both of its operands are."""


def signed(value: Any) -> int:
    return ((int(value) + _HALF) & _MASK) - _HALF


def unsigned(value: Any) -> Unsigned:
    return Unsigned(int(value) & _MASK)


_PLAIN: dict[type, Callable[[Any], Any]] = {np.float64: float, np.bool_: bool}
_PLAIN |= {np.dtype(code).type: int for code in "bhilq"} | {np.dtype(code).type: Unsigned for code in "BHILQ"}


def plain(value: Any) -> Any:
    convert = _PLAIN.get(type(value))
    return value if convert is None else convert(value)


def each(values: Iterable[Any]) -> Iterable[Any]:
    return values if type(values) is range else map(plain, values)


def field(owner: Any, name: str) -> Any:
    """Compiled code reads a record's fields as attributes."""
    if not isinstance(owner, tuple) and name in (getattr(getattr(owner, "dtype", None), "names", None) or ()):
        return plain(owner[name])
    return plain(getattr(owner, name))


def operate(operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    try:
        out = operation(left, right)
    except ZeroDivisionError:
        return plain(operation(np.asarray(left)[()], right))
    if type(out) is not int:
        return out
    if type(left) is Unsigned and (type(right) is Unsigned or operation in _SHIFTS):
        if out < 0:  # Numba may have made one of them signed, because of what its variable holds elsewhere
            raise Unsupported
        return Unsigned(out & _MASK)
    return out if -_HALF <= out < _HALF else signed(out)


_SHIFTS = {operator.lshift, operator.rshift, operator.ilshift, operator.irshift}


def invert(value: Any) -> Any:
    return not value if type(value) is bool else unsigned(~value) if type(value) is Unsigned else ~value


_STAND_INS: dict[Any, Callable[..., Any]] = {
    int: signed,
    np.int64: signed,
    np.uint64: unsigned,
    np.uint32: lambda value: Unsigned(int(value) & 0xFFFFFFFF),
    enumerate: lambda values, start=0: enumerate(each(values), start),
    zip: lambda *columns: zip(*map(each, columns), strict=False),
}
_AS_THEY_ARE = {range, len, abs, min, max, float, bool, leading_zeros, trailing_zeros}
_MAKERS = "empty zeros ones full empty_like zeros_like arange flatnonzero iinfo argsort searchsorted".split()
METHODS = {"copy", "sum", "min", "max", "any", "all"}


def stand_in(function: Any, arguments: int) -> Callable[..., Any] | None:
    """What to call instead. None unless it is known to leave its arguments as they are."""
    name = getattr(function, "__name__", "")
    if function in _STAND_INS:
        return _STAND_INS[function]
    if function in _AS_THEY_ARE or function is getattr(math, name, None):
        return function
    if isinstance(function, type) and issubclass(function, tuple):
        return function
    if arguments == function.nin if isinstance(function, np.ufunc) else name in _MAKERS:
        return lambda *given, **named: plain(function(*given, **named))
    return None
