"""The Lagrangian subproblem of a node, compiled: fill each knapsack, and choose the switches."""

from typing import Any

import numpy as np

from ..pricing.knapsack.binary import solve_binary, solve_continuous
from ..support.arrays import Floats
from ..support.jit import inner_kernel, whole
from .data import FREE, OFF, ON, Sacks
from .node import Desk


@inner_kernel
def choose(sacks: Sacks, desk: Desk, state: Any, u: Floats, all_exact: bool) -> float:
    """Fill `choice`, and return the bound on the free variables' cost.

    A block is packed only once its bound, at the price that its capacity had last, is good enough to switch it on.
    """
    left, choice, gain, weight, size = desk.left, desk.choice, desk.items.gain, desk.items.weight, desk.left.start[-1]
    for p in range(np.uint64(size)):
        gain[p] = left.value[p] * u[left.row[p]] - left.cost[p]
    for e in range(np.uint64(left.others[0])):
        gain[left.other_item[e]] += left.other_value[e] * u[left.other_row[e]]
    desk.work[0] += (size + left.others[0]) // 2 + 2 * len(u) + 10 * len(choice.on)
    for k in range(len(choice.on)):
        if state[k] == OFF:
            continue
        value = sacks.cost[k] if state[k] == FREE else 0.0
        for e in range(sacks.link.start[k], sacks.link.start[k + 1] if state[k] == FREE else 0):
            value -= sacks.link.value[e] * u[sacks.link.column[e]]
        choice.value[k], choice.profit[k], choice.exact[k] = value, 0.0, False
        if all_exact or choice.on[k] or state[k] == ON:
            _fill(sacks, desk, k)
        else:
            price = choice.price[k]
            profit = price * left.room[k]
            for p in range(np.uint64(left.start[k]), np.uint64(left.start[k + 1])):
                profit += max(gain[p] - price * weight[p], 0.0)
            choice.value[k], choice.profit[k] = value - profit, profit
    settled, total = False, 0.0
    while not settled:
        settled, total = True, switch(sacks, desk, state)
        for k in range(len(choice.on) if total < np.inf else 0):
            if choice.on[k] and not choice.exact[k]:
                _fill(sacks, desk, k)
                settled = False
    for i in range(len(u)):
        total += left.rhs[i] * u[i]
    return total


@inner_kernel
def _fill(sacks: Sacks, desk: Desk, k: int) -> None:
    left, choice, sack, count = desk.left, desk.choice, desk.sack, whole(0)
    for p in range(np.uint64(left.start[k]), np.uint64(left.start[k + 1])):
        at = np.uint64(count)
        sack.profit[at], sack.weight[at], sack.item[at], choice.take[p] = (
            desk.items.gain[p],
            desk.items.weight[p],
            p,
            0.0,
        )
        count += desk.items.gain[p] > 0.0
    if sacks.whole[k]:
        profit, choice.price[k], work = solve_binary(sack, count, left.room[k], sacks.tabular[k], choice.price[k])
    else:
        (profit, choice.price[k]), work = solve_continuous(sack, count, left.room[k], choice.price[k]), 3 * count
    for item in range(count):
        choice.take[sack.item[item]] = sack.chosen[item] if sacks.whole[k] else sack.key[item]
    choice.value[k] += choice.profit[k] - profit
    choice.profit[k], choice.exact[k] = profit, True
    desk.work[0] += work + left.start[k + 1] - left.start[k] + 20


@inner_kernel
def switch(sacks: Sacks, desk: Desk, state: Any) -> float:
    """The best switches within the quota, into `on`. Returns their value, infinite if the quota cannot be met."""
    quota, choice, sack = sacks.quota, desk.choice, desk.sack
    used = total = price = 0.0
    for k in range(len(choice.on)):
        choice.on[k] = state[k] == ON or (state[k] == FREE and choice.value[k] < 0.0)
        if choice.on[k]:
            used, total = used + quota.weight[k], total + choice.value[k]
    if quota.low <= used <= quota.high:
        choice.notes[0] = 0.0
        return total
    # Reverse every choice that helps, and then take back the most valuable reversals that there is room for.
    short, count = used < quota.low, whole(0)
    room = used - quota.low if short else quota.high - used
    for k in range(len(choice.on)):
        room += quota.weight[k] if state[k] == FREE and choice.on[k] != short else 0.0
    if room < 0.0 or quota.low > quota.high:
        return np.inf
    for k in range(len(choice.on)):
        if state[k] == FREE and choice.on[k] != short and quota.weight[k] > 0.0:
            choice.on[k], total = short, total + abs(choice.value[k])
            if quota.weight[k] <= room:
                sack.profit[count], sack.weight[count], sack.item[count] = (
                    abs(choice.value[k]) + 1e-300,
                    quota.weight[k],
                    k,
                )
                count += 1
    saved, price, work = solve_binary(sack, count, room, quota.tabular, abs(choice.notes[0]))
    for item in range(count):
        choice.on[sack.item[item]] = short != sack.chosen[item]
    choice.notes[0] = price if short else -price
    desk.work[0] += work
    return total - saved
