"""The files that make later runs start sooner. This loads without NumPy.

They lie beside the package, or else in the user's cache directory; NUMBA_CACHE_DIR names another place.
A file that is stale, damaged or cannot be written only costs the time to do without it.
"""

import contextlib
import os
import sys
import zlib
from collections.abc import Iterator

_PACKAGE = os.path.dirname(__file__)


def folders() -> list[str]:
    own = f"accpm-{zlib.crc32(os.fsencode(_PACKAGE)):08x}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [os.path.join(chosen, own)]
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [os.path.join(_PACKAGE, "__pycache__", "kernels"), os.path.join(user, "numba", own)]


def copies(name: str) -> Iterator[memoryview]:
    """The content of each undamaged file of that name."""
    for folder in folders():
        with contextlib.suppress(OSError), open(os.path.join(folder, name), "rb", buffering=0) as file:
            stored = memoryview(file.read())
            if stored[:4] == _checksum(stored[4:]):
                yield stored[4:]


def write(name: str, content: bytes) -> None:
    for folder in folders():
        path = os.path.join(folder, name)
        draft = f"{path}.{os.urandom(6).hex()}.tmp"
        try:
            os.makedirs(folder, exist_ok=True)
            with open(draft, "wb") as file:
                file.write(_checksum(content) + content)
            return os.replace(draft, path)
        except OSError:
            with contextlib.suppress(OSError):
                os.remove(draft)


def is_writable() -> bool:
    return any(_writable())


@contextlib.contextmanager
def reserved(name: str) -> Iterator[bool]:
    """Whether the cache can be written, and no other block holds that name. Windows does not check the second."""
    with contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context(open(os.path.join(next(_writable()), f"{name}.lock"), "a"))
            if sys.platform != "win32":
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            ours = True
        except (OSError, StopIteration):
            ours = False
        yield ours


def _writable() -> Iterator[str]:
    for folder in folders():
        with contextlib.suppress(OSError):
            os.makedirs(folder, exist_ok=True)
            if os.access(folder, os.W_OK):
                yield folder


def _checksum(content: bytes | memoryview) -> bytes:
    return zlib.crc32(content).to_bytes(4)
