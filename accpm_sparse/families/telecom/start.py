"""A warm start by subgradient steps, and a first plan by diving from it."""

import numpy as np

from ...arrays import Floats, Ints
from ...core.clock import Clock
from ...core.run import Run
from ...pricing.packing import Knapsack
from ...pricing.threads import unless_stopped
from .flow import Flow, assign
from .oracle import stations_of
from .pricing import Prices, ascend, prices_for
from .relaxation import CLOSED, FREE, OPEN, Net, Relaxed

_BATCHES, _STEPS = 12, 25
_FIRST_AIM = 0.05  # of the bound
_DIVE_STEPS = 60
_DIVE_AIM = 0.002
_LONG_FLOW = 200_000  # pairs; a flow over more can take seconds
_PACE = 0.06  # of the stations in doubt that each level of a dive opens


def warm_start(root: Relaxed, sack: Knapsack, run: Run, u: Floats | None = None) -> Prices:
    """Prices with good multipliers in `best_u`. Every bound on the way is reported."""
    net, prices = root.net, prices_for(root.net)
    if u is None:
        station, u = stations_of(net), np.where(net.need > 0, np.inf, 0.0)
        np.minimum.at(u, net.cell, net.cost + (net.opening / np.maximum(net.capacity, 1))[station])
    prices.best_u[:] = u
    bound = ascend(net, prices, root.state, sack, False, np.inf, 0.0, 1)
    aim = _FIRST_AIM * run.objective.scale(bound)
    for _ in range(_BATCHES):
        run.record.raise_bound(bound + root.constant)
        if run.clock.stopped():
            break
        previous, bound = bound, ascend(net, prices, root.state, sack, False, np.inf, bound + aim, _STEPS)
        aim *= 1.0 if bound - previous > 0.3 * aim else 0.55
    return prices


def dive(
    net: Net, state: Ints, u: Floats, sack: Knapsack, run: Run, random: np.random.Generator
) -> tuple[Floats, float]:
    """Open the surest stations, improve the multipliers, and repeat. Returns tolls for `complete`, and the work."""
    state, prices = state.copy(), prices_for(net)
    prices.best_u[:] = u
    bound = ascend(net, prices, state, sack, False, np.inf, 0.0, 1)
    while not run.clock.stopped():
        bound = ascend(
            net, prices, state, sack, False, np.inf, bound + _DIVE_AIM * run.objective.scale(bound), _DIVE_STEPS
        )
        share = np.where(state == FREE, prices.share, 0.0)
        doubtful = np.flatnonzero((share > 0.1) & (share < 0.9))
        if not len(doubtful) or net.capacity[state == OPEN].sum() >= net.need.sum():
            break
        order = doubtful[np.argsort(-share[doubtful] - 0.05 * random.random(len(doubtful)))]
        state[order[: 1 + int(_PACE * len(order))]] = OPEN
        state[share >= 0.9] = OPEN
    wanted = (state == OPEN) | ((state == FREE) & (prices.share > 0.5))
    toll = 0.5 * net.opening + np.maximum(prices.reduced, 0.0) + 1e-300
    return np.where(wanted, 0.0, np.where(state == CLOSED, np.inf, toll)), prices.notes[1]


def timely_assign(net: Net, toll: Floats, clock: Clock) -> Flow | None:
    """None if the run stops first."""
    return assign(net, toll) if len(net.cell) < _LONG_FLOW else unless_stopped(lambda: assign(net, toll), clock.stopped)


def complete(net: Net, toll: Floats, clock: Clock) -> tuple[Ints | None, int]:
    """A pair for each cell, opening more stations where room runs out; and the work."""
    greedy = timely_assign(net, toll, clock)
    if greedy is None or greedy.cost == np.inf:
        return None, greedy.work if greedy else 0
    used = np.bincount(stations_of(net)[greedy.pair[greedy.pair >= 0]], minlength=len(toll)) > 0
    exact = timely_assign(net, np.where(used, 0.0, np.inf), clock) or greedy
    return exact.pair, greedy.work + exact.work
