"""Dynamic programming over a knapsack's core, for the flips of least loss as binary.py defines it.

There is one state for each change of weight. States are held in a table where weights are small integers, and otherwise
in a list of undominated states (Nemhauser and Ullmann).
"""

import numpy as np

from ...support.arrays import Floats
from ...support.float_order import from_bits, to_bits
from ...support.jit import inner_kernel, whole
from .workspace import KnapsackWorkspace

_LANES = 16  # entries in one turn of a vectorised loop; rows of a multiple leave no slow remainder
_UNTRIMMED = 12  # rows; trimming the first ones costs more than it saves
_SCAN_CAPACITY = 8  # units of residual capacity, and ...
_SCAN_ITEMS = 32  # ... items, up to which looking flips up in the last row is faster than making more rows


@inner_kernel
def _largest(weight: Floats, count: int) -> float:
    bits = to_bits(0.0)
    for j in range(count):
        bits = max(bits, to_bits(weight[j]))
    return from_bits(bits)


@inner_kernel
def _pop_least(key: Floats, count: int) -> tuple[int, float]:
    """Remove the least of the non-negative keys, and return its place and value."""
    bits = to_bits(np.inf)
    for j in range(count):
        bits = min(bits, to_bits(key[j]))
    j, least = 0, from_bits(bits)
    while j < count - 1 and key[j] != least:
        j += 1
    key[j] = np.inf
    return j, least


@inner_kernel
def search_by_table(
    workspace: KnapsackWorkspace, count: int, residual: int, price: float, tolerance: float
) -> tuple[float, int]:
    """The least loss and the work, or negative work if the table is too small.

    Row t holds, for each change of weight in [row_low, row_high], the least loss of flips among the
    first t items of the core. The entry for change x is at row_start + x. Margins of infinities lie between the rows,
    so that one loop without exceptions makes a row.
    """
    table, row_start, row_low, row_high = workspace.table, workspace.row_start, workspace.row_low, workspace.row_high
    heaviest = _largest(workspace.weight, count)
    margin = ((int(heaviest) + _LANES - 1) & -_LANES) + _LANES
    if 4 * margin > len(table):
        return 0.0, -1
    _fill_infinite(table, whole(0), 2 * margin + _LANES)
    table[margin] = 0.0
    row_start[0], row_low[0], row_high[0] = margin, 0, 0
    best, best_row, x = price * residual, 0, 0
    used, t, last_flips, tried = 2 * margin + _LANES, 0, (-1, -1), 0
    while t < count:
        j, loss = _pop_least(workspace.key, count)
        cutoff = best - loss - tolerance  # a state that has lost this much cannot gain from another flip
        if cutoff <= 0.0:
            break
        workspace.core[t] = j
        end = (
            _append_candidates(workspace, count, t + 1, best)
            if cutoff <= 2 * loss and best <= _SCAN_CAPACITY * price
            else count + _SCAN_ITEMS
        )
        if end <= t + _SCAN_ITEMS:
            workspace.key[j], tried = loss, (end - t) * (end - t) // 4
            least, change, last_flips = _finish_by_pairs(workspace, t, end, residual, price, best)
            if least < best:
                best, best_row, x = least, t, change
            break
        base, low, high = row_start[t], row_low[t], row_high[t]
        if t >= _UNTRIMMED:
            while table[base + low] >= cutoff:
                low += 1
            while table[base + high] >= cutoff:
                high -= 1
        step = _weight_change(workspace, j)
        low, high = low + min(step, 0), high + max(step, 0)
        width = (high - low + _LANES) & -_LANES
        if used + width + margin > len(table):
            return 0.0, -1
        new, unmoved, moved = np.uint64(used), np.uint64(base + low), np.uint64(base + low - step)
        for q in range(np.uint64(width)):
            table[new + q] = min(table[unmoved + q], table[moved + q] + loss)
        _fill_infinite(table, used + width, margin)
        t += 1
        row_start[t], row_low[t], row_high[t] = used - low, low, high
        used += width + margin
        least, change = _best_feasible_state(workspace, t, residual, price, best)
        if least < best:
            best, best_row, x = least, t, change
    for j in last_flips:
        if j >= 0:
            workspace.chosen[j] = not workspace.chosen[j]
    for row in range(best_row, 0, -1):
        if table[row_start[row] + x] < table[row_start[row - 1] + x]:
            j = workspace.core[row - 1]
            x -= _weight_change(workspace, j)
            workspace.chosen[j] = not workspace.chosen[j]
    return best, used // 24 + t * (8 + count // 6) + tried


