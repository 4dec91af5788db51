"""The compiled simplex method against a warm HiGHS: on batches of blocks, and on a restricted master."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from accpm_sparse.linalg.rows import sparse_rows
from accpm_sparse.pricing import highs
from accpm_sparse.pricing.protocol import Layout, Query, reply_for
from accpm_sparse.pricing.simplex import solver as simplex
from accpm_sparse.pricing.simplex.warm import WarmLp
from accpm_sparse.studies.tables import markdown as table
from accpm_sparse.support.arrays import Floats
from accpm_sparse.support.highs import highs_for
from accpm_sparse.support.linear import Linear

from ..harness import Bench, Record, isolated

Random = np.random.Generator
Priced = tuple[Linear, Floats]  # a block, and how much of each linking row its variables use
_ROUNDS, _SAMPLE = 20, 10  # HiGHS is timed on that many of the blocks


def _block(parts: list[list[Any]], sides: list[tuple[Any, Any]], kinds: list[tuple[Any, float, bool]]) -> Linear:
    """Square parts with a row and a variable a period. A kind of variable has a cost, an upper bound, integrality."""
    matrix = scipy.sparse.csr_array(scipy.sparse.bmat(parts))
    periods = matrix.shape[1] // len(kinds)

    def spread(values: Any) -> Any:
        return np.concatenate([np.broadcast_to(value, periods) for value in values])

    (low, high), (cost, upper, integer) = map(spread, zip(*sides, strict=True)), map(spread, zip(*kinds, strict=True))
    return Linear(cost + 0.0, matrix, low + 0.0, high + 0.0, np.zeros(len(cost)), upper + 0.0, integer)


def _window(periods: int, length: int) -> Floats:
    return np.tri(periods) - np.tri(periods, k=-length)


def battery(random: Random, periods: int) -> Priced:
    one, used, keep = np.eye(periods), random.uniform(0, 0.3, periods), random.uniform(0.9, 0.98)
    flow = random.uniform(0, 0.02, periods), random.uniform(1, 5), False
    parts = [[scipy.sparse.csr_array(one - np.roll(one, -1, axis=1)), -keep * one, one / keep]]
    block = _block(parts, [(-used, -used)], [(0.0, random.uniform(5, 20), False), flow, flow])
    return block, 0.1 * np.hstack((0 * one, one, -one))


def generator(random: Random, periods: int) -> Priced:
    """On, start, stop and output above the least, with ramps and least times up and down."""
    one, (up, down), ramp = np.eye(periods), random.integers(2, 9, 2), random.uniform(0.3, 1.2)
    change = one - np.eye(periods, k=-1)
    parts: list[list[Any]] = [
        [change, -one, one, None],
        [-one, _window(periods, up), None, None],
        [one, None, _window(periods, down), None],
        [-one, one, None, one],
        [None, None, None, change],
    ]
    sides = [(0, 0), (-np.inf, 0), (-np.inf, 1), (-np.inf, 0), (-ramp, ramp)]
    kinds = [(random.uniform(0.3, 0.9), 1, True), (random.uniform(0, 2), 1, True), (0.0, 1, True)]
    block = _block(parts, sides, [*kinds, (random.uniform(0.5, 1.2), np.inf, False)])
    return block, -np.hstack((0.5 * one, 0 * one, 0 * one, one))


def lots(random: Random, periods: int) -> Priced:
    """Output, set-up and stock, with a least lot and at most three set-ups in four periods."""
    one, demand = np.eye(periods), random.integers(20, 180, periods)
    parts: list[list[Any]] = [
        [one, None, np.eye(periods, k=-1) - one],
        [one, -np.diag(np.maximum(np.cumsum(demand[::-1])[::-1], 100)), None],
        [one, -100 * one, None],
        [None, _window(periods, 4), None],
    ]
    sides = [(demand, demand), (-np.inf, 0), (0, np.inf), (-np.inf, 3)]
    kinds = [(0.0, np.inf, False), (random.uniform(200, 1000), 1, True), (random.uniform(1, 5), np.inf, False)]
    return _block(parts, sides, kinds), np.hstack((one, 30 * one, 0 * one))


_SHAPES = {"batteries": battery, "generators": generator, "lots": lots}
_BATCHES = ("batteries", 2000, 48), ("generators", 600, 48), ("lots", 200, 5), ("lots", 30, 20), ("lots", 30, 40)


def _timed(call: Callable[..., Any], *arguments: Any) -> float:
    began = time.process_time()
    call(*arguments)
    return time.process_time() - began


def price_rounds(shape: str, count: int, periods: int) -> Record:
    """Prices close in on their limit as a master's do. Times are per round and include the cold start."""
    random = np.random.default_rng(1)
    blocks, usage = zip(*(_SHAPES[shape](random, periods) for _ in range(count)), strict=True)
    matrix, every = scipy.sparse.block_diag([block.matrix for block in blocks], format="csr"), np.arange(count)
    row_start, start = (np.arange(count + 1) * size for size in blocks[0].matrix.shape)
    names = "cost", "row_lower", "row_upper", "lower", "upper", "integer"
    cost, *parts = (np.concatenate([getattr(block, name) for block in blocks]) for name in names)
    layout, link = Layout(start, row_start, sparse_rows(matrix), *parts), scipy.sparse.csr_array(np.hstack(usage))
    ours, compiling = simplex.Simplex(layout, every >= 0), simplex.Simplex(layout, every == 0)
    compiling.price(every[:1], Query(cost, layout.lower, layout.upper, True), reply_for(layout), bool)
    theirs, sample = highs.HighsSolver(layout, every >= 0), every[:_SAMPLE]
    seconds, passed, error = np.zeros(2), 0, 0.0
    for turn in range(_ROUNDS):
        prices = (1 + 0.5 * np.sin(np.arange(periods) * np.pi / 12)) * np.exp(
            random.normal(0, 0.5, periods) * 0.8**turn
        )
        query, one, other = Query(cost + prices @ link, layout.lower, layout.upper, True), *map(reply_for, [layout] * 2)
        seconds += _timed(ours.price, every, query, one, bool), _timed(theirs.price, sample, query, other, bool)
        passed += int(np.isnan(one.least).sum())
        error = np.nanmax(np.append(np.abs(one.least - other.least) / (1 + np.abs(other.least)), error))
    seconds *= np.array([1, count / len(sample)]) / _ROUNDS
    return {"ours": seconds[0], "highs": seconds[1], "passed": passed, "error": float(error)}


