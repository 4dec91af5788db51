"""Starting multipliers, from the LP relaxation.

That LP is itself a Lagrangian dual, with a price per capacity and a block per task, so the master solves it, unless
`capacity_prices` does so roughly. Its size is the number of agents. Subgradient steps can carry the start on.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np

from ...core.claim import Objective
from ...core.master import Master
from ...core.options import Options
from ...core.oracle import Answer, Cuts, Dual
from ...core.run import Run, new_run
from ...lagrangian.warm_start import subgradient_batches
from ...linalg.rows import Rows
from ...support.arrays import Floats
from .capacity_prices import raise_prices, two_best
from .pairs import TUNING, Pairs, knapsack_problem, pair_domain

_TOLERANCE, _ROUGH = 1e-5, 1e-3
_MOST_ROUNDS = 40  # of the master on the LP; the root's dual mends what is left
_FEW_AGENTS = 30  # with more, the master finds rough prices sooner than subgradient steps do
_PRECISION = 0.05  # of those steps, in the usual distance between a task's two cheapest agents
_TIED = 0.05  # of the median reduced cost, which is the least margin
_WIDTH = 0.1  # of the mean distance between a task's two best agents
_BATCHES = 5  # of the ascent
_AIM = 3.0  # the ascent's first aim, in margins
_NEARER = 0.3  # what is left of the width after the ascent


class Start(NamedTuple):
    dual: Dual
    price: Floats  # per unit of each agent's capacity
    bound: float
    margin: float  # the usual distance between a task's two best agents: the scale of costs that matter


def start_from_lp(pairs: Pairs, run: Run, cutoff: float, rough: bool = False) -> Start:
    agents = len(pairs.capacity)
    _, least, second = two_best(pairs, np.zeros(agents))
    spread = _typical(second - least, run.objective)
    width = np.full(agents, spread / (pairs.weight.mean() or 1.0))
    price, bound = 0.1 * width, -np.inf
    if rough and agents <= _FEW_AGENTS:
        bound = raise_prices(pairs, price, float(width[0]), _PRECISION * spread, cutoff)
    if bound == -np.inf:
        price, bound = _centred_prices(pairs, width, run, cutoff, _ROUGH if rough else _TOLERANCE)

    # Any u between a task's two best reduced costs is optimal for the LP; the middle is the most central.
    _, least, second = two_best(pairs, price)
    # Ties between the two best can hide the scale, which the other agents then give.
    others = pairs.cost + price[pairs.agent] * pairs.weight - least[pairs.task]
    margin = max(_typical(second - least, run.objective), _TIED * float(np.median(others)))
    u = least + 0.5 * np.minimum(second - least, 10 * margin)
    dual = Dual(np.ones(pairs.tasks), np.ones(agents), u, np.full(pairs.tasks, _WIDTH * margin))
    return Start(dual, price, bound, margin)


def _centred_prices(pairs: Pairs, width: Floats, run: Run, cutoff: float, tolerance: float) -> tuple[Floats, float]:
    """The capacities' prices by the master, and their bound."""

    def oracle(u: Floats) -> Answer:
        best, least, _ = two_best(pairs, -u)
        rows = Rows(np.arange(pairs.tasks + 1), pairs.agent[best], pairs.weight[best])
        return Answer(float(least.sum() + u @ pairs.capacity), Cuts(rows, pairs.cost[best], np.arange(pairs.tasks)))

    aside = new_run(Options(), run.objective)
    master = Master(Dual(pairs.capacity, np.ones(pairs.tasks), -0.1 * width, width, upper=0 * width), oracle, aside)
    master.solve(tolerance, cutoff, lambda m: m.rounds >= _MOST_ROUNDS or run.clock.stopped() is not None)
    return -master.multipliers, master.bound


def after_ascent(pairs: Pairs, start: Start) -> Dual:
    """On a small instance these subgradient steps take as long as one round of the master, and save several."""
    root = pair_domain(pairs, np.arange(len(pairs.task)), start.dual.start)
    batches = list(islice(subgradient_batches(knapsack_problem(pairs), TUNING, root, _AIM * start.margin), _BATCHES))
    return start.dual._replace(start=batches[-1][0], width=_NEARER * start.dual.width) if batches else start.dual


def _typical(differences: Floats, objective: Objective) -> float:
    """A mean that a few forbidding costs cannot swamp."""
    positive = differences[np.isfinite(differences) & (differences > 0.0)]
    if not len(positive):
        return 100 * objective.unit
    return max(float(np.minimum(positive, 10 * np.median(positive)).mean()), 1e-3 * objective.unit)
