"""LLVM's linker, for the object files of which no image can be made."""

import functools
from typing import Any

import llvmlite.binding as llvm


def processor() -> str:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return " ".join((llvm.get_process_triple(), llvm.get_host_cpu_name(), features))


def linked(content: bytes, needed: dict[str, int], function: str, variable: str) -> list[int] | None:
    """The addresses of a function and a variable in a copy that can run."""
    for name, address in needed.items():
        llvm.add_symbol(name, address)
    engine = _new_engine()
    engine.add_object_file(llvm.ObjectFileRef.from_data(content))
    engine.finalize_object()
    found = [engine.get_function_address(function), engine.get_global_value_address(variable)]
    engine.detach()  # a kernel that was left to finish unheard may still be running at exit
    return found if all(found) else None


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
