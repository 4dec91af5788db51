"""The oracle of a model at one node: every distinct block is solved once."""

from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...core.oracle import FEASIBILITY, Answer, Cuts
from ...core.run import Run
from ...linalg.rows import Rows, matrix_of, sparse_rows, stack, take, times
from ...pricing.batch import Pricer, recognisers_for
from ...pricing.protocol import Layout, Query, reply_for
from .hashing import digest, first_alike
from .structure import Structure


class Blocks:
    """One thread's block solvers."""

    def __init__(self, structure: Structure, run: Run, client: Any = None, threads: int = 1) -> None:
        self.structure, self.run, self.unit = structure, run, 100 * run.objective.unit
        own, options = structure.own, run.options
        sides = own.row_lower, own.row_upper, own.lower, own.upper
        self.layout = Layout(structure.start, structure.row_start, sparse_rows(own.matrix), *sides, own.integer)
        self.lone = np.diff(structure.row_start) == 0
        recognisers, self.centred = recognisers_for(client, run.clock), None
        if options.block_solver == "centres" or options.inexact:
            from ...classic.centres import Settings
            from .centres import CentredBlocks

            settings = Settings(linear_solver=options.linear_solver, tolerance=1e-8, unit=self.unit)
            self.centred = CentredBlocks(self.layout, settings)
            recognisers.insert(0, self.centred.recognise)
        self.pricer = Pricer(self.layout, recognisers, threads)
        self.work = 0.0  # seconds, roughly, but counted


class Pricing:
    """Blocks that are identical under the node's bounds have one leader, and the master sees only leaders."""

    takes_levels = True

    def __init__(self, blocks: Blocks, lower: Floats, upper: Floats) -> None:
        self.blocks, self.structure, self.lower, self.upper = blocks, blocks.structure, lower, upper
        structure, first = self.structure, self.structure.start[:-1]
        changed = (lower != structure.own.lower) | (upper != structure.own.upper)
        self.leader = structure.twin
        if changed.any() and (structure.twin != np.arange(len(first))).any():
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
        cost, reply = self._reduced_costs(structure.own.cost * own_costs, u), reply_for(blocks.layout)
        if blocks.centred:
            blocks.centred.levels[leaders] = -np.inf if levels is None else levels
        blocks.pricer.price(leaders, Query(cost, self.lower, self.upper, True), reply, blocks.run.clock.stopped)
        blocks.work += 1e-3 + 3e-8 * len(cost) + reply.work.sum()
        rays, has_point, least = self._rays(reply.ray), reply.found[leaders], reply.least[leaders]
        where = np.flatnonzero(reply.x)
        points = take(Rows(np.searchsorted(where, structure.start), where, reply.x[where]), leaders[has_point])
        block = np.concatenate((np.flatnonzero(has_point), np.full(len(rays.start) - 1, FEASIBILITY)))
        cuts = self.cuts_of(stack(points, rays), block)
        if self.seen is not None:
            self.seen.append(cuts)
        if (least == np.inf).any():
            return Answer(np.inf, cuts)
        return Answer(float(structure.whole.offset * own_costs + structure.rhs @ u + self.copies @ least), cuts)

    def _reduced_costs(self, cost: Floats, u: Floats) -> Floats:
        """c - Aᵀu. For a variable without bounds, rounding error would otherwise pass for a ray."""
        by_variable = self.structure.by_variable
        reduced = cost - by_variable @ u
        if self._open_ended.any():
            noise = 1e-11 * (np.abs(cost) + abs(by_variable) @ np.abs(u)) + 1e-9 * self.blocks.unit
            reduced[self._open_ended & (np.abs(reduced) <= noise)] = 0.0
        return reduced

    def _rays(self, ray: Floats) -> Rows:
        """Those that gain; at first, also every ray of a lone variable."""
        structure, lone = self.structure, self.blocks.lone[self.structure.block]
        up = np.flatnonzero(lone & np.isinf(self.upper) & (self._first_call | (ray > 0.0)))
        down = np.flatnonzero(lone & np.isinf(self.lower) & (self._first_call | (ray < 0.0)))
        self._first_call = False
        single = Rows(
            np.arange(len(up) + len(down) + 1), np.append(up, down), np.repeat([1.0, -1.0], [len(up), len(down)])
        )
        where = np.flatnonzero(ray * ~lone)
        return stack(single, Rows(np.unique(np.searchsorted(where, structure.start)), where, ray[where]))

    def cuts_of(self, points: Rows, block: Ints) -> Cuts:
        usage = matrix_of(points, len(self.lower)) @ self.structure.by_variable
        return Cuts(sparse_rows(usage), times(points, self.structure.own.cost), block, points)
