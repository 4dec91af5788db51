"""The exact 0-1 knapsack, compiled.

At the price λ of the LP relaxation, item j has the reduced profit r_j = p_j - λ w_j, and the LP
takes those with r_j > 0. Any other packing flips some of these choices, and falls short of the LP by

    loss = Σ over flipped items |r_j|  +  λ · (capacity left over).

Items are offered for flipping in order of |r_j| until the next one alone would lose more than the
best packing known, so only a small core is ever searched. The states, one per change of weight, sit
in a table where weights are small integers and in a list of undominated states otherwise.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..jit import hot_kernel, inner_kernel

TABLE_SIZE = 1 << 21  # floats a thread may use for states; untouched pages cost no memory
TABLE_WEIGHT = 1000.0  # above this weight a table is mostly empty, and the list is faster
_EXACT = 1e-14  # a loss this small, relative to the profits, is rounding


class Knapsack(NamedTuple):
    """One thread's room for a knapsack: the caller fills `profit` and `weight`, and reads `chosen`."""

    profit: Floats
    weight: Floats
    chosen: Mask
    item: Ints  # the caller's own number for each item
    key: Floats
    flipped: Ints
    row_start: Ints
    row_low: Ints
    row_high: Ints
    table: Floats
    links: Ints


def knapsack_for(items: int) -> Knapsack:
    """Room for knapsacks of up to `items` items."""
    size = items + 2
    profit, weight, key = np.empty((3, size))
    item, flipped, row_start, row_low, row_high = np.empty((5, size), np.int64)
    chosen, table, links = np.empty(size, np.bool_), np.empty(TABLE_SIZE), np.empty(TABLE_SIZE // 2, np.int64)
    return Knapsack(profit, weight, chosen, item, key, flipped, row_start, row_low, row_high, table, links)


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
        loss, work = _flip_by_table(sack, count, int(room), price, _EXACT * total)
    if work < 0:
        for j in range(count):
            key[j] = abs(profit[j] - price * weight[j])
        loss, work = _flip_by_list(sack, count, room, price, _EXACT * total)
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
            next_up = min(next_up, r if r > price else np.inf)
            next_down = max(next_down, r if r < price else -1.0)
        if above > capacity:
            low = price = next_up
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


@inner_kernel
def _cheapest(key: Floats, count: int) -> tuple[int, float]:
    """Remove the least key, and return its place and value."""
    least = np.inf
    for j in range(count):
        least = min(least, key[j])
    j = 0
    while j < count - 1 and key[j] != least:
        j += 1
    key[j] = np.inf
    return j, least


@inner_kernel
def _flip_by_table(sack: Knapsack, count: int, room: int, price: float, exact: float) -> tuple[float, int]:
    """The least loss and the work, or negative work if the table is too small.

    Row t holds, for each change of weight in [row_low, row_high], the least loss of flips among the
    first t items offered. The entry for change x is at row_start + x.
    """
    table, row_start, row_low, row_high = sack.table, sack.row_start, sack.row_low, sack.row_high
    table[0] = 0.0
    row_start[0] = row_low[0] = row_high[0] = 0
    best, best_row, best_change = price * room, 0, 0
    used, t = 1, 0
    while t < count:
        j, loss = _cheapest(sack.key, count)
        worth = best - loss - exact  # a state that has lost this much cannot gain from another flip
        if worth <= 0.0:
            break
        base, low, high = row_start[t], row_low[t], row_high[t]
        while table[base + low] >= worth:
            low += 1
        while table[base + high] >= worth:
            high -= 1
        step, width = int(sack.weight[j]), high - low + 1
        if used + width + step > len(table):
            return 0.0, -1
        old = table[base + low : base + high + 1]
        new = table[used : used + width + step]
        if sack.chosen[j]:
            low -= step
            kept, moved, fresh = new[step:], new[:width], new[:step]
        else:
            high += step
            kept, moved, fresh = new[:width], new[step:], new[width:]
        for x in range(step):
            fresh[x] = np.inf
        for x in range(width):
            kept[x] = old[x]
        for x in range(width):
            moved[x] = min(moved[x], old[x] + loss)
        sack.flipped[t] = j
        t += 1
        base = used - low
        row_start[t], row_low[t], row_high[t] = base, low, high
        used += width + step
        x = min(high, room)
        while x >= low and price * (room - x) < best:
            total = table[base + x] + price * (room - x)
            if total < best:
                best, best_row, best_change = total, t, x
            x -= 1
    x = best_change
    for row in range(best_row, 0, -1):
        inside = row_low[row - 1] <= x <= row_high[row - 1]
        if not inside or table[row_start[row] + x] < table[row_start[row - 1] + x]:
            j = sack.flipped[row - 1]
            x += int(sack.weight[j]) if sack.chosen[j] else -int(sack.weight[j])
            sack.chosen[j] = not sack.chosen[j]
    return best, used // 8 + t * (16 + count // 4)


@inner_kernel
def _flip_by_list(sack: Knapsack, count: int, room: float, price: float, exact: float) -> tuple[float, int]:
    """A lower bound on the loss, exact unless the states outgrew their room, and the work.

    Each item offered makes a new list, ordered by change of weight, after the old one. A state links
    to the one it came from: 2 · that state, plus 1 if the item was flipped.
    """
    half = len(sack.links)
    change, lost, links = sack.table[:half], sack.table[half:], sack.links
    change[0] = lost[0] = 0.0
    heaviest = 0.0
    for j in range(count):
        heaviest = max(heaviest, sack.weight[j])
    best, best_row, best_state = price * room, 0, 0
    first, last, t, unexplored = 0, 1, 0, np.inf
    while t < count and first < last:
        j, loss = _cheapest(sack.key, count)
        if loss >= best - exact:
            break
        if last + 2 * (last - first) > half:
            unexplored = loss
            break
        step = -sack.weight[j] if sack.chosen[j] else sack.weight[j]
        shed = loss / heaviest  # no later item moves a unit of weight for less
        fill = min(shed, price)
        stay, flip, end, top = first, first, last, -np.inf
        while stay < last or flip < last:
            if flip == last or (stay < last and change[stay] <= change[flip] + step):
                x, cost, link = change[stay], lost[stay], 2 * stay
                stay += 1
            else:
                x, cost, link = change[flip] + step, lost[flip] + loss, 2 * flip + 1
                flip += 1
            if price * x - cost <= top:  # a lighter state earns as much
                continue
            top = price * x - cost
            if x <= room and cost + price * (room - x) < best:
                best, best_row, best_state = cost + price * (room - x), t + 1, end
            elif cost + max(loss, shed * (x - room), fill * (room - x)) >= best:
                continue
            change[end], lost[end], links[end] = x, cost, link
            end += 1
        sack.flipped[t] = j
        first, last, t = last, end, t + 1
    for row in range(best_row, 0, -1):
        if links[best_state] & 1:
            sack.chosen[sack.flipped[row - 1]] = not sack.chosen[sack.flipped[row - 1]]
        best_state = links[best_state] >> 1
    return min(best, unexplored), 8 * last + t * (16 + count // 4)
