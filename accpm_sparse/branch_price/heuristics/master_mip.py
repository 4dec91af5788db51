"""Solutions that are made of known columns: the restricted master as a MIP, and the centre's weights set right."""

import numpy as np
import scipy.sparse

from ...core.oracle import FEASIBILITY, Cuts
from ...linalg.rows import matrix_of
from ...reformulation.solutions import Solutions, briefly, by_highs
from ...support.arrays import Floats, Mask
from ...support.linear import Linear
from ..columns import mixture
from ..pricing import Pricing

_MOVING = 4  # blocks per linking row that may change their weights; one would do, if it were known which


def pick_columns(pricing: Pricing, cuts: Cuts, solutions: Solutions) -> float:
    """Take whole numbers of the columns that hold integers. Returns the work."""
    whole, start = pricing.structure.whole, pricing.structure.start
    integer = np.append(np.logical_or.reduceat(whole.integer, start[:-1])[pricing.leaders], False)[cuts.block]
    found = briefly(_master(pricing, cuts, ~pricing.lone, integer), solutions.run)
    if found.x is not None:
        weight = np.where(integer, np.rint(found.x[: len(cuts)]), found.x[: len(cuts)])
        solutions.offer(_point(pricing, cuts, weight, found.x[len(cuts) :]), "columns")
    return found.work


def is_worth_mending(pricing: Pricing) -> bool:
    """Whether there are so many blocks that a crossover takes far longer than `mend_weights`."""
    return int(np.sum(~pricing.lone)) > 2 * _MOVING * len(pricing.structure.rhs) + 200


def mend_weights(pricing: Pricing, cuts: Cuts, weight: Floats, solutions: Solutions) -> None:
    """Make an LP's weights meet the linking rows, by an LP over the blocks whose weights are most spread."""
    assert cuts.points is not None
    lone, top = np.append(pricing.lone, True)[cuts.block], np.zeros(len(pricing.lone) + 1)
    np.maximum.at(top, cuts.block, weight)
    spread = np.where(pricing.lone, -1.0, 1.0 - top[:-1] / pricing.copies)
    moving = np.isin(np.arange(len(spread)), np.argsort(-spread)[: _MOVING * len(pricing.structure.rhs)])
    own = np.flatnonzero(np.append(moving, False)[cuts.block])
    weight = np.where(lone & (cuts.block != FEASIBILITY), 0.0, weight)
    weight[own] = 0.0
    rest = mixture(pricing, cuts, weight) * ~pricing.blocks.lone[pricing.structure.block]
    master = _master(pricing, cuts.take(own), moving, np.zeros(len(own), np.bool_), pricing.structure.link @ rest)
    if (x := by_highs(master, solutions.run, primal_feasibility_tolerance=1e-9).x) is not None:
        solutions.offer(rest + _point(pricing, cuts.take(own), x[: len(own)], x[len(own) :]), "centre")


def _master(pricing: Pricing, cuts: Cuts, blocks: Mask, integer: Mask, used: Floats | float = 0.0) -> Linear:
    """Over the cuts of these leaders, and then the lone variables. Other blocks have `used` some of each row."""
    structure, whole, pointed = pricing.structure, pricing.structure.whole, np.flatnonzero(cuts.block != FEASIBILITY)
    lone, (low, high) = structure.start[:-1][pricing.blocks.lone], structure.link_sides()
    places = (np.cumsum(blocks) - 1)[cuts.block[pointed]], pointed
    convexity = scipy.sparse.csr_array((np.ones(len(pointed)), places), (blocks.sum(), len(cuts) + len(lone)))
    linking = scipy.sparse.hstack((matrix_of(cuts.rows, len(low)).T, structure.link[:, lone]))
    return Linear(
        cost=np.append(cuts.cost, whole.cost[lone]),
        matrix=scipy.sparse.vstack((linking, convexity), format="csr"),
        row_lower=np.append(low - used, pricing.copies[blocks]),
        row_upper=np.append(high - used, pricing.copies[blocks]),
        lower=np.append(np.zeros(len(cuts)), pricing.lower[lone]),
        upper=np.append(np.full(len(cuts), np.inf), pricing.upper[lone]),
        integer=np.append(integer, whole.integer[lone]),
        offset=whole.offset,
    )


def _point(pricing: Pricing, cuts: Cuts, weight: Floats, lone: Floats) -> Floats:
    x = mixture(pricing, cuts, np.maximum(weight, 0.0))
    x[pricing.structure.start[:-1][pricing.blocks.lone]] = lone
    return x
