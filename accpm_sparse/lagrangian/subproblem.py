"""The Lagrangian subproblem of a node, compiled: a knapsack for each block, and then the choice of the switches."""

from typing import Any

import numpy as np

from ..pricing.knapsack.binary import solve_binary, solve_continuous
from ..pricing.knapsack.workspace import KnapsackWorkspace
from ..support.arrays import Floats, Mask
from ..support.jit import hot_kernel, inner_kernel, whole
from .problem import FREE, OFF, ON, Quota
from .workspace import Packings, Residual, Size, Workspace


@inner_kernel
def solve_subproblem(
    residual: Residual,
    packings: Packings,
    knapsack: KnapsackWorkspace,
    size: Size,
    switch: Any,
    quota: Quota,
    u: Floats,
) -> tuple[float, float, int]:
    """Fill `packings`. Returns the Lagrangian bound on the free variables' cost, the blocks' part in it, and the work.

    A block that was off is packed only once its LP bound, at its capacity's last price, is good enough to switch it on.
    """
    start, room, integer, tabular = residual.start, residual.room, residual.integer, residual.tabular
    weight, cost, row, entry, rhs = residual.weight, residual.cost, residual.row, residual.value, residual.rhs
    further, further_row, further_entry = residual.further_variable, residual.further_row, residual.further_value
    furthers, quota_weight = residual.further_start[size.items + size.blocks], residual.quota_weight
    gain, on, exact, profit, value, price, end, taken, amount, quota_price = packings

    for p in range(np.uint64(size.items + size.blocks)):
        gain[p] = entry[p] * u[row[p]] - cost[p]
    for e in range(np.uint64(furthers)):
        gain[further[e]] += further_entry[e] * u[further_row[e]]
    for k in range(size.blocks):
        on[k], exact[k], bound = switch[k] == ON or (on[k] and switch[k] == FREE), False, 0.0
        if switch[k] == FREE and not on[k]:
            bound = price[k] * room[k]
            for p in range(np.uint64(start[k]), np.uint64(start[k + 1])):
                bound += max(gain[p] - price[k] * weight[p], 0.0)
        profit[k] = bound

    work, pending, total = (size.items + furthers) // 2 + 2 * size.rows + 10 * size.blocks, True, 0.0
    while pending:
        for k in range(size.blocks):
            if on[k] and not exact[k]:
                count, at = whole(0), start[k] + k + 1
                for p in range(np.uint64(start[k]), np.uint64(start[k + 1])):
                    c = np.uint64(count)
                    knapsack.profit[c], knapsack.weight[c], knapsack.item[c] = gain[p], weight[p], p
                    count += gain[p] > 0.0
                if count == 0:
                    profit[k], price[k], spent = 0.0, 0.0, 0
                elif integer[k]:
                    profit[k], price[k], spent = solve_binary(knapsack, count, room[k], tabular[k], price[k])
                else:
                    (profit[k], price[k]), spent = solve_continuous(knapsack, count, room[k], price[k]), 3 * count
                taken[at - 1], amount[at - 1] = size.items + k, 1.0
                for q in range(count):
                    part = 1.0 * knapsack.chosen[q] if integer[k] else knapsack.key[q]
                    taken[np.uint64(at)], amount[np.uint64(at)] = knapsack.item[q], part
                    at += part > 0.0
                end[k], exact[k] = at, True
                work += spent + (start[k + 1] - start[k]) + 20
            value[k] = -gain[size.items + k] - profit[k]
        total, used = open_profitable(value, on, switch, quota_weight)
        guess, quota_price[0], pending = abs(quota_price[0]), 0.0, False
        if not quota.low <= used <= quota.high:
            loss, quota_price[0], spent = meet_quota(value, on, switch, quota_weight, quota, used, knapsack, guess)
            total, work = total + loss, work + spent
        for k in range(size.blocks if total < np.inf else 0):
            pending |= on[k] and not exact[k]
    income = 0.0
    for i in range(size.rows):
        income += rhs[i] * u[i]
    return total + income, total, work


@hot_kernel
def pack_every_block(space: Workspace, size: Size, switch: Any, quota: Quota) -> tuple[float, float]:
    """Solve the subproblem at the best multipliers, and mark in `chosen` what each block would pack if it were on.

    Returns the bound, and the blocks' part in it.
    """
    residual, packings, chosen = space.residual, space.packings, space.chosen
    for k in range(size.blocks):
        packings.on[k] = True
    bound, total, work = solve_subproblem(residual, packings, space.knapsack, size, switch, quota, space.ascent.best_u)
    space.work[0] += work
    for p in range(size.items):
        chosen[p] = False
    for k in range(size.blocks):
        for at in range(residual.start[k] + k + 1, packings.end[k] if switch[k] != OFF else 0):
            chosen[packings.taken[at]] = packings.amount[at] > 0.5
    return bound, total


@inner_kernel
def open_profitable(value: Floats, on: Mask, switch: Any, weight: Floats) -> tuple[float, float]:
    """The best switches without the quota, into `on`. Returns their value and their weight."""
    total = used = 0.0
    for k in range(len(switch)):
        on[k] = switch[k] == ON or (switch[k] == FREE and value[k] < 0.0)
        total += value[k] if on[k] else 0.0
        used += weight[k] if on[k] else 0.0
    return total, used


@inner_kernel
def meet_quota(
    value: Floats,
    on: Mask,
    switch: Any,
    weight: Floats,
    quota: Quota,
    used: float,
    knapsack: KnapsackWorkspace,
    guess: float,
) -> tuple[float, float, int]:
    """Change `on`, whose weight `used` misses the quota, at the least loss. `guess` is one at the price's size.

    Returns that loss (infinite if there is no way), the quota's dual price, and the work. It reverses every choice that
    helps, and then takes back the most valuable reversals that there is room for, which is a knapsack.
    """
    short, count, loss = used < quota.low, whole(0), 0.0
    room = used - quota.low if short else quota.high - used
    for k in range(len(switch)):
        room += weight[k] if switch[k] == FREE and on[k] != short else 0.0
    if room < 0.0 or quota.low > quota.high:
        return np.inf, 0.0, 0
    for k in range(len(switch)):
        if switch[k] == FREE and on[k] != short and weight[k] > 0.0:
            on[k], loss = short, loss + abs(value[k])
            if weight[k] <= room:
                knapsack.profit[count], knapsack.weight[count] = abs(value[k]) + 1e-300, weight[k]
                knapsack.item[count] = k
                count += 1
    saved, price, work = solve_binary(knapsack, count, room, quota.tabular, guess)
    for q in range(count):
        on[knapsack.item[q]] = short != knapsack.chosen[q]
    return loss - saved, price if short else -price, work
