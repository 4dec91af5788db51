"""The types of a call's arguments, as finely as Numba tells them apart, but without it."""

import itertools
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import numpy as np

_SCALARS = {int: np.int64, float: np.float64, bool: np.bool_}
_ALIKE = {kind: pair for pair in _SCALARS.items() for kind in pair}


def signature(value: Any) -> Hashable:
    """Raises TypeError for anything but numbers, arrays, None and tuples of them."""
    kind = type(value)
    if kind is np.ndarray:
        flags = value.flags
        return (
            value.dtype,
            value.ndim,
            "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A",
            flags.writeable,
        )
    if isinstance(value, tuple):
        return kind, *map(signature, value)
    if kind is np.void:
        return (value.dtype,)
    if kind in _SCALARS or value is None or isinstance(value, np.number | np.bool_):
        return _SCALARS.get(kind, kind)
    raise TypeError(kind)


def guard_for(arguments: tuple[Any, ...]) -> Callable[[tuple[Any, ...]], bool]:
    """A quick test that code for these arguments can take others. It may refuse some that it could take.

    It is written out as one expression, because a recursion would cost more than many kernels do.
    """
    names, numbers = dict[str, Any](ndarray=np.ndarray, signature=signature), itertools.count()

    def named(constant: Any) -> str:
        names[name := f"c{next(numbers)}"] = constant
        return name

    def conditions(value: Any, place: str) -> Iterator[str]:
        if isinstance(value, tuple):
            own = f"t{next(numbers)}"
            yield f"type({own} := {place}) is {named(type(value))}"
            if not hasattr(value, "_fields"):
                yield f"len({own}) == {len(value)}"
            for k, part in enumerate(value):
                yield from conditions(part, f"{own}[{k}]")
        elif type(value) in _ALIKE:
            yield f"type({place}) in {named(_ALIKE[type(value)])}"
        elif type(value) is np.ndarray and value.ndim == 1 and value.flags.c_contiguous:
            yield f"type(a := {place}) is ndarray and a.dtype == {named(value.dtype)}"
            yield f"(a.strides == ({value.itemsize},) or a.shape == (0,))"
        else:
            yield f"type(a := {place}) is {named(type(value))} and signature(a) == {named(signature(value))}"

    guard: Callable[[tuple[Any, ...]], bool] = eval(
        "lambda given: " + " and ".join(conditions(arguments, "given")), names
    )
    return guard
