"""Diving: decide the surest part of a node's solution, price again, and repeat. A step that fails is taken back."""

import numpy as np

from ...core.status import Status
from ...linalg.rows import combine, take
from ...reformulation.solutions import FRACTIONAL, Solutions
from ...support.arrays import Floats
from ..node import NodeSolution, NodeSolver
from ..propagation import Propagator
from ..restricted_master import Restricted

_RETRIES = 6
_ROUGH = 2e-5  # relative gap to which a step is priced
_PACE = 0.2  # of the fractional blocks that a step rounds in
_LEISURE, _HASTE = 1.0, 0.5  # after this much work, the pace of every step that does not follow a failure


class Diver:
    def __init__(self, bounder: NodeSolver, propagator: Propagator, solutions: Solutions, random: np.random.Generator):
        self._bounder, self._propagator, self._solutions, self._random = bounder, propagator, solutions, random
        self._run = solutions.run

    def __call__(self, lower: Floats, upper: Floats, u: Floats, by_columns: bool, daring: float) -> None:
        """Whole columns suit identical blocks and set partitioning; single variables keep more freedom."""
        node, retries, pace = self._step((lower, upper), u), _RETRIES, _PACE
        blocks = self._bounder.blocks
        late = blocks.work + _LEISURE
        while node is not None and node.x is not None and not self._run.clock.stopped():
            if self._solutions.fractions(node.x).max() <= FRACTIONAL:
                self._solutions.offer(node.x, "dive")
                return
            bounds = _take_columns(self._bounder.restricted, self._random, daring) if by_columns else None
            pricing, other = node.pricing, None
            if bounds is None:
                bounds, other = self._round(node, daring, pace)
            child = self._step(bounds, node.multipliers)
            if child is None:
                if (retries := retries - 1) < 0:
                    return
                pace, daring = 0.0, 1.0 if other is None else daring
                child = self._step(other or (pricing.lower, pricing.upper), node.multipliers)
            elif blocks.work > late:
                pace = _HASTE
            node = child

    def _step(self, bounds: tuple[Floats, Floats], u: Floats) -> NodeSolution | None:
        if (tight := self._propagator(*bounds)) is None:
            return None
        tolerance = max(min(_ROUGH, 0.2 * self._run.options.gap), 0.1 * _ROUGH)
        node = self._bounder(*tight, u, self._run.record.cutoff(), tolerance)
        return node if node.status is Status.CONVERGED else None

    def _round(
        self, node: NodeSolution, daring: float, pace: float
    ) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats] | None]:
        """Round up the variables nearest to it, one a block. For a single one, also the bounds that round it down."""
        assert node.x is not None
        lower, upper, block = node.pricing.lower, node.pricing.upper, node.pricing.structure.block
        open_ones = np.flatnonzero(self._solutions.fractions(node.x) > FRACTIONAL)
        order = open_ones[np.argsort(-(node.x[open_ones] % 1) - daring * self._random.random(len(open_ones)))]
        order = order[np.sort(np.unique(block[order], return_index=True)[1])]
        chosen = order[: 1 + int(pace * len(order))]
        raised, capped = lower.copy(), upper.copy()
        raised[chosen], capped[chosen] = np.ceil(node.x[chosen]), np.floor(node.x[chosen])
        return (raised, upper), (lower, capped) if len(chosen) == 1 else None


def _take_columns(restricted: Restricted, random: np.random.Generator, daring: float) -> tuple[Floats, Floats] | None:
    """Bounds that give blocks the columns of whole weight, and the heaviest fractional one."""
    pricing, cuts = restricted.pricing, restricted.cuts
    structure, lower, upper = pricing.structure, pricing.lower.copy(), pricing.upper.copy()
    assert restricted.vertex is not None and cuts.points is not None
    weight = np.append(restricted.vertex.weight, np.zeros(len(cuts) - len(restricted.vertex.weight)))
    undecided = structure.whole.integer & (lower < upper)
    open_block = np.logical_or.reduceat(undecided, structure.start[:-1])[pricing.leaders]
    useful = np.append(open_block, False)[cuts.block] & (np.diff(cuts.rows.start) > 0) & (weight > FRACTIONAL)
    if not useful.any():
        return None
    count = np.floor(weight + FRACTIONAL) * useful * (daring < 1.0)
    fractional = useful & (np.abs(weight - np.rint(weight)) > FRACTIONAL)
    score = np.where(fractional if fractional.any() else useful, weight % 1 + daring * random.random(len(cuts)), -1)
    count[np.argmax(score)] += 1
    chosen = np.repeat(np.arange(len(cuts)), count.astype(np.int64))
    chosen = chosen[np.argsort(cuts.block[chosen], kind="stable")]
    place = cuts.block[chosen]
    turn = np.arange(len(chosen)) - np.searchsorted(place, place)
    chosen, place, turn = (part[turn < pricing.copies[place]] for part in (chosen, place, turn))
    members = np.argsort(pricing.leader, kind="stable")
    heir = members[np.searchsorted(pricing.leader[members], pricing.leaders[place]) + turn]
    points, shift = take(cuts.points, chosen), structure.start[heir] - structure.start[pricing.leaders[place]]
    moved = points._replace(column=points.column + np.repeat(shift, np.diff(points.start)))
    value, fixed = np.rint(combine(moved, np.ones(len(chosen)), len(lower))), undecided & np.isin(structure.block, heir)
    lower[fixed] = upper[fixed] = value[fixed]
    return lower, upper
