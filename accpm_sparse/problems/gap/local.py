"""Local search by shifts and ejections, compiled. It may cross overloaded assignments, at a price.

An ejection moves a task to another agent and one of that agent's tasks on to a third; when the third
is the first task's old agent, it is a swap. An overloaded agent's price rises until the load fits.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...jit import hot_kernel
from ...linalg.rows import Rows, transpose
from .pairs import Pairs

_SHORT_LIST = 5  # of each task's best pairs take part in ejections
_MOST_EJECTED = 60  # tasks tried per agent


class Moves(NamedTuple):
    """An assignment under change. Each agent's tasks form a ring through its own entry, after the tasks'."""

    pair: Ints
    excess: Floats  # load minus capacity
    price: Floats
    after: Ints
    before: Ints


def ranked(pairs: Pairs, score: Floats) -> Rows:
    """For each task, its pairs from the lowest score up."""
    order = np.argsort(score, kind="stable")
    rows = transpose(Rows(np.arange(len(order) + 1), pairs.task[order], score), pairs.tasks)
    return rows._replace(column=order[rows.column])


def local_search(pairs: Pairs, options: Rows, start: Ints, price: Floats, budget: int) -> tuple[Ints | None, Ints, int]:
    """The best feasible assignment met from `start`, the last one, and the work. `price` is updated."""
    ring = np.arange(pairs.tasks + len(price))
    moves = Moves(start.copy(), -pairs.capacity, price, ring, ring.copy())
    best = np.full(pairs.tasks, -1)
    work = _search(pairs, options, moves, best, budget)
    return (best if best[0] >= 0 else None), moves.pair, work


@hot_kernel
def _search(pairs: Pairs, options: Rows, moves: Moves, best: Ints, budget: int) -> int:
    for j in range(pairs.tasks):
        _place(pairs, moves, j, moves.pair[j])
    least, work, overloaded = np.inf, 0, True
    while work < budget:
        changes = 0
        for j in range(pairs.tasks):
            if overloaded and moves.excess[pairs.agent[moves.pair[j]]] <= 0.0:
                continue
            changed, spent = _improve(pairs, options, moves, j)
            changes += changed
            work += spent
            if work > budget:
                break
        whole_sweep, overloaded = not overloaded, False
        work += pairs.tasks
        for i in range(len(moves.price)):
            if moves.excess[i] > 0.0:
                moves.price[i] = min(moves.price[i] * (1.1 if changes else 1.3), 1e120)
                overloaded = True
        if not overloaded:
            cost = 0.0
            for j in range(pairs.tasks):
                cost += pairs.cost[moves.pair[j]]
            if cost < least:
                least = cost
                for j in range(pairs.tasks):
                    best[j] = moves.pair[j]
            if whole_sweep and not changes:
                break
    return work


@hot_kernel
def _improve(pairs: Pairs, options: Rows, moves: Moves, j: int) -> tuple[bool, int]:
    """Make the best move that starts with task j, if it gains."""
    agent, cost, weight, excess, price = pairs.agent, pairs.cost, pairs.weight, moves.excess, moves.price
    old = moves.pair[j]
    home = agent[old]
    home_excess = excess[home] - weight[old]
    leaving = price[home] * (max(home_excess, 0.0) - max(excess[home], 0.0)) - cost[old]
    gain, first, second, work = -1e-11 * abs(cost[old]), -1, -1, 10
    for rank in range(options.start[j + 1] - options.start[j]):
        if rank >= _SHORT_LIST and excess[home] <= 0.0:
            break
        p = options.column[options.start[j] + rank]
        i = agent[p]
        if i == home:
            continue
        work += 5
        moved, over = leaving + cost[p] - price[i] * max(excess[i], 0.0), excess[i] + weight[p]
        if moved + price[i] * max(over, 0.0) < gain:
            gain, first, second = moved + price[i] * max(over, 0.0), p, -1
        if over <= 0.0 or rank >= _SHORT_LIST:
            continue
        k = moves.after[pairs.tasks + i]
        for _ in range(_MOST_EJECTED):
            if k >= pairs.tasks:
                break
            ejected = moved - cost[moves.pair[k]] + price[i] * max(over - weight[moves.pair[k]], 0.0)
            for at in range(options.start[k], min(options.start[k + 1], options.start[k] + _SHORT_LIST)):
                q = options.column[at]
                there = home_excess if agent[q] == home else excess[agent[q]]
                total = ejected + cost[q] + price[agent[q]] * (max(there + weight[q], 0.0) - max(there, 0.0))
                if total < gain and agent[q] != i:
                    gain, first, second = total, p, q
            work += 4 * _SHORT_LIST
            k = moves.after[k]
    for p in (first, second):
        if p >= 0:
            k = pairs.task[p]
            excess[agent[moves.pair[k]]] -= weight[moves.pair[k]]
            moves.after[moves.before[k]], moves.before[moves.after[k]] = moves.after[k], moves.before[k]
            _place(pairs, moves, k, p)
    return first >= 0, work


@hot_kernel
def _place(pairs: Pairs, moves: Moves, j: int, pair: int) -> None:
    head = pairs.tasks + pairs.agent[pair]
    moves.pair[j] = pair
    moves.excess[pairs.agent[pair]] += pairs.weight[pair]
    moves.before[j], moves.after[j] = moves.before[head], head
    moves.after[moves.before[head]] = j
    moves.before[head] = j
