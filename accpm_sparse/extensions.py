"""A library's compiled module without the library, whose import may take longer than a small solve."""

import functools
import importlib
import importlib.util
import os
import sys
from importlib.machinery import PathFinder
from typing import Any


def folder_of(package: str) -> str:
    """Where a top-level package is installed."""
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"No module named {package!r}", name=package)
    return os.path.dirname(spec.origin)


@functools.cache
def extension(name: str) -> Any:
    """The module of that dotted name. It must import nothing of its own package."""
    top, *between, _ = name.split(".")
    if name.rpartition(".")[0] in sys.modules:
        return importlib.import_module(name)
    spec = PathFinder.find_spec(name, [os.path.join(folder_of(top), *between)])
    if spec is None or spec.loader is None:
        raise ModuleNotFoundError(f"No module named {name!r}", name=name)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules.pop(name, None)  # so that a later import of the package gives it its usual place
    return module
