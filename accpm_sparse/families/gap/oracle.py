"""The relaxation of "each task exactly once": a knapsack per agent."""

import numpy as np

from ...arrays import Floats, Mask
from ...core.oracle import Answer, Cuts
from ...jit import hot_kernel, whole
from ...linalg.rows import Rows, transpose
from ...pricing.packing import Knapsack, knapsack_for, pack
from ...pricing.threads import shares, side_by_side
from .pairs import Pairs

_WORTH_A_THREAD = 20_000  # pairs; fewer are done before a thread wakes


class KnapsackOracle:
    def __init__(self, pairs: Pairs, threads: int = 1) -> None:
        self._pairs = pairs
        self._shares = shares(pairs.start, min(threads, 1 + len(pairs.task) // _WORTH_A_THREAD))
        self._sacks = [knapsack_for(int(np.diff(pairs.start).max())) for _ in self._shares]
        self._price = np.zeros(len(pairs.capacity))

    def __call__(self, u: Floats) -> Answer:
        pairs, agents = self._pairs, len(self._price)
        chosen, profit = np.empty(len(pairs.task), np.bool_), np.empty(agents)
        side_by_side(
            lambda k: pack_agents(pairs, *self._shares[k], u, self._sacks[k], self._price, chosen, profit),
            len(self._shares),
        )
        taken = np.flatnonzero(chosen)
        rows = Rows(np.searchsorted(taken, pairs.start), pairs.task[taken], np.ones(len(taken)))
        cost = np.bincount(pairs.agent[taken], pairs.cost[taken], agents).astype(np.float64)
        return Answer(float(u.sum() - profit.sum()), Cuts(rows, cost, np.arange(agents)))


@hot_kernel
def pack_agents(
    pairs: Pairs, first: int, last: int, u: Floats, sack: Knapsack, price: Floats, chosen: Mask, profit: Floats
) -> int:
    """Solve the knapsacks of agents `first` to `last`, into `chosen` and `profit`. Returns the work done."""
    work = 0
    for i in range(first, last):
        count = whole(0)
        for p in range(np.uint64(pairs.start[i]), np.uint64(pairs.start[i + 1])):
            gain = u[np.uint64(pairs.task[p])] - pairs.cost[p]
            at = np.uint64(count)
            sack.profit[at], sack.weight[at], sack.item[at], chosen[p] = gain, pairs.weight[p], p, False
            count += gain > 0.0
        profit[i], price[i], spent = pack(sack, count, pairs.capacity[i], pairs.tabular, price[i])
        for k in range(count):
            chosen[sack.item[k]] = sack.chosen[k]
        work += spent + pairs.start[i + 1] - pairs.start[i] + 20
    return work


def shares_of_pairs(pairs: Pairs, cuts: Cuts, weight: Floats) -> Floats:
    """How much of each pair the weighted cuts take: the Dantzig-Wolfe solution in the pairs' terms."""
    lengths = np.diff(cuts.rows.start)
    taken = np.repeat(cuts.block, lengths) * pairs.tasks + cuts.rows.column
    pair = np.searchsorted(pairs.agent * pairs.tasks + pairs.task, taken)
    return np.bincount(pair, np.repeat(weight, lengths), len(pairs.task)).astype(np.float64)


def by_task(pairs: Pairs) -> Rows:
    """For each task, its pairs."""
    return transpose(Rows(np.arange(len(pairs.task) + 1), pairs.task, pairs.cost), pairs.tasks)
