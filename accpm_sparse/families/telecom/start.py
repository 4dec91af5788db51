"""The root: multipliers by subgradient steps, and a first plan by diving from them."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...core.clock import Clock
from ...core.run import Run
from ...models.telecom import Telecom
from ...pricing.packing import Knapsack
from ...pricing.threads import unless_stopped
from .area import solution_of
from .flow import Flow, assign
from .loads import Loads
from .net import CLOSED, FREE, OPEN, Area, Net, Scopes, scope_at, stations_of, trimmed
from .pricing import Prices, ascend, prices_for
from .relaxation import relax, retune

_STEPS = 25
# After each batch of steps, the multipliers of interference move by this much; the last batches suit u to them.
_PACES = (0.0, 0.0, 0.0, 1.0, 0.5, 0.5, 0.4, 0.3, 0.2, 0.0, 0.0, 0.0, 0.0, 0.0)
_FIRST_AIM, _RETUNED_AIM = 0.05, 0.001  # of the bound
_DIVE_STEPS = 60
_DIVE_AIM = 0.002
_LONG_FLOW = 200_000  # pairs; a flow over more can take seconds
_PACE = 0.06  # of the stations in doubt that each level of a dive opens


class PlanRoot(NamedTuple):
    plan: Telecom
    run: Run
    area: Area
    scopes: Scopes  # the scope of all plans
    net: Net  # its relaxation
    constant: float  # the cost that all plans have, which the area leaves out

    def offer(self, pair: Ints, source: str) -> bool:
        return self.run.record.offer(solution_of(self.plan, self.area, pair), source)


def warm_start(root: PlanRoot, loads: Loads, sack: Knapsack, run: Run) -> Prices:
    """Tune the root's multipliers, and its net with them. Every bound on the way is reported to `run`."""
    area, net, scope, prices = root.area, root.net, scope_at(root.scopes, 0), prices_for(root.net)
    pairs = trimmed(net)
    prices.best_u[:] = np.inf
    np.minimum.at(prices.best_u, pairs.cell, pairs.cost + (net.opening / np.maximum(net.capacity, 1))[stations_of(net)])
    bound = ascend(net, prices, scope.state, sack, False, np.inf, 0.0, 1)
    aim = _FIRST_AIM * run.objective.scale(bound)
    for pace in _PACES:
        run.record.raise_bound(bound + root.constant)
        if run.clock.stopped():
            break
        previous, bound = bound, ascend(net, prices, scope.state, sack, False, np.inf, bound + aim, _STEPS)
        aim *= 1.0 if bound - previous > 0.3 * aim else 0.55
        run.record.raise_bound(bound + root.constant)
        if pace and not run.clock.stopped():
            retune(area, scope, loads, net, prices.turns, prices.used, pace)
            relax(area, scope, loads, net, True)
            bound = ascend(net, prices, scope.state, sack, False, np.inf, 0.0, 1)
            aim = max(aim, _RETUNED_AIM * run.objective.scale(bound))
    scope.u[:] = prices.best_u
    return prices


def first_plan(root: PlanRoot, sack: Knapsack, random: np.random.Generator) -> float:
    """Dive. If the plan has too much interference, spread the cells over more stations. Returns the work."""
    net, run, scope = root.net, root.run, scope_at(root.scopes, 0)
    toll, work = _dive(net, scope.state, scope.u, sack, run, random)
    for _ in range(12):
        pair, spent = _complete(net, toll, run.clock)
        work += spent + 300_000
        if pair is None:
            break
        root.offer(net.pair[pair], "dive")
        if run.record.solution is not None or run.clock.stopped():
            break
        fewer = net.capacity * np.where(np.arange(len(toll)) < root.plan.stations, random.uniform(0.6, 1, len(toll)), 1)
        net, toll = net._replace(capacity=np.ceil(fewer).astype(np.int64)), np.where(toll < np.inf, 0.3 * toll, toll)
    return work


def _dive(
    net: Net, state: Ints, u: Floats, sack: Knapsack, run: Run, random: np.random.Generator
) -> tuple[Floats, float]:
    """Open the surest stations, improve the multipliers, and repeat. Returns tolls for `_complete`, and the work."""
    state, prices = state.copy(), prices_for(net)
    prices.best_u[:] = u
    bound = ascend(net, prices, state, sack, False, np.inf, 0.0, 1)
    while not run.clock.stopped():
        bound = ascend(
            net, prices, state, sack, False, np.inf, bound + _DIVE_AIM * run.objective.scale(bound), _DIVE_STEPS
        )
        share = np.where(state == FREE, prices.share, 0.0)
        doubtful = np.flatnonzero((share > 0.1) & (share < 0.9))
        if not len(doubtful) or (net.capacity * (state == OPEN) * (net.opening > 0)).sum() >= net.cells:
            break
        order = doubtful[np.argsort(-share[doubtful] - 0.05 * random.random(len(doubtful)))]
        state[order[: 1 + int(_PACE * len(order))]] = OPEN
        state[share >= 0.9] = OPEN
    wanted = (state == OPEN) | ((state == FREE) & (prices.share > 0.5))
    toll = 0.5 * np.maximum(net.opening, 0.0) + np.maximum(prices.reduced, 0.0) + 1e-300
    return np.where(wanted, 0.0, np.where(state == CLOSED, np.inf, toll)), prices.notes[1]


def timely_assign(net: Net, toll: Floats, clock: Clock) -> Flow | None:
    """None if the run stops first."""
    return assign(net, toll) if len(net.cell) < _LONG_FLOW else unless_stopped(lambda: assign(net, toll), clock.stopped)


def _complete(net: Net, toll: Floats, clock: Clock) -> tuple[Ints | None, int]:
    """A pair for each cell, opening more stations where room runs out; and the work."""
    greedy = timely_assign(net, toll, clock)
    if greedy is None or greedy.cost == np.inf:
        return None, greedy.work if greedy else 0
    used = (np.bincount(stations_of(net)[greedy.pair], minlength=len(toll)) > 0) | (toll == 0.0)
    exact = timely_assign(net, np.where(used, 0.0, np.inf), clock) or greedy
    return exact.pair, greedy.work + exact.work
