"""Deciding the binaries whose other value would lift a node's bound past its threshold, compiled."""

from typing import Any

import numpy as np

from ..pricing.knapsack.penalties import SolvedKnapsack, item_penalties
from ..support.jit import inner_kernel
from .choice import choose, switch
from .data import FREE, OFF, ON, Sacks
from .node import Desk


@inner_kernel
def decide(sacks: Sacks, desk: Desk, state: Any, threshold: float) -> int:
    """At `best_u`. Returns how many free variables have left the node, or -1 if it has no solution of interest."""
    choice, left, blocks = desk.choice, desk.left, len(sacks.capacity)
    bound = choose(sacks, desk, state, desk.best_u, threshold == threshold)
    if bound > threshold:
        return -1
    # With the quota relaxed at its price the blocks are independent, so that their losses add up.
    switched, price = switch(sacks, desk, state), choice.notes[0]
    relaxed = bound - switched + (price * (sacks.quota.low if price > 0.0 else sacks.quota.high) if price else 0.0)
    for k in range(blocks):
        if state[k] != OFF:
            reduced = choice.value[k] - price * sacks.quota.weight[k]
            relaxed += reduced if state[k] == ON else min(reduced, 0.0)
    gone = _decide_items(sacks, desk, state, threshold - bound, threshold - relaxed, price)
    for k in range(blocks if gone >= 0 else 0):
        if state[k] == FREE:
            reduced = choice.value[k] - price * sacks.quota.weight[k]
            keeps = ON if reduced < 0.0 else OFF
            if relaxed + abs(reduced) <= threshold:
                for trial in (OFF, ON):
                    state[k], keeps = trial, ON + OFF - trial
                    if bound - switched + switch(sacks, desk, state) > threshold:
                        break
                    keeps = FREE
            state[k] = keeps
            gone += (left.start[k + 1] - left.start[k] + 1) * (keeps == OFF)
    return gone


@inner_kernel
def _decide_items(sacks: Sacks, desk: Desk, state: Any, slack: float, relaxed_slack: float, price: float) -> int:
    choice, left, items, link, evicted, gone = desk.choice, desk.left, desk.items, sacks.link, desk.slope, 0
    for i in range(len(evicted)):
        evicted[i] = 0.0  # what the blocks lose by giving up all that they have taken in the row
    for turn in range(2):
        for k in range(len(sacks.capacity)):
            first, last = left.start[k], left.start[k + 1]
            reduced = choice.value[k] - price * sacks.quota.weight[k]
            to_open = 0.0 if state[k] == ON else max(reduced, 0.0)
            to_close = np.inf if state[k] == ON else max(-reduced, 0.0)
            if state[k] == OFF or to_open > relaxed_slack:
                continue
            if turn == 0:
                for p in range(first, last):
                    items.chosen[p] = choice.take[p] > 0.5
                    items.penalty[p] = abs(items.gain[p]) if items.weight[p] == 0.0 else 0.0
                if sacks.whole[k]:
                    packed = SolvedKnapsack(
                        first, last, left.room[k], sacks.tabular[k], choice.profit[k], choice.price[k]
                    )
                    desk.work[0] += item_penalties(items, packed, desk.sack, relaxed_slack - to_open) + 6 * (
                        last - first
                    )
            for p in range(first, last):
                j = left.variable[p]
                if not sacks.binary[j]:
                    continue
                to_drop = min(items.penalty[p], to_close) if items.chosen[p] else 0.0
                to_take, others = to_open + (0.0 if items.chosen[p] else items.penalty[p]), 0.0
                for e in range(link.start[j], link.start[j + 1]):
                    if sacks.single[link.column[e]]:
                        evicted[link.column[e]] += min(to_drop, 2.0 * relaxed_slack) * (turn == 0)
                        others = max(others, evicted[link.column[e]] - min(to_drop, 2.0 * relaxed_slack))
                if turn == 1:
                    barred = to_take + others > relaxed_slack or (not items.chosen[p] and items.penalty[p] > slack)
                    if barred and to_drop > relaxed_slack:
                        return -1
                    if barred or to_drop > relaxed_slack:
                        state[j], gone = OFF if barred else ON, gone + 1
    return gone
