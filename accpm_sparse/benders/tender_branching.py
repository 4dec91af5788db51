"""Branch and bound on the tenders, for integer recourse under any first stage (Ahmed, Tawarmalani and Sahinidis).

A node confines each tender to a range, within which every scenario may choose its own: dual decomposition without
multipliers. A scenario's solution needs its tenders to reach certain values. A branch at such a value makes the first
stage pay for it on one side, and the scenario do without it on the other, so only few scenarios are solved again.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ..core.run import Run
from ..linalg.rows import sparse_rows
from ..pricing.simplex.warm import LpSolution, LpStatus, WarmLp
from ..reformulation.solutions import FRACTIONAL
from ..search.branching_scores import PseudoCosts
from ..search.worker import Expansion, Node, node_with
from ..support.arrays import Floats
from ..support.linear import Linear
from .integer_recourse import IntegerRecourse

_MARGIN = 2e-8  # of a row's terms: a branch lies this far short of a need, so that the solvers tell the two apart
_LP_WORK, _NODE_WORK = 5e-5, 3e-4  # seconds that Python counts for


class State(NamedTuple):
    """The limits are those of the first stage's variables, and then of the tenders."""

    lower: Floats
    upper: Floats
    least: Floats  # of each scenario
    activity: Floats  # W y of its solution, in the rows that have a tender; NaN without one
    branch: tuple[int, int, float] | None = None  # the place, the direction, and the distance that it moved


class Split(NamedTuple):
    """A candidate for a branch, with how far the first stage or the scenarios must move in either child."""

    place: int
    value: float
    down: float
    up: float


