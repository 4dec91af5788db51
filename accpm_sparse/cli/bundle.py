"""The bytecode of the modules that a solve begins with, in one file, which loads sooner than two hundred do.

A module is taken from it only if its source is where it was, with the same size and time. As a program, this writes it.
"""

import importlib
import marshal
import os
import sys
from collections.abc import Iterable, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import MAGIC_NUMBER
from types import CodeType

from .. import cache

_NAME = f"modules.{MAGIC_NUMBER.hex()}.{sys.flags.optimize}.bundle"
_PACKAGES = "accpm_sparse.", "numpy."
_FIRST = "cli.arguments", "cli.solve", "api", "progress", "files.gap", "families.gap.solve"  # others share most of it


def install() -> None:
    if PathFinder in sys.meta_path and (content := next(cache.copies(_NAME), None)):
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _Bundled(marshal.loads(content)))


def write(names: Iterable[str]) -> None:
    """Of these imported modules, those that come from plain source files."""
    modules = {}
    for name in names:
        if type(loader := sys.modules[name].__loader__) is SourceFileLoader:
            modules[name] = loader.path, _state(loader.path), loader.get_code(name)
    cache.write(_NAME, marshal.dumps(modules))


def _state(file: str) -> tuple[int, int] | None:
    try:
        status = os.stat(file)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


class _Bundled:
    def __init__(self, modules: dict[str, tuple[str, tuple[int, int], CodeType]]) -> None:
        self._modules = modules

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not path or name not in self._modules:
            return None
        file, state, code = self._modules.pop(name)
        stem = f"{path[0]}{os.sep}{name.rpartition('.')[2]}"
        if file not in (f"{stem}.py", f"{stem}{os.sep}__init__.py") or _state(file) != state:
            return None
        spec = ModuleSpec(name, _Loader(name, file, code), origin=file)
        spec.has_location, spec.submodule_search_locations = True, None if file == f"{stem}.py" else [stem]
        return spec


class _Loader(SourceFileLoader):
    def __init__(self, name: str, file: str, code: CodeType) -> None:
        super().__init__(name, file)
        self._code = code

    def get_code(self, fullname: str) -> CodeType:
        return self._code


if __name__ == "__main__":
    for first in _FIRST:
        importlib.import_module(f"..{first}", __package__)
    write([name for name in sys.modules if name.startswith(_PACKAGES)])
