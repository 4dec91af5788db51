"""Numba's side of a kernel: its flags, and the cache from which other kernels are built.

That cache lies beside the source, or else in the user's cache directory. If it cannot be read or written, that only
costs a compilation.
"""

import contextlib
import gc
import os
import sys
import time
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import event, types
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from .delays import watchers
from .linker import MachineCode
from .pipelines import CalleePipeline, EntryPipeline
from .stamps import stamp

# Enough freedom to vectorise sums and minima. Infinities keep their meaning.
_FAST_MATH = {"reassoc", "nsz", "contract", "nnan"}
_PLAIN = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_HOT = _PLAIN | {"_nrt": False, "fastmath": _FAST_MATH}
_STYLES = {"plain": _PLAIN, "hot": _HOT, "inner": _HOT, "strict": _HOT | {"fastmath": False}}
_PATIENCE = 120.0  # seconds to wait for another process that is compiling the same kernel; it may be suspended


def dispatcher_for(function: Any, style: str, callee: bool) -> Any:
    """A kernel is compiled once for Python, and once as a `callee` of other kernels."""
    if callee:  # Numba derives its files and symbols from the name
        name, function = (
            function.__qualname__,
            FunctionType(function.__code__, function.__globals__, None, function.__defaults__),
        )
        function.__qualname__ = name + "_callee"
    flags = _STYLES[style] | {"no_cpython_wrapper": callee}
    dispatcher = _Dispatcher(function, {}, flags, pipeline_class=CalleePipeline if callee else EntryPipeline)
    with contextlib.suppress(RuntimeError, OSError):  # no folder can be written, or there is no source
        dispatcher._cache = _KernelCache(function)
    return dispatcher


def compiled(dispatcher: Any, arguments: tuple[Any, ...]) -> tuple[Callable[..., Any], MachineCode | None]:
    """The function for arguments like these, and its code if that is in the cache."""
    wanted = tuple(map(numba.typeof, arguments))
    passes = _Passes(dispatcher.py_func.__module__)
    with global_compiler_lock, _seldom_collecting(), event.install_listener("numba:run_pass", passes):
        entry, cache = dispatcher.compile(wanted), dispatcher._cache
        return entry, cache.machine_code(dispatcher.overloads[wanted]) if isinstance(cache, _KernelCache) else None


# Python keeps its frames in chunks of 16 KB, and may map and unmap one at every call across their edge, which Numba's
# recursion often makes. A frame this large gets a chunk with room for all those that it calls.
compiled.__code__ = compiled.__code__.replace(co_stacksize=1 << 16)


@contextlib.contextmanager
def _seldom_collecting() -> Iterator[None]:
    """The compiler makes many objects that live long, and looking for garbage among them takes a tenth of its time."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], 200_000))
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _tell(module: str) -> None:
    for watcher in tuple(watchers):
        watcher.compiling(module)


class _Passes(event.Listener):
    def __init__(self, module: str) -> None:
        self._module = module

    def on_start(self, event: Any) -> None:
        _tell(self._module)

    def on_end(self, event: Any) -> None:
        pass


class _Dispatcher(CPUDispatcher):
    _cache: Any

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile a callee again for each literal that it is given."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    def compile(self, sig: Any) -> Any:
        if sig in self.overloads or self.is_compiling or not isinstance(self._cache, _KernelCache):
            return super().compile(sig)
        with self._cache.turn():
            return super().compile(sig)


class _KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._name = self._impl.filename_base
        self._cache_file = _CacheFiles(self.cache_path, self._name, stamp(function.__code__.co_filename))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)

    def machine_code(self, result: Any) -> MachineCode | None:
        try:
            entry = self._cache_file.load(self._index_key(result.signature.args, result.codegen))
            (_, _, (content, bitcode)), description, environment, *_ = entry
        except Exception:  # it was not saved, or this Numba saves it in another way
            return None
        module = llvm.parse_bitcode(bitcode)
        symbols = [symbol.name for symbol in (*module.functions, *module.global_variables) if symbol.is_declaration]
        needs = [name for name in symbols if not name.startswith("llvm.")]
        return MachineCode(
            content, description.llvm_cpython_wrapper_name, description.env_name, list(environment.consts), needs
        )

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        """Of the processes that need a kernel, one compiles it, and the others then find it in the cache."""
        with contextlib.ExitStack() as stack:
            if sys.platform != "win32":
                import fcntl

                with contextlib.suppress(OSError):
                    file = stack.enter_context(open(os.path.join(self.cache_path, self._name + ".lock"), "a"))
                    until = time.monotonic() + _PATIENCE
                    while time.monotonic() < until:
                        with contextlib.suppress(BlockingIOError):
                            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                            break
                        _tell(self._py_func.__module__)
                        time.sleep(0.02)
            yield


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
