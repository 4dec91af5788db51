"""Branch and Benders cut: one tree over the first stage's integers, in which every cut is kept.

With integer recourse, the tree needs the variables that the scenarios see to be binary.
 This is then the integer L-shaped method
(Laporte and Louveaux), which solves the scenarios' MIPs only where their LPs have no more to say (Angulo, Ahmed and
Dey). If c is the sum of the LPs' cuts at x̂, and the MIPs cost δ more there, then for every binary x

    cost(x) ≥ c(x) + δ · (1 - the number of variables in which x differs from x̂).
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.oracle import FEASIBILITY
from ..linalg.rows import combine
from ..reformulation.solutions import FRACTIONAL
from ..search.branching_scores import PseudoCosts
from ..search.worker import Expansion, Node
from ..support.arrays import Floats, Ints
from .cuts import BendersCuts
from .heuristics import SubMips
from .integer_recourse import Assemble, IntegerRecourse
from .master_lp import Basis, MasterLp, Vertex
from .relaxation import Relaxation

_SEPARATION = 0.1  # work on cuts at fractional points, per unit of the master's
_DEEP = 0.03  # of the gap; a cut that a fractional point violates by less only slows the LPs
_COMPLETION = 0.2  # work on MIPs, per unit of all other, beyond which a candidate may have to wait
_VERTICES = (
    12  # rounds of cuts in one node, after which centres take over: vertices jump about where much is continuous
)
_TRIALS, _TRIAL_PIVOTS, _RELIABLE = 8, 25, 2  # strong branching: candidates, pivots for each, and trials of a variable
_ROUND_WORK, _NODE_WORK = 5e-4, 1e-4  # seconds that Python counts for


class Branch(NamedTuple):
    variable: int
    up: bool
    value: float  # in the parent's LP


class State(NamedTuple):
    """Two children share their parent's box and basis."""

    lower: Floats
    upper: Floats
    basis: Basis | None = None
    branch: Branch | None = None


def box_of(lower: Floats, upper: Floats, branch: Branch | None) -> tuple[Floats, Floats]:
    lower, upper = lower.copy(), upper.copy()
    if branch is not None:
        (lower if branch.up else upper)[branch.variable] = math.floor(branch.value) + branch.up
    return lower, upper


