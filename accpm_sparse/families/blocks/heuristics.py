"""Solutions of a MIP: from a dive, from the restricted master, and from restricted copies of the model."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...core.run import Run
from ...core.status import Status
from ...highs import highs_for
from ...linalg.rows import combine, take
from ...linear import Linear
from .columns import mixture
from .node import Bounded, bound_node
from .oracle import Blocks
from .propagation import tightened
from .restricted import master_matrix, master_sides
from .structure import Structure

_NODES = 200  # for HiGHS, in a restricted problem
_SECONDS = 5.0
_LEAST_FIXED = 0.5  # of the integer variables, in a neighbourhood
FRACTIONAL = 1e-6


def fractions(structure: Structure, x: Floats) -> Floats:
    return np.abs(x - np.rint(x)) * structure.whole.integer


def offer(structure: Structure, x: Floats, run: Run, source: str) -> bool:
    """Offer x with its integers rounded; should that break a row, refit the continuous variables."""
    whole = structure.whole
    x = np.clip(np.where(whole.integer, np.rint(x), x), whole.lower, whole.upper)
    if run.record.offer({"values": structure.in_model_order(x)}, source):
        return True
    if whole.integer.all() or not whole.integer.any() or whole.cost @ x + whole.offset >= run.record.best:
        return False
    lower, upper = np.where(whole.integer, x, whole.lower), np.where(whole.integer, x, whole.upper)
    refitted, _ = _by_highs(replace(whole, lower=lower, upper=upper, integer=whole.integer & False), run)
    return refitted is not None and run.record.offer({"values": structure.in_model_order(refitted)}, source)


def _by_highs(model: Linear, run: Run) -> tuple[Floats | None, float]:
    """A solution of a restricted problem, if one is found soon, and the work."""
    unit, seconds = 100 * run.objective.unit, min(max(run.clock.remaining(), 0.01), _SECONDS)
    limits = {
        "mip_max_nodes": _NODES,
        "time_limit": seconds,
        "objective_bound": (run.record.limit() - model.offset) / unit,
    }
    highs = highs_for(replace(model, cost=model.cost / unit, offset=0.0), **limits)
    highs.run()
    info = highs.getInfo()
    work = 0.02 + 1e-6 * model.matrix.nnz + 1e-4 * max(info.simplex_iteration_count, 0)
    return (np.array(highs.getSolution().col_value) if info.primal_solution_status == 2 else None), work


def pick_columns(node: Bounded, run: Run) -> float:
    """The restricted master as a MIP: whole numbers of the columns that hold integer variables."""
    pricing, cuts = node.pricing, node.cuts
    structure, count = pricing.structure, len(cuts)
    has_integers = np.logical_or.reduceat(structure.whole.integer, structure.start[:-1])[pricing.leaders]
    assert cuts.points is not None
    rays_of_integers = (
        np.diff(np.append(0, np.cumsum(structure.whole.integer[cuts.points.column]))[cuts.points.start]) > 0
    )
    whole = np.append(has_integers, False)[cuts.block] | rays_of_integers
    bounds = np.zeros(count), np.full(count, np.inf)
    master = Linear(cuts.cost, master_matrix(pricing, cuts).T.tocsr(), *master_sides(pricing), *bounds, whole)
    weight, work = _by_highs(replace(master, offset=structure.whole.offset), run)
    if weight is not None:
        offer(structure, mixture(pricing, cuts, np.where(whole, np.rint(weight), weight)), run, "columns")
    return work


def search_near(structure: Structure, x: Floats, run: Run, random: np.random.Generator) -> float:
    """Fix the integer variables on which x and the best solution agree (or x is whole), block by block."""
    whole = structure.whole
    anchor = np.rint(x) if run.record.solution is None else np.asarray(run.record.solution["values"])[structure.order]
    fixed = whole.integer & (np.abs(x - anchor) < 0.05)
    if run.record.solution is not None:
        freed = random.random(len(structure.twin)) < random.uniform(0.1, 0.5)
        fixed = whole.integer & ~freed[structure.block] if random.random() < 0.5 else fixed
    if run.record.solution is None:  # with nothing to go by, keep the choice as wide as is allowed
        fixed[random.permutation(np.flatnonzero(fixed))[int(np.ceil(_LEAST_FIXED * whole.integer.sum())) :]] = False
    loose = random.permutation(np.flatnonzero(whole.integer & ~fixed))
    fixed[loose[int((1 - _LEAST_FIXED) * whole.integer.sum()) :]] = True
    anchor = np.rint(anchor)
    found, work = _by_highs(
        replace(whole, lower=np.where(fixed, anchor, whole.lower), upper=np.where(fixed, anchor, whole.upper)), run
    )
    if found is not None:
        offer(structure, found, run, "neighbourhood")
    return work


def dive(blocks: Blocks, node: Bounded, width: Floats, random: np.random.Generator, daring: float) -> None:
    """Give blocks their heaviest columns, price again, and repeat. A step that fails is retried with another."""
    structure, run, retries = blocks.structure, blocks.run, 4
    while node.x is not None and not run.clock.stopped():
        if fractions(structure, node.x).max() <= FRACTIONAL:
            offer(structure, node.x, run, "dive")
            return
        bounds = _settle(node, random, daring)
        bounds = bounds and tightened(structure.whole, *bounds)
        child = bounds and bound_node(blocks, *bounds, node.bequest, node.multipliers, width, run.record.cutoff())
        if child and child.status is Status.CONVERGED:
            node = child
        elif (retries := retries - 1) < 0:
            return
        else:
            daring = 1.0


def _settle(node: Bounded, random: np.random.Generator, daring: float) -> tuple[Floats, Floats] | None:
    """Bounds that fix a block to the heaviest fractional column, or else round the surest variable."""
    pricing, cuts = node.pricing, node.cuts
    structure, lower, upper = pricing.structure, pricing.lower.copy(), pricing.upper.copy()
    assert node.weight is not None and node.x is not None and cuts.points is not None
    undecided = structure.whole.integer & (lower < upper)
    open_block = (np.logical_or.reduceat(undecided, structure.start[:-1]) & ~pricing.blocks.lone)[pricing.leaders]
    useful = np.append(open_block, False)[cuts.block] & (np.diff(cuts.rows.start) > 0) & (node.weight > FRACTIONAL)
    if not useful.any():
        apart = fractions(structure, node.x)
        j = int(np.argmin(np.where(apart > FRACTIONAL, apart + daring * random.random(len(apart)), np.inf)))
        lower[j] = upper[j] = np.floor(node.x[j] + 0.5 + daring * (random.random() - 0.5))
        return lower, upper
    count = np.floor(node.weight + FRACTIONAL) * useful * (daring < 1.0)
    fractional = useful & (np.abs(node.weight - np.rint(node.weight)) > FRACTIONAL)
    score = np.where(
        fractional if fractional.any() else useful, node.weight % 1 + daring * random.random(len(cuts)), -1
    )
    count[np.argmax(score)] += 1
    taken = np.zeros(len(pricing.leaders), np.int64)
    for cut in np.repeat(np.arange(len(cuts)), count.astype(np.int64)):
        at = cuts.block[cut]
        copies, leader = np.flatnonzero(pricing.leader == pricing.leaders[at]), pricing.leaders[at]
        if taken[at] < len(copies):
            point = combine(take(cuts.points, np.array([cut])), np.ones(1), len(lower))
            there = slice(*structure.start[copies[taken[at]] : copies[taken[at]] + 2])
            value, whole = np.rint(point[structure.start[leader] : structure.start[leader + 1]]), undecided[there]
            lower[there], upper[there] = np.where(whole, value, lower[there]), np.where(whole, value, upper[there])
            taken[at] += 1
    return lower, upper