def master_solves(height: int, width: int, entries: int) -> Record:
    """Set partitioning. The best columns of a pool join for as long as any gains; then a dive fixes some."""
    random, ones, zeros = np.random.default_rng(1), np.ones(height), np.zeros(height)
    nearby = (np.argsort(random.random((width, min(height, 4 * entries))))[:, :entries].T) + random.integers(
        height, size=width
    )
    where = np.tile(np.arange(width), entries), nearby.ravel() % height
    pool = scipy.sparse.csr_array((np.ones(width * entries), where), shape=(width, height))
    cost: Floats = random.integers(entries, 2 * entries, width).astype(np.float64)
    slack = scipy.sparse.eye_array(height, format="csr")
    model = Linear(10 * ones, slack, ones, ones, zeros, zeros + np.inf, zeros > 0)
    compiling, ours = (WarmLp(sparse_rows(slack), (ones, ones), (zeros, model.upper), model.cost) for _ in range(2))
    for some in (slice(1), slice(None)):
        compiling.add_columns(sparse_rows(pool[some]), cost[some], 0 * cost[some], 0 * cost[some])
    compiling.solve()
    theirs, seconds, errors = highs_for(model, presolve="off"), np.zeros((2, 2)), [0.0]

    def solve(phase: int) -> Any:
        theirs.setOptionValue("simplex_strategy", (4, 1)[phase])  # primal, then dual
        began = time.process_time()
        solution = ours.solve()
        seconds[phase] += time.process_time() - began, _timed(theirs.run)
        errors.append(abs(solution.value / theirs.getObjectiveValue() - 1))
        return solution

    solution = solve(0)
    while (reduced := cost - pool @ solution.duals).min() < -1e-6:
        new = np.argsort(reduced)[: height // 2]
        columns, limits = pool[new], (np.zeros(len(new)), np.full(len(new), np.inf))
        seconds[0] += (
            _timed(ours.add_columns, sparse_rows(columns), cost[new], *limits),
            _timed(
                theirs.addCols, len(new), cost[new], *limits, columns.nnz, columns.indptr, columns.indices, columns.data
            ),
        )
        solution = solve(0)
    for _ in range(_ROUNDS):
        j = int(np.argmax(np.where(solution.x < 1 - 1e-6, solution.x, 0.0)[height:])) + height
        ours.set_bounds(zeros[:1], zeros[:1], np.array([j]))
        theirs.changeColBounds(j, 0.0, 0.0)
        solution = solve(1)
    again = [sum(_timed(call) for _ in range(100)) / 100 for call in (ours.solve, theirs.run)]
    return {"columns": len(solution.x), "seconds": [*seconds.tolist(), again], "error": max(errors)}


def blocks(bench: Bench) -> str:
    rows = []
    for shape, count, periods in _BATCHES:
        r = isolated("suites.simplex.price_rounds", 600, shape=shape, count=count, periods=periods)
        rows.append((shape, count, periods, r["ours"], r["highs"], r["highs"] / r["ours"], r["passed"], r["error"]))
    return table(("blocks", "count", "periods", "seconds a round", "HiGHS", "ratio", "passed on", "differ by"), rows)


def masters(bench: Bench) -> str:
    rows = []
    for height, width, entries in (50, 2000, 5), (200, 5000, 10), (200, 5000, 40), (700, 5000, 8):
        r = isolated("suites.simplex.master_solves", 600, height=height, width=width, entries=entries)
        for change, (ours, theirs) in zip(("columns", "bounds", "none"), r["seconds"], strict=True):
            rows.append((height, r["columns"], entries, change, ours, theirs, theirs / ours, r["error"]))
    return table(("rows", "columns", "nonzeros each", "change", "seconds", "HiGHS", "ratio", "differ by"), rows)


SUITES = {"simplex-blocks": blocks, "simplex-masters": masters}
