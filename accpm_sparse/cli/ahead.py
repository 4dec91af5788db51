"""A second core's help with the first solve: it compiles each stage from its end, while the run starts at the front.

As a program, this is that helper. It learns the kernels and their types by interpreting a tiny instance of the family.
"""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from .. import cache
from ..cores import available
from ..jit import dispatch, store
from ..jit.delays import Watcher, watching
from ..models.base import Problem

_ITEM_ROWS = 4  # of an item in a switched knapsack: that knapsack, its x ≤ y row, and two linking rows


@contextmanager
def helper_for(kind: str) -> Iterator[Any]:
    """The helper's process, which ends with the block. None unless the cache was empty and a core is spare."""
    process = None
    if available() > 1 and store.was_empty() and cache.is_writable():
        import subprocess

        none = subprocess.DEVNULL
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, kind], stdin=none, stdout=none, stderr=none
            )
    try:
        yield process
    finally:
        if process is not None:
            process.kill()
            process.wait()


@contextmanager
def compiling_ahead(problem: Problem) -> Iterator[None]:
    """Asks for the helper once the run needs the compiler."""
    with ExitStack() as stack, watching(_Trigger(problem, stack)):
        yield


class _Trigger(Watcher):
    def __init__(self, problem: Problem, stack: ExitStack) -> None:
        self._problem, self._stack, self._asked = problem, stack, False
        self.process: Any = None

    def compiling(self, module: str) -> None:
        if not self._asked:
            self._asked = True
            self.process = self._stack.enter_context(helper_for(_likely_kind(self._problem)))


def _likely_kind(problem: Problem) -> str:
    """The family, or "sacks" for a MIP that looks like switched knapsacks. A wrong guess only wastes the help."""
    if problem.kind != "blocks" or not (linear := problem._linear()).integer.any():
        return problem.kind
    size, matrix = len(linear.cost), linear.matrix
    limited = np.bincount(matrix[linear.row_lower < linear.row_upper].indices, minlength=size).all()
    return "sacks" if limited and np.median(np.bincount(matrix.indices, minlength=size)) <= _ITEM_ROWS else "blocks"


def _help_with(kind: str) -> None:
    import accpm_generators as made

    from ..api import solve

    tiny: dict[str, Callable[[], Any]] = {
        "gap": lambda: made.gap(3, 12),
        "telecom": lambda: made.telecom(12, stations=4, reach=8),
        "blocks": lambda: made.unit_commitment(2, 3),  # its blocks are of no special shape, like those of most models
        "sacks": lambda: made.facility_location(4, 3),
    }

    def attempt(**options: Any) -> None:
        solve(tiny[kind](), engine="decomposition", **options)

    if kind != "gap":
        with dispatch.rehearsal():  # what comes before the first round
            if kind == "telecom":
                attempt(callback=lambda progress: progress.objective is not None)
            else:
                _prepare(tiny[kind]())
    with dispatch.rehearsal():
        attempt(iteration_limit=2, bound_only=kind != "gap")
    attempt(node_limit=1)


def _prepare(model: Any) -> None:
    """Presolve, and the subgradient steps with which a larger model of switched knapsacks starts."""
    from ..core.options import Options
    from ..core.run import new_run
    from ..families.blocks.integrality import objective_for
    from ..families.blocks.oracle import Blocks
    from ..families.blocks.reduction import reduced
    from ..families.blocks.sacks.start import climbed

    run, reduction = new_run(Options(), objective_for(model.linear)), reduced(model, lambda message: None)
    if not isinstance(reduction, str) and (form := Blocks(reduction, run).as_sacks()):
        climbed(form, run)


if __name__ == "__main__":
    gc.set_threshold(200_000)  # the compiler makes many objects that live long
    _help_with(sys.argv[1])
