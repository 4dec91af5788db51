"""The files of machine code in the cache, one for each kernel, signature and kind of machine."""

import contextlib
import functools
import itertools
import os
import pickle
import sys
from collections.abc import Hashable
from importlib.util import source_hash
from typing import Any

from .. import cache
from ..extensions import folder_of
from .linker import MachineCode
from .stamps import stamp

_FORMAT = 3


def read(function: Any, key: Hashable) -> MachineCode | None:
    current = stamp(function.__code__.co_filename)
    for stored in cache.copies(_name(function, key)):
        if stored[: len(current)] == current:
            return MachineCode(*pickle.loads(stored[len(current) :]))
    return None


def write(function: Any, key: Hashable, code: MachineCode) -> None:
    cache.write(_name(function, key), stamp(function.__code__.co_filename) + pickle.dumps(tuple(code)))


@functools.cache
def was_empty() -> bool:
    """When this process first asked."""
    return not any(name.endswith(".code") for folder in cache.folders() for name in _listed(folder))


def _listed(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def _name(function: Any, key: Hashable) -> str:
    digest = source_hash(_platform() + _spelt(key).encode()).hex()
    return f"{function.__module__.partition('.')[2]}.{function.__name__}.{digest}.code"


@functools.lru_cache(None, typed=True)  # NumPy is slow to spell a type, and kernels share most of theirs
def _spelt(key: Hashable) -> str:
    return f"({','.join(map(_spelt, key))})" if isinstance(key, tuple) else repr(key)


@functools.cache
def _platform() -> bytes:
    with open(os.path.join(folder_of("numba"), "_version.py"), "rb") as file:
        numba = file.read()
    target = [os.environ.get(f"NUMBA_{name}") for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT")]
    return source_hash(numba + repr((_FORMAT, sys.version, _processor(), target)).encode())


def _processor() -> str:
    """Linux on x86 names the features itself, which spares loading LLVM."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo", "rb") as file:
        first = {line.partition(b":")[0].strip(): line for line in itertools.takewhile(bytes.strip, file)}
        if b"flags" in first:
            return repr([first.get(key) for key in (b"vendor_id", b"cpu family", b"model", b"flags")])
    from .objects import processor

    return processor()
