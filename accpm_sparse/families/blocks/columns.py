"""Moving columns between identical blocks: from a node to its children, and from leaders to their copies."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...core.oracle import FEASIBILITY, Cuts
from ...linalg.rows import combine, take
from .oracle import Pricing


def detached(pricing: Pricing, cuts: Cuts) -> Cuts:
    """The cuts with the structure's block numbers in place of the node's, to be handed to `inherited`."""
    return replace(cuts, block=np.append(pricing.leaders, FEASIBILITY)[cuts.block])


def inherited(pricing: Pricing, cuts: Cuts) -> Cuts:
    """A copy of each cut for every leader that is identical to its block and whose bounds allow it."""
    structure, leaders, lower, upper = pricing.structure, pricing.leaders, pricing.lower, pricing.upper
    assert cuts.points is not None
    rays = cuts.take(np.flatnonzero(cuts.block == FEASIBILITY))
    assert rays.points is not None
    blocked = np.isfinite(np.where(rays.points.value > 0, upper[rays.points.column], lower[rays.points.column]))
    rays = rays.take(np.flatnonzero(_per_row(rays, blocked) == 0))

    by_twin = np.argsort(structure.twin[leaders], kind="stable")
    twins, wanted = structure.twin[leaders][by_twin], np.append(structure.twin, -1)[cuts.block]
    first, last = np.searchsorted(twins, wanted), np.searchsorted(twins, wanted, "right")
    source = np.repeat(np.arange(len(cuts)), last - first)
    heir = by_twin[np.arange(len(source)) - np.repeat(np.cumsum(last - first) - last, last - first)]
    copies = cuts.take(source)
    assert copies.points is not None
    shift = structure.start[leaders[heir]] - structure.start[copies.block]
    points = copies.points._replace(column=copies.points.column + np.repeat(shift, np.diff(copies.points.start)))
    copies = replace(copies, block=heir, points=points)

    # A point lists only its nonzeros, so count the variables that must not be zero.
    nonzero, column = (lower > 0) | (upper < 0), points.column
    outside = (points.value < lower[column] - 1e-9) | (points.value > upper[column] + 1e-9)
    needed = np.add.reduceat(nonzero.astype(np.int64), structure.start[:-1])[leaders[heir]]
    fits = (_per_row(copies, outside) == 0) & (_per_row(copies, nonzero[column]) == needed)
    return copies.take(np.flatnonzero(fits)).join(rays)


def _per_row(cuts: Cuts, marks: np.ndarray) -> np.ndarray:
    assert cuts.points is not None
    return np.diff(np.concatenate(([0], np.cumsum(marks)))[cuts.points.start])


def mixture(pricing: Pricing, cuts: Cuts, weight: Floats) -> Floats:
    """The weighted cuts as values of the variables.

    A leader's weights are dealt out to its copies, whole units first, so whole weights give whole points.
    """
    assert cuts.points is not None
    start, size = pricing.structure.start, len(pricing.lower)
    single = np.append(pricing.copies, 1.0)[cuts.block] == 1.0
    x = combine(cuts.points, weight * single, size)
    for at in np.flatnonzero(pricing.copies > 1.0):
        own = np.flatnonzero((cuts.block == at) & (weight > 0.0))
        whole = np.floor(weight[own] + 1e-7)
        edges = np.concatenate(([0.0], np.cumsum(np.concatenate((whole, np.maximum(weight[own] - whole, 0.0))))))
        points, leader = take(cuts.points, np.tile(own, 2)), pricing.leaders[at]
        points = points._replace(column=points.column - start[leader])
        for number, k in enumerate(np.flatnonzero(pricing.leader == leader)):
            part = np.diff(np.clip(edges, number, number + 1))
            x[start[k] : start[k + 1]] += combine(points, part, start[k + 1] - start[k])
    return x
