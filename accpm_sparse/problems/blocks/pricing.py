"""The oracle of a model at one node: every distinct block is solved once, by the cheapest means."""

import time
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...core.oracle import FEASIBILITY, Answer, Cuts
from ...core.run import Run
from ...linalg.rows import Rows, sparse_rows, stack, take, times
from ..knapsack import knapsack_for
from ..linear import Linear
from ..spread import Spread
from .general import GeneralBlock, Request, reduced_costs
from .kernels import knapsacks_in, networks_in, pack_blocks, route_blocks
from .structure import Structure, digest, first_alike, matrix_of


class Blocks:
    """One thread's block solvers."""

    def __init__(self, structure: Structure, run: Run, client: Any = None, threads: int = 1) -> None:
        self.structure, self.run, self.unit = structure, run, 100 * run.objective.unit
        self.knapsacks = knapsacks_in(structure)
        self.lone = np.diff(structure.row_start) == 0
        options = run.options
        self._centred = options.block_solver == "centres" or options.inexact
        others = ~self.lone & ~self.knapsacks.member
        self.networks = networks_in(structure) if others.any() and not self._centred else None
        self.sack, self.move = knapsack_for(self.knapsacks.items), np.empty(self.knapsacks.items + 1)
        self.general = Spread(self._general_block, threads, client)
        self.work = 0.0  # seconds, roughly, but counted

    def _general_block(self, k: int) -> GeneralBlock:
        structure, own = self.structure, self.structure.own
        rows, columns = slice(*structure.row_start[k : k + 2]), slice(*structure.start[k : k + 2])
        sides = own.row_lower[rows], own.row_upper[rows], own.lower[columns], own.upper[columns]
        model = Linear(own.cost[columns], own.matrix[rows][:, columns], *sides, own.integer[columns])
        if not self._centred or model.integer.any():
            return GeneralBlock(model, structure.by_variable[columns], self.unit)
        from ...classic.centres import Settings
        from .centres import CentredBlock

        block = CentredBlock(model, structure.by_variable[columns], self.unit)
        block.settings = Settings(linear_solver=self.run.options.linear_solver, tolerance=1e-8, unit=self.unit)
        return block


class Pricing:
    """Blocks that are identical under the node's bounds have one leader, and the master sees only leaders."""

    takes_levels = True

    def __init__(self, blocks: Blocks, lower: Floats, upper: Floats) -> None:
        self.blocks, self.structure, self.lower, self.upper = blocks, blocks.structure, lower, upper
        structure, first = self.structure, self.structure.start[:-1]
        self._changed = np.logical_or.reduceat((lower != structure.own.lower) | (upper != structure.own.upper), first)
        self.leader = structure.twin
        if self._changed.any() and (structure.twin != np.arange(len(first))).any():
            place = np.arange(len(lower)) - structure.start[structure.block]
            self.leader = first_alike(digest(structure.twin, np.add.reduceat(digest(place, lower, upper), first)))
        self.leaders, copies = np.unique(self.leader, return_counts=True)
        self.copies = copies.astype(np.float64)
        self._open_ended = ~np.isfinite(upper - lower)
        self._first_call = True
        self.seen: list[Cuts] | None = None  # every answer's cuts, if someone asks for them to be kept

    def __call__(self, u: Floats, levels: Floats | None = None, own_costs: bool = True) -> Answer:
        """With `levels`, a block may stop at any point whose reduced cost is below its level."""
        structure, blocks, leaders = self.structure, self.blocks, self.leaders
        cost = reduced_costs(structure.own.cost * own_costs, structure.by_variable, u, self._open_ended, blocks.unit)
        x, least = np.zeros(len(cost)), np.zeros(len(self.leader))
        rays = self._lone_variables(leaders[blocks.lone[leaders]], cost, x, least)
        left = ~blocks.lone[leaders]
        if (packed := blocks.knapsacks.member[leaders]).any():
            arrays = structure.start, cost, self.lower, self.upper, x, least, blocks.move
            pack_blocks(blocks.knapsacks, blocks.sack, leaders[packed], *arrays)
            left &= ~packed
        if blocks.networks is not None and blocks.networks.member.any():
            routed = blocks.networks.member & ~self._changed & (np.minimum.reduceat(cost, structure.start[:-1]) >= 0)
            route_blocks(blocks.networks, leaders[routed[leaders]], structure.row_start, cost, x, least)
            left &= ~routed[leaders]
        has_point = np.ones(len(leaders), np.bool_)
        requests = {int(leaders[at]): self._request(int(at), levels, own_costs) for at in np.flatnonzero(left)}
        for k, reply in blocks.general(u, requests).items():
            least[k], first = reply.least, structure.start[k]
            has_point[np.searchsorted(leaders, k)] = reply.point is not None
            if reply.point is not None:
                x[first : first + len(reply.point)] = reply.point
            if reply.ray is not None:
                where = np.flatnonzero(reply.ray)
                rays = stack(rays, Rows(np.array([0, len(where)]), first + where, reply.ray[where]))
        blocks.work += 1e-3 + 3e-8 * len(cost) + 2e-3 * len(requests)
        self._first_call = False

        least = least[leaders]
        where = np.flatnonzero(x)
        points = take(Rows(np.searchsorted(where, structure.start), where, x[where]), leaders[has_point])
        block = np.concatenate((np.flatnonzero(has_point), np.full(len(rays.start) - 1, FEASIBILITY)))
        cuts = self.cuts_of(stack(points, rays), block)
        if self.seen is not None:
            self.seen.append(cuts)
        if (least == np.inf).any():
            return Answer(np.inf, cuts)
        return Answer(float(structure.whole.offset * own_costs + structure.rhs @ u + self.copies @ least), cuts)

    def _request(self, at: int, levels: Floats | None, own_costs: bool) -> Request:
        k = self.leaders[at]
        columns = slice(*self.structure.start[k : k + 2])
        bounds = (self.lower[columns], self.upper[columns]) if self._changed[k] else None
        return Request(
            own_costs, bounds, time.time() + self.blocks.run.remaining(), -np.inf if levels is None else levels[at]
        )

    def _lone_variables(self, blocks: Ints, cost: Floats, x: Floats, least: Floats) -> Rows:
        """Each goes to its better bound. Returns the rays: those that gain, and at first all of them."""
        j = self.structure.start[blocks]
        lower, upper, cost = self.lower[j], self.upper[j], cost[j]
        best = np.where(cost > 0.0, lower, upper)
        x[j] = np.where(np.isfinite(best) & (cost != 0.0), best, np.clip(0.0, lower, upper))
        least[blocks] = np.where(np.isfinite(best) | (cost == 0.0), cost * x[j], -np.inf)
        up, down = (
            np.isinf(upper) & (self._first_call | (cost < 0.0)),
            np.isinf(lower) & (self._first_call | (cost > 0.0)),
        )
        count = up.sum() + down.sum()
        return Rows(
            np.arange(count + 1), np.concatenate((j[up], j[down])), np.repeat([1.0, -1.0], [up.sum(), down.sum()])
        )

    def cuts_of(self, points: Rows, block: Ints) -> Cuts:
        usage = matrix_of(points, len(self.lower)) @ self.structure.by_variable
        return Cuts(sparse_rows(usage), times(points, self.structure.own.cost), block, points)
