"""Belief propagation between agents and tasks, compiled.

Assignments are weighted by exp(-cost / temperature). A pair's `offer` is its `prior` times its agent's message: the
weight of the agent's packings with the task, over that of those without it. The agent in turn takes the task with
the odds  prior / (the other agents' offers),  and sums over its packings in a table of loads.

A price on capacity, the `tilt`, is moved from the messages into the priors. That changes no offer, but it centres
the loads on the capacity, so that a narrow table in single precision holds all that matter.
"""

from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.jit import hot_kernel, inner_kernel

GRID = 128  # no weight is larger, in its agent's unit
ROWS = 24  # of an agent's most doubtful tasks go into its table; the others are taken as decided
_MOST_ROWS = 96
_BROAD = 4.0  # where the load's deviation is this many of the largest weight, the tilt alone says it all
_LARGEST_MESSAGE = 1e12  # so that no product of messages overflows
_CLEAR = 100.0  # odds at which a task counts as decided
_TINY = 1e-18  # keeps the table, and products of its entries, from the slow subnormal numbers
_WIDEST = 2 * (int((1 + _BROAD) * GRID) + 8)


class Beliefs(NamedTuple):
    """Pairs are listed agent by agent in the first group, and task by task in the second."""

    start: Ints
    place: Any  # in the second group; unsigned, like the next two
    first: Any  # place of the same task
    last: Any
    weight: Floats

    task_start: Ints
    agent: Ints
    prior: Floats
    offer: Floats
    bias: Floats  # the part of the prior that is reinforcement

    capacity: Floats
    tilt: Floats
    doubtful: Floats  # the least odds, either way, that get a row of the agent's table
    active: Mask  # the agent has a say in a task that is not decided
    pick: Ints  # the place of each task's best offer


class MessageWorkspace(NamedTuple):
    """One thread's arrays."""

    odds: Floats
    message: Floats
    row: Ints
    fitting: Floats  # the weight of all packings, for each capacity near the true one
    table: Any


def message_workspace(pairs: int) -> MessageWorkspace:
    odds, message = np.empty((2, pairs + 1))
    table = np.empty((_MOST_ROWS + 4) * (_WIDEST + GRID), np.float32)
    return MessageWorkspace(odds, message, np.empty(pairs + 1, np.int64), np.empty(2 * GRID + 1), table)


