"""The root's fractional solution, and its rounding and repair by local search."""

from typing import NamedTuple

import numpy as np

from ...core.run import Run
from ...support.arrays import Floats, Ints
from .local_search import Ranking, local_search, ranked
from .lp_start import Start
from .pairs import Pairs

_WORK = 40_000  # per task, for one repair


class RootSolution(NamedTuple):
    u: Floats
    share: Floats  # of each pair in the central solution
    price: Floats  # of each agent's capacity
    margin: float
    reduced: Floats  # each pair's cost at those prices, above its task's least
    options: Ranking


def root_solution(pairs: Pairs, start: Start, u: Floats, share: Floats) -> RootSolution:
    reduced = pairs.cost + start.price[pairs.agent] * pairs.weight
    least = np.full(pairs.tasks, np.inf)
    np.minimum.at(least, pairs.task, reduced)
    reduced -= least[pairs.task]
    return RootSolution(u, share, start.price, start.margin, reduced, _options(pairs, share, reduced))


def recentred(pairs: Pairs, root: RootSolution, u: Floats, share: Floats) -> RootSolution:
    return root._replace(u=u, share=share, options=_options(pairs, share, root.reduced))


def _options(pairs: Pairs, share: Floats, reduced: Floats) -> Ranking:
    return ranked(pairs, np.where(share > 0.02, -share, reduced))


def repaired(
    pairs: Pairs, root: RootSolution, start: Ints, run: Run, sweeps: int, strictness: float = 1.0
) -> tuple[Ints | None, int]:
    """What a search finds from an assignment that may overload agents, and the work."""
    price = root.price + 0.3 * root.margin / (pairs.weight.mean() or 1.0)
    budget = _WORK * pairs.tasks * (1 if run.record.solution else 4)
    return local_search(pairs, root.options, start, strictness * price, sweeps, budget, run.clock.stopped)


def repair(pairs: Pairs, root: RootSolution, start: Ints, run: Run, source: str, sweeps: int = 3) -> int:
    """Offer what is `repaired`. Returns the work."""
    found, work = repaired(pairs, root, start, run, sweeps)
    if found is not None:
        run.record.offer({"assignment": pairs.agent[found]}, source)
    return work


def rounded(root: RootSolution) -> Ints:
    """Each task's likeliest pair."""
    return root.options.pair[root.options.start[:-1]]


def chosen_in(pairs: Pairs, assignment: Ints) -> Ints:
    """Each task's pair, given its agent."""
    choice, mine = np.empty(pairs.tasks, np.int64), np.flatnonzero(np.asarray(assignment)[pairs.task] == pairs.agent)
    choice[pairs.task[mine]] = mine
    return choice
