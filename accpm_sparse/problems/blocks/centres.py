"""A continuous block solved by the method of centres, to the end or only until a point separates."""

import numpy as np

from ...arrays import Floats
from ...classic.centres import Polytope, Settings, descend, interior_of
from .general import GeneralBlock, Reply, Request


class CentredBlock(GeneralBlock):
    """Rays still come from the recession cone, and a block without an interior is left to HiGHS."""

    settings = Settings()
    _start: Polytope | None = None

    def _least(self, cost: Floats, lower: Floats, upper: Floats, request: Request) -> Reply:
        if request.bounds is None and self._start is None:
            self._start = interior_of(self._model, self.settings) or False  # type: ignore[assignment]
        if request.bounds is not None or not self._start:
            return super()._least(cost, lower, upper, request)
        if not np.isfinite(upper - lower).all() and self._ray(cost, lower, upper) is not None:
            return Reply(-np.inf, None)
        found = descend(self._start, cost, self.settings, enough=request.level)
        return Reply(found.bound, found.x)
