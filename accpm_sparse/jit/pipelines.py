"""Numba's compiler, less the work that is thrown away.

Numba optimises every function together with all that it calls, and makes machine code of it, so a kernel five calls
deep goes through LLVM five times. But only the code of the outermost is ever run.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags

from .inference import Remembering
from .lowering import LeanLowering

# Passes for what no kernel has. Array expressions would still work, one operation at a time.
_NEEDLESS = {
    "with_lifting",
    "inline_closure_likes",
    "Rewrite dynamic raises",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "nopython_rewrites",
}


class _WholeLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        super()._optimize_functions(_Defined(module))


class _Defined:
    """A module without its declarations, for each of which Numba would set up a pass manager."""

    def __init__(self, module: Any) -> None:
        self._module = module
        self.functions = [function for function in module.functions if not function.is_declaration]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


class _PartLibrary(_WholeLibrary):
    """Keeps its code for callers to link in. The engine gets only the variables that Numba will set."""

    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        variables = self._get_module_for_linking().global_variables
        names = [variable.name for variable in variables if variable.name.startswith("_ZN08NumbaEnv")]
        stub = llvm.parse_assembly("\n".join(f'@"{name}" = common global i64 0' for name in names))
        stub.triple, stub.name = self._final_module.triple, self._final_module.name
        self._final_module, self._finalized = stub, False
        super()._finalize_final_module()


class _Style(Flags):
    """Numba compiles `min`, `np.zeros` and the like once for each set of flags, and is slow to compare two sets.

    These are quick to compare, and are the same for an entry and a callee of one style.
    """

    def __init__(self, flags: Any) -> None:
        super().__init__(flags)
        self._key = repr([value for name, value in flags.values().items() if name != "no_cpython_wrapper"])

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Style) and self._key == other._key


class EntryPipeline(Compiler):
    """For a kernel that Python calls."""

    library: Any = _WholeLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.flags = _Style(self.state.flags)
        self.state.typingctx = Remembering(self.state.typingctx)
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        manager.passes = [
            (LeanLowering if step._name == "native_lowering" else step, text)
            for step, text in manager.passes
            if step._name not in _NEEDLESS
        ]
        manager.finalize()
        return [manager]


class CalleePipeline(EntryPipeline):
    """For a kernel that another calls."""

    library = _PartLibrary
