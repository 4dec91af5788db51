"""Local search by shifts and ejections, compiled. It may cross overloaded assignments, at a price.

An ejection moves a task to another agent and one of that agent's tasks on to a third; when the third
is the first task's old agent, it is a swap. An overloaded agent's price rises until the load fits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...linalg.rows import Rows, transpose
from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel, inner_kernel
from .pairs import Pairs

_SHORT_LIST = 5  # of each task's best pairs take part in ejections
_SLICE = 20_000_000  # work between looks at the clock
_MOST_EJECTED = 60  # tasks tried per agent


class Ranking(NamedTuple):
    """The pairs task by task, the likeliest first. Copies in this order keep the search within the cache."""

    start: Ints
    pair: Ints
    agent: Ints
    task: Ints
    cost: Floats
    weight: Floats


class Moves(NamedTuple):
    """An assignment under change. Each agent's tasks form a ring through its own entry, after the tasks'."""

    option: Ints
    excess: Floats  # load minus capacity
    price: Floats
    after: Ints
    before: Ints
    best: Ints  # the best feasible options so far; -1 before there are any
    notes: Floats  # its cost; the next agent; changes in this sweep; whole sweeps left; 1 while overloaded


def ranked(pairs: Pairs, score: Floats) -> Ranking:
    """Each task's pairs from the lowest score up."""
    order = np.argsort(score, kind="stable")
    rows = transpose(Rows(np.arange(len(order) + 1), pairs.task[order], score), pairs.tasks)
    pair = order[rows.column]
    return Ranking(rows.start, pair, pairs.agent[pair], pairs.task[pair], pairs.cost[pair], pairs.weight[pair])


def local_search(
    pairs: Pairs, options: Ranking, start: Ints, price: Floats, sweeps: int, budget: int, hurry: Callable[[], object]
) -> tuple[Ints | None, int]:
    """The best feasible assignment met from `start` (a pair per task), and the work.

    It ends when it has been feasible `sweeps` times.
    """
    ring, place = np.arange(pairs.tasks + len(price)), np.empty(len(options.pair), np.int64)
    place[options.pair] = np.arange(len(place))
    notes = np.array([np.inf, 0, 0, sweeps, 1])
    moves = Moves(place[start], -pairs.capacity, price.copy(), ring, ring.copy(), np.full(pairs.tasks, -1), notes)
    _place_all(options, moves)
    work = 0
    while notes[3] > 0 and work < budget and (work < _SLICE or not hurry()):
        work += _search(options, moves, min(_SLICE, budget))
    return (options.pair[moves.best] if notes[0] < np.inf else None), work


@hot_kernel
def _place_all(options: Ranking, moves: Moves) -> None:
    for j in range(len(moves.option)):
        _place(options, moves, j, moves.option[j])


@hot_kernel
def _search(options: Ranking, moves: Moves, budget: int) -> int:
    """Sweep over the agents' tasks; while any agent is overloaded, only over theirs."""
    notes, tasks, work = moves.notes, len(moves.option), 0
    while work < budget and notes[3] > 0:
        work += len(moves.price)
        for i in range(int(notes[1]), len(moves.price)):
            j = moves.after[tasks + i]
            while j < tasks and (not notes[4] or moves.excess[i] > 0.0):
                following = moves.after[j]
                changed, spent = _improve(options, moves, j)
                notes[2] += changed
                j, work = following, work + spent
            if work > budget:
                notes[1] = i + 1
                return work
        whole_sweep, notes[4] = not notes[4], 0
        for i in range(len(moves.price)):
            if moves.excess[i] > 0.0:
                moves.price[i], notes[4] = min(moves.price[i] * (1.1 if notes[2] else 1.3), 1e120), 1
        if not notes[4]:
            cost = 0.0
            for p in moves.option:
                cost += options.cost[p]
            if cost < notes[0]:
                notes[0] = cost
                for j in range(len(moves.option)):
                    moves.best[j] = moves.option[j]
            notes[3] = 0 if whole_sweep and not notes[2] else notes[3] - 1
        notes[1] = notes[2] = 0
    return work


@inner_kernel
def _improve(options: Ranking, moves: Moves, j: int) -> tuple[bool, int]:
    """Make the best move that starts with task j, if it gains."""
    agent, cost, weight, excess, price = options.agent, options.cost, options.weight, moves.excess, moves.price
    old = moves.option[j]
    home = agent[old]
    home_excess = excess[home] - weight[old]
    leaving = price[home] * (max(home_excess, 0.0) - max(excess[home], 0.0)) - cost[old]
    gain, first, second, work = -1e-11 * abs(cost[old]), -1, -1, 10
    for rank in range(options.start[j + 1] - options.start[j]):
        if rank >= _SHORT_LIST and excess[home] <= 0.0:
            break
        p = options.start[j] + rank
        i = agent[p]
        if i == home:
            continue
        work += 5
        moved, over = leaving + cost[p] - price[i] * max(excess[i], 0.0), excess[i] + weight[p]
        if moved + price[i] * max(over, 0.0) < gain:
            gain, first, second = moved + price[i] * max(over, 0.0), p, -1
        if over <= 0.0 or rank >= _SHORT_LIST:
            continue
        k = moves.after[len(moves.option) + i]
        for _ in range(_MOST_EJECTED):
            if k >= len(moves.option):
                break
            ejected = moved - cost[moves.option[k]] + price[i] * max(over - weight[moves.option[k]], 0.0)
            for q in range(options.start[k], min(options.start[k + 1], options.start[k] + _SHORT_LIST)):
                there = home_excess if agent[q] == home else excess[agent[q]]
                total = ejected + cost[q] + price[agent[q]] * (max(there + weight[q], 0.0) - max(there, 0.0))
                if total < gain and agent[q] != i:
                    gain, first, second = total, p, q
            work += 4 * _SHORT_LIST
            k = moves.after[k]
    for p in (first, second):
        if p >= 0:
            k = options.task[p]
            excess[agent[moves.option[k]]] -= weight[moves.option[k]]
            moves.after[moves.before[k]], moves.before[moves.after[k]] = moves.after[k], moves.before[k]
            _place(options, moves, k, p)
    return first >= 0, work


@inner_kernel
def _place(options: Ranking, moves: Moves, j: int, pair: int) -> None:
    head = len(moves.option) + options.agent[pair]
    moves.option[j] = pair
    moves.excess[options.agent[pair]] += options.weight[pair]
    moves.before[j], moves.after[j] = moves.before[head], head
    moves.after[moves.before[head]] = j
    moves.before[head] = j
