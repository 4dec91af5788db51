"""From the call of a kernel to code that runs it.

In order of preference: machine code that this process has; machine code from the store, which needs no Numba; the
interpreter, while the store is empty and the calls are short; and Numba, whose code then goes to the store.
"""

import contextlib
import functools
import inspect
import os
import threading
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from typing import Any

from .. import cache
from . import store
from .delays import delay, watchers
from .linker import link, prelinked
from .signatures import guard_for, signature

Entry = Callable[..., Any]

_NEGLIGIBLE = 1_000_000  # steps of the interpreter, or under a second: not worth a minute of compiling
_OFTEN = 80  # calls, which without a guard lose as much time as it takes to make one

_lock = threading.RLock()
_interpreted: dict[tuple["Kernel", Hashable], tuple[Any, ...]] = {}  # with the arguments of one such call
_compiling = False  # once the compiler has been needed, only a rehearsal is interpreted
_postponed = _rehearsing = False


class Kernel:
    def __init__(self, function: Any, style: str) -> None:
        functools.update_wrapper(self, function)
        self.function, self.style = function, style
        self._quick: tuple[tuple[Callable[[tuple[Any, ...]], bool], Entry], ...] = ()
        self._entries: dict[Hashable, Entry] = {}
        self._calls = Counter[Hashable]()

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if not named:
            for fits, entry in self._quick:
                if fits(arguments):
                    return entry(*arguments)
        if named or len(arguments) != self.function.__code__.co_argcount:
            bound = inspect.signature(self.function).bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        return self._dispatch(arguments)

    def __reduce__(self) -> str:
        return str(self.function.__qualname__)

    @functools.cached_property
    def _for_python(self) -> Any:
        from .compiler import dispatcher_for

        return dispatcher_for(self.function, self.style, callee=False)

    @functools.cached_property
    def _for_kernels(self) -> Any:
        from .compiler import dispatcher_for

        return dispatcher_for(self.function, self.style, callee=True)

    @property
    def _numba_type_(self) -> Any:
        """What Numba sees where one kernel calls another."""
        return self._for_kernels._numba_type_

    def _dispatch(self, arguments: tuple[Any, ...]) -> Any:
        key = signature(arguments)
        if key not in self._entries:
            with _lock:
                if key not in self._entries and (_is_first_run() or not self._load(key)):
                    with delay():
                        if (_rehearsing or _is_first_run()) and (outcome := self._interpret(key, arguments)):
                            return outcome[0]
                        self._compile(key, arguments)
        self._calls[key] += 1
        if self._calls[key] == _OFTEN:
            self._quick += ((guard_for(arguments), self._entries[key]),)
        return self._entries[key](*arguments)

    def _load(self, key: Hashable) -> bool:
        if (code := store.read(self.function, key)) is None:
            return False
        if entry := link(code):
            self._entries[key] = entry
        return entry is not None

    def _interpret(self, key: Hashable, arguments: tuple[Any, ...]) -> tuple[Any] | None:
        from .interpreter import attempt, is_large

        for watcher in () if is_large(arguments) else tuple(watchers):
            watcher.interpreting()
        if outcome := attempt(self.function, arguments):
            _interpreted[self, key] = arguments
        return outcome

    def _compile(self, key: Hashable, arguments: tuple[Any, ...]) -> None:
        global _compiling
        _compiling = True
        from .compiler import compiled

        if self.style == "inner":
            raise TypeError(f"only a kernel may call {self.function.__name__}")
        entry, code = compiled(self._for_python, arguments)
        if code is not None:
            with contextlib.suppress(OSError):
                store.write(self.function, key, prelinked(code))
        self._entries[key] = entry


def _is_first_run() -> bool:
    return not _compiling and not os.environ.get("ACCPM_COMPILE") and store.was_empty()


def is_behind() -> bool:
    """Whether kernels were interpreted that the next run had better find compiled."""
    if not _interpreted:
        return False
    from . import interpreter

    return (_compiling or interpreter.steps > _NEGLIGIBLE) and cache.is_writable()


def catch_up() -> None:
    if not _postponed and is_behind():
        _compile_interpreted()


def _compile_interpreted() -> None:
    with _lock, delay():
        while _interpreted:
            (kernel, key), arguments = _interpreted.popitem()
            if key not in kernel._entries:
                kernel._compile(key, arguments)


@contextlib.contextmanager
def rehearsal() -> Iterator[None]:
    """Interpret those of the block's kernels that the store lacks, and then compile them from the last to the first."""
    global _rehearsing
    _rehearsing = True
    try:
        yield
    finally:
        _rehearsing = False
    _compile_interpreted()


@contextlib.contextmanager
def postponed() -> Iterator[None]:
    """Leaves `catch_up` to the caller, who may have a result to show first."""
    global _postponed
    _postponed = True
    try:
        yield
    finally:
        _postponed = False
