"""Puts random blocks out of shape or in disguise, lays them side by side, and solves them by HiGHS."""

from dataclasses import replace

import highspy
import numpy as np
import scipy.sparse
from pricing.block_shapes import INF, Block

from accpm_sparse.linalg.rows import sparse_rows
from accpm_sparse.pricing.protocol import Layout, Query


def near_miss(block, random):
    """With one thing changed: an entry, a side, a variable's kind or bounds, or one more row."""
    block = Block(*(part.copy() for part in vars(block).values()))
    if not block.matrix.any():
        return block
    i, j = random.permutation(np.argwhere(block.matrix))[0]
    change = random.integers(8)
    if change == 0:
        block.matrix[i, j] *= random.choice([-1, 0.5, 1.01, 2])
    elif change == 1:
        block.matrix[i, random.integers(len(block.cost))] += random.choice([-1, 1])
    elif change == 2:
        step = random.choice([-1, 0.5, 1])
        block.row_lower[i], block.row_upper[i] = block.row_lower[i] + step, block.row_upper[i] + step
    elif change == 3:
        side = block.row_upper[i] if block.row_upper[i] < INF else block.row_lower[i]
        block.row_lower[i], block.row_upper[i] = [(side, side), (side, INF), (side - 2, side)][random.integers(3)]
    elif change == 4:
        block.integer[j] = not block.integer[j]
        block.lower[j], block.upper[j] = np.floor(max(block.lower[j], -99)), np.ceil(min(block.upper[j], 99))
    elif change == 5:
        block.lower[j] = min(block.lower[j], 0) - 1
    elif change == 6:
        block.upper[j] = max(block.lower[j], 0) + 2
    else:
        row = random.choice([0, 0, 1, -1], len(block.cost))
        block.matrix = np.vstack((block.matrix, row))
        block.row_lower, block.row_upper = np.append(block.row_lower, -INF), np.append(block.row_upper, 1)
    return block


def disguised(block, random):
    """Shuffled, with rows and continuous columns scaled by either sign, and some integers counted from the top."""
    height, width = block.matrix.shape
    row_scale, scale = (random.choice([-1, 1], n) * 10 ** random.uniform(-1.5, 1.5, n) for n in (height, width))
    turned = block.integer & np.isfinite(block.upper) & (random.random(width) < 0.3)
    scale, shift = np.where(block.integer, np.where(turned, -1.0, 1.0), scale), np.where(turned, block.upper, 0.0)
    sides = np.sort((np.array([block.row_lower, block.row_upper]) - block.matrix @ shift) * row_scale, axis=0)
    bounds = np.sort((np.array([block.lower, block.upper]) - shift) / scale, axis=0) + 0.0
    rows, columns = random.permutation(height), random.permutation(width)
    matrix = (row_scale[:, None] * block.matrix * scale)[rows][:, columns]
    return Block(matrix, *sides[:, rows], *bounds[:, columns], block.integer[columns], (block.cost * scale)[columns])


def drawn(shape, random):
    block = shape(random)
    if random.random() < 0.3:
        block = near_miss(block, random)
    kept = block.matrix.any(axis=1)
    block = replace(block, matrix=block.matrix[kept], row_lower=block.row_lower[kept], row_upper=block.row_upper[kept])
    return disguised(block, random) if random.random() < 0.7 else block


def at_node(block, random, depth):
    """With other costs, and with about `depth` variables branched on."""
    size = len(block.cost)
    cost = block.cost * random.uniform(0.5, 1.5, size) if random.random() < 0.7 else block.cost.copy()
    cost[random.random(size) < random.choice([0, 0, 0, 0.1, 0.5])] *= -1
    cost[random.random(size) < random.choice([0, 0, 0, 0.3, 1], p=[0.3, 0.3, 0.2, 0.15, 0.05])] = 0
    lower, upper = block.lower.copy(), block.upper.copy()
    choices = np.flatnonzero(block.integer) if block.integer.any() and random.random() < 0.8 else np.arange(size)
    for j in random.choice(choices, random.poisson(depth)):
        low = lower[j] if lower[j] > -INF else min(upper[j], 0) - 9
        at = random.uniform(low, min(upper[j], low + 20))
        if random.random() < 0.5:
            lower[j] = np.ceil(at) if block.integer[j] else at
        else:
            upper[j] = np.floor(at) if block.integer[j] else at
    return replace(block, cost=cost * random.choice([1, 1, 1e-3, 1e3]), lower=lower, upper=upper)


def joined(blocks, part):
    return np.concatenate([getattr(block, part) for block in blocks])


def layout_from(blocks):
    row_start, start = np.vstack(([0, 0], np.cumsum([block.matrix.shape for block in blocks], axis=0))).T.copy()
    matrix = scipy.sparse.block_diag([scipy.sparse.csr_array(block.matrix) for block in blocks], format="csr")
    parts = (joined(blocks, part) for part in ("row_lower", "row_upper", "lower", "upper", "integer"))
    return Layout(start, row_start, sparse_rows(matrix), *parts)


def query_from(blocks, exact=True):
    return Query(joined(blocks, "cost"), joined(blocks, "lower"), joined(blocks, "upper"), exact)


def optimum(block):
    """+inf if the block has no point, -inf if its cost falls for ever."""
    if (block.lower > block.upper).any():
        return INF
    if not np.isfinite(block.upper - block.lower).all():
        sides = (np.where(np.isfinite(side), 0.0, side) for side in (block.row_lower, block.row_upper))
        bounds = -1.0 * np.isinf(block.lower), 1.0 * np.isinf(block.upper)
        cone = Block(block.matrix, *sides, *bounds, block.integer & False, block.cost)
        if _by_highs(cone) < -1e-9 * np.abs(block.cost).max():
            return INF if _by_highs(replace(block, cost=0 * block.cost)) == INF else -INF
    return _by_highs(block)


def _by_highs(block):
    highs, matrix, unit = highspy.Highs(), scipy.sparse.csr_array(block.matrix), np.abs(block.cost).max() / 100 or 1.0
    options = {"output_flag": False, "presolve": "off", "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    options |= {f"{kind}_feasibility_tolerance": 1e-9 for kind in ("mip", "primal", "dual")}
    for option, value in (options | {"mip_heuristic_run_feasibility_jump": False}).items():
        highs.setOptionValue(option, value)
    size, every = len(block.cost), np.arange(len(block.cost), dtype=np.int32)
    highs.addVars(size, block.lower, block.upper)
    highs.changeColsCost(size, every, block.cost / unit)
    highs.changeColsIntegrality(size, every, block.integer.astype(np.uint8))
    highs.addRows(
        matrix.shape[0], block.row_lower, block.row_upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    )
    highs.run()
    status = highs.getModelStatus()
    assert status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible), status
    return highs.getObjectiveValue() * unit if status == highspy.HighsModelStatus.kOptimal else INF
