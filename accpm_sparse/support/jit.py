"""Kernels: plain functions under Numba's `njit(cache=True)`. All release the GIL, so threads run them side by side."""

import functools
import hashlib
import os
import re
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# A counter that starts at `whole(0)` is no literal, for which Numba would compile each callee once more.
whole = cast(Callable[[int], int], np.int64)

_FAST_MATH = {
    "reassoc",
    "nsz",
    "contract",
    "nnan",
}  # enough to vectorise sums and minima; infinities keep their meaning
# The option that Numba's `register_jitable` documents for code that allocates nothing. Such code counts no references,
# and with them the trees take a third to a half longer.
_NO_ALLOCATION = {"_nrt": False}
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]+) import", re.MULTILINE)
_config: Any = numba.config
_decorating = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays. Every operation is rounded as it is written."""
    return _compiled(function, fastmath=False)


def hot_kernel(function: Function) -> Function:
    """Compile a loop that neither allocates nor returns an array, meets no NaN, and whose sums may be reordered."""
    return _compiled(function, fastmath=_FAST_MATH, **_NO_ALLOCATION)


def strict_kernel(function: Function) -> Function:
    """As `hot_kernel`, but every operation is rounded as it is written, which a compensated sum depends on."""
    return _compiled(function, fastmath=False, **_NO_ALLOCATION)


def inner_kernel(function: Function) -> Function:
    """As `hot_kernel`, for a helper that only other kernels call. It compiles sooner."""
    return _compiled(function, fastmath=_FAST_MATH, no_cpython_wrapper=True, **_NO_ALLOCATION)


def _compiled(function: Function, **options: Any) -> Function:
    """Numba notices a change only in a kernel's own file, but copies in the kernels and constants of others.

    So each file gets a cache folder that is named by a hash of all the sources that it reaches.
    """
    if _config.DISABLE_JIT:  # as plain Python, for a debugger; compiled arithmetic does not warn either
        return np.errstate(all="ignore")(function)
    folder = _source_hash(Path(function.__code__.co_filename))
    with _decorating:
        users_folder, cache = _config.CACHE_DIR, cache_folder()
        _config.CACHE_DIR = str(cache / folder) if cache else users_folder
        try:
            options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
            return cast(Function, numba.njit(cache=cache is not None, **options)(function))
        finally:
            _config.CACHE_DIR = users_folder


@functools.cache
def cache_folder() -> Path | None:
    """NUMBA_CACHE_DIR, or else beside the package or in the user's cache. None if it cannot be written."""
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    chosen = _config.CACHE_DIR
    for parent in [Path(chosen)] if chosen else [Path(__file__).parents[1] / "__pycache__", user]:
        try:
            (folder := parent / "accpm-kernels").mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return None


@functools.cache
def _source_hash(path: Path) -> str:
    """Of a file, and of every module that it imports names from, directly or not."""
    source = path.read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for dots, module in _RELATIVE_IMPORT.findall(source):
        imported = path.parents[len(dots) - 1].joinpath(*module.split("."))
        digest.update(
            _source_hash(imported / "__init__.py" if imported.is_dir() else imported.with_suffix(".py")).encode()
        )
    return digest.hexdigest()[:16]


def around_compilation(context: Callable[[], AbstractContextManager[Any]]) -> AbstractContextManager[Any]:
    """Within this, a new `context` surrounds each compilation on any thread. A kernel's callees are part of it."""
    return event.install_listener("numba:compile", _Listener(context))


def around_loading(context: Callable[[], AbstractContextManager[Any]]) -> AbstractContextManager[Any]:
    """The same for the first call of a kernel, whether it is compiled or comes from the cache."""
    return event.install_listener("numba:compiler_lock", _Listener(context))


class _Listener(event.Listener):
    def __init__(self, context: Callable[[], AbstractContextManager[Any]]) -> None:
        self._context, self._entered, self._depth = context, ExitStack(), 0

    def on_start(self, event: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._entered.enter_context(self._context())

    def on_end(self, event: Any) -> None:
        self._depth = max(self._depth - 1, 0)
        if self._depth == 0:
            self._entered.close()
