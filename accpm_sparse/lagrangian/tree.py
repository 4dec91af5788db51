"""One thread's handle on the compiled tree. It needs nothing of the run, so it can work anywhere."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..search.worker import Node, node_with
from ..support.arrays import Floats, Ints, Mask
from .branching import pseudo_costs_for
from .depth_first import Goal, Tuning, depth_first, domain_at, stack_for
from .node_bound import Limits, bound_node
from .penalties import fix_by_penalties
from .problem import ON, Domain, KnapsackProblem, Point, copy_of
from .propagation import load_residual, propagate
from .subproblem import pack_every_block
from .workspace import Size, workspace_for

_CALL = 20_000  # the work of a call from Python
_LISTED = 20  # solutions at most at a time if every one is wanted, since each may lower the limit


class Findings(NamedTuple):
    open: list[Node]  # the most promising last
    solutions: list[Point]
    leaf: Point | None  # the binaries of a node that takes an LP to settle, with its bound as the cost
    visited: int
    work: int


class Relaxation(NamedTuple):
    bound: float
    domain: Domain  # after propagation, with the improved multipliers
    free: Ints  # its free items
    share: Floats  # of each of those in the averaged solution
    switch_share: Floats
    size: Size
    fixed_cost: float
    work: int


class Tree:
    def __init__(self, problem: KnapsackProblem, tuning: Tuning) -> None:
        self._problem, self._tuning = problem, tuning
        self._space, self._stack = workspace_for(problem), stack_for(problem)
        self._pseudo_costs = pseudo_costs_for(len(problem.capacity))

    def explore(
        self, nodes: Sequence[Node], goal: Goal, budget: int, first_steps: int = 0, part: KnapsackProblem | None = None
    ) -> Findings:
        """Search depth first, from the last node back, until the work reaches `budget` or a leaf needs an LP.

        With a `part`, the nodes are of that restriction of the problem.
        """
        problem, space, stack = part or self._problem, self._space, self._stack
        shape = len(problem.capacity), len(problem.rhs)
        history = self._pseudo_costs if part is None else pseudo_costs_for(shape[0])
        left, solutions, leaf, visited, work = list(nodes), [], None, 0, 0
        while left and work < budget and leaf is None:
            node = left.pop()
            stack.bound[0], stack.length[0], stack.block[0] = node.bound, len(node.state.items), -1
            for target, source in zip(stack.domains, node.state, strict=True):
                target[: len(source)] = source
            steps = 0 if visited else first_steps
            outcome = depth_first(problem, space, stack, history, self._tuning, goal, budget - work, steps)
            visited, work = visited + outcome.visited, work + int(space.work[0]) + _CALL
            left += [
                node_with(float(stack.bound[level]), copy_of(domain_at(stack, level, *shape)))
                for level in range(outcome.levels)
            ]
            if outcome.needs_lp:
                bound, domain, _ = left.pop()
                ones = np.append(domain.items[domain.state == ON], len(problem.block) + np.flatnonzero(domain.switch))
                leaf = Point(ones, np.ones(len(ones)), bound)
            if outcome.cost < np.inf:
                end = space.solution_length[0]
                solutions.append(Point(space.solution[:end].copy(), space.solution_value[:end].copy(), outcome.cost))
                if goal.every:
                    work += budget // _LISTED
                elif goal.proof and outcome.cost <= goal.threshold:
                    break
                elif not goal.proof:
                    goal = goal._replace(threshold=min(goal.threshold, outcome.cost - goal.margin))
        return Findings(left, solutions, leaf, visited, work)

    def relax(self, domain: Domain, target: float, steps: int) -> Relaxation | None:
        """Propagate a copy of the domain, and take subgradient steps towards `target`. None if it has no solution."""
        problem, space, domain = self._problem, self._space, copy_of(domain)
        space.work[0] = 0
        length, fixed = propagate(problem, space, domain)
        if fixed == np.inf:
            return None
        domain = domain._replace(items=domain.items[:length], state=domain.state[:length])
        size = load_residual(problem, space, domain)
        limits = Limits(steps, float(target - fixed))
        bound = fixed + bound_node(space, size, domain, problem.quota, self._tuning.rule, limits)[0]
        if bound == np.inf:
            return None
        free, share = space.residual.variable[: size.items].astype(np.int64), space.share[: size.items + size.blocks]
        shares = share[: size.items].copy(), share[size.items :].copy()
        return Relaxation(bound, domain, free, *shares, size, fixed, int(space.work[0]) + _CALL)

    def packings(self, last: Relaxation, bonus: Floats | float = 0.0) -> tuple[Mask, Mask, float]:
        """Solve the subproblem of the `last` relaxation again, with each free item's profit raised by `bonus`.

        Returns the free items that each block would pack, the blocks that are on, and the quota's price.
        """
        space, size = self._space, last.size
        space.residual.cost[: size.items] -= bonus
        pack_every_block(space, size, last.domain.switch, self._problem.quota)
        on, price = space.packings.on[: size.blocks].copy(), float(space.packings.quota_price[0])
        return space.chosen[: size.items].copy(), on, price

    def penalties(self, last: Relaxation, slack: float) -> Floats:
        """For each item, the rise of the `last` relaxation's bound if it is taken, or that it passes `slack`."""
        domain, penalty = copy_of(last.domain), np.full(len(self._problem.block), np.inf)
        fix_by_penalties(self._space, last.size, domain, self._problem.quota, last.bound - last.fixed_cost + slack)
        penalty[domain.items] = 0.0
        penalty[last.free] = self._space.penalty[: last.size.items]
        return penalty
