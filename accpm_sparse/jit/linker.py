"""Makes a Python function of the object code that Numba produced, without importing Numba.

Importing it and filling its registries takes ten times as long as a small solve. The code needs only the C helpers in
three of Numba's extension modules. Where these are not as expected, Numba loads the code itself.
"""

import builtins
import ctypes
import functools
import pickle
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from ..extensions import extension
from .image import Image, mapped

# The code fetches classes through this helper, which would import Numba. Ours has a name of equal length.
_THEIRS, _OURS = "numba_unpickle", "accpm_unpickle"


class MachineCode(NamedTuple):
    content: Image | bytes  # or else an object file
    wrapper: str  # the symbol of the function that takes Python's objects
    environment: str  # the symbol that points it to its constants
    constants: list[Any]
    needs: list[str]  # the symbols that it leaves undefined


def prelinked(code: MachineCode) -> MachineCode:
    """As an image, where the object file allows it."""
    from .elf import image_of

    assert isinstance(code.content, bytes)
    image = image_of(code.content, [code.wrapper, code.environment])
    return code if image is None else code._replace(content=image, needs=image.needs)


def link(code: MachineCode) -> Callable[..., Any] | None:
    try:
        functions, needed = extension("numba._dynfunc"), {name: _address(name) for name in code.needs}
    except (ImportError, AttributeError):  # LLVM would end the process over a symbol that it cannot find
        return None
    if isinstance(code.content, Image):
        found = mapped(code.content, list(needed.values()))
    else:
        from .objects import linked

        content = code.content.replace(_THEIRS.encode() + b"\0", _OURS.encode() + b"\0")
        ours = {_OURS if name == _THEIRS else name: at for name, at in needed.items() if name in _helpers()}
        found = linked(content, ours, code.wrapper, code.environment)
    if found is None:
        return None
    environment = functions.Environment({})
    environment.consts[:] = code.constants
    ctypes.c_void_p.from_address(found[1]).value = id(environment)
    entry: Callable[..., Any] = functions.make_function(sys.modules[__name__], "kernel", "", found[0], environment, ())
    return entry


@functools.cache
def _address(name: str) -> int:
    return _helpers().get(name) or ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value or 0


@functools.cache
def _helpers() -> dict[str, int]:
    """Addresses by the names that Numba gives them."""
    runtime = extension("numba.core.runtime._nrt_python")
    runtime.memsys_use_cpython_allocator()
    found = {name if name.startswith("_") else "NRT_" + name: at for name, at in runtime.c_helpers.items()}
    for module in ("numba._helperlib", "numba._dynfunc"):
        found |= {"numba_" + name: at for name, at in extension(module).c_helpers.items()}
    errors = {name: kind for name, kind in vars(builtins).items() if isinstance(kind, type)}
    found |= {"PyExc_" + name: id(kind) for name, kind in errors.items() if issubclass(kind, BaseException)}
    return found | {"_Py_NoneStruct": id(None), _THEIRS: ctypes.cast(_unpickled, ctypes.c_void_p).value or 0}


@ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_int)
@functools.cache  # written in C, so a signal's handler cannot raise inside the callback
def _unpickled(address: int, length: int) -> Any:
    return pickle.loads(ctypes.string_at(address, length))