class TenderBranching:
    """The tree's worker."""

    def __init__(self, first: Linear, recourse: IntegerRecourse, run: Run) -> None:
        self._first, self._recourse, self._run, self._size = first, recourse, run, len(first.cost)
        tenders, own, count = recourse.tenders, recourse.own, recourse.tenders.matrix.shape[0]
        self._tender, self._factor, self._rows = tenders.tender, tenders.factor, own.matrix[tenders.rows]
        low, high = own.row_lower[tenders.rows], own.row_upper[tenders.rows]
        self._sides = np.where(self._factor > 0.0, [low, high], [high, low])  # that limit the tender from below, above
        terms = abs(self._rows) @ np.ones(len(own.cost)) + np.where(np.isfinite(self._sides), np.abs(self._sides), 0.0)
        self._margin = _MARGIN * terms / np.abs(self._factor)
        self._integer = np.append(first.integer, tenders.integer(first))
        blocks = [[first.matrix, None], [tenders.matrix, -scipy.sparse.eye_array(count)], [first.cost[None], None]]
        # The last row holds the first stage's cost within a budget, while the tenders' ranges are narrowed.
        self._row_lower = np.concatenate((first.row_lower, np.zeros(count), [-np.inf]))
        self._row_upper = np.concatenate((first.row_upper, np.zeros(count), [np.inf]))
        lower, upper = map(np.append, (first.lower, first.upper), tenders.ranges(first))
        rows, sides = sparse_rows(scipy.sparse.block_array(blocks, format="csr")), (self._row_lower, self._row_upper)
        cost = np.append(first.cost, np.zeros(count))
        self._lp, self._ranging = (WarmLp(rows, sides, (lower, upper), cost) for _ in range(2))
        self._history, self._work, self._tried = PseudoCosts(np.ones(len(cost))), 0.0, set[bytes]()
        state = State(lower, upper, np.full(len(recourse), -np.inf), np.full(len(self._tender), np.nan))
        self.root = Node(-math.inf, state, 0)

    def expand(self, node: Node, limit: float) -> Expansion:
        before, record = self._spent(), self._run.record
        state, vertex, bound = self._bounded(node.state)
        if node.state.branch is not None and math.isfinite(gain := min(bound, record.best) - node.bound):
            place, direction, distance = node.state.branch
            self._history.learn(place, direction, max(gain, 0.0) / distance)
        bound, children, abandoned = max(bound, node.bound), [], math.inf
        if bound < math.inf and bound <= record.cutoff():
            if self._run.clock.stopped():
                children = [node._replace(bound=bound)]
            elif vertex is None or bound == -math.inf or not (children := self._children(state, vertex, bound)):
                abandoned = bound if bound <= record.cutoff() else math.inf
        self._work += _NODE_WORK
        return Expansion(children, 1, self._spent() - before, abandoned)

    def improve(self) -> float:
        """Every node proposes a first stage, so there is nothing to add."""
        return math.inf

    def _spent(self) -> float:
        return self._work + self._recourse.work

    def _solve(self, lp: WarmLp, lower: Floats, upper: Floats) -> LpSolution:
        lp.set_bounds(lower, upper)
        found = lp.solve(self._run.clock.out_of_time)
        self._work += _LP_WORK + found.work
        return found

    def _needs(self, activity: Floats) -> Floats:
        """For each row, the least and the greatest value of its tender that its scenario's solution allows."""
        return np.asarray((self._sides - activity) / self._factor)

    def _bounded(self, state: State) -> tuple[State, Floats | None, float]:
        """The node with narrower ranges and with solutions that fit them, its first stage's LP, and its bound."""
        lower, upper, least, activity = (array.copy() for array in state[:4])
        recourse, size, offset = self._recourse, self._size, self._first.offset
        found = self._solve(self._lp, lower, upper)
        if found.status is not LpStatus.OPTIMAL:
            return state, None, found.bound
        budget = self._run.record.cutoff() - offset - least.sum() if least.min() > -np.inf else np.inf
        if found.bound <= budget:
            needs = self._needs(activity)
            self._narrow(lower, upper, needs, found.x, budget)
            low, high, slack = lower[size:][self._tender], upper[size:][self._tender], 0.5 * self._margin
            stale = least == -np.inf
            stale[recourse.scenario[~((needs[0] - slack[0] <= high) & (needs[1] + slack[1] >= low))]] = True
            if len(which := np.flatnonzero(stale)):
                reply, y = recourse.solve(which, lower[size:], upper[size:])
                least[which], rows = np.maximum(least[which], reply.least[which]), stale[recourse.scenario]
                activity[rows] = np.where(reply.found[recourse.scenario], self._rows @ y, np.nan)[rows]
        bound = math.inf if least.max() == np.inf else offset + found.bound + float(least.sum())
        return State(lower, upper, least, activity), np.clip(found.x, lower, upper), bound

    def _narrow(self, lower: Floats, upper: Floats, needs: Floats, x: Floats, budget: float) -> None:
        """Limit the tenders that the scenarios want moved to what a first stage within the budget can reach."""
        size, lp = self._size, self._ranging
        self._row_upper[-1] = budget
        lp.set_sides(self._row_lower, self._row_upper)
        for side, sign in (0, 1.0), (1, -1.0):
            wanting = ~(sign * (needs[side] - x[size:][self._tender]) <= 0.0) & np.isfinite(self._sides[side])
            for k in size + np.flatnonzero(np.bincount(self._tender[wanting])):
                lp.set_costs(-sign * (np.arange(len(x)) == k))
                if (found := self._solve(lp, lower, upper)).status is LpStatus.OPTIMAL:
                    reach = max(-found.bound, sign * x[k])
                    reach = np.floor(reach + FRACTIONAL) if self._integer[k] else reach
                    limit, other = (upper, lower) if side == 0 else (lower, upper)
                    limit[k] = sign * max(min(sign * limit[k], reach), sign * other[k])

    def _children(self, state: State, x: Floats, bound: float) -> list[Node]:
        """None if the first stage is whole and suits every scenario."""
        size, needs, (lower, upper) = self._size, self._needs(state.activity), state[:2]
        self._propose(state, needs, x)
        if bound > self._run.record.cutoff():
            return []
        apart = np.abs(x - np.rint(x)) * self._integer
        fractional = np.flatnonzero(apart[:size] > FRACTIONAL).tolist()
        candidates = [Split(j, x[j], x[j] % 1.0, 1.0 - x[j] % 1.0) for j in fractional]
        for side, sign in (0, 1.0), (1, -1.0):
            at, tender = needs[side] - sign * self._margin[side], size + self._tender
            beyond = sign * (at - x[tender])
            unmet = (beyond > self._margin[side]) & (lower[tender] < at) & (at < upper[tender])
            for k in np.flatnonzero(np.bincount(tender[unmet])).tolist():
                own = np.flatnonzero(unmet & (tender == k))
                most = beyond[own].max()
                r = own[np.argmin(np.abs(beyond[own] - 0.5 * most))]
                moves = max(most - beyond[r], 0.25 * most), beyond[r]
                candidates.append(Split(k, at[r], moves[side], moves[1 - side]))
        if not candidates:
            candidates = [Split(j, x[j], 0.5, 0.5) for j in np.flatnonzero(apart > 0.0).tolist()]
        if not candidates:
            self._complete(x[:size])
            return []
        place, _, down, up = map(np.array, zip(*candidates, strict=True))
        least = 1e-6 * self._run.objective.scale(bound)
        scores = self._history.scores(place, down / (down + up), least) * (down + up) * (down + up)
        j, value, fall, rise = candidates[int(np.argmax(scores))]
        below, above = upper.copy(), lower.copy()
        below[j], above[j] = (math.floor(value), math.floor(value) + 1) if self._integer[j] else (value, value)
        states = (
            state._replace(upper=below, branch=(j, 0, fall)),
            state._replace(lower=above, branch=(j, 1, rise)),
        )
        return [node_with(bound, each) for each in states]

    def _propose(self, state: State, needs: Floats, x: Floats) -> None:
        """The cheapest first stage that suits all the scenarios' solutions, with its integers rounded one by one."""
        size, record, first = self._size, self._run.record, self._first
        lower, upper = self.root.state.lower.copy(), self.root.state.upper.copy()
        np.fmax.at(lower[size:], self._tender, needs[0])
        np.fmin.at(upper[size:], self._tender, needs[1])
        budget = record.best - first.offset - state.least.sum()
        point = self._rounded(lower, upper, budget)
        if point is None and record.solution is None:
            point = self._rounded(state.lower.copy(), state.upper.copy(), np.inf)
        if point is not None:
            self._complete(point[:size])

    def _rounded(self, lower: Floats, upper: Floats, budget: float) -> Floats | None:
        """A dive in the first stage's LP, which takes the other side where the nearer one is infeasible."""
        found = self._solve(self._lp, lower, upper)
        for _ in range(2 * self._size + 1):
            if found.status is not LpStatus.OPTIMAL or found.value >= budget:
                break
            x = np.clip(found.x, lower, upper)
            apart = np.abs(x - np.rint(x)) * self._integer
            if apart.max() <= FRACTIONAL:
                return x
            j = int(np.argmin(np.where(apart > FRACTIONAL, apart, 1.0)))
            for up in (x[j] % 1.0 > 0.5, x[j] % 1.0 <= 0.5):
                box = lower.copy(), upper.copy()
                box[not up][j] = math.floor(x[j]) + up
                if (found := self._solve(self._lp, *box)).status is LpStatus.OPTIMAL:
                    break
            lower, upper = box
        return None

    def _complete(self, x: Floats) -> None:
        x = np.where(self._first.integer, np.rint(x), x) + 0.0
        if (key := x.tobytes()) not in self._tried:
            self._tried.add(key)
            self._recourse.complete(x)
