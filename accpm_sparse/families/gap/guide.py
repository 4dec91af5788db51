"""What the root's dual says about good solutions, and the rounding of it."""

from typing import NamedTuple

import numpy as np

from ...core.run import Run
from ...support.arrays import Floats, Ints
from .local import Ranking, local_search, ranked
from .pairs import Pairs
from .start import Start

_WORK = 40_000  # per task, for one repair


class Guide(NamedTuple):
    u: Floats
    share: Floats  # of each pair in the central solution
    price: Floats  # of each agent's capacity
    margin: float
    reduced: Floats  # each pair's cost at those prices, above its task's least
    options: Ranking


def guide_from(pairs: Pairs, start: Start, u: Floats, share: Floats) -> Guide:
    reduced = pairs.cost + start.price[pairs.agent] * pairs.weight
    least = np.full(pairs.tasks, np.inf)
    np.minimum.at(least, pairs.task, reduced)
    reduced -= least[pairs.task]
    return Guide(u, share, start.price, start.margin, reduced, _options(pairs, share, reduced))


def recentred(pairs: Pairs, guide: Guide, u: Floats, share: Floats) -> Guide:
    return guide._replace(u=u, share=share, options=_options(pairs, share, guide.reduced))


def _options(pairs: Pairs, share: Floats, reduced: Floats) -> Ranking:
    return ranked(pairs, np.where(share > 0.02, -share, reduced))


def repaired(
    pairs: Pairs, guide: Guide, start: Ints, run: Run, sweeps: int, strictness: float = 1.0
) -> tuple[Ints | None, int]:
    """What a search finds from an assignment that may overload agents, and the work."""
    price = guide.price + 0.3 * guide.margin / (pairs.weight.mean() or 1.0)
    budget = _WORK * pairs.tasks * (1 if run.record.solution else 4)
    return local_search(pairs, guide.options, start, strictness * price, sweeps, budget, run.clock.stopped)


def repair(pairs: Pairs, guide: Guide, start: Ints, run: Run, source: str, sweeps: int = 3) -> int:
    """Offer what is `repaired`. Returns the work."""
    found, work = repaired(pairs, guide, start, run, sweeps)
    if found is not None:
        run.record.offer({"assignment": pairs.agent[found]}, source)
    return work


def rounded(guide: Guide) -> Ints:
    """Each task's likeliest pair."""
    return guide.options.pair[guide.options.start[:-1]]


def chosen_in(pairs: Pairs, assignment: Ints) -> Ints:
    """Each task's pair, given its agent."""
    choice, mine = np.empty(pairs.tasks, np.int64), np.flatnonzero(np.asarray(assignment)[pairs.task] == pairs.agent)
    choice[pairs.task[mine]] = mine
    return choice
