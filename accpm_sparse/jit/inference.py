"""Numba's types for operations, each worked out once.

Numba tries dozens of templates for every `+` and every index, in each of several passes over each kernel.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from numba.core import types
from numba.core.typing import signature

SCALARS = types.Number, types.Boolean
_known: dict[Hashable, Any] = {}


def _is_plain(kind: Any) -> bool:
    if isinstance(kind, types.Tuple | types.UniTuple):
        return all(map(_is_plain, kind.types))
    return isinstance(kind, (*SCALARS, types.Array, types.SliceType))


def remembered(operation: Hashable, kinds: tuple[Any, ...], resolve: Callable[[], Any]) -> Any:
    if not all(map(_is_plain, kinds)):
        return resolve()
    if (operation, kinds) not in _known:
        _known[operation, kinds] = resolve()
    return _known[operation, kinds]


def python_of(function: Any) -> Any:
    """The Python function that this type stands for, unless it is a kernel."""
    return function.typing_key if isinstance(function, types.Function) else None


def is_extreme(function: Any, kinds: Sequence[Any]) -> bool:
    """Whether this is `min` or `max` of numbers. `lowering` writes those out, where Numba would compile a function."""
    return python_of(function) in (min, max) and len(kinds) > 1 and all(isinstance(kind, SCALARS) for kind in kinds)


class Remembering:
    """Stands in for a typing context. Other functions are not remembered: their code depends on the caller's flags."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, kinds: Any, named: Any) -> Any:
        def resolve() -> Any:
            return self._context.resolve_function_type(function, kinds, named)

        if named:
            return resolve()
        if is_extreme(function, kinds):
            plain = [types.unliteral(kind) for kind in kinds]
            return signature(self._context.unify_types(*plain), *plain)
        key = python_of(function)
        is_operator = getattr(key, "__module__", None) == "_operator" or key in (bool, len, range, slice)
        return remembered(key, tuple(kinds), resolve) if is_operator else resolve()

    def resolve_setitem(self, *kinds: Any) -> Any:
        return remembered("setitem", kinds, lambda: self._context.resolve_setitem(*kinds))
