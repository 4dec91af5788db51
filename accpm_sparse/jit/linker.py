"""Makes a Python function of the object code that Numba produced, without importing Numba.

Importing it and filling its registries takes ten times as long as a small solve. The code needs only LLVM's linker and
the C helpers in three of Numba's extension modules. Where these are not as expected, Numba loads the code itself.
"""

import builtins
import ctypes
import functools
import pickle
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from ..extensions import extension

# The code fetches classes through this helper, which would import Numba. Ours has a name of equal length.
_THEIRS, _OURS = "numba_unpickle", "accpm_unpickle"


class MachineCode(NamedTuple):
    content: bytes  # an object file
    wrapper: str  # the symbol of the function that takes Python's objects
    environment: str  # the symbol that points it to its constants
    constants: list[Any]
    needs: list[str]  # the symbols that it leaves undefined


def processor() -> tuple[str, str, str]:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def link(code: MachineCode) -> Callable[..., Any] | None:
    try:
        helpers, functions = _helpers(), extension("numba._dynfunc")
    except (ImportError, AttributeError):
        return None
    for name in code.needs:  # LLVM ends the process over a symbol that it cannot find
        if name in helpers:
            llvm.add_symbol(_OURS if name == _THEIRS else name, helpers[name])
        elif not hasattr(ctypes.pythonapi, name):
            return None
    engine = _new_engine()
    content = code.content.replace(_THEIRS.encode() + b"\0", _OURS.encode() + b"\0")
    engine.add_object_file(llvm.ObjectFileRef.from_data(content))
    engine.finalize_object()
    address, pointer = engine.get_function_address(code.wrapper), engine.get_global_value_address(code.environment)
    if not address or not pointer:
        return None
    environment = functions.Environment({})
    environment.consts[:] = code.constants
    ctypes.c_void_p.from_address(pointer).value = id(environment)
    engine.detach()  # a kernel that was left to finish unheard may still be running at exit
    entry: Callable[..., Any] = functions.make_function(sys.modules[__name__], "kernel", "", address, environment, ())
    return entry


def _new_engine() -> Any:
    """One for each kernel, so that equal names from different compilations never meet."""
    empty = llvm.parse_assembly("")
    engine = llvm.create_mcjit_compiler(empty, _target().create_target_machine(jit=True))
    engine.remove_module(empty)  # or it would be compiled
    return engine


@functools.cache
def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple())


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
