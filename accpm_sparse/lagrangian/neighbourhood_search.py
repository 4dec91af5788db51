"""Large neighbourhood search: a few related blocks trade their items of least penalty, by the compiled tree."""

import threading
from functools import partial
from typing import NamedTuple

import numpy as np

from ..linalg.rows import Rows, combine, take, times, transpose
from ..search.neighbourhood import Fit, NeighbourhoodSearch, Sizes, Trial
from ..search.worker import node_with
from ..support.arrays import Floats, Ints, Mask
from ..support.jit import kernel
from .context import Context
from .problem import FREE, OFF, ON, Domain, KnapsackProblem, Point, domain_of, restricted
from .tree import Tree

_BUDGET = 3_000_000  # work for one neighbourhood, ...
_PER_CONTINUOUS = 1000  # ... and for each of its continuous items, which are all free
_SET_UP = 120_000  # the work of building one
_TURN = 1000  # work per linking row, after which it is worth checking a whole solution
_FIRST_STEPS = 40
_KINDS, _MOST_BLOCKS = 7, 100  # a kind of neighbourhood is a number of blocks, from 2 up
_SIZES = Sizes(first=60, least=10, most=np.inf, growth=1.1)  # binary items that may enter the solution
_EXACT_PENALTIES = 20  # cost scales, up to which they are worked out
_REDUCED = 0.2  # the reduced cost's part in an item's rank, which tells apart the many of equal penalty
_WANTED = 3  # items per row that lead from one block to the next
_SIDEWAYS, _PATIENCE = 0.3, 10  # the share of trials that accept an equal cost, once so many have gained nothing


class _Neighbourhood(NamedTuple):
    part: KnapsackProblem  # with all else fixed at the current solution
    variables: Ints  # the whole problem's numbers
    rows: Ints
    x: Floats  # the current solution, of those variables
    slack: Floats  # and what it leaves of those rows
    cost: float


