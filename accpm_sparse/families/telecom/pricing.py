"""The stations' blocks and subgradient steps over them, compiled."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...jit import hot_kernel, inner_kernel, whole
from ...pricing.packing import Knapsack, pack
from ...search.scores import doubt
from .relaxation import CLOSED, FREE, OPEN, Net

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
    reduced: Floats  # `value` at the best u, less the price of total capacity
    u: Floats
    best_u: Floats
    slope: Floats
    direction: Floats
    notes: Floats  # the bound that goes with `reduced`; the work done


def prices_for(net: Net) -> Prices:
    stations, cells = len(net.opening), len(net.need)
    value, level, share, reduced = np.zeros((4, stations))
    u, best_u, slope, direction = np.zeros((4, cells))
    chosen, gain, opened = np.zeros(len(net.cell), np.bool_), np.zeros(len(net.cell)), np.zeros(stations, np.bool_)
    return Prices(value, level, chosen, gain, opened, share, reduced, u, best_u, slope, direction, np.zeros(2))


@inner_kernel
def _take_best(gain: Floats, count: int, level: float, chosen: Mask) -> tuple[float, float, int]:
    """Mark the `count` largest positive gains. `level` guesses the least of them; returns it, their sum and number."""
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
    return level, total, above


@hot_kernel
def price_stations(net: Net, prices: Prices, state: Ints, u: Floats, first: int, last: int, care: float) -> None:
    """Fill `value` and `chosen`. For a free station dearer than `care` times its cost, the value is only a bound."""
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
        level, quiet, count = _take_best(gain, net.capacity[i], prices.level[i], chosen)
        prices.level[i], prices.value[i] = level, net.opening[i] - quiet
        if not len(net.load) or not count or (state[i] == FREE and prices.value[i] > care * net.opening[i]):
            continue
        # With interference, try each number of cells downwards, while the quiet gains leave it a chance.
        own, best, best_count, k, again = net.own[begin:end], 0.0, 0, count, False
        while True:
            load = net.load[begin + k - 1] if k else 0.0
            for p in range(len(gain)):
                gain[p] = u[np.uint64(cell[p])] - cost[p] - load * own[p]
            total = _take_best(gain, k, level, chosen)[1] - load * net.spill[i]
            if again:
                break
            if total > best:
                best, best_count = total, k
            if k > 1 and quiet - (count - k + 1) * level > best:
                k -= 1
            elif k == best_count:
                break
            else:
                k, again = best_count, True
        prices.value[i] = net.opening[i] - best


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
    for j in range(len(net.need)):
        spare -= net.need[j]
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
    best, rate = -np.inf, 1.0
    for step in range(steps):
        price_stations(net, prices, state, u, whole(0), len(state), np.inf if cover else 0.0)
        value, relaxed, price = _open_stations(net, prices, state, sack, cover)
        if value == np.inf:
            return value
        income = 0.0
        for j in range(len(u)):
            income += net.need[j] * u[j]
            slope[j] = net.need[j]
        fresh = max(_SHARE_MEMORY, 1.0 / (step + 1))
        for i in range(len(state)):
            prices.share[i] += fresh * (prices.opened[i] - prices.share[i])
            prices.notes[1] += (net.start[i + 1] - net.start[i] + 10) * (state[i] != CLOSED)
            if prices.opened[i]:
                for p in range(np.uint64(net.start[i]), np.uint64(net.start[i + 1])):
                    slope[np.uint64(net.cell[p])] -= prices.chosen[p]
        value += income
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
    return best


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
