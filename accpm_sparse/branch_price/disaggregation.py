"""Disaggregation: from the master's weights, in which identical blocks count as one, to the model's variables."""

import numpy as np

from ..core.oracle import Cuts
from ..linalg.rows import combine, take
from ..support.arrays import Floats
from .pricing import Pricing


def disaggregated(pricing: Pricing, cuts: Cuts, weight: Floats, static: Floats | float | None = None) -> Floats:
    """The weighted columns as values of the variables. `static` replaces those of the static variables.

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
    if static is not None:
        x[pricing.blocks.static.number] = static
    return x