class BlockNeighbourhoods:
    """Shared by all threads, which improve one current solution. It may move sideways from the run's best."""

    def __init__(self, context: Context, tree: Tree, exact_up_to: float | None = None) -> None:
        problem, guide, record, root = context.problem, context.guide, context.run.record, context.root.state
        items, blocks, rows = len(problem.block), len(problem.capacity), len(problem.rhs)
        self._context, self._problem, self._lock = context, problem, threading.Lock()
        self._counts = np.unique(np.geomspace(min(2, blocks), min(blocks, _MOST_BLOCKS), _KINDS).round().astype(int))
        self.adaptive = NeighbourhoodSearch(len(self._counts), _SIZES, _BUDGET)
        gap = np.clip(record.best - record.bound, 1e-3 * guide.cost_scale, _EXACT_PENALTIES * guide.cost_scale)
        self.exact_up_to = float(exact_up_to or gap)

        # The root's relaxation: each item's penalty, and each block's least reduced cost.
        self._block = np.append(problem.block, np.arange(blocks))  # of each variable
        self._reduced = problem.cost - times(problem.link, root.u)
        self._bound, self._penalty, self._least = context.root.bound, np.zeros(items), np.zeros(blocks)
        packed = np.zeros(0, np.int64)
        if relaxed := tree.relax(root, 0.0, 1):
            chosen, on, quota_price = tree.packings(relaxed)
            packed = np.append(relaxed.free[chosen], relaxed.domain.items[relaxed.domain.state == ON])
            self._reduced[items:] -= quota_price * problem.quota_weight
            self._least = on * (
                np.bincount(problem.block[packed], self._reduced[packed], blocks) + self._reduced[items:]
            )
            self._bound, self._penalty = relaxed.bound, tree.penalties(relaxed, self.exact_up_to)
        self._rank = self._penalty + _REDUCED * guide.reduced - guide.cost_scale * guide.share[:items]
        self._rank[np.isinf(self._rank)] = 1e100

        count = min(_WANTED * rows, items)
        wanted = np.union1d(np.argpartition(self._rank, count - 1)[:count], packed)
        self._wants = Rows(np.searchsorted(wanted, problem.start), guide.row[wanted], self._rank[wanted])
        self._wanted_by = transpose(self._wants, rows + 1)
        self._items_of = Rows(problem.start, np.arange(items), problem.weight)
        self._switched = bool((root.switch == FREE).any())
        self._has_continuous = np.bincount(problem.block[~problem.binary], minlength=blocks) > 0

        # The current solution.
        self._x, self._cost, self._slack = np.zeros(items + blocks), np.inf, problem.rhs.copy()
        self._holder = np.full(rows + 1, -1)  # an item that it takes in each of the guide's rows
        self._regret = np.zeros(blocks)  # each block's reduced cost above its least; they sum to the gap

    def current(self) -> Point | None:
        with self._lock:
            variables = np.flatnonzero(self._x)
            return Point(variables, self._x[variables], self._cost) if self._cost < np.inf else None

    def move_to(self, point: Point) -> None:
        problem, order = self._problem, np.argsort(point.variables)
        variables, values = point.variables[order], point.values[order]
        with self._lock:
            self._x[:], self._holder[:] = 0.0, -1
            self._slack = problem.rhs - combine(take(problem.link, variables), values, len(problem.rhs))
            self._write(variables, values, np.arange(len(problem.capacity)))
            self._cost = point.cost

    def _write(self, variables: Ints, values: Floats, blocks: Ints) -> None:
        """Give these blocks' variables new values."""
        self._x[variables] = values
        items = variables[(values > 0.0) & (variables < len(self._penalty))]
        self._holder[self._context.guide.row[items]] = items
        reduced = np.bincount(self._block[variables], self._reduced[variables] * values, len(self._least))
        self._regret[blocks] = np.maximum(reduced[blocks] - self._least[blocks], 0.0)

    def improve(self, tree: Tree, random: np.random.Generator) -> int:
        """Search some neighbourhoods, and offer the result if it is better. Returns the work."""
        family, run, work = self._context.family, self._context.run, 0
        if run.record.best < self._cost - 1e-10 * run.objective.scale(run.record.best):
            self.move_to(family.best())
        odds = np.cumsum(self._regret + 0.1 * self._regret.mean() + 1e-300)
        while work <= _TURN * len(self._problem.rhs) and not run.clock.stopped():
            seeds = np.searchsorted(odds, odds[-1] * random.random(2))
            work += int(self.adaptive.step(partial(self._try, tree, seeds, random), random).work)
        if self._cost < run.record.best and (point := self.current()):
            family.offer(point, "neighbourhood")
            if run.record.best > point.cost + self._context.least_gain():
                self.move_to(family.best())  # the checker refused it
        return work

    def _try(self, tree: Tree, seeds: Ints, random: np.random.Generator, kind: int, size: float) -> Trial:
        context, problem, count = self._context, self._problem, int(self._counts[kind])
        draws = random.random((8 * count, 3))
        with self._lock:
            holders = self._holder, problem.block, 0.5 * self._switched
            blocks = _related(self._wants, self._wanted_by, *holders, seeds, count, draws)
            chosen = np.zeros(len(problem.capacity), np.bool_)
            chosen[blocks] = True
            if context.continuous:  # the other open blocks keep their binaries, but not their continuous items
                blocks = np.flatnonzero(chosen | (self._has_continuous & (self._x[len(problem.block) :] > 0.0)))
            items, trimmed = self._items(blocks, chosen, int(size), random)
            if len(items) == np.count_nonzero(self._x[items]) and not self._switched:
                return Trial(_SET_UP, False)
            near = self._neighbourhood(items, blocks)
        part, held, root = near.part, near.x[: len(items)] > 0.0, context.root.state
        switch = np.where(chosen[blocks], root.switch[blocks], ON)
        domain = domain_of(np.arange(len(items)), switch, root.u[near.rows])
        domain.state[part.binary & ~chosen[blocks][part.block]] = ON
        goal = context.goal(near.cost - context.least_gain())
        if self.adaptive.failures > _PATIENCE and random.random() < _SIDEWAYS:
            if self._forbid_one(domain, items, held & part.binary, random):
                goal = goal._replace(threshold=near.cost + 1e-3 * goal.margin)

        guess = goal.threshold - max(float(self._regret[chosen].sum()), goal.margin)  # only the steps' aim rests on it
        budget = _BUDGET + _PER_CONTINUOUS * int(np.count_nonzero(~part.binary))
        found = tree.explore([node_with(guess, domain)], goal, budget, _FIRST_STEPS, part)
        work, best = _SET_UP + found.work, min(found.solutions, key=lambda point: point.cost, default=None)
        improved = best is not None and best.cost < near.cost - 0.5 * goal.margin
        if best is not None and best.cost <= near.cost + 1e-3 * goal.margin:
            self._adopt(near, blocks, best)
        if found.leaf and context.complete:
            x, before = self._x.copy(), context.run.record.best
            x[near.variables] = np.bincount(found.leaf.variables, minlength=len(near.variables))
            work += context.complete(Point(np.flatnonzero(x), x[x != 0.0]), "neighbourhood")[1]
            improved |= context.run.record.best < before
        return Trial(work, improved, Fit.TOO_LARGE if found.open else Fit.SMALL if trimmed else Fit.RIGHT)

    def _items(self, blocks: Ints, chosen: Mask, size: int, random: np.random.Generator) -> tuple[Ints, bool]:
        """The blocks' items that are taken or continuous, and at most `size` others. Also whether there were more."""
        context, problem = self._context, self._problem
        mine = take(self._items_of, blocks).column
        kept, row = (self._x[mine] > 0.0) | ~problem.binary[mine], context.guide.row[mine]
        holder = self._holder[row]
        contested = context.exclusive[row] & (holder >= 0) & (self._x[holder] > 0.0)
        may_enter = chosen[problem.block[mine]] & (~contested | chosen[problem.block[holder]])
        others = np.flatnonzero(~kept & may_enter & (self._penalty[mine] <= self._cost - self._bound))
        if trimmed := len(others) > size:
            rank = self._rank[mine[others]] - 0.5 * np.where(contested[others], self._rank[holder[others]], 0.0)
            spread = np.partition(rank, size)[size] - rank.min() + 1e-9 * context.guide.cost_scale
            others = others[np.argpartition(rank + spread * random.random(len(rank)), size)[:size]]
        kept[others] = True
        return mine[kept], trimmed

    def _neighbourhood(self, items: Ints, blocks: Ints) -> _Neighbourhood:
        problem = self._problem
        part, variables, rows = restricted(problem, items, blocks)
        x, slack, quota = self._x[variables], self._slack[rows], problem.quota
        outside = float(problem.quota_weight @ self._x[len(problem.block) :] - part.quota_weight @ x[len(items) :])
        part = part._replace(
            rhs=slack + combine(part.link, x, len(rows)),
            quota=quota._replace(low=quota.low - outside, high=quota.high - outside),
            offset=self._cost - float(part.cost @ x),
        )
        return _Neighbourhood(part, variables, rows, x, slack, self._cost)

    def _forbid_one(self, domain: Domain, items: Ints, held: Mask, random: np.random.Generator) -> bool:
        """Rule out a taken item that has a rival, since another solution as good opens new neighbourhoods."""
        row = self._context.guide.row[items]
        movable = np.flatnonzero(held & (domain.state == FREE) & np.isin(row, row[~held]))
        if len(movable):
            odds = np.minimum(self._penalty[items[movable]], 1e100) + 0.01 * self._context.guide.cost_scale
            domain.state[random.choice(movable, p=odds / odds.sum())] = OFF
        return len(movable) > 0

    def _adopt(self, near: _Neighbourhood, blocks: Ints, point: Point) -> None:
        """Unless another thread has changed these blocks or rows meanwhile."""
        x = np.bincount(point.variables, point.values, len(near.x)).astype(np.float64)
        with self._lock:
            mine = take(self._items_of, blocks).column
            as_many = np.count_nonzero(self._x[mine]) == np.count_nonzero(near.x[: len(near.part.block)])
            if as_many and (self._x[near.variables] == near.x).all() and (self._slack[near.rows] == near.slack).all():
                self._slack[near.rows] = near.part.rhs - combine(near.part.link, x, len(near.rows))
                self._write(near.variables, x, blocks)
                self._cost += float(near.part.cost @ (x - near.x))


