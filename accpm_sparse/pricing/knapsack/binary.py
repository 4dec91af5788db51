"""The 0-1 knapsack by an expanding core, in the manner of Pisinger's minknap, and the continuous knapsack.

At the dual price λ of the LP relaxation, item j has the reduced profit r_j = p_j - λ w_j, and the LP takes those with
r_j > 0. Any other solution flips some of these choices, and falls short of the LP by

    loss = Σ over flipped items |r_j|  +  λ · (residual capacity).

Items enter the core in order of |r_j|, until the next one alone would lose more than the best solution known.
"""

import numpy as np

from ...support.float_order import from_bits, to_bits
from ...support.jit import hot_kernel, inner_kernel
from .core import search_by_list, search_by_table
from .workspace import KnapsackWorkspace

_ROUNDING = 1e-14  # a loss this small, relative to the profits, is rounding


@hot_kernel
def solve_binary(
    workspace: KnapsackWorkspace, count: int, capacity: float, tabular: bool, price: float
) -> tuple[float, float, int]:
    """Choose the most profitable of the first `count` items that fit.

    Profits are positive and no single weight is over the capacity. `tabular` says that weights and
    capacity are integers, the weights at most TABLE_WEIGHT. `price` is a guess at λ.

    Returns a proven upper bound on the profit, λ, and the work done. The bound is the profit of
    `chosen`, unless the states outgrew the workspace.
    """
    profit, weight, chosen, key = workspace.profit, workspace.weight, workspace.chosen, workspace.key
    load = total = 0.0
    for j in range(count):
        load += weight[j]
        total += profit[j]
    if load <= capacity:
        for j in range(count):
            chosen[j] = True
        return total, 0.0, count
    price, residual = _solve_lp(workspace, count, capacity, price)
    relaxed = price * residual
    for j in range(count):
        relaxed += profit[j] if chosen[j] else 0.0
        key[j] = abs(profit[j] - price * weight[j])
    work = -1
    if tabular:
        loss, work = search_by_table(workspace, count, int(residual), price, _ROUNDING * total)
    if work < 0:
        for j in range(count):
            key[j] = abs(profit[j] - price * weight[j])
        loss, work = search_by_list(workspace, count, residual, price, _ROUNDING * total)
    return relaxed - loss, price, work + 4 * count


@inner_kernel
def solve_continuous(workspace: KnapsackWorkspace, count: int, capacity: float, price: float) -> tuple[float, float]:
    """The continuous knapsack: the fraction taken of each item goes to `key`. Returns the profit and λ."""
    load = total = 0.0
    for j in range(count):
        load += workspace.weight[j]
    full = load > capacity
    price, residual = _solve_lp(workspace, count, capacity, price) if full else (0.0, 0.0)
    for j in range(count):
        fraction = 1.0 if not full or workspace.chosen[j] else 0.0
        if full and not workspace.chosen[j] and workspace.key[j] == price:
            fraction = min(max(residual, 0.0) / workspace.weight[j], 1.0)
            residual -= fraction * workspace.weight[j]
        workspace.key[j] = fraction
        total += fraction * workspace.profit[j]
    return total, price


@inner_kernel
def _solve_lp(workspace: KnapsackWorkspace, count: int, capacity: float, price: float) -> tuple[float, float]:
    """Mark the items that the LP takes in full in `chosen`. Returns λ and the residual capacity."""
    profit, weight, chosen, ratio = workspace.profit, workspace.weight, workspace.chosen, workspace.key
    for j in range(count):
        ratio[j] = profit[j] / weight[j]  # infinite for a weightless item
    low, high, sweeps = -1.0, np.inf, 0
    while True:
        above = level = 0.0
        up, down = to_bits(np.inf), to_bits(-1.0)
        for j in range(count):
            r = ratio[j]
            above += weight[j] if r > price else 0.0
            level += weight[j] if r == price else 0.0
            up = min(up, to_bits(r if r > price else np.inf))
            down = max(down, to_bits(r if r < price else -1.0))
        if above > capacity:
            low = price = from_bits(up)
        elif above + level <= capacity and down >= 0 and price > low:
            high = price = from_bits(down)
        else:
            break
        sweeps += 1
        if sweeps > 3:  # the guess was far off: pivot as in quickselect, on a ratio that is still possible
            for k in range(count):
                r = ratio[(k + sweeps * 7919) % count]
                if low < r < high:
                    price = r
                    break
    residual = capacity - above
    for j in range(count):
        chosen[j] = ratio[j] > price
    if level > 0.0:
        for j in range(count):
            if ratio[j] == price and weight[j] <= residual:
                chosen[j] = True
                residual -= weight[j]
    return price, residual
