"""An integer choice of columns: dives, the stock as a MIP, and branch and price."""

import numpy as np

from ...core.status import Status
from ...linalg.rows import times
from ...search.tree import search
from ...search.worker import Expansion, Node, random_for
from ...support.arrays import Floats
from ...support.highs import highs_for, run_highs
from .mixture import Mixed, Mixer, fitting
from .pairs import Pair, RowPairs, doubtful_pairs
from .stock import Stock

_WHOLE = 1e-6  # a weight this near to a whole number is one
_DIVE_ROUNDS = 8  # of pricing after each step of a dive
_BACKTRACKS = 4  # per dive
_TRIES = 8  # steps of heuristic search in a row that find nothing, where there is no tree to go on with
_MIP_COLUMNS, _MIP_NODES = 4000, 300  # HiGHS is a heuristic here, and should be brief
_MIP_SHARE = 0.3  # of the time that is left
_MIP_GROWTH = 1.3  # of the stock, before it is worth another MIP
_CANDIDATES = 6  # pairs that are tried on the stock before one is chosen


def choose_columns(stock: Stock, multipliers: Floats) -> Status:
    """From the root's multipliers to the end of the run."""
    run, record = stock.run, stock.run.record
    chooser = Chooser(stock, multipliers)
    chooser.dive(RowPairs(), multipliers, 0.0)
    if not record.closed():
        root = chooser.relax(RowPairs(), multipliers, record.limit())
        if root.bound > chooser.cutoff(record.limit()):
            record.raise_bound(record.limit())
            return record.closed() or Status.INFEASIBLE
        record.raise_bound(root.bound)
        if root.weight is not None:
            chooser.multipliers = root.multipliers
    failures, branching = 0, stock.functions.single.sum() > 1
    while failures < (1 if branching else _TRIES) and not (record.closed() or run.clock.stopped()):
        before = record.best
        chooser.improve()
        failures = 0 if record.best < before else failures + 1
    status = record.closed() or run.clock.stopped() or Status.STALLED
    if status is Status.STALLED and branching:
        record.cause = "no choice of columns within cost_limit meets the linking rows"
        status = search(run, Node(record.bound, (RowPairs(), chooser.multipliers), 0), [chooser])
    if status is Status.STALLED and not (record.closed() or run.clock.stopped()):
        record.notify(_why_unproven(stock))
    return status


def _why_unproven(stock: Stock) -> str:
    found = stock.run.record.solution is not None
    what = "the solution is not proven best" if found else "no solution was found, though there may be one"
    if not stock.functions.take_pairs:
        return f"{what}: branching needs functions with the parameters `together` and `apart`"
    if stock.functions.single.sum() < 2:
        return f"{what}: branching needs rows with sense '=' or '<=' and right-hand side 1"
    if not found and stock.problem._cost_limit == np.inf:
        return f"{what}: a proof of infeasibility needs cost_limit"
    return f"{what}: pairs of rows do not settle the other rows, or the blocks' bounds are too weak"


