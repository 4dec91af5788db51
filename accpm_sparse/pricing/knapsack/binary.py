"""The exact 0-1 knapsack, compiled.

At the price λ of the LP relaxation, item j has the reduced profit r_j = p_j - λ w_j, and the LP
takes those with r_j > 0. Any other packing flips some of these choices, and falls short of the LP by

    loss = Σ over flipped items |r_j|  +  λ · (capacity left over).

Items are offered for flipping in order of |r_j| until the next one alone would lose more than the
best packing known, so only a small core is ever searched.
"""

import numpy as np

from ...support.jit import LARGEST, hot_kernel, inner_kernel
from .core import flip_by_list, flip_by_table
from .workspace import Knapsack

_EXACT = 1e-14  # a loss this small, relative to the profits, is rounding


@hot_kernel
def pack(sack: Knapsack, count: int, capacity: float, tabular: bool, price: float) -> tuple[float, float, int]:
    """Choose the most profitable of the first `count` items that fit.

    Profits are positive and no single weight is over the capacity. `tabular` says that weights and
    capacity are integers, the weights at most TABLE_WEIGHT. `price` is a guess at λ.

    Returns a proven upper bound on the profit, λ, and the work done. The bound is the profit of
    `chosen`, unless the states outgrew their room.
    """
    profit, weight, chosen, key = sack.profit, sack.weight, sack.chosen, sack.key
    load = total = 0.0
    for j in range(count):
        load += weight[j]
        total += profit[j]
    if load <= capacity:
        for j in range(count):
            chosen[j] = True
        return total, 0.0, count
    price, room = _relax(sack, count, capacity, price)
    relaxed = price * room
    for j in range(count):
        relaxed += profit[j] if chosen[j] else 0.0
        key[j] = abs(profit[j] - price * weight[j])
    work = -1
    if tabular:
        loss, work = flip_by_table(sack, count, int(room), price, _EXACT * total)
    if work < 0:
        for j in range(count):
            key[j] = abs(profit[j] - price * weight[j])
        loss, work = flip_by_list(sack, count, room, price, _EXACT * total)
    return relaxed - loss, price, work + 4 * count


@inner_kernel
def pour(sack: Knapsack, count: int, capacity: float, price: float) -> tuple[float, float]:
    """As `pack`, where items can be split: the share taken of each goes to `key`. Returns the profit and λ."""
    load = total = 0.0
    for j in range(count):
        load += sack.weight[j]
    full = load > capacity
    price, room = _relax(sack, count, capacity, price) if full else (0.0, 0.0)
    for j in range(count):
        share = 1.0 if not full or sack.chosen[j] else 0.0
        if full and not sack.chosen[j] and sack.key[j] == price:
            share = min(max(room, 0.0) / sack.weight[j], 1.0)
            room -= share * sack.weight[j]
        sack.key[j] = share
        total += share * sack.profit[j]
    return total, price


@inner_kernel
def _relax(sack: Knapsack, count: int, capacity: float, price: float) -> tuple[float, float]:
    """Mark the LP's whole items in `chosen`, and return its price and the room they leave."""
    profit, weight, chosen, ratio = sack.profit, sack.weight, sack.chosen, sack.key
    for j in range(count):
        ratio[j] = profit[j] / weight[j]  # infinite for a weightless item
    low, high, sweeps = -1.0, np.inf, 0
    while True:
        above = level = 0.0
        next_up, next_down = np.inf, -1.0
        for j in range(count):
            r = ratio[j]
            above += weight[j] if r > price else 0.0
            level += weight[j] if r == price else 0.0
            next_up = min(next_up, r if r > price else LARGEST)
            next_down = max(next_down, r if r < price else -1.0)
        if above > capacity:
            low = price = next_up if next_up < LARGEST else np.inf
        elif above + level <= capacity and next_down >= 0.0 and price > low:
            high = price = next_down
        else:
            break
        sweeps += 1
        if sweeps > 3:  # the guess was far off: pivot as in quickselect, on a ratio that is still possible
            for k in range(count):
                r = ratio[(k + sweeps * 7919) % count]
                if low < r < high:
                    price = r
                    break
    room = capacity - above
    for j in range(count):
        chosen[j] = ratio[j] > price
    if level > 0.0:
        for j in range(count):
            if ratio[j] == price and weight[j] <= room:
                chosen[j] = True
                room -= weight[j]
    return price, room
