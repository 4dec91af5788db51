"""Domain propagation: tightening a node's integer bounds by the activities of the rows."""

import numpy as np

from ..reformulation.presolve.implied import RowQueue, implied_bounds, propagate
from ..reformulation.presolve.rules import wake
from ..reformulation.presolve.system import FINE, Box, incidence_of, system_of
from ..support.arrays import Floats
from ..support.linear import Linear

_IDLE = 20  # calls that find nothing, after which only one in as many is carried out


class Propagator:
    def __init__(self, model: Linear) -> None:
        self._model, self._system = model, system_of(model)
        self._incidence, self._usable = incidence_of(self._system), np.ones(len(model.row_lower), np.bool_)
        self._implied = Box(*implied_bounds(model))
        self._calls = self._idle = 0

    def __call__(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        """None if the bounds leave no solution. What is implied for continuous variables is used but not kept."""
        if (lower > upper).any():
            return None
        self._calls += 1
        if self._idle > _IDLE and self._calls % _IDLE:
            return lower, upper
        found = self._propagated(lower, upper)
        same = found is not None and np.array_equal(found[0], lower) and np.array_equal(found[1], upper)
        self._idle = self._idle + 1 if same else self._idle // 2
        return found

    def _propagated(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        known, integer = self._implied, self._model.integer
        box, due = Box(np.maximum(lower, known.lower), np.minimum(upper, known.upper)), ~self._usable
        if (box.lower > box.upper)[integer].any():
            return None
        wake(self._incidence, (box.lower != known.lower) | (box.upper != known.upper), due)
        if propagate(self._system, self._incidence, box, RowQueue(self._usable, due)) != FINE:
            return None
        return np.where(integer, box.lower, lower), np.where(integer, box.upper, upper)
