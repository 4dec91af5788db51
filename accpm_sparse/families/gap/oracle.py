"""The relaxation of "each task exactly once": a knapsack per agent."""

import numpy as np

from ...core.oracle import Answer, Cuts
from ...linalg.rows import Rows
from ...pricing.knapsack.workspace import knapsack_workspace
from ...support.arrays import Floats
from ...support.threads import shares, side_by_side
from .knapsacks import Cores, pack_agents, pack_cores
from .pairs import Pairs

_WORTH_A_THREAD = 20_000  # pairs; fewer are done before a thread wakes
_WORTH_A_CORE = 2_000  # pairs per agent


class KnapsackOracle:
    def __init__(self, pairs: Pairs, threads: int = 1) -> None:
        self._pairs = pairs
        self._shares = shares(pairs.start, min(threads, 1 + len(pairs.task) // _WORTH_A_THREAD))
        self._workspaces = [knapsack_workspace(int(np.diff(pairs.start).max())) for _ in self._shares]
        self._cores = Cores(*np.zeros((2, len(pairs.capacity))))

    def __call__(self, u: Floats) -> Answer:
        pairs, agents = self._pairs, len(self._pairs.capacity)
        chosen, profit = np.empty(len(pairs.task), np.bool_), np.empty(agents)

        def pack_share(k: int) -> None:
            if len(pairs.task) > _WORTH_A_CORE * agents:
                pack_cores(pairs, *self._shares[k], u, self._workspaces[k], self._cores, chosen, profit)
            else:
                pack_agents(pairs, *self._shares[k], u, self._workspaces[k], self._cores.price, chosen, profit)

        side_by_side(pack_share, len(self._shares))
        taken = np.flatnonzero(chosen)
        rows = Rows(np.searchsorted(taken, pairs.start), pairs.task[taken], np.ones(len(taken)))
        cost = np.bincount(pairs.agent[taken], pairs.cost[taken], agents).astype(np.float64)
        return Answer(float(u.sum() - profit.sum()), Cuts(rows, cost, np.arange(agents)))


def shares_of_pairs(pairs: Pairs, cuts: Cuts, weight: Floats) -> Floats:
    """How much of each pair the weighted cuts take: the Dantzig-Wolfe solution in the pairs' terms."""
    lengths = np.diff(cuts.rows.start)
    taken = np.repeat(cuts.block, lengths) * pairs.tasks + cuts.rows.column
    pair = np.searchsorted(pairs.agent * pairs.tasks + pairs.task, taken)
    return np.bincount(pair, np.repeat(weight, lengths), len(pairs.task)).astype(np.float64)