class BranchAndCut:
    """The tree's worker. `root` has been solved, and `recourse` is None if the scenarios are LPs."""

    def __init__(self, root: Relaxation, recourse: IntegerRecourse | None, assemble: Assemble) -> None:
        self._root, self._recourse, self._assemble = root, recourse, assemble
        self._first, self._run, self._subproblems = root.first, root.run, root.subproblems
        self._master = MasterLp(root.first, root.subproblems.groups, root.run)
        self._master.add(root.cuts)
        if root.certificate is not None:
            self._master.add(root.certificate.cuts.take(np.flatnonzero(root.certificate.weight)))
        self._integers, self._history = np.flatnonzero(root.first.integer), PseudoCosts(np.ones(len(root.first.cost)))
        self._heuristic = SubMips(root.first, self._master, root.run)
        self._work = self._separation_work = 0.0
        self._completed: set[bytes] = set()
        self._latest = State(root.first.lower, root.first.upper)  # of the node that was last branched on

    def expand(self, node: Node, limit: float) -> Expansion:
        before, state = self._spent(), node.state
        lower, upper = box_of(state.lower, state.upper, state.branch)
        vertex = self._master.solve(lower, upper, state.basis, self._run.record.cutoff())
        if (branch := state.branch) is not None:
            self._learn(branch, node.bound, vertex.bound)
        vertex, waits = self._separated(vertex, lower, upper, node.bound)
        bound, children, abandoned = max(vertex.bound, node.bound), [], math.inf
        if bound < math.inf and bound <= self._run.record.cutoff():
            if waits or self._run.clock.stopped():
                children = [Node(bound, State(lower, upper, self._master.basis()), node.size)]
            elif not (children := self._children(vertex, bound, lower, upper)):
                abandoned = bound
        self._work += _NODE_WORK
        return Expansion(children, 1, self._spent() - before, abandoned)

    def improve(self) -> float:
        before, first = self._spent(), self._first
        if self._heuristic.is_the_tree() and self._run.record.solution is not None and self._latest.basis is not None:
            return math.inf

        def complete(x: Floats) -> None:
            lower, upper = np.where(first.integer, x, first.lower), np.where(first.integer, x, first.upper)
            self._separated(self._master.solve(lower, upper), lower, upper, None)

        vertex = self._master.solve(self._latest.lower, self._latest.upper, self._latest.basis)
        self._work += self._heuristic.step(vertex, complete)
        return self._spent() - before

    def _spent(self) -> float:
        return self._work + self._master.work + (self._recourse.work if self._recourse else 0.0)

    def _separated(self, vertex: Vertex, lower: Floats, upper: Floats, known: float | None) -> tuple[Vertex, bool]:
        """Add cuts until the vertex is fractional or has its true cost.

        Also whether its MIPs have yet to be solved exactly. They wait if its bound has risen from the `known` one, as
        other nodes may then prove it too dear; a heuristic's candidate has none. Meanwhile it is completed with less
        effort, if it may halve the gap or while that takes a small share of the work.
        """
        record, master, rounds = self._run.record, self._master, 0
        while vertex.point is not None and vertex.bound <= record.cutoff() and not self._run.clock.stopped():
            x, rounds = vertex.point[: len(lower)].copy(), rounds + 1
            whole = np.rint(x[self._integers])
            if fractional := np.abs(x[self._integers] - whole).max(initial=0.0) > FRACTIONAL:
                if self._separation_work > _SEPARATION * master.work:
                    break
            else:
                x[self._integers] = whole
            if (cuts := self._cuts_at(x, fractional)) is None:
                break
            if rounds == _VERTICES and not fractional:
                self._by_centres(x, lower, upper)
            room = record.cutoff() - record.bound if fractional and record.cutoff() < math.inf else 0.0
            if master.add(cuts, vertex.point, _DEEP * room / master.groups):
                if (vertex := master.solve(lower, upper, None, record.cutoff())).moved:
                    continue
            if fractional or self._recourse is None or vertex.point is None or vertex.bound > record.cutoff():
                break
            needed = known is not None and vertex.bound <= known + 1e-9 * self._run.objective.scale(known)
            costly = self._recourse.work > _COMPLETION * (self._spent() - self._recourse.work)
            promising, key = vertex.bound <= 0.5 * (record.bound + record.best), (x + 0.0).tobytes()
            if not needed and (key in self._completed or (costly and not promising)):
                return vertex, True
            self._completed.add(key)
            if not self._l_shaped_cut(x, cuts, vertex.point, needed) or known is None:
                return vertex, not needed
            if not (vertex := master.solve(lower, upper, None, record.cutoff())).moved:
                break
        return vertex, False

    def _cuts_at(self, x: Floats, fractional: bool) -> BendersCuts | None:
        """Where the scenarios are LPs, this also completes x."""
        if (found := self._subproblems.evaluate(x, not fractional and self._recourse is None)) is None:
            return None
        self._run.clock.count(oracle_calls=1)
        self._work += found.work + _ROUND_WORK
        self._separation_work += (found.work + _ROUND_WORK) * fractional
        value = self._first.offset + self._first.cost @ x + found.value.sum()
        if not fractional and self._recourse is None and value < self._run.record.best:
            self._offer(x, found.solution(self._subproblems.columns))
        return found.cuts

    def _offer(self, x: Floats, y: Floats) -> None:
        if self._run.record.offer(self._assemble(x, y), "benders"):
            self._heuristic.best = x

    def _by_centres(self, x: Floats, lower: Floats, upper: Floats) -> None:
        """Find the best continuous variables for these integers, and keep the cuts that prove it."""
        root, run, integer = self._root, self._run, self._first.integer
        if self._recourse is not None or integer.all():
            return
        fixed = replace(self._first, lower=np.where(integer, x, lower), upper=np.where(integer, x, upper))
        search = Relaxation(fixed, self._subproblems, run, root.width, root.cuts.feasibility())
        search.solve(x, 0.5 * run.options.gap, run.record.cutoff())
        self._work += search.work
        self._master.add(search.certificate.cuts if search.certificate else search.cuts)
        if search.best is not None and search.value < run.record.best:
            self._offer(np.where(integer, x, search.best.x), search.best.recourse.solution(self._subproblems.columns))

    def _l_shaped_cut(self, x: Floats, cuts: BendersCuts, point: Floats, needed: bool) -> bool:
        """Complete x. Whether that gives a cut that cuts the point off, as it can if the scenarios see binaries."""
        assert self._recourse is not None
        before, least = self._run.record.best, self._recourse.complete(x, needed)
        if self._run.record.best < before:
            self._heuristic.best = x
        seen = np.zeros(len(x), np.bool_)
        seen[self._recourse.tenders.matrix.indices] = True
        seen &= self._first.lower < self._first.upper
        if not (self._first.upper - self._first.lower <= self._first.integer)[seen].all():
            return False
        sign = np.where(x > self._first.lower, 1.0, -1.0) * seen  # 1 + signᵀ(x' - x) is 1 at x, and at most 0 elsewhere
        if least == math.inf:
            return self._master.add_total(sign, 1.0 - sign @ x, True, point)
        bounding = 1.0 * (cuts.group != FEASIBILITY)
        if bounding.sum() < self._master.groups:
            return False
        slope, constant = combine(cuts.slope, bounding, len(x)), float(bounding @ cuts.constant)
        excess = least - constant - slope @ x
        return bool(excess > 0.0) and self._master.add_total(
            slope + excess * sign, constant + excess * (1.0 - sign @ x), False, point
        )

    def _children(self, vertex: Vertex, bound: float, lower: Floats, upper: Floats) -> list[Node]:
        """None if nothing is fractional, not even by a rounding error, which a big M can make count."""
        if vertex.point is None:
            return []
        x, integers, basis = vertex.point, self._integers, self._master.basis()
        apart = np.abs(x[integers] - np.rint(x[integers]))
        if not len(candidates := integers[apart > FRACTIONAL]) and not len(candidates := integers[apart > 0.0]):
            return []
        self._fix_by_reduced_cost(vertex, integers[apart == 0.0], lower, upper)
        least = 1e-6 * self._run.objective.scale(bound)
        scores = self._history.scores(candidates, x[candidates] % 1.0, least)
        untried = self._history.count[candidates].min(axis=1) < _RELIABLE
        if len(candidates) > 1 and untried.any():
            for j in candidates[untried][np.argsort(-scores[untried], kind="stable")[:_TRIALS]].tolist():
                for branch in Branch(j, False, x[j]), Branch(j, True, x[j]):
                    self._learn(
                        branch, bound, self._master.estimate(*box_of(lower, upper, branch), basis, _TRIAL_PIVOTS)
                    )
            scores = self._history.scores(candidates, x[candidates] % 1.0, least)
        j, size = int(candidates[np.argmax(scores)]), (2 * lower.nbytes + basis.status.nbytes + basis.tight.nbytes) // 2
        self._latest, nearer = State(lower, upper, basis), bool(x[j] % 1.0 > 0.5)
        return [Node(bound, State(lower, upper, basis, Branch(j, up, x[j])), size) for up in (not nearer, nearer)]

    def _fix_by_reduced_cost(self, vertex: Vertex, which: Ints, lower: Floats, upper: Floats) -> None:
        room, rate = self._run.record.cutoff() - vertex.bound, np.abs(vertex.reduced[which])
        dear = rate * np.minimum((upper - lower)[which], 1e100) > room
        reach, j = np.floor(room / rate[dear] + FRACTIONAL), which[dear]
        rising = vertex.reduced[j] > 0.0
        lower[j], upper[j] = np.where(rising, lower[j], upper[j] - reach), np.where(rising, lower[j] + reach, upper[j])

    def _learn(self, branch: Branch, before: float, after: float) -> None:
        gain, part = min(after, self._run.record.best) - before, branch.value % 1.0
        if math.isfinite(gain) and FRACTIONAL < part < 1.0 - FRACTIONAL:
            self._history.learn(branch.variable, int(branch.up), max(gain, 0.0) / (1.0 - part if branch.up else part))
