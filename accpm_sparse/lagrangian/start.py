"""Starting multipliers for the master, by compiled subgradient steps. Some twenty cost as much as one of its rounds."""

import numpy as np

from ..core.run import Run
from ..support.arrays import Floats
from .ascent import ascend
from .data import Quota
from .form import Form
from .node import desk_for, load

_BATCHES, _STEPS = 40, 20
_AGAIN, _SHRINK = 0.5, 0.35  # a batch aims at this share of the last one's gain, or of its aim
_SETTLED = 2e-4  # of the bound; below this aim the master does better


def climbed(form: Form, run: Run) -> Floats | None:
    """Multipliers of the structure's linking rows, or None if the steps do not settle."""
    rows, no_quota = len(form.sacks.rhs), Quota(np.zeros(len(form.sacks.capacity)), -np.inf, np.inf, True, True)
    sacks = form.sacks._replace(priced=np.ones(rows, np.bool_), quota=no_quota)  # the master's dual has none
    desk, state = desk_for(sacks), form.state.copy()
    if (fixed := load(sacks, desk, state) + form.offset) == np.inf:
        return None
    bound, aim = ascend(sacks, desk, state, np.inf, 0.0, 1)[0], rows * float(np.abs(sacks.cost).mean())
    for _ in range(_BATCHES):
        if run.clock.stopped():
            break
        before, bound = bound, ascend(sacks, desk, state, np.inf, bound + aim, _STEPS)[0]
        aim = max(_AGAIN * (bound - before), _SHRINK * aim)
        if aim < _SETTLED * run.objective.scale(bound + fixed):
            return np.asarray(desk.best_u / form.row_scale)
    return None
