"""The root's multipliers, by subgradient ascent with a falling target."""

import numpy as np

from ...core.events import Ascent
from ...core.run import Run
from .ascent import ascend_on_threads
from .facility_location import stations_of
from .propagation import Loads
from .relaxation import relax, update_multipliers
from .root import Root
from .subproblem import pricing_for

_STEPS = 25  # in a batch
# After each batch of steps, the multipliers of interference move by this much; the last batches suit u to them.
_PACES = (0.0, 0.0, 0.0, 1.0, 0.5, 0.5, 0.4, 0.3, 0.2, 0.0, 0.0, 0.0, 0.0, 0.0)
_FIRST_REACH, _LEAST_REACH = 0.05, 0.001  # of the bound: how far above it steps aim at first, and after an update
_SHORTFALL, _SHRINK = 0.3, 0.55  # the reach shrinks after a batch that gains less than this share of it


def warm_start(root: Root, loads: Loads, run: Run) -> None:
    """Tune the root's multipliers, and its relaxation with them. Every bound on the way is reported to `run`."""
    network, cflp, node, pricing = root.network, root.cflp, root.node, pricing_for(root.cflp)

    def ascend_to(target: float, steps: int) -> float:
        return ascend_on_threads(cflp, pricing, node.state, target, steps, run.options.threads)

    u, per_cell = pricing.ascent.best_u, cflp.fixed_cost / np.maximum(cflp.capacity, 1)
    u[:] = np.inf  # each cell starts at its least cost if every station were full
    np.minimum.at(u, cflp.cell, cflp.cost + per_cell[stations_of(cflp)])
    bound = ascend_to(0.0, 1)
    reach = _FIRST_REACH * run.objective.scale(bound)
    for pace in _PACES:
        run.record.raise_bound(bound + root.constant)
        run.record.emit(Ascent())
        if run.clock.stopped():
            break
        previous, bound = bound, ascend_to(bound + reach, _STEPS)
        reach *= 1.0 if bound - previous > _SHORTFALL * reach else _SHRINK
        run.record.raise_bound(bound + root.constant)
        if pace and not run.clock.stopped():
            update_multipliers(network, node, loads, cflp, pricing.open_frequency, pricing.pair_frequency, pace)
            relax(network, node, loads, cflp, True)
            bound = ascend_to(0.0, 1)
            reach = max(reach, _LEAST_REACH * run.objective.scale(bound))
    node.u[:] = u
