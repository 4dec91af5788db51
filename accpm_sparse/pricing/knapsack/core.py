"""The search of a knapsack's core, for the flips of least loss. `packing` says what those are.

The states, one per change of weight, sit in a table where weights are small integers and in a list of undominated
states otherwise.
"""

import numpy as np

from ...support.arrays import Floats
from ...support.jit import inner_kernel, whole
from .workspace import Knapsack

_LANES = 16  # entries in one turn of a vectorised loop; rows of a multiple leave no slow remainder
_UNTRIMMED = 12  # rows; trimming the first ones costs more than it saves
_SCAN = 8  # units of leftover room, and ...
_FEW = 32  # ... items, up to which looking flips up in the last row is faster than making more rows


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
def flip_by_table(sack: Knapsack, count: int, room: int, price: float, exact: float) -> tuple[float, int]:
    """The least loss and the work, or negative work if the table is too small.

    Row t holds, for each change of weight in [row_low, row_high], the least loss of flips among the
    first t items offered. The entry for change x is at row_start + x. Margins of infinities lie between the rows,
    so that one loop without exceptions makes a row.
    """
    table, row_start, row_low, row_high = sack.table, sack.row_start, sack.row_low, sack.row_high
    heaviest = 0.0
    for j in range(count):
        heaviest = max(heaviest, sack.weight[j])
    margin = ((int(heaviest) + _LANES - 1) & -_LANES) + _LANES
    if 4 * margin > len(table):
        return 0.0, -1
    _blank(table, whole(0), 2 * margin + _LANES)
    table[margin] = 0.0
    row_start[0], row_low[0], row_high[0] = margin, 0, 0
    best, best_row, x = price * room, 0, 0
    used, t, last_flips, tried = 2 * margin + _LANES, 0, (-1, -1), 0
    while t < count:
        j, loss = _cheapest(sack.key, count)
        worth = best - loss - exact  # a state that has lost this much cannot gain from another flip
        if worth <= 0.0:
            break
        sack.flipped[t] = j
        end = _list_cheap(sack, count, t + 1, best) if worth <= 2 * loss and best <= _SCAN * price else count + _FEW
        if end <= t + _FEW:
            sack.key[j], tried = loss, (end - t) * (end - t) // 4
            least, change, last_flips = _flip_two(sack, t, end, room, price, best)
            if least < best:
                best, best_row, x = least, t, change
            break
        base, low, high = row_start[t], row_low[t], row_high[t]
        if t >= _UNTRIMMED:
            while table[base + low] >= worth:
                low += 1
            while table[base + high] >= worth:
                high -= 1
        step = _change(sack, j)
        low, high = low + min(step, 0), high + max(step, 0)
        width = (high - low + _LANES) & -_LANES
        if used + width + margin > len(table):
            return 0.0, -1
        new, kept, moved = np.uint64(used), np.uint64(base + low), np.uint64(base + low - step)
        for q in range(np.uint64(width)):
            table[new + q] = min(table[kept + q], table[moved + q] + loss)
        _blank(table, used + width, margin)
        t += 1
        row_start[t], row_low[t], row_high[t] = used - low, low, high
        used += width + margin
        least, change = _fullest(sack, t, room, price, best)
        if least < best:
            best, best_row, x = least, t, change
    for j in last_flips:
        if j >= 0:
            sack.chosen[j] = not sack.chosen[j]
    for row in range(best_row, 0, -1):
        if table[row_start[row] + x] < table[row_start[row - 1] + x]:
            j = sack.flipped[row - 1]
            x -= _change(sack, j)
            sack.chosen[j] = not sack.chosen[j]
    return best, used // 24 + t * (8 + count // 6) + tried


@inner_kernel
def _flip_two(
    sack: Knapsack, row: int, end: int, room: int, price: float, best: float
) -> tuple[float, int, tuple[int, int]]:
    """Finish a table with the items listed from `row` to `end`, of which any three lose `best` or more.

    Returns the least loss, its change of weight in the row, and the items flipped after that.
    """
    key, left, change, flips = sack.key, sack.flipped, 0, (-1, -1)
    for a in range(row, end):
        j = left[a]
        for b in range(a, end):
            k = left[b] if b > a else -1
            loss = key[j] + (key[k] if b > a else 0.0)
            if loss < best:
                space = room - _change(sack, j) - (_change(sack, k) if b > a else 0)
                least, x = _fullest(sack, row, space, price, best - loss)
                if least + loss < best:
                    best, change, flips = least + loss, x, (j, k)
    return best, change, flips


@inner_kernel
def _list_cheap(sack: Knapsack, count: int, end: int, best: float) -> int:
    """Add the items not yet offered that lose less than `best` to `flipped`, from `end` on. Returns the new end."""
    for j in range(count):
        sack.flipped[end] = j
        end += sack.key[j] < best
    return end


@inner_kernel
def _fullest(sack: Knapsack, row: int, room: int, price: float, best: float) -> tuple[float, int]:
    """The least loss of a row's states that fit, with the room they leave, and that state's change.

    States that cannot lose less than `best` may be passed over.
    """
    x, least, change = min(sack.row_high[row], room), np.inf, 0
    while x >= sack.row_low[row] and price * (room - x) < min(best, least):
        total = sack.table[np.uint64(sack.row_start[row] + x)] + price * (room - x)
        if total < least:
            least, change = total, x
        x -= 1
    return least, change


@inner_kernel
def _change(sack: Knapsack, j: int) -> int:
    return int(sack.weight[np.uint64(j)]) * (1 - 2 * sack.chosen[np.uint64(j)])


@inner_kernel
def _blank(table: Floats, first: int, size: int) -> None:
    table[np.uint64(first) : np.uint64(first + size)] = np.inf


@inner_kernel
def flip_by_list(sack: Knapsack, count: int, room: float, price: float, exact: float) -> tuple[float, int]:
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