@kernel
def _related(
    wants: Rows, wanted_by: Rows, holder: Ints, block: Ints, rivals: float, seeds: Ints, count: int, draws: Floats
) -> Ints:
    """Grow a set of blocks from a seed. A member draws a row in which it wants an item, and that row's holder joins.

    With the chance `rivals`, or if the row has no holder, another block that wants it joins instead.
    """
    blocks = len(wants.start) - 1
    if count >= blocks:
        return np.arange(blocks)
    member, chosen, size = np.zeros(blocks, np.bool_), np.empty(count, np.int64), 1
    member[seeds[0]], chosen[0] = True, seeds[0]
    if blocks < 10 * count and not member[seeds[1]]:  # in a small problem any two blocks are close
        member[seeds[1]], chosen[1], size = True, seeds[1], 2
    for draw in range(len(draws)):
        k = chosen[int(draws[draw, 0] * size)]
        first, last = wants.start[k], wants.start[k + 1]
        if size < count and last > first:
            row = wants.column[first + int(draws[draw, 1] * (last - first))]
            chance, first, last = 1.0 if holder[row] < 0 else rivals, wanted_by.start[row], wanted_by.start[row + 1]
            if draws[draw, 2] < chance:
                k = wanted_by.column[first + int(draws[draw, 2] / chance * (last - first))]
            else:
                k = block[holder[row]]
            if not member[k]:
                member[k], chosen[size] = True, k
                size += 1
    return np.flatnonzero(member)
