"""Diving: settle the surest agents' whole knapsacks, improve the multipliers of the rest, and repeat.

Settling agents, not tasks, leaves each later agent a wide choice, so it can still fill its capacity.
"""

import numpy as np

from ...core.run import Run
from ...support.arrays import Floats, Ints, Mask
from ...support.noise import Noise
from .guide import Guide, repair, rounded
from .pairs import Pairs
from .plunge import Goal
from .searcher import Searcher, least_gain

_STEPS = 60
_PACE = 0.05  # the share of the open agents that each level settles
_HASTY_STEPS, _HASTY_PACE = 25, 0.2
_AIM = (5.0, 25.0)  # margins above the bound, for the subgradient steps; each dive draws its own
_ENDGAME = (2, 4, 7)  # open agents at which branch and bound takes over; settling the last ones blindly loses much
_ENDGAME_WORK = 2_000_000
_SHORT_LIST = 8  # open agents that a task considers
_LOYALTY = 0.3  # margins of profit for following the averaged solution


def dive(searcher: Searcher, guide: Guide, run: Run, noise: Noise, hasty: bool) -> int:
    """Returns the work done. Whatever the dive leaves overloaded goes to the local search."""
    pairs, room = searcher.pairs, searcher.room
    u, share, choice, bound, work = guide.u.copy(), guide.share.copy(), rounded(guide), run.record.bound, 0
    is_open, settled = np.ones(len(pairs.capacity), np.bool_), np.zeros(pairs.tasks, np.bool_)
    options, steps, aim = guide.options.pair, 0, float(np.interp(noise(1)[0], (0, 1), _AIM)) * guide.margin
    # Many agents are far apart, and can be settled together.
    pace = min(max(_HASTY_PACE if hasty else _PACE, len(pairs.capacity) / 5000), 0.3)
    trail: dict[int, tuple[Ints, Floats, float]] = {}
    while not run.clock.stopped():
        options = options[is_open[pairs.agent[options]] & ~settled[pairs.task[options]]]
        task = pairs.task[options]
        short = options[np.arange(len(task)) - np.searchsorted(task, task) < _SHORT_LIST]
        alive = np.sort(np.concatenate((short, choice[settled])))
        relaxed = searcher.relax(alive, u, bound + aim, max(steps, 1))
        work += searcher.work + 20 * len(options) + 50_000
        if relaxed is None:
            break
        bound, pair = relaxed, room.pair[: room.free.start[-1]]
        if steps:
            share[pair] = room.share[: len(pair)]
        choice[room.degree == 1] = room.owner[room.degree == 1]
        if not len(pair):
            break
        if steps and is_open.sum() <= _ENDGAME[-1]:
            trail[int(is_open.sum())] = np.sort(np.concatenate((options, choice[settled]))), u.copy(), bound
            if is_open.sum() <= _ENDGAME[0]:
                break
        by_share = pair[np.argsort(share[pair])]
        choice[pairs.task[by_share]] = by_share
        liking = share[pair] - 0.5 + 0.1 * noise(len(pair))
        chosen = searcher.pack_with_bonus(_LOYALTY * guide.margin * liking)
        agents, taken = _surest(pairs, pair, chosen, share[pair], 1 + int(pace * is_open.sum()))
        choice[pairs.task[taken]], settled[pairs.task[taken]], is_open[agents] = taken, True, False
        settled |= room.degree == 1
        steps = _HASTY_STEPS if hasty else _STEPS
    found = np.inf
    for level in sorted({min(trail, key=lambda k: abs(k - wanted)) for wanted in _ENDGAME if trail}):
        found, spent = _finish(searcher, *trail[level], found, guide.margin, run)
        work += spent
    if found == np.inf and (run.record.solution is None or not trail):
        work += repair(pairs, guide, choice, run, "dive")
    return work


def _finish(
    searcher: Searcher, alive: Ints, u: Floats, bound: float, found: float, margin: float, run: Run
) -> tuple[float, int]:
    """Branch and bound on the last agents, under rising targets below `found`. Returns the best cost and the work."""
    work, slack = 0, 2 * margin
    while not run.clock.stopped() and slack < 1000 * margin:
        gain = least_gain(run.record)
        ceiling = min(found, run.record.best) - gain
        goal = Goal(max(min(bound + slack, ceiling), bound), gain)
        solution = searcher.search(alive, u, bound, goal, _ENDGAME_WORK, 60)
        work += searcher.work
        if solution is not None:
            run.record.offer({"assignment": searcher.pairs.agent[solution]}, "dive")
            return min(found, float(searcher.pairs.cost[solution].sum())), work
        if bound + slack >= ceiling:
            break
        slack *= 2.5
    return found, work


def _surest(pairs: Pairs, pair: Ints, chosen: Mask, share: Floats, count: int) -> tuple[Ints, Ints]:
    """Up to `count` agents whose packings are nearest their shares and have no task in common, and those packings."""
    agent, size = pairs.agent[pair], len(pairs.capacity)
    distance = np.bincount(agent, np.abs(chosen - share), size)
    candidates = np.flatnonzero(np.bincount(agent))
    candidates = candidates[np.argsort(distance[candidates])[:count]]
    rank = np.full(size, count)
    rank[candidates] = np.arange(len(candidates))
    taken = pair[chosen & (rank[agent] < count)]
    first = np.full(pairs.tasks, count)
    np.minimum.at(first, pairs.task[taken], rank[pairs.agent[taken]])
    rank[pairs.agent[taken[first[pairs.task[taken]] < rank[pairs.agent[taken]]]]] = count
    return np.flatnonzero(rank < count), taken[rank[pairs.agent[taken]] < count]
