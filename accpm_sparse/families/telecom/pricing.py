"""The stations' blocks and subgradient steps over them, compiled."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...pricing.knapsack.binary import solve_binary
from ...pricing.knapsack.workspace import KnapsackWorkspace
from ...search.branching_scores import doubt
from ...support.arrays import Floats, Ints, Mask
from ...support.jit import LARGEST, hot_kernel, inner_kernel, whole
from ...support.threads import shares, side_by_side
from .net import CLOSED, FREE, OPEN, Net, Scope

_DEFLECTION = 0.25  # the newest subgradient's part in the direction
_COOLING = 0.93  # of the step, after one that gained nothing
_SHARE_MEMORY = 0.04
_WORTH_THREADS = 150_000  # pairs
_BEGIN, _STATIONS, _CELLS = 1, 2, 4  # the parts of a step


class Prices(NamedTuple):
    """Room for pricing a net."""

    value: Floats  # of opening each station, at u
    level: Floats  # the least gain that each station still takes
    chosen: Mask
    gain: Floats
    opened: Mask
    share: Floats  # a running mean of `opened`
    used: Floats  # the share of the last ascent's steps in which each pair was taken
    turns: Floats  # and in which each station was open
    reduced: Floats  # `value` at the best u, less the price of total capacity
    u: Floats
    best_u: Floats
    served: Floats  # how many stations take each cell
    direction: Floats
    notes: Floats  # the bound that goes with `reduced`; the work done; the ascent's best bound, and its rate


def prices_for(net: Net) -> Prices:
    stations, cells = len(net.opening), net.cells
    value, level, share, turns, reduced = np.zeros((5, stations))
    u, best_u, served, direction = np.zeros((4, cells))
    chosen, gain, opened = np.zeros(len(net.cell), np.bool_), np.zeros(len(net.cell)), np.zeros(stations, np.bool_)
    used = np.zeros(len(net.cell))
    return Prices(
        value, level, chosen, gain, opened, share, used, turns, reduced, u, best_u, served, direction, np.zeros(4)
    )


@inner_kernel
def _take_best(gain: Floats, count: int, level: float, chosen: Mask) -> tuple[float, float]:
    """Mark the `count` largest positive gains. `level` guesses the least of them; returns it, and their sum."""
    while True:
        above = tied = 0
        up, down = np.inf, 0.0
        for p in range(len(gain)):
            above += gain[p] > level
            tied += gain[p] == level
            up = min(up, gain[p] if gain[p] > level else LARGEST)
            down = max(down, gain[p] if gain[p] < level else 0.0)
        if above > count:
            level = up if up < LARGEST else np.inf
        elif above + tied < count and level > 0.0:
            level = down
        else:
            break
    total = 0.0
    for p in range(len(gain)):
        chosen[p] = gain[p] > level
        total += gain[p] if gain[p] > level else 0.0
    if above < count and level > 0.0:
        for p in range(len(gain)):
            if gain[p] == level and above < count:
                chosen[p] = True
                total += level
                above += 1
    return level, total


@hot_kernel
def price_stations(net: Net, prices: Prices, state: Ints, u: Floats, first: int, last: int) -> None:
    """Fill `value`, `level`, `gain` and `chosen`."""
    for i in range(first, last):
        if state[i] == CLOSED:
            continue
        begin, end = net.start[i], net.start[i + 1]
        gain, chosen, cell, cost = (
            prices.gain[begin:end],
            prices.chosen[begin:end],
            net.cell[begin:end],
            net.cost[begin:end],
        )
        for p in range(len(gain)):
            gain[p] = u[np.uint64(cell[p])] - cost[p]
        level, total = _take_best(gain, net.capacity[i], prices.level[i], chosen)
        prices.level[i], prices.value[i] = level, net.opening[i] - total


@inner_kernel
def _open_stations(prices: Prices, state: Ints, first: int, last: int) -> float:
    """Fill `opened`, and return the value of those that are."""
    total = 0.0
    for i in range(first, last):
        prices.opened[i] = state[i] == OPEN or (state[i] == FREE and prices.value[i] < 0.0)
        total += prices.value[i] if prices.opened[i] else 0.0
    return total


@inner_kernel
def _cover(net: Net, prices: Prices, state: Ints, sack: KnapsackWorkspace, total: float) -> tuple[float, float, float]:
    """Open more stations, until their capacity suffices for all cells. That is a knapsack.

    Returns the opened stations' value, which was `total`; that of the knapsack's LP; and its price of capacity.
    """
    spare, count, heaviest = 0.0, whole(0), 0
    for i in range(len(state)):
        spare += net.capacity[i] if state[i] != CLOSED else 0
    spare -= net.cells
    if spare < 0.0:
        return np.inf, np.inf, 0.0
    for i in range(len(state)):
        if state[i] == FREE and prices.value[i] >= 0.0:
            total += prices.value[i]
            prices.opened[i] = True
            if net.capacity[i] <= spare:
                sack.profit[count], sack.weight[count], sack.item[count] = prices.value[i] + 1e-300, net.capacity[i], i
                count, heaviest = count + 1, max(heaviest, net.capacity[i])
            else:
                prices.value[i] = -np.inf  # the others cannot do without it
    saved, price, _ = solve_binary(sack, count, spare, heaviest <= 1000, 0.0)
    relaxed = total - price * spare
    for k in range(count):
        prices.opened[sack.item[k]] = not sack.chosen[k]
        relaxed -= max(sack.profit[k] - price * sack.weight[k], 0.0)
    return total - saved, relaxed, price


@hot_kernel
def ascend(
    net: Net,
    prices: Prices,
    state: Ints,
    sack: KnapsackWorkspace,
    cover: bool,
    threshold: float,
    aim: float,
    steps: int,
) -> float:
    """Deflected subgradient steps from `best_u` towards the value `aim`. Returns the best bound met."""
    _begin(net, prices)
    taken = 0
    for step in range(steps):
        price_stations(net, prices, state, prices.u, whole(0), len(state))
        value = _open_stations(prices, state, whole(0), len(state))
        value, relaxed, price = _cover(net, prices, state, sack, value) if cover else (value, value, 0.0)
        if value == np.inf:
            return value
        prices.notes[1] += _tally(net, prices, state, prices.served, step, whole(0), len(state))
        taken += 1
        if _move(net, prices, value, relaxed, price, threshold, aim, step):
            break
    return _finish(net, prices, taken)


def ascend_on_threads(net: Net, prices: Prices, state: Ints, aim: float, steps: int, threads: int) -> float:
    """The steps of `ascend` without `cover` or a threshold, with the same result on any number of threads."""
    parts, whole_net = shares(net.start, threads if len(net.cell) > _WORTH_THREADS else 1), (0, len(state))
    take = partial(_take_parts, net, prices, state, aim, steps)
    if len(parts) == 1:
        take(_BEGIN | _STATIONS | _CELLS, 0, steps, prices.served, *whole_net)
        return float(prices.notes[2])
    counts = [prices.served, *np.zeros((len(parts) - 1, net.cells))]
    take(_BEGIN, 0, 0, prices.served, *whole_net)
    for step in range(steps):
        side_by_side(lambda k: take(_STATIONS, step, step + 1, counts[k], *parts[k]), len(parts))  # noqa: B023
        for count in counts[1:]:
            counts[0] += count
        if take(_CELLS, step, step + 1, prices.served, *whole_net):
            break
    return float(prices.notes[2])


@hot_kernel
def _take_parts(
    net: Net,
    prices: Prices,
    state: Ints,
    aim: float,
    steps: int,
    parts: int,
    since: int,
    until: int,
    served: Floats,
    first: int,
    last: int,
) -> bool:
    """Some parts of some of the steps, for some of the stations. Returns whether the ascent is over.

    One kernel for all parts is quicker to compile than several, and rounds alike however the work is shared.
    """
    if parts & _BEGIN:
        _begin(net, prices)
    for step in range(since, until):
        if parts & _STATIONS:
            price_stations(net, prices, state, prices.u, first, last)
        value = _open_stations(prices, state, first, last)
        if parts & _STATIONS:
            _tally(net, prices, state, served, step, first, last)
        if parts & _CELLS and (_move(net, prices, value, value, 0.0, np.inf, aim, step) or step + 1 == steps):
            _finish(net, prices, step + 1)
            return True
    return False


@inner_kernel
def _begin(net: Net, prices: Prices) -> None:
    for j in range(net.cells):
        prices.u[j] = prices.best_u[j]
    for i in range(len(prices.turns)):
        prices.turns[i] = 0.0
    for p in range(net.start[-1]):
        prices.used[p] = 0.0
    prices.notes[2], prices.notes[3] = -np.inf, 1.0


@inner_kernel
def _tally(net: Net, prices: Prices, state: Ints, served: Floats, step: int, first: int, last: int) -> int:
    """Count how often these stations serve each cell, and add them to the means. Returns the work of the step."""
    fresh, work = max(_SHARE_MEMORY, 1.0 / (step + 1)), 0
    for j in range(net.cells):
        served[j] = 0.0
    for i in range(first, last):
        prices.share[i] += fresh * (prices.opened[i] - prices.share[i])
        work += (net.start[i + 1] - net.start[i] + 10) * (state[i] != CLOSED)
        if prices.opened[i]:
            prices.turns[i] += 1.0
            begin, end = net.start[i], net.start[i + 1]
            cell, chosen, used = net.cell[begin:end], prices.chosen[begin:end], prices.used[begin:end]
            for p in range(len(cell)):
                served[np.uint64(cell[p])] += chosen[p]
            for p in range(len(cell)):
                used[p] += chosen[p]
    return work


@inner_kernel
def _move(
    net: Net, prices: Prices, value: float, relaxed: float, price: float, threshold: float, aim: float, step: int
) -> bool:
    """Keep u if it is the best, and take the step. Returns whether the ascent is over."""
    u, direction, notes, fresh = prices.u, prices.direction, prices.notes, max(_DEFLECTION, 1.0 / (step + 1))
    income = errors = length = 0.0
    for j in range(len(u)):
        slope = 1.0 - prices.served[j]
        direction[j] += fresh * (slope - direction[j])
        income += u[j]
        errors += slope * slope
        length += direction[j] * direction[j]
    if value + income > notes[2]:
        notes[0], notes[2] = relaxed + income, value + income
        for j in range(len(u)):
            prices.best_u[j] = u[j]
        for i in range(len(prices.reduced)):
            prices.reduced[i] = prices.value[i] - price * net.capacity[i]
    else:
        notes[3] *= _COOLING
    if errors == 0.0 or notes[2] > threshold:
        return True
    move = notes[3] * fresh * (aim - value - income) / max(length, 0.1)
    for j in range(len(u)):
        u[j] += move * direction[j]
    return False


@inner_kernel
def _finish(net: Net, prices: Prices, steps: int) -> float:
    for i in range(len(prices.turns)):
        if prices.turns[i]:
            prices.turns[i] /= steps
            for p in range(net.start[i], net.start[i + 1]):
                prices.used[p] /= steps
    return float(prices.notes[2])


@hot_kernel
def fix_pairs(net: Net, prices: Prices, scope: Scope, bound: float, threshold: float) -> None:
    """Rule out the pairs, and the numbers of cells, that would take the ascent's `bound` past `threshold`."""
    price_stations(net, prices, scope.state, prices.best_u, whole(0), len(scope.state))
    for i in range(len(scope.state)):
        slack = threshold - (max(bound, prices.notes[0] + prices.reduced[i]) if scope.state[i] == FREE else bound)
        if scope.state[i] == CLOSED or slack < 0.0:
            continue
        if prices.level[i] * net.capacity[i] > slack:  # each empty place loses at least the level
            scope.fewest[i] = max(scope.fewest[i], net.capacity[i] - int(slack / prices.level[i]))
        for p in range(net.start[i], net.start[i + 1]):
            if prices.level[i] - prices.gain[p] > slack:
                scope.alive[net.pair[p]] = False


@hot_kernel
def fix_stations(prices: Prices, state: Ints, threshold: float) -> int:
    """Decide the stations whose other choice would pass `threshold`. Returns the one most in doubt, or -1."""
    pick, top = -1, -np.inf
    for i in range(len(state)):
        if state[i] == FREE:
            if prices.notes[0] + abs(prices.reduced[i]) > threshold:
                state[i] = CLOSED if prices.reduced[i] > 0.0 else OPEN
            else:
                score = doubt(prices.share[i])
                score = score if score > 1e-3 else -abs(prices.reduced[i])
                if score > top:
                    pick, top = i, score
    return pick
