"""The program that `ahead` starts. It compiles each stage of a run from its end, while the run starts at the front.

It learns the kernels and their types by interpreting a tiny instance of the family.
"""

import sys
from collections.abc import Callable
from typing import Any

import accpm_generators as made

from ..api import solve
from ..jit import dispatch


def _help_with(kind: str) -> None:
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
    _help_with(sys.argv[1])