@hot_kernel
def update_agents(net: Beliefs, space: MessageWorkspace, first: int, last: int, clip: float, everyone: bool) -> int:
    """Renew the offers of agents `first` to `last`. Returns the work.

    Rival offers count for at most `clip` and at least its inverse. Without that they grow round every cycle, until
    costs no longer matter to how a conflict ends.
    """
    work = 0
    for i in range(first, last):
        if not (everyone or net.active[i]):
            continue
        net.active[i] = False
        begin, count = net.start[i], net.start[i + 1] - net.start[i]
        excess, variance, heaviest = -net.capacity[i], 1e-9, 1.0
        for k in range(count):
            p, rivals = np.uint64(begin + k), 0.0
            for q in range(net.first[p], net.last[p]):
                rivals += net.offer[q] if q != net.place[p] else 0.0
            odds = net.prior[net.place[p]] / min(max(rivals, 1.0 / clip), clip)
            load = net.weight[p] * odds / (1.0 + odds)
            space.odds[k], space.message[k] = odds, 1.0
            excess += load
            variance += load * (net.weight[p] - load)
            heaviest = max(heaviest, net.weight[p])
        deviation = np.sqrt(max(variance, 0.0))
        broad = deviation > _BROAD * heaviest
        step = max(min(excess / max(variance, 1e-9), 2 / heaviest), -2 / heaviest, -net.tilt[i])  # Newton's, held back
        if broad or (abs(step) * heaviest > 0.3 and abs(excess) > 0.3 * deviation):
            net.tilt[i] += step
            for k in range(count):
                factor = np.exp(-step * net.weight[begin + k])
                space.odds[k] *= factor
                net.prior[net.place[begin + k]] *= factor
        if not broad:
            work += _sum_packings(net, space, i, int(heaviest + 0.5), (int(heaviest + deviation) + 8) // 8 * 8)
        for k in range(count):
            q = net.place[begin + k]
            message = min(max(space.message[k], 1 / _LARGEST_MESSAGE), _LARGEST_MESSAGE)
            net.offer[q] = np.sqrt(net.offer[q] * net.prior[q] * message)  # half a step, or it oscillates
        work += 12 * count
    return work


@inner_kernel
def _sum_packings(net: Beliefs, space: MessageWorkspace, i: int, pad: int, half: int) -> int:
    """Agent i's messages. Row t holds the chance of each change of load, from -`half` up, if the first t doubtful
    tasks may depart from their likelier choice. Rows lie `pad` zeros apart.
    """
    begin, count, table, fitting = net.start[i], net.start[i + 1] - net.start[i], space.table, space.fitting
    rows, left, least = 0, net.capacity[i], net.doubtful[i]
    for k in range(count):
        left -= net.weight[begin + k] if space.odds[k] > 1.0 else 0.0
        space.row[rows] = k
        rows += least < space.odds[k] < 1.0 / least
    net.doubtful[i] = min(2 * least, 0.01) if rows > ROWS else max(least / 2, 1e-14)
    if rows > _MOST_ROWS or abs(left) > half + pad:
        return 0
    room, width, decay = int(np.floor(left)), 2 * half, np.exp(-net.tilt[i])
    stride = width + pad
    table[: pad + stride] = 0.0
    table[pad + half] = 1.0
    for t in range(2, rows + 4):
        table[t * stride : t * stride + pad] = 0.0
    for t in range(rows):
        at = pad + t * stride
        step, chance = _departure(space.odds[space.row[t]], net.weight[begin + space.row[t]])
        _blend(table[at + stride : at + stride + width], table[at:], table[at - step :], chance)

    at, total = pad + rows * stride, 0.0
    for x in range(min(-half, room - pad), room + pad + 1):
        total = total * decay + (table[at + half + x] if -half <= x < half else 0.0) + 1e-30
        fitting[max(x - room + pad, 0)] = total
    for k in range(count):
        step = int(net.weight[begin + k] + 0.5)
        taken = space.odds[k] > 1.0
        space.message[k] = fitting[pad] / fitting[pad + step] if taken else fitting[pad - step] / fitting[pad]

    # `later`: what each change of load is worth once the remaining rows have had their turn.
    later, spare = at + stride, at + 2 * stride
    table[later : later + width] = 0.0
    x = min(room, half - 1)
    worth = np.exp(-net.tilt[i] * (room - x))
    while x >= -half and worth > 1e-15:
        table[later + half + x] = worth
        x, worth = x - 1, worth * decay
    for t in range(rows - 1, -1, -1):
        k = space.row[t]
        step, chance = _departure(space.odds[k], net.weight[begin + k])
        ratio = _blend_back(
            table[spare : spare + width], table[pad + t * stride :], table[later:], table[later + step :], chance
        )
        space.message[k] = 1.0 / ratio if space.odds[k] > 1.0 else ratio
        later, spare = spare, later
    return rows * (width // 8 + 20) + 2 * width


@inner_kernel
def _departure(odds: float, weight: float) -> tuple[int, float]:
    """The change of load if a task departs from its likelier choice, and the chance of that."""
    return (-int(weight + 0.5) if odds > 1.0 else int(weight + 0.5)), min(odds, 1.0) / (1.0 + odds)


@inner_kernel
def _blend(out: Any, kept: Any, moved: Any, chance: float) -> None:
    stay, go = np.float32(1.0 - chance), np.float32(chance)
    for x in range(len(out)):
        out[x] = stay * kept[x] + go * moved[x] + np.float32(_TINY)


@inner_kernel
def _blend_back(out: Any, earlier: Any, kept: Any, moved: Any, chance: float) -> float:
    """As `_blend`. Returns the weight of the packings in which the task departs, over that of the others."""
    stay, go = np.float32(1.0 - chance), np.float32(chance)
    staying = going = np.float32(0.0)
    for x in range(len(out)):
        staying += earlier[x] * kept[x]
        going += earlier[x] * moved[x]
        out[x] = stay * kept[x] + go * moved[x] + np.float32(_TINY)
    return float((going + 1e-30) / (staying + 1e-30))


@hot_kernel
def update_tasks(
    net: Beliefs, first: int, last: int, clip: float, reinforcement: float, drift: float, everyone: bool
) -> int:
    """Pick the best offers of tasks `first` to `last`, and reinforce them. Returns how many are not decided.

    A prior is biased by its offer to the power `reinforcement`. All of a task's priors also move, by the share
    `drift`, to where its two best offers lie either side of 1: so a task that nobody takes pays more and more.
    """
    undecided = 0
    for j in range(first, last):
        begin, end = np.uint64(net.task_start[j]), np.uint64(net.task_start[j + 1])
        pick, best, second = begin, 0.0, 0.0
        for q in range(begin, end):
            second = max(second, min(best, net.offer[q]))
            pick = np.uint64(q) if net.offer[q] > best else pick
            best = max(best, net.offer[q])
        net.pick[j] = pick
        heard = min(best, clip) / _CLEAR
        if second > heard or best * clip < _CLEAR:
            undecided += 1
            for q in range(begin, end):
                if net.offer[q] > heard / _CLEAR:
                    net.active[net.agent[q]] = True
        elif not everyone:
            continue
        shift = (best * max(second, 1e-20 * best)) ** (-0.5 * drift)
        for q in range(begin, end):
            bias = 1.0 if q == pick else (net.offer[q] / best + 1e-9) ** reinforcement
            factor = shift * bias / net.bias[q]
            net.bias[q] = bias
            net.prior[q] = min(max(net.prior[q] * factor, 1e-100), 1e100)
            net.offer[q] = min(max(net.offer[q] * factor, 1e-100), 1e100)
    return undecided
