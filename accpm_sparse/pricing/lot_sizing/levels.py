"""The levels of the lot-sizing programme, and the two kinds of step between rows of their costs."""

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel


@hot_kernel
def sort_levels(total: Floats, order: Ints, rank: Ints, level: Floats, margin: float) -> int:
    """Totals that differ only by rounding share a level, or the difference would cost a set-up."""
    periods, levels = len(total) - 1, 0
    for count in range(periods + 1):  # by insertion, since they come nearly in order from one end or the other
        t, at = count if total[periods] >= 0.0 else periods - count, count
        while at > 0 and total[order[at - 1]] > total[t]:
            order[at], at = order[at - 1], at - 1
        order[at] = t
    for at in range(periods + 1):
        if levels == 0 or total[order[at]] > level[levels - 1] + margin:
            level[levels], levels = total[order[at]], levels + 1
        rank[order[at]] = levels - 1
    return levels


@hot_kernel
def well_separated(level: Floats, margin: float) -> bool:
    """Otherwise a block that has no plan may have one within a solver's tolerance."""
    for at in range(1, len(level)):
        if level[at] - level[at - 1] < margin:
            return False
    return True


@hot_kernel
def source_step(before: Floats, after: Floats, level: Floats, rise: float, fall: float, setup_cost: float) -> None:
    """A source keeps the level, or for its set-up cost and a cost per unit moves it up or down."""
    for at in range(len(level)):
        after[at] = before[at]
    if rise < np.inf:
        best = np.inf
        for at in range(len(level)):
            after[at] = min(after[at], best + (setup_cost + rise * level[at]))
            best = min(best, before[at] - rise * level[at])
    if fall < np.inf:
        best = np.inf
        for back in range(len(level)):
            place = np.uint64(len(level) - 1 - back)
            after[place] = min(after[place], best + (setup_cost - fall * level[place]))
            best = min(best, before[place] + fall * level[place])


@hot_kernel
def link_step(before: Floats, after: Floats, level: Floats, due: int, rise: float, fall: float) -> None:
    """Links carry what lies above the level that is due forward, and what lies below it back."""
    needed = level[due]
    for at in range(len(level)):
        after[at] = before[at] + (rise if level[at] > needed else fall) * abs(level[at] - needed)
    after[due] = before[due]
