"""A second core's help with the first solve: it compiles each stage from its end, while the run starts at the front.

As a program, this is that helper. It learns the kernels and their types by interpreting a tiny instance of the family.
"""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from .. import cache
from ..cores import available
from ..jit import dispatch, store
from ..jit.delays import Watcher, watching
from ..models.base import Problem

_ITEM_ROWS = 4  # of an item in a switched knapsack: that knapsack, its x ≤ y row, and two linking rows


@contextmanager
def compiling_ahead(problem: Problem) -> Iterator[None]:
    """Does nothing unless the cache was empty and the run needs the compiler. The helper ends with the block."""
    with _Helper(lambda: _likely_kind(problem)) as helper, watching(helper):
        yield


@contextmanager
def compiling_meanwhile() -> Iterator[None]:
    """For the reading of a model that is too large to interpret: with an empty cache, the helper starts at once."""
    with _Helper(lambda: "blocks") as helper:
        helper.compiling(__name__)
        yield


class _Helper(Watcher):
    def __init__(self, kind: Callable[[], str]) -> None:
        self._kind, self._asked = kind, False
        self.process: Any = None

    def __enter__(self) -> "_Helper":
        return self

    def __exit__(self, *fault: object) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def compiling(self, module: str) -> None:
        if not self._asked:
            self._asked = True
            if available() > 1 and store.was_empty() and cache.is_writable():
                import subprocess

                none = subprocess.DEVNULL
                with suppress(OSError):
                    self.process = subprocess.Popen(
                        [sys.executable, "-P", "-m", __name__, self._kind()], stdin=none, stdout=none, stderr=none
                    )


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
