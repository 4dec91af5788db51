"""Moving columns between identical blocks: from a node to its children, and from leaders to their copies."""

from dataclasses import replace

import numpy as np

from ..core.oracle import FEASIBILITY, Cuts
from ..linalg.rows import combine, take
from ..support.arrays import Floats, Ints, Mask
from .linking_rows import fitting
from .pricing import Pricing


def inherited(pricing: Pricing, cuts: Cuts, leaders: Ints) -> Cuts:
    """A copy of each cut for every leader that is identical to its block and whose bounds allow it.

    The cuts' own blocks are places among `leaders`.
    """
    structure, own = pricing.structure, np.append(leaders, FEASIBILITY)[cuts.block]
    by_twin = np.argsort(structure.representative[pricing.leaders], kind="stable")
    twins, wanted = structure.representative[pricing.leaders][by_twin], np.append(structure.representative, -1)[own]
    first, last = np.searchsorted(twins, wanted), np.searchsorted(twins, wanted, "right")
    source = np.repeat(np.arange(len(cuts)), last - first)
    heir = by_twin[np.arange(len(source)) - np.repeat(np.cumsum(last - first) - last, last - first)]
    copies = cuts.take(source)
    assert copies.points is not None
    shift = structure.start[pricing.leaders[heir]] - structure.start[own[source]]
    points = copies.points._replace(column=copies.points.column + np.repeat(shift, np.diff(copies.points.start)))
    copies = replace(copies, block=heir, points=points).join(cuts.take(np.flatnonzero(cuts.block == FEASIBILITY)))
    return copies.take(np.flatnonzero(allowed(pricing, copies)))


def allowed(pricing: Pricing, cuts: Cuts) -> Mask:
    """Which cuts are within the node's bounds."""
    assert cuts.points is not None
    owner = np.append(pricing.leaders, FEASIBILITY)[cuts.block]
    return fitting(cuts.points, owner, pricing.structure.start, pricing.lower, pricing.upper)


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
