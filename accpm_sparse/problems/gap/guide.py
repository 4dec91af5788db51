"""What the root's dual says about good solutions, and the rounding of it."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...core.run import Run
from ...linalg.rows import Rows
from .local import local_search, ranked
from .pairs import Pairs
from .start import Start

_SWEEPS = 25  # a rounding may take about this many sweeps of local search
_SWEEP_WORK = 1500  # per task
_SLICE = 60_000_000  # work between looks at the clock


@dataclass(frozen=True)
class Guide:
    u: Floats
    share: Floats  # of each pair in the central solution
    price: Floats  # of each agent's capacity
    margin: float
    reduced: Floats  # each pair's cost at those prices, above its task's least
    options: Rows  # each task's pairs, the likeliest first


def guide_from(pairs: Pairs, start: Start, u: Floats, share: Floats) -> Guide:
    reduced = pairs.cost + start.price[pairs.agent] * pairs.weight
    least = np.full(pairs.tasks, np.inf)
    np.minimum.at(least, pairs.task, reduced)
    reduced -= least[pairs.task]
    margin = max(start.margin, 0.05 * float(np.median(reduced)))  # ties can make the start's own vanish
    return Guide(u, share, start.price, margin, reduced, ranked(pairs, np.where(share > 0.02, -share, reduced)))


def repair(pairs: Pairs, guide: Guide, start: Ints, run: Run, source: str) -> int:
    """Search from an assignment that may overload agents, and offer what is found. Returns the work."""
    price, work = guide.price + 0.3 * guide.margin / (pairs.weight.mean() or 1.0), 0
    budget = _SWEEPS * _SWEEP_WORK * pairs.tasks * (1 if run.solution else 4)
    while work < budget and (not work or not run.stopped()):
        found, start, spent = local_search(
            pairs, guide.options, start, price, min(budget, max(_SLICE, 3 * _SWEEP_WORK * pairs.tasks))
        )
        work += spent
        if found is not None:
            run.offer({"assignment": pairs.agent[found]}, source)
            break
    return work


def rounded(guide: Guide) -> Ints:
    """Each task's likeliest pair."""
    return guide.options.column[guide.options.start[:-1]]
