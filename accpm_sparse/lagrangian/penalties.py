"""Fixing by Lagrangian penalties, compiled: a binary whose other value would lift the bound past the threshold.

Taking an item switches its block on, forces it into that knapsack, and forces the other items of an exclusive row out
of theirs. With the quota relaxed at its price the blocks are independent, so those losses add up.
"""

import numpy as np

from ..pricing.knapsack.penalties import Items, SolvedKnapsack, item_penalties
from ..support.jit import hot_kernel, inner_kernel, whole
from .problem import FREE, OFF, ON, Domain, Quota
from .subproblem import meet_quota, open_profitable, pack_every_block
from .workspace import Size, Workspace


@hot_kernel
def fix_by_penalties(space: Workspace, size: Size, domain: Domain, quota: Quota, threshold: float) -> int:
    """At the best multipliers. Returns how many variables it fixed, or -1 if no solution is within `threshold`.

    It leaves in `penalty` a bound on the rise if each item is taken. One past the threshold is known only to be so.
    """
    switch, start, weight = domain.switch, space.residual.start, space.residual.quota_weight
    value, on = space.packings.value, space.packings.on
    bound, blocks_part = pack_every_block(space, size, switch, quota)
    if bound > threshold:
        return -1
    price, income = space.packings.quota_price[0], bound - blocks_part
    relaxed = income + (price * (quota.low if price > 0.0 else quota.high) if price else 0.0)
    for k in range(size.blocks):
        reduced = value[k] - price * weight[k]
        relaxed += reduced if switch[k] == ON else min(reduced, 0.0) if switch[k] == FREE else 0.0
    fixed = _fix_items(space, size, domain, threshold - bound, max(threshold - relaxed, 0.0))
    for k in range(size.blocks if fixed >= 0 else 0):
        if switch[k] == FREE:
            reduced = value[k] - price * weight[k]
            forced = ON if reduced < 0.0 else OFF
            if relaxed + abs(reduced) <= threshold:  # the quota itself may still rule a value out
                for trial in (OFF, ON):
                    switch[k], forced = trial, ON + OFF - trial
                    total, used = open_profitable(value, on, switch, weight)
                    if not quota.low <= used <= quota.high:
                        total += meet_quota(value, on, switch, weight, quota, used, space.knapsack, abs(price))[0]
                    if income + total > threshold:
                        break
                    forced = FREE
            switch[k] = forced
            fixed += (start[k + 1] - start[k] + 1) * (forced == OFF)
    return fixed


@inner_kernel
def _fix_items(space: Workspace, size: Size, domain: Domain, slack: float, relaxed_slack: float) -> int:
    """The slacks are the threshold's distance from the bound, and from the bound with the quota relaxed."""
    residual, packings, chosen, penalty = space.residual, space.packings, space.chosen, space.penalty
    start, row, exclusive, switch = residual.start, residual.row, residual.exclusive, domain.switch
    further_start, further_row = residual.further_start, residual.further_row
    items, fixed, hopeless = Items(packings.gain, residual.weight, chosen, penalty), 0, False
    evicted = space.ascent.slope  # per exclusive row, what the blocks lose by giving up all that they took in it
    for i in range(size.rows):
        evicted[i] = 0.0
    for summed in (False, True):
        for k in range(size.blocks):
            first, last = whole(start[k]), whole(start[k + 1])
            reduced = packings.value[k] - packings.quota_price[0] * residual.quota_weight[k]
            to_open = 0.0 if switch[k] == ON else max(reduced, 0.0)
            to_close = np.inf if switch[k] == ON else max(-reduced, 0.0)
            if first == last or to_open > relaxed_slack:
                for p in range(first, last):
                    penalty[p] = max(to_open - (relaxed_slack - slack), 0.0)
                continue
            if not summed and residual.integer[k]:
                room, tabular = residual.room[k], residual.tabular[k]
                solved = SolvedKnapsack(first, last, room, tabular, packings.profit[k], packings.price[k])
                space.work[0] += item_penalties(items, solved, space.knapsack, relaxed_slack - to_open)
            elif not summed:
                for p in range(first, last):
                    penalty[p] = abs(packings.gain[p]) if residual.weight[p] == 0.0 else 0.0
            for p in range(np.uint64(first), np.uint64(last)):
                if not residual.binary[p] or not (summed or chosen[p]):
                    continue
                to_drop = min(penalty[p], to_close) if chosen[p] else 0.0
                own, others = min(to_drop, 2.0 * relaxed_slack), 0.0  # capped, so that the sums keep their precision
                begin, end = whole(further_start[p]), whole(further_start[p + np.uint64(1)])
                for e in range(begin - (residual.value[p] != 0.0), end):
                    i = row[p] if e < begin else further_row[e]
                    if exclusive[i]:
                        evicted[i] += 0.0 if summed else own
                        others = max(others, evicted[i] - own)
                if summed:
                    to_pack = 0.0 if chosen[p] else penalty[p]
                    barred = to_open + to_pack + others > relaxed_slack or to_pack > slack
                    needed = to_drop > relaxed_slack
                    penalty[p] = max(to_open + to_pack + others - (relaxed_slack - slack), to_pack)
                    domain.state[residual.place[p]] = OFF if barred else ON if needed else FREE
                    fixed, hopeless = fixed + (barred | needed), hopeless | (barred & needed)
    space.work[0] += 4 * size.items
    return -1 if hopeless else fixed
