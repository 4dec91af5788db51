"""Bounding one node of branch and price."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...core.master import Master
from ...core.oracle import Cuts
from ...core.status import Status
from ...linalg.rows import times
from .columns import detached, inherited, mixture
from .oracle import Blocks, Pricing
from .restricted import Restricted
from .start import dual_of

_SIMPLEX_ROUNDS = 8  # a node that needs more pricing than this is handed to the analytic centre
PATIENCE = 30  # rounds without progress after which the simplex basis takes over again
_BEQUEST = 4  # columns handed down, per row of the master


@dataclass(frozen=True)
class Bounded:
    """A node's Dantzig-Wolfe solution, where it has one, and what its children start from."""

    status: Status
    bound: float
    pricing: Pricing
    cuts: Cuts
    weight: Floats | None
    x: Floats | None
    multipliers: Floats
    bequest: Cuts


def bound_node(
    blocks: Blocks, lower: Floats, upper: Floats, cuts: Cuts, u: Floats, width: Floats, cutoff: float
) -> Bounded:
    pricing = Pricing(blocks, lower, upper)
    restricted, first = Restricted(pricing), pricing(u)
    restricted.take_bound(first.bound, u)
    if first.bound <= cutoff and first.bound < np.inf:
        restricted.add(first.cuts.join(inherited(pricing, cuts)))
    status = restricted.solve(cutoff, _SIMPLEX_ROUNDS)
    if status is Status.GAP_LIMIT:
        master = Master(
            dual_of(pricing, restricted.multipliers if restricted.bound > -np.inf else u, width),
            pricing,
            blocks.run,
            root=False,
            cuts=restricted.cuts,
            patience=PATIENCE,
        )
        master.solve(1e-6, cutoff, lambda master: master.rounds > 4 * PATIENCE or hopeless(master))
        blocks.work += 1e-3 * master.rounds
        restricted.take_bound(master.bound, master.multipliers)
        if master.primal is not None:
            restricted.add(master.columns())
        status = restricted.solve(cutoff)
    return summarised(status, pricing, restricted)


def hopeless(master: Master) -> bool:
    """Signs of a problem that is unbounded or infeasible, which only the restricted master can prove."""
    far = np.abs(master.multipliers - master.dual.start) > 1e7 * master.dual.width
    return bool(far.any() or (master.rounds > PATIENCE and master.bound == -np.inf))


def summarised(status: Status, pricing: Pricing, restricted: Restricted) -> Bounded:
    cuts, vertex = restricted.cuts, restricted.vertex
    weight = x = None
    kept = np.arange(len(cuts))
    if vertex is not None and status is not Status.INFEASIBLE:
        weight = np.append(vertex.weight, np.zeros(len(cuts) - len(vertex.weight)))
        x, reduced = mixture(pricing, cuts, weight), cuts.cost - times(cuts.rows, restricted.multipliers)
        least = np.full(len(pricing.copies) + 1, np.inf)
        np.minimum.at(least, cuts.block, reduced)
        rank = np.where(weight > 0.0, -1.0, reduced - least[cuts.block])
        kept = np.argsort(rank, kind="stable")[: _BEQUEST * (len(restricted.multipliers) + len(least))]
    bequest = detached(pricing, cuts.take(kept))
    return Bounded(status, restricted.bound, pricing, cuts, weight, x, restricted.multipliers, bequest)
