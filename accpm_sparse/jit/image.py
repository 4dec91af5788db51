"""Machine code that is linked but for its addresses, so that a process can run it without LLVM.

Loading LLVM and having it link takes longer than a small solve does.
"""

import ctypes
import mmap
from typing import NamedTuple

import numpy as np


class Image(NamedTuple):
    code: bytes  # with its constants
    size: int  # the code, and on pages of their own its variables, which start as zeros
    needs: list[str]  # the symbols that it leaves undefined
    places: bytes  # int64: where an address is to be added to the eight bytes that stand there
    targets: bytes  # int64: which one, of the needs' and then the image's own
    offsets: list[int]  # of the symbols that its maker asked for


def mapped(image: Image, needed: list[int]) -> list[int] | None:
    """Where the offsets lie in a copy that can run, given the addresses of the needs. None if the system forbids it."""
    memory = mmap.mmap(-1, image.size, mmap.MAP_PRIVATE)
    memory.write(image.code)
    words = np.ndarray(image.size - 7, np.uint64, memory, strides=(1,))
    start = words.ctypes.data
    addresses = np.array([*needed, start], np.uint64)
    words[np.frombuffer(image.places, np.int64)] += addresses[np.frombuffer(image.targets, np.int64)]
    process = ctypes.pythonapi
    if process.mprotect(ctypes.c_void_p(start), ctypes.c_size_t(len(image.code)), mmap.PROT_READ | mmap.PROT_EXEC):
        return None
    process.Py_IncRef(ctypes.py_object(memory))  # a kernel that was left to finish unheard may still be running at exit
    return [start + offset for offset in image.offsets]