class Chooser:
    """The tree's one worker: a user's function may not be fit to run twice at once."""

    def __init__(self, stock: Stock, multipliers: Floats) -> None:
        self._stock, self._run, self.multipliers = stock, stock.run, multipliers
        self._mixer, self._random = Mixer(stock, multipliers), random_for(stock.run.options.seed, 0)
        self._latest: tuple[RowPairs, Floats] | None = None  # the node that was split last
        self._stock_at_mip = 0

    def cutoff(self, limit: float) -> float:
        return min(self._run.objective.threshold(limit), self._stock.problem._cost_limit)

    def relax(self, pairs: RowPairs, start: Floats, limit: float) -> Mixed:
        mixed = self._mixer.solve(pairs, start, self.cutoff(limit))
        if mixed.weight is not None:
            self._stock.offer(mixed.weight, "relaxation")
        return mixed

    def expand(self, node: Node, limit: float) -> Expansion:
        (pairs, start), before = node.state, self._mixer.work
        mixed = self.relax(pairs, start, limit)
        bound, cutoff = max(node.bound, mixed.bound), self.cutoff(min(limit, self._run.record.limit()))
        if bound > cutoff or bound == np.inf:
            return Expansion((), 1, self._mixer.work - before)
        # A mixture above the cutoff with a bound below it means inexact blocks, which no branching mends.
        if mixed.weight is None or mixed.value > cutoff or (pair := self._best_pair(pairs, mixed, cutoff)) is None:
            return Expansion((), 1, self._mixer.work - before, bound)
        self._latest = pairs, mixed.multipliers
        size, bound = mixed.multipliers.nbytes + 8 * sum(map(len, pairs)), self._run.objective.round_up(bound)
        children = [Node(bound, (branch, mixed.multipliers), size) for branch in pairs.branches(pair)]
        return Expansion(children, 1, self._mixer.work - before)

    def improve(self) -> float:
        before = self._mixer.work
        if len(self._stock) > _MIP_GROWTH * self._stock_at_mip:
            self._stock_at_mip = len(self._stock)
            self._solve_mip()
        else:
            self.dive(*(self._latest or (RowPairs(), self.multipliers)), 0.5)
        return self._mixer.work - before

    def dive(self, pairs: RowPairs, u: Floats, noise: float) -> None:
        """Keep the whole part of each weight, or else round one up, and price again. A dead end undoes a step."""
        stock, fixed, barred, backtracks = self._stock, np.zeros(0), set[int](), 0
        steps: list[tuple[Floats, Floats]] = []
        while backtracks <= _BACKTRACKS and not self._run.record.closed():
            mixed = self._mixer.solve(pairs, u, self.cutoff(self._run.record.limit()), fixed, _DIVE_ROUNDS)
            if (weight := mixed.weight) is not None:
                if np.abs(weight - np.rint(weight)).max() <= _WHOLE:
                    stock.offer(weight, "dive")
                    return
                fixed, u = np.pad(fixed, (0, len(weight) - len(fixed))), mixed.multipliers
                if (further := self._step(weight, fixed, barred, noise)) is not None:
                    steps.append((fixed, further))
                    fixed = further
                    continue
            if not steps:
                return
            # The deeper the dead end, the likelier it is that an early step was at fault.
            del steps[max(len(steps) >> backtracks, 1) :]
            (fixed, further), backtracks = steps.pop(), backtracks + 1
            barred.update(np.flatnonzero(further > fixed).tolist())

    def _step(self, weight: Floats, fixed: Floats, barred: set[int], noise: float) -> Floats | None:
        cuts = self._stock.cuts
        free = np.diff(cuts.rows.start) > 0  # an empty column decides nothing, and would use up copies
        free[list(barred)] = False
        whole = np.where(free, np.floor(weight + _WHOLE), 0.0)
        if noise:
            whole = np.maximum(whole - (self._random.random(len(whole)) < noise), 0.0)
        if (whole > fixed).any():
            return np.maximum(whole, fixed)
        fits = free & fitting(cuts, self._mixer.left_by(fixed)[2])
        score = np.where(fits & (weight > fixed + _WHOLE), weight - fixed, 0.0)
        score *= 1.0 - noise * self._random.random(len(score))
        return fixed + (np.arange(len(fixed)) == score.argmax()) if score.any() else None

    def _solve_mip(self) -> None:
        """Over the columns whose reduced costs at the root leave most room for a better solution."""
        stock, clock, cuts = self._stock, self._run.clock, self._stock.cuts
        reduced, least = cuts.cost - times(cuts.rows, self.multipliers), np.full(len(stock.problem._copies), np.inf)
        np.minimum.at(least, cuts.block, reduced)
        excess, cutoff = reduced - least[cuts.block], self.cutoff(self._run.record.limit())
        room = cutoff - stock.problem._rhs @ self.multipliers - stock.problem._copies @ least
        which = np.argsort(excess, kind="stable")[: min(_MIP_COLUMNS + len(least), np.count_nonzero(excess <= room))]
        if not len(which):
            return
        options = {"mip_max_nodes": _MIP_NODES, "mip_rel_gap": self._run.options.gap, "mip_abs_gap": 0.0}
        model, deadline = self._mixer.model(which), (1 - _MIP_SHARE) * clock.remaining()
        highs = highs_for(model, objective_bound=float(self._mixer.scaled(cutoff)), **options)
        run_highs(highs, lambda: clock.stopped() or clock.remaining() < deadline, True)
        self._mixer.work += 0.02 + 1e-4 * max(highs.getInfo().simplex_iteration_count, 0)
        if (solution := highs.getSolution()).value_valid:
            stock.offer(np.bincount(which, solution.col_value, len(stock)).astype(np.float64), "restricted master")

    def _best_pair(self, pairs: RowPairs, mixed: Mixed, cutoff: float) -> Pair | None:
        """By the product of the rises that its two branches give over the columns in stock."""
        assert mixed.weight is not None
        candidates = doubtful_pairs(self._stock.cuts.rows, mixed.weight, self._stock.functions.single, _CANDIDATES)
        if len(candidates) < 2:
            return candidates[0] if candidates else None
        scale = self._run.objective.scale(mixed.value)
        values = np.array([[self._mixer.estimate(branch) for branch in pairs.branches(pair)] for pair in candidates])
        rises = np.clip(values - mixed.value, 0.0, min(cutoff - mixed.value, scale)) / scale + 1e-9
        return candidates[int(rises.prod(axis=1).argmax())]
