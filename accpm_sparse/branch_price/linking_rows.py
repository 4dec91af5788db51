"""Kernels between the blocks' variables and the linking rows: reduced costs, and the columns of points."""

from typing import NamedTuple

import numpy as np

from ..linalg.rows import Rows
from ..support.arrays import Floats, Ints, Mask
from ..support.jit import kernel


class Linkage(NamedTuple):
    start: Ints  # of each block's variables
    cost: Floats
    entries: Rows  # of each variable in the linking rows
    touched: Rows  # the linking rows of each block
    rows: int


@kernel
def reduced_costs(linkage: Linkage, u: Floats, own: float, open_ended: Ints, usual: Floats) -> Floats:
    """own·c - Aᵀu. For a variable without bounds, rounding error would otherwise pass for a ray."""
    entries, reduced = linkage.entries, np.empty(len(linkage.cost))
    for j in range(len(reduced)):
        total = own * linkage.cost[j]
        for p in range(np.uint64(entries.start[j]), np.uint64(entries.start[j + 1])):
            total -= entries.value[p] * u[np.uint64(entries.column[p])]
        reduced[j] = total
    for at, j in enumerate(open_ended):
        size = abs(own * linkage.cost[j])
        for p in range(entries.start[j], entries.start[j + 1]):
            size += abs(entries.value[p] * u[entries.column[p]])
        if abs(reduced[j]) <= 1e-11 * size + 1e-9 * usual[at]:
            reduced[j] = 0.0
    return reduced


@kernel
def columns_of(linkage: Linkage, blocks: Ints, x: Floats) -> tuple[Rows, Floats, Rows]:
    """For each of these blocks, what its part of x uses of the linking rows, its cost, and that part."""
    entries, touched, nonzeros, room = linkage.entries, linkage.touched, 0, 0
    for k in blocks:
        room += touched.start[k + 1] - touched.start[k]
        for j in range(linkage.start[k], linkage.start[k + 1]):
            nonzeros += x[j] != 0.0
    usage = Rows(np.zeros(len(blocks) + 1, np.int64), np.empty(room + 1, np.int64), np.empty(room + 1))
    points = Rows(np.zeros(len(blocks) + 1, np.int64), np.empty(nonzeros, np.int64), np.empty(nonzeros))
    cost, total, used, held = np.zeros(len(blocks)), np.zeros(linkage.rows), 0, 0
    for at, k in enumerate(blocks):
        for j in range(linkage.start[k], linkage.start[k + 1]):
            if x[j] != 0.0:
                points.column[held], points.value[held] = j, x[j]
                held += 1
                cost[at] += linkage.cost[j] * x[j]
                for p in range(entries.start[j], entries.start[j + 1]):
                    total[entries.column[p]] += entries.value[p] * x[j]
        for i in touched.column[touched.start[k] : touched.start[k + 1]]:
            usage.column[used], usage.value[used] = i, total[i]
            used, total[i] = used + (total[i] != 0.0), 0.0
        usage.start[at + 1], points.start[at + 1] = used, held
    return Rows(usage.start, usage.column[:used], usage.value[:used]), cost, points


@kernel
def fitting(points: Rows, owner: Ints, start: Ints, lower: Floats, upper: Floats) -> Mask:
    """Which points lie within the bounds. `owner` is each one's block, or negative for a ray."""
    needed, fits = np.zeros(len(start), np.int64), np.ones(len(owner), np.bool_)
    for k in range(len(start) - 1):
        for j in range(start[k], start[k + 1]):
            needed[k] += lower[j] > 0.0 or upper[j] < 0.0  # a point lists only its nonzeros
    for c in range(len(owner)):
        missing = needed[owner[c]] if owner[c] >= 0 else 0
        for p in range(points.start[c], points.start[c + 1]):
            j, value = points.column[p], points.value[p]
            if owner[c] < 0:
                fits[c] = (upper[j] if value > 0.0 else -lower[j]) == np.inf
            else:
                fits[c] = lower[j] - 1e-9 <= value <= upper[j] + 1e-9
                missing -= lower[j] > 0.0 or upper[j] < 0.0
            if not fits[c]:
                break
        fits[c] = fits[c] and missing == 0
    return fits
