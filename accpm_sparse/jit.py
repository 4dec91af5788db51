"""The ways in which the package compiles a function.

All release the GIL, so ordinary threads run kernels side by side. All cache on disk: beside the source,
or else in the user's cache directory. A cache that cannot be read or written only costs a compilation.

A kernel holds copies of the kernels and constants that it uses, so its cache is stamped with its own file and with
every file of the package that this imports, directly or not.
"""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums and minima. Infinities keep their meaning.
_FAST_MATH = {"reassoc", "nsz", "contract", "nnan"}
# Parsing every file would slow each start. An import inside a function is out of a kernel's reach.
_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)

# Numba compiles a callee again for a literal argument; `whole(0)` is an integer that is not one.
whole = cast(Callable[[int], int], numba.int64)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compiled(function)


def hot_kernel(function: Function) -> Function:
    """Compile an inner loop that neither allocates nor returns an array.

    It does without reference counts, which cost more than a small knapsack does.
    """
    return _compiled(function, _nrt=False, fastmath=_FAST_MATH)


def inner_kernel(function: Function) -> Function:
    """Compile an inner loop that only other kernels may call. Its wrapper for Python would take most of the time."""
    return _compiled(function, _nrt=False, fastmath=_FAST_MATH, no_cpython_wrapper=True)


def _compiled(function: Function, **flags: Any) -> Function:
    flags |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(**flags)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no folder can be written, or there is no source
        dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


class _KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _stamp(Path(function.__code__.co_filename))
        self._cache_file = _CacheFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


class _CacheFiles(IndexDataCacheFile):
    """Numba writes the index first, so after a failed save it names older code. Here the code says what it is."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._source_stamp, key, data))

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        return entry[2] if entry and entry[:2] == (self._source_stamp, key) else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # so that the next save replaces it
            return {}


@functools.cache
def _stamp(path: Path) -> bytes:
    return hashlib.sha256(b"".join(sorted(_source(file)[0] for file in reachable(path)))).digest()


def reachable(path: Path) -> set[Path]:
    """A source file, and all that it reaches by relative imports."""
    found, new = set[Path](), {path}
    while new:
        found |= new
        new = {imported for file in new for imported in _source(file)[1]} - found
    return found


@functools.cache
def _source(path: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and the files that it imports."""
    text, modules = path.read_bytes(), []
    for dots, module, names in _IMPORT.findall(text):
        base = path.parents[len(dots) - 1].joinpath(*module.decode().split("."))
        if base.is_dir():
            modules += [base / "__init__", *(base / name for name in re.findall(r"\w+", names.decode()))]
        else:
            modules.append(base)
    files = (file for module in modules for file in (module.with_suffix(".py"), module / "__init__.py"))
    return hashlib.sha256(text).digest(), [file for file in files if file.is_file()]
