"""The stations' blocks and subgradient steps over them, compiled."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...jit import hot_kernel, inner_kernel, whole
from ...pricing.packing import Knapsack, pack
from ...search.scores import doubt
from .net import CLOSED, FREE, OPEN, Net, Scope

_DEFLECTION = 0.25  # the newest subgradient's part in the direction
_COOLING = 0.93  # of the step, after one that gained nothing
_SHARE_MEMORY = 0.04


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
    slope: Floats
    direction: Floats
    notes: Floats  # the bound that goes with `reduced`; the work done


def prices_for(net: Net) -> Prices:
    stations, cells = len(net.opening), net.cells
    value, level, share, turns, reduced = np.zeros((5, stations))
    u, best_u, slope, direction = np.zeros((4, cells))
    chosen, gain, opened = np.zeros(len(net.cell), np.bool_), np.zeros(len(net.cell)), np.zeros(stations, np.bool_)
    used = np.zeros(len(net.cell))
    return Prices(
        value, level, chosen, gain, opened, share, used, turns, reduced, u, best_u, slope, direction, np.zeros(2)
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
            up = min(up, gain[p] if gain[p] > level else np.inf)
            down = max(down, gain[p] if gain[p] < level else 0.0)
        if above > count:
            level = up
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
def _open_stations(net: Net, prices: Prices, state: Ints, sack: Knapsack, cover: bool) -> tuple[float, float, float]:
    """Fill `opened`. With `cover`, the opened capacity must suffice for all cells, which is a knapsack.

    Returns the opened stations' value, that of the knapsack's LP, and its price of capacity.
    """
    total, spare, count, heaviest = 0.0, 0.0, whole(0), 0
    for i in range(len(state)):
        prices.opened[i] = state[i] == OPEN or (state[i] == FREE and prices.value[i] < 0.0)
        total += prices.value[i] if prices.opened[i] else 0.0
        spare += net.capacity[i] if state[i] != CLOSED else 0
    if not cover:
        return total, total, 0.0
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
    saved, price, _ = pack(sack, count, spare, heaviest <= 1000, 0.0)
    relaxed = total - price * spare
    for k in range(count):
        prices.opened[sack.item[k]] = not sack.chosen[k]
        relaxed -= max(sack.profit[k] - price * sack.weight[k], 0.0)
    return total - saved, relaxed, price


@hot_kernel
def ascend(
    net: Net, prices: Prices, state: Ints, sack: Knapsack, cover: bool, threshold: float, aim: float, steps: int
) -> float:
    """Deflected subgradient steps from `best_u` towards the value `aim`. Returns the best bound met."""
    u, slope, direction = prices.u, prices.slope, prices.direction
    for j in range(len(u)):
        u[j] = prices.best_u[j]
    for i in range(len(state)):
        prices.turns[i] = 0.0
    for p in range(net.start[-1]):
        prices.used[p] = 0.0
    best, rate, taken = -np.inf, 1.0, 0
    for step in range(steps):
        price_stations(net, prices, state, u, whole(0), len(state))
        value, relaxed, price = _open_stations(net, prices, state, sack, cover)
        if value == np.inf:
            return value
        income = 0.0
        for j in range(len(u)):
            income += u[j]
            slope[j] = 1.0
        fresh = max(_SHARE_MEMORY, 1.0 / (step + 1))
        for i in range(len(state)):
            prices.share[i] += fresh * (prices.opened[i] - prices.share[i])
            prices.notes[1] += (net.start[i + 1] - net.start[i] + 10) * (state[i] != CLOSED)
            if prices.opened[i]:
                prices.turns[i] += 1.0
                for p in range(np.uint64(net.start[i]), np.uint64(net.start[i + 1])):
                    slope[np.uint64(net.cell[p])] -= prices.chosen[p]
                    prices.used[p] += prices.chosen[p]
        value, taken = value + income, taken + 1
        if value > best:
            best, prices.notes[0] = value, relaxed + income
            for j in range(len(u)):
                prices.best_u[j] = u[j]
            for i in range(len(state)):
                prices.reduced[i] = prices.value[i] - price * net.capacity[i]
        else:
            rate *= _COOLING
        errors = length = 0.0
        fresh = max(_DEFLECTION, 1.0 / (step + 1))
        for j in range(len(u)):
            direction[j] += fresh * (slope[j] - direction[j])
            errors += slope[j] * slope[j]
            length += direction[j] * direction[j]
        if errors == 0.0 or best > threshold:
            break
        move = rate * fresh * (aim - value) / max(length, 0.1)
        for j in range(len(u)):
            u[j] += move * direction[j]
    for i in range(len(state)):
        if prices.turns[i]:
            prices.turns[i] /= taken
            for p in range(net.start[i], net.start[i + 1]):
                prices.used[p] /= taken
    return best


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
