"""A MIP's side of the tree search: branch and price on the model's own variables."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...core.oracle import Cuts
from ...core.status import Status
from ...search.scores import PseudoCosts
from ...search.worker import Expansion, Node, random_for
from .heuristics import FRACTIONAL, dive, fractions, offer, pick_columns, search_near
from .node import Bounded, bound_node
from .oracle import Blocks
from .propagation import tightened


@dataclass(frozen=True)
class Branch:
    """A node: the bounds that differ from the root's, what it inherits, and the split that made it."""

    changed: Ints
    lower: Floats
    upper: Floats
    cuts: Cuts
    multipliers: Floats
    variable: int = -1
    direction: int = 0
    distance: float = 1.0


def node_of(parent: Bounded, bound: float, lower: Floats, upper: Floats, *split: float) -> Node:
    whole, cuts = parent.pricing.structure.whole, parent.bequest
    changed = np.flatnonzero((lower != whole.lower) | (upper != whole.upper))
    branch = Branch(changed, lower[changed], upper[changed], cuts, parent.multipliers, *split)  # type: ignore[arg-type]
    assert cuts.points is not None
    return Node(bound, branch, 24 * len(changed) + 8 * (len(cuts.rows.value) + len(cuts.points.value) + 3 * len(cuts)))


class ModelWorker:
    def __init__(self, blocks: Blocks, root: Bounded, width: Floats, history: PseudoCosts, number: int) -> None:
        self._blocks, self._root, self._width, self._history = blocks, root, width, history
        self._structure, self._run = blocks.structure, blocks.run
        self._random = random_for(self._run.options.seed, number)
        self._latest, self._turn = root, number

    def expand(self, node: Node, limit: float) -> Expansion:
        whole, branch, before = self._structure.whole, node.state, self._blocks.work
        lower, upper = whole.lower.copy(), whole.upper.copy()
        lower[branch.changed], upper[branch.changed] = branch.lower, branch.upper
        bounds, threshold = tightened(whole, lower, upper), self._run.objective.threshold(limit)
        if bounds is None:
            return Expansion([], 1, 1e-3)
        here = bound_node(self._blocks, *bounds, branch.cuts, branch.multipliers, self._width, threshold)
        bound, work = max(here.bound, node.bound), self._blocks.work - before + 2e-3
        if branch.variable >= 0 and np.isfinite(gain := min(bound, threshold) - node.bound):
            self._history.learn(branch.variable, branch.direction, gain / branch.distance)
        if here.status is Status.INFEASIBLE:
            return Expansion([], 1, work)
        if here.x is None or self._run.clock.stopped():
            return Expansion([], 1, work, abandoned=bound)
        self._latest, apart = here, fractions(self._structure, here.x)
        if apart.max() <= FRACTIONAL:
            offer(self._structure, here.x, self._run, "tree")
            if bound > self._run.record.cutoff():
                return Expansion([], 1, work)
        children = self._children(here, bound, apart)
        return Expansion(children, 1, work, abandoned=np.inf if children else bound)

    def _children(self, here: Bounded, bound: float, apart: Floats) -> list[Node]:
        assert here.x is not None
        lower, upper = here.pricing.lower, here.pricing.upper
        candidates = np.flatnonzero((apart > min(FRACTIONAL, apart.max() / 2)) & (here.x > lower) & (here.x < upper))
        if not len(candidates):
            return []
        least = 1e-6 * self._run.objective.scale(self._run.record.best if self._run.record.solution else 1.0)
        part = here.x[candidates] % 1
        pick = int(np.argmax(self._history.scores(candidates, part, least)))
        j, part = int(candidates[pick]), part[pick]
        capped, raised = upper.copy(), lower.copy()
        # Among blocks that are still identical, either this one takes the larger value or none does.
        start, block, leader = self._structure.start, self._structure.block[j], here.pricing.leader
        alike = start[:-1][leader == leader[block]] + j - start[block]
        capped[alike], raised[j] = np.floor(here.x[j]), np.floor(here.x[j]) + 1
        children = [
            node_of(here, bound, lower, capped, j, 0, part),
            node_of(here, bound, raised, upper, j, 1, 1 - part),
        ]
        return children if part > 0.3 else children[::-1]

    def improve(self) -> float:
        turn, before, self._turn = self._turn, self._blocks.work, self._turn + 1
        node = self._root if turn < 3 or turn % 2 else self._latest
        if node.x is None:
            return 0.1
        if turn % 3 == 0:
            dive(self._blocks, node, self._width, self._random, 0.3 * (turn > 0))
            return self._blocks.work - before + 1e-2
        if turn % 9 == 1:
            return pick_columns(node, self._run)
        return search_near(self._structure, node.x, self._run, self._random)
