"""A second core's help with compiling: a process that works on the kernels which a run will need next."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from . import cache
from .cores import ONE_THREAD, available
from .jit.delays import Watcher, watching
from .models.base import Problem

_PROGRAM = f"{__package__}.cli.rehearsals"
_REHEARSED = "gap", "telecom", "blocks"
_ITEM_ROWS = 4  # of an item in a switched knapsack: that knapsack, its x ≤ y row, and two linking rows


@contextmanager
def compiling_ahead(problem: Problem) -> Iterator[None]:
    """Asks for the helper once the run needs the compiler."""
    with ExitStack() as stack, watching(_Trigger(problem, stack)):
        yield


class _Trigger(Watcher):
    def __init__(self, problem: Problem, stack: ExitStack) -> None:
        self._problem, self._stack, self._wanted = problem, stack, problem.kind in _REHEARSED

    def compiling(self, module: str) -> None:
        if self._wanted:
            self._wanted = False
            self._stack.enter_context(helper_for(_likely_kind(self._problem)))


@contextmanager
def helper_for(kind: str) -> Iterator[None]:
    """The helper ends with the block. A cache has one at a time, since runs side by side already share the work."""
    with ExitStack() as stack:
        if _may_help() and stack.enter_context(cache.reserved("helper")):
            with suppress(OSError):
                process = _started(kind)
                stack.callback(process.wait)
                stack.callback(process.kill)
        yield


def _may_help() -> bool:
    """Where Python is frozen or embedded, `sys.executable` is the application."""
    is_python = os.path.basename(sys.executable or "").lower().startswith("python") and not hasattr(sys, "frozen")
    return is_python and available() > 1 and not os.environ.get("ACCPM_COMPILE")


def _started(kind: str) -> Any:
    from subprocess import DEVNULL, Popen

    environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    environment["ACCPM_COMPILE"] = "1"  # so it has no helper of its own
    command = [sys.executable, "-P", "-m", _PROGRAM, kind]
    return Popen(command, env=environment, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)


def _likely_kind(problem: Problem) -> str:
    """The family, or "sacks" for a MIP that looks like switched knapsacks. A wrong guess only wastes the help."""
    if problem.kind != "blocks" or not (linear := problem._linear()).integer.any():
        return problem.kind
    size, matrix = len(linear.cost), linear.matrix
    limited = np.bincount(matrix[linear.row_lower < linear.row_upper].indices, minlength=size).all()
    return "sacks" if limited and np.median(np.bincount(matrix.indices, minlength=size)) <= _ITEM_ROWS else "blocks"
