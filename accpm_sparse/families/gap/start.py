"""Starting multipliers, from the LP relaxation.

That LP is itself a Lagrangian dual, with a price per capacity and a block per task, so the master
solves it. Its size is the number of agents. Subgradient steps can carry the start further.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints
from ...core.claim import Objective
from ...core.master import Master
from ...core.options import Options
from ...core.oracle import Answer, Cuts, Dual
from ...core.run import Run, new_run
from ...jit import kernel
from ...linalg.rows import Rows
from ...pricing.packing_room import knapsack_for
from .pairs import Pairs
from .searcher import Searcher

_TOLERANCE, _ROUGH = 1e-5, 1e-3
_MOST_ROUNDS = 40
_TIED = 0.05
_WIDTH = 0.1  # of the mean distance between a task's two best agents
_BATCHES, _STEPS = 4, 25  # of the ascent
_AIM = 3.0  # the ascent's first aim, in margins
_NEARER = 0.3  # what is left of the width after the ascent


@dataclass(frozen=True)
class Start:
    dual: Dual
    price: Floats  # per unit of each agent's capacity
    bound: float
    margin: float  # the usual distance between a task's two best agents: the scale of costs that matter


def start_from_lp(pairs: Pairs, run: Run, cutoff: float, rough: bool = False) -> Start:
    agents = len(pairs.capacity)

    def oracle(u: Floats) -> Answer:
        best, least, _ = _two_best(pairs, -u)
        rows = Rows(np.arange(pairs.tasks + 1), pairs.agent[best], pairs.weight[best])
        return Answer(float(least.sum() + u @ pairs.capacity), Cuts(rows, pairs.cost[best], np.arange(pairs.tasks)))

    _, least, second = _two_best(pairs, np.zeros(agents))
    spread = _typical(second - least, run.objective)
    width = np.full(agents, spread / (pairs.weight.mean() or 1.0))
    aside = new_run(Options(), run.objective)
    master = Master(Dual(pairs.capacity, np.ones(pairs.tasks), -0.1 * width, width, upper=0 * width), oracle, aside)
    tolerance = _ROUGH if rough else _TOLERANCE
    master.solve(tolerance, cutoff, lambda m: m.rounds >= _MOST_ROUNDS or run.clock.stopped() is not None)

    # Any u between a task's two best reduced costs is optimal for the LP; the middle is the most central.
    _, least, second = _two_best(pairs, -master.multipliers)
    # Ties between the two best can hide the scale, which the other agents then give.
    others = pairs.cost - master.multipliers[pairs.agent] * pairs.weight - least[pairs.task]
    margin = max(_typical(second - least, run.objective), _TIED * _median(others))
    u = least + 0.5 * np.minimum(second - least, 10 * margin)
    dual = Dual(np.ones(pairs.tasks), np.ones(agents), u, np.full(pairs.tasks, _WIDTH * margin))
    return Start(dual, -master.multipliers, master.bound, margin)


def climbed(pairs: Pairs, start: Start) -> Dual:
    """On a small instance these steps take as long as one round of the master, and save several."""
    searcher, u = Searcher(pairs, knapsack_for(pairs.tasks)), start.dual.start.copy()
    bound, aim = start.bound, _AIM * start.margin
    for _ in range(_BATCHES):
        if (reached := searcher.relax(np.arange(len(pairs.task)), u, bound + aim, _STEPS)) is None:
            return start.dual
        bound, aim = reached, max(0.5 * (reached - bound), 0.4 * aim)
    return replace(start.dual, start=u, width=_NEARER * start.dual.width)


def _typical(differences: Floats, objective: Objective) -> float:
    """A mean that a few forbidding costs cannot swamp."""
    positive = differences[np.isfinite(differences) & (differences > 0.0)]
    if not len(positive):
        return 100 * objective.unit
    return max(float(np.minimum(positive, 10 * _median(positive)).mean()), 1e-3 * objective.unit)


def _median(values: Floats) -> float:
    """NumPy's own imports masked arrays, which takes as long as a small root."""
    middle = [(len(values) - 1) // 2, len(values) // 2]
    return float(np.partition(values, middle)[middle].mean())


@kernel
def _two_best(pairs: Pairs, price: Floats) -> tuple[Ints, Floats, Floats]:
    """Each task's best pair at these prices, its reduced cost, and the next best one."""
    best, least, second = np.full(pairs.tasks, -1), np.full(pairs.tasks, np.inf), np.full(pairs.tasks, np.inf)
    for i in range(len(price)):
        for p in range(pairs.start[i], pairs.start[i + 1]):
            j, reduced = pairs.task[p], pairs.cost[p] + price[i] * pairs.weight[p]
            if reduced < second[j]:
                second[j] = max(least[j], reduced)
                if reduced < least[j]:
                    best[j], least[j] = p, reduced
    return best, least, second
