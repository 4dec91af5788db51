"""The compiled tree's side of the search."""

from typing import Any

import numpy as np

from ..reformulation.neighbourhoods import Neighbourhoods, Shape
from ..reformulation.solutions import Solutions
from ..search.schedule import Bandit
from ..search.worker import WORK_PER_SECOND, Expansion, Node, node_with, random_for
from ..support.arrays import Floats
from .ascent import ascend
from .data import FREE, OFF, ON
from .form import Form
from .node import desk_for, load
from .plunge import Orders, plunge, trail_for

_PLUNGE = 6_000_000  # work; long enough to hide Python, short enough to share out and to stop in time
_NEIGHBOURHOOD = 20_000_000
_REACH = 0.02  # of the bound: steps that aim further above it overshoot


def sack_root(form: Form, u: Floats, bound: float) -> Node:
    return node_with(bound, (form.state, u * form.row_scale * form.sacks.priced))


class SackWorker:
    def __init__(self, form: Form, solutions: Solutions, root: Node, x: Floats, number: int) -> None:
        """x is the root's Dantzig-Wolfe solution."""
        self._form, self._sacks, self._solutions, self._root, self._x = form, form.sacks, solutions, root, x
        self._run, self._desk, self._trail = solutions.run, desk_for(form.sacks), trail_for(form.sacks)
        self._random = random_for(self._run.options.seed, number)
        self._near, self._bandit = Neighbourhoods(solutions, self._random), Bandit(1 + len(Shape))
        self._size, self._turn = np.full(2 + len(Shape), 0.3), number
        self._continuous = not form.sacks.binary.all()
        cost = form.sacks.cost
        self._dearest = (
            form.offset + float(cost[cost > 0.0].sum() + 1e-3 * np.abs(cost).sum()) + self._run.objective.unit
        )
        self._tried: set[bytes] = set()

    def expand(self, node: Node, limit: float) -> Expansion:
        return self._search(node, self._run.objective.threshold(limit), _PLUNGE, 0, "tree")

    def _search(self, node: Node, threshold: float, budget: int, steps: int, source: str) -> Expansion:
        form, trail, record, objective = self._form, self._trail, self._run.record, self._run.objective
        (trail.state[0], trail.u[0]), trail.bound[0], trail.branch[0, 0] = node.state, node.bound - form.offset, -1
        # After a solution the plunge asks for no more than the run will.
        nearest = 0.0 if node.bound * min(threshold, self._dearest) <= 0.0 else min(node.bound, threshold, key=abs)
        margin = max(
            objective.step * (not self._continuous) * (1 - 1e-5) - 1e-9 * abs(node.bound),
            0.99 * max(self._run.options.gap, 1e-9) * objective.scale(nearest),
        )
        reach = max(_REACH * objective.scale(node.bound), 3 * objective.step)
        orders = Orders(min(threshold, self._dearest) - form.offset, margin, reach, budget, steps)
        count, visited, cost, needs_lp = plunge(self._sacks, self._desk, trail, orders)
        work, abandoned = (self._desk.work[0] + 30_000) / WORK_PER_SECOND, np.inf
        if cost < np.inf:
            self._solutions.offer(form.point(trail.solution), source)
            if cost + form.offset - margin < min(record.cutoff(), threshold) - 1e-12 * abs(cost):
                abandoned = node.bound  # the checker refused it, so what it pruned is not proven
        if needs_lp:
            count -= 1
            least, spent = self._solutions.complete(form.point((trail.state[count] == ON) + 0.0), source)
            least, work = max(least, trail.bound[count] + form.offset), work + spent
            abandoned = abandoned if least > min(record.cutoff(), threshold) else min(abandoned, least)
        levels = range(count)
        children = [node_with(trail.bound[k] + form.offset, (trail.state[k].copy(), trail.u[k].copy())) for k in levels]
        return Expansion(children, visited, work, abandoned)

    def improve(self) -> float:
        """The arms: a dive, and each shape of neighbourhood. Until there is a solution, HiGHS has a turn too."""
        best, turn, self._turn = self._run.record.best, self._turn, self._turn + 1
        arm = (0 if turn % 3 < 2 else 1 + len(Shape)) if best == np.inf else self._bandit.draw(self._random)
        ended, work = (True, self._dive(0.3 * (turn > 0))) if arm == 0 else self._search_near(arm)
        self._size[arm] = min(max(self._size[arm] * ((1.1 if work > 0.01 else 1.5) if ended else 0.8), 0.002), 1.0)
        if best < np.inf:
            self._bandit.learn(arm, self._run.record.best < best, 10 * work)
        return work

    def _dive(self, daring: float) -> float:
        """Decide the surest switches a few at a time. Then an LP, or the tree, settles the items."""
        desk, blocks, objective = self._desk, len(self._sacks.capacity), self._run.objective
        state, bound, work = self._form.state.copy(), self._root.bound - self._form.offset, 0.0
        desk.best_u[:], desk.work[0] = self._root.state[1], 0
        while not self._run.clock.stopped():
            if (fixed := load(self._sacks, desk, state)) == np.inf:
                return desk.work[0] / WORK_PER_SECOND
            reach = max(_REACH * objective.scale(bound + self._form.offset), 3 * objective.step)
            value = fixed + ascend(self._sacks, desk, state, np.inf, bound - fixed + reach, 80)[0]
            if value + self._form.offset > self._run.record.cutoff() or value == np.inf:
                return desk.work[0] / WORK_PER_SECOND
            bound, share, free = max(bound, value), desk.share[:blocks], state[:blocks] == FREE
            doubtful = np.flatnonzero(free & (share > 0.05) & (share < 0.95))
            if not len(doubtful):
                state[:blocks][free] = np.where(share[free] > 0.5, ON, OFF if self._continuous else FREE)
                break
            order = doubtful[np.argsort(-share[doubtful] - daring * self._random.random(len(doubtful)))]
            state[order[: 1 + len(order) // 12]] = ON
        work = desk.work[0] / WORK_PER_SECOND
        if (key := state[:blocks].tobytes()) in self._tried and self._continuous:
            return work
        self._tried.add(key)
        return work + self._settle(state, desk.best_u.copy(), bound + self._form.offset)[1]

    def _settle(self, state: Any, u: Floats, bound: float) -> tuple[bool, float]:
        """Search a part of the model under rising targets. Returns whether that ended, and the work."""
        record, objective, work = self._run.record, self._run.objective, 0.0
        step, before = max(1e-3 * objective.scale(bound), objective.step), record.best
        step = np.inf if self._continuous else step
        while work < _NEIGHBOURHOOD / WORK_PER_SECOND and not self._run.clock.stopped():
            target, nodes, spent = min(bound + step, record.cutoff()), [node_with(bound, (state, u))], 0.0
            while nodes and spent < 0.5 * _NEIGHBOURHOOD / WORK_PER_SECOND:
                found = self._search(
                    nodes.pop(), min(target, record.cutoff()), _PLUNGE, 80 * (not spent), "neighbourhood"
                )
                nodes, spent = [*nodes, *found.children], spent + found.work
            work, step = work + spent, 3 * step
            if record.best < before or target >= min(record.cutoff(), self._dearest):
                return not nodes, work
        return False, work

    def _search_near(self, arm: int) -> tuple[bool, float]:
        form, whole, best = self._form, self._solutions.structure.whole, self._solutions.best()
        count = int(self._size[arm] * np.count_nonzero(whole.integer) * self._random.uniform(0.8, 1.2)) + 2
        if best is None:
            free = self._near.free(Shape.RINS, count, self._x, whole.integer)
            return self._near.by_highs(*self._near.bounds(free, self._x, whole.lower, whole.upper), self._x)
        free = self._near.free(Shape(arm - 1), count, self._x, whole.integer, whole=True)
        loose = (abs(form.spread).T @ (free + 0.0) > 0) | ~self._sacks.binary | (form.state != FREE)
        state = np.where(loose, form.state, np.rint(form.share(best))).astype(np.int8)
        return self._settle(state, self._root.state[1], self._root.bound)
