"""The files of machine code, one for each kernel, signature and kind of machine.

They lie beside the package, or else in the user's cache directory; NUMBA_CACHE_DIR names another place.
A file that is stale, damaged or cannot be written only costs the time to make it again.
"""

import contextlib
import functools
import itertools
import os
import pickle
import sys
import zlib
from collections.abc import Hashable
from importlib.util import source_hash
from typing import Any

from ..extensions import folder_of
from .linker import MachineCode
from .stamps import stamp

_PACKAGE = os.path.dirname(os.path.dirname(__file__))
_FORMAT = 3
_HEADER = 12  # bytes: the stamp and a checksum


def read(function: Any, key: Hashable) -> MachineCode | None:
    for folder in _folders():
        with contextlib.suppress(OSError), open(os.path.join(folder, _name(function, key)), "rb") as file:
            header, content = file.read(_HEADER), file.read()
            if header == _header(function, content):
                return MachineCode(*pickle.loads(content))
    return None


def write(function: Any, key: Hashable, code: MachineCode) -> None:
    content = pickle.dumps(tuple(code))
    for folder in _folders():
        path = os.path.join(folder, _name(function, key))
        draft = f"{path}.{os.urandom(6).hex()}.tmp"
        try:
            os.makedirs(folder, exist_ok=True)
            with open(draft, "wb") as file:
                file.write(_header(function, content) + content)
            return os.replace(draft, path)
        except OSError:
            with contextlib.suppress(OSError):
                os.remove(draft)


def is_writable() -> bool:
    for folder in _folders():
        with contextlib.suppress(OSError):
            os.makedirs(folder, exist_ok=True)
            if os.access(folder, os.W_OK):
                return True
    return False


@functools.cache
def was_empty() -> bool:
    """When this process first asked."""
    return not any(name.endswith(".code") for folder in _folders() for name in _listed(folder))


def _listed(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def _folders() -> list[str]:
    own = f"accpm-{zlib.crc32(os.fsencode(_PACKAGE)):08x}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [os.path.join(chosen, own)]
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [os.path.join(_PACKAGE, "__pycache__", "kernels"), os.path.join(user, "numba", own)]


def _header(function: Any, content: bytes) -> bytes:
    return stamp(function.__code__.co_filename) + zlib.crc32(content).to_bytes(4)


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
