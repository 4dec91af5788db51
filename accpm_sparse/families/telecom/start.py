"""The root: multipliers by subgradient steps."""

from typing import NamedTuple

import numpy as np

from ...core.events import Ascent
from ...core.run import Run
from ...models.telecom import Telecom
from ...support.arrays import Ints
from .area import solution_of
from .loads import Loads
from .net import Area, Net, Scopes, scope_at, stations_of
from .pricing import ascend_on_threads, prices_for
from .relaxation import relax, retune

_STEPS = 25
# After each batch of steps, the multipliers of interference move by this much; the last batches suit u to them.
_PACES = (0.0, 0.0, 0.0, 1.0, 0.5, 0.5, 0.4, 0.3, 0.2, 0.0, 0.0, 0.0, 0.0, 0.0)
_FIRST_AIM, _RETUNED_AIM = 0.05, 0.001  # of the bound


class PlanRoot(NamedTuple):
    plan: Telecom
    run: Run
    area: Area
    scopes: Scopes  # the scope of all plans
    net: Net  # its relaxation
    constant: float  # the cost that all plans have, which the area leaves out
    dearest: float  # more than any plan costs

    def offer(self, pair: Ints, source: str) -> bool:
        return self.run.record.offer(solution_of(self.plan, self.area, pair), source)


def warm_start(root: PlanRoot, loads: Loads, run: Run) -> None:
    """Tune the root's multipliers, and its net with them. Every bound on the way is reported to `run`."""
    area, net, scope, prices = root.area, root.net, scope_at(root.scopes, 0), prices_for(root.net)

    def climb(aim: float, steps: int) -> float:
        return ascend_on_threads(net, prices, scope.state, aim, steps, run.options.threads)

    prices.best_u[:] = np.inf
    np.minimum.at(prices.best_u, net.cell, net.cost + (net.opening / np.maximum(net.capacity, 1))[stations_of(net)])
    bound = climb(0.0, 1)
    aim = _FIRST_AIM * run.objective.scale(bound)
    for pace in _PACES:
        run.record.raise_bound(bound + root.constant)
        run.record.emit(Ascent())
        if run.clock.stopped():
            break
        previous, bound = bound, climb(bound + aim, _STEPS)
        aim *= 1.0 if bound - previous > 0.3 * aim else 0.55
        run.record.raise_bound(bound + root.constant)
        if pace and not run.clock.stopped():
            retune(area, scope, loads, net, prices.turns, prices.used, pace)
            relax(area, scope, loads, net, True)
            bound = climb(0.0, 1)
            aim = max(aim, _RETUNED_AIM * run.objective.scale(bound))
    scope.u[:] = prices.best_u