@inner_kernel
def _finish_by_pairs(
    workspace: KnapsackWorkspace, row: int, end: int, residual: int, price: float, best: float
) -> tuple[float, int, tuple[int, int]]:
    """Finish a table with the items listed from `row` to `end`, of which any three lose `best` or more.

    Returns the least loss, its change of weight in the row, and the items flipped after that.
    """
    key, left, change, flips = workspace.key, workspace.core, 0, (-1, -1)
    for a in range(row, end):
        j = left[a]
        for b in range(a, end):
            k = left[b] if b > a else -1
            loss = key[j] + (key[k] if b > a else 0.0)
            if loss < best:
                space = residual - _weight_change(workspace, j) - (_weight_change(workspace, k) if b > a else 0)
                least, x = _best_feasible_state(workspace, row, space, price, best - loss)
                if least + loss < best:
                    best, change, flips = least + loss, x, (j, k)
    return best, change, flips


@inner_kernel
def _append_candidates(workspace: KnapsackWorkspace, count: int, end: int, best: float) -> int:
    """Add the items outside the core that lose less than `best` to `core`, from `end` on. Returns the new end."""
    for j in range(count):
        workspace.core[end] = j
        end += workspace.key[j] < best
    return end


@inner_kernel
def _best_feasible_state(
    workspace: KnapsackWorkspace, row: int, residual: int, price: float, best: float
) -> tuple[float, int]:
    """The least loss of a row's states that fit, with the price of their residual capacity, and that state's change.

    States that cannot lose less than `best` may be passed over.
    """
    x, least, change = min(workspace.row_high[row], residual), np.inf, 0
    while x >= workspace.row_low[row] and price * (residual - x) < min(best, least):
        total = workspace.table[np.uint64(workspace.row_start[row] + x)] + price * (residual - x)
        if total < least:
            least, change = total, x
        x -= 1
    return least, change


@inner_kernel
def _weight_change(workspace: KnapsackWorkspace, j: int) -> int:
    return int(workspace.weight[np.uint64(j)]) * (1 - 2 * workspace.chosen[np.uint64(j)])


@inner_kernel
def _fill_infinite(table: Floats, first: int, size: int) -> None:
    table[np.uint64(first) : np.uint64(first + size)] = np.inf


@inner_kernel
def search_by_list(
    workspace: KnapsackWorkspace, count: int, residual: float, price: float, tolerance: float
) -> tuple[float, int]:
    """A lower bound on the loss, exact unless the states outgrew the workspace, and the work.

    Each item that enters the core makes a new list, ordered by change of weight, after the old one. A state links
    to the one it came from: 2 · that state, plus 1 if the item was flipped.
    """
    half = len(workspace.links)
    change, losses, links = workspace.table[:half], workspace.table[half:], workspace.links
    change[0] = losses[0] = 0.0
    heaviest = _largest(workspace.weight, count)
    best, best_row, best_state = price * residual, 0, 0
    first, last, t, unexplored = 0, 1, 0, np.inf
    while t < count and first < last:
        j, loss = _pop_least(workspace.key, count)
        if loss >= best - tolerance:
            break
        if last + 2 * (last - first) > half:
            unexplored = loss
            break
        step = -workspace.weight[j] if workspace.chosen[j] else workspace.weight[j]
        removal_rate = loss / heaviest  # no later item moves a unit of weight for less
        filling_rate = min(removal_rate, price)
        stay, flip, end, top = first, first, last, -np.inf
        while stay < last or flip < last:
            if flip == last or (stay < last and change[stay] <= change[flip] + step):
                x, cost, link = change[stay], losses[stay], 2 * stay
                stay += 1
            else:
                x, cost, link = change[flip] + step, losses[flip] + loss, 2 * flip + 1
                flip += 1
            if price * x - cost <= top:  # a lighter state earns as much
                continue
            top = price * x - cost
            if x <= residual and cost + price * (residual - x) < best:
                best, best_row, best_state = cost + price * (residual - x), t + 1, end
            elif cost + max(loss, removal_rate * (x - residual), filling_rate * (residual - x)) >= best:
                continue
            change[end], losses[end], links[end] = x, cost, link
            end += 1
        workspace.core[t] = j
        first, last, t = last, end, t + 1
    for row in range(best_row, 0, -1):
        if links[best_state] & 1:
            workspace.chosen[workspace.core[row - 1]] = not workspace.chosen[workspace.core[row - 1]]
        best_state = links[best_state] >> 1
    return min(best, unexplored), 8 * last + t * (16 + count // 4)
