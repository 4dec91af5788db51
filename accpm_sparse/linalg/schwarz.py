"""A smoother that solves exactly on each group's multipliers in turn.

A group's few heavy cuts leave most directions among its multipliers almost free. A point smoother cannot
see those directions, and they are too local for any coarse level.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..jit import hot_kernel, kernel
from .rows import Rows

_LARGEST = 100  # multipliers in a patch; a larger group is cut into several


class Patches(NamedTuple):
    matrix: Rows
    start: Ints  # of each patch in `members`
    members: Ints
    offset: Ints  # and in `factors`
    factors: Floats


class Schwarz:
    def __init__(self, matrix: Rows, supports: Rows) -> None:
        size, lengths = len(matrix.start) - 1, np.diff(supports.start)
        place = np.arange(len(supports.column)) - np.repeat(supports.start[:-1], lengths)
        alone = np.flatnonzero(np.bincount(supports.column, minlength=size) == 0)
        members = np.concatenate((supports.column, alone))
        start = np.concatenate((np.flatnonzero(place % _LARGEST == 0), len(place) + np.arange(len(alone) + 1)))
        offset = np.concatenate(([0], np.cumsum(np.diff(start) ** 2)))
        narrow = matrix._replace(column=matrix.column.astype(np.uint32))
        self._patches = Patches(narrow, start, members, offset, _factor(matrix, start, members, offset))

    def sweep(self, x: Floats, residual: Floats, backward: bool) -> None:
        """Improve x in place, and keep `residual` equal to b - S x."""
        scratch = np.empty(_LARGEST)
        _sweep(self._patches, x, residual, scratch, backward)


@kernel
def _factor(matrix: Rows, start: Ints, members: Ints, offset: Ints) -> Floats:
    """Each patch's upper Cholesky factor, row by row, with reciprocals on the diagonal."""
    factors, place = np.zeros(offset[-1]), np.full(len(matrix.start), -1)
    for k in range(len(start) - 1):
        own = members[start[k] : start[k + 1]]
        size, block = len(own), factors[offset[k] : offset[k + 1]]
        for a in range(size):
            place[own[a]] = a
        for a in range(size):
            for p in range(matrix.start[own[a]], matrix.start[own[a] + 1]):
                if place[matrix.column[p]] >= 0:
                    block[a * size + place[matrix.column[p]]] = matrix.value[p]
        for a in range(size):
            place[own[a]] = -1
            row = block[a * size + a : (a + 1) * size]
            for b in range(a):
                _subtract(row, block[b * size + a], block[b * size + a : (b + 1) * size])
            inverse = 1.0 / np.sqrt(row[0]) if row[0] > 0.0 else 0.0  # a lost pivot leaves its direction alone
            for b in range(len(row)):
                row[b] *= inverse
            row[0] = inverse
    return factors


@hot_kernel
def _subtract(out: Floats, factor: float, values: Floats) -> None:
    for b in range(len(out)):
        out[b] -= factor * values[b]


@hot_kernel
def _sweep(patches: Patches, x: Floats, residual: Floats, scratch: Floats, backward: bool) -> None:
    matrix, start, members, offset, factors = patches
    for turn in range(len(start) - 1):
        k = len(start) - 2 - turn if backward else turn
        own = members[start[k] : start[k + 1]]
        size, block, step = len(own), factors[offset[k] : offset[k + 1]], scratch[: len(own)]
        for a in range(size):
            step[a] = residual[own[a]]
        for a in range(size):
            step[a] *= block[a * size + a]
            _subtract(step[a + 1 :], step[a], block[a * size + a + 1 : (a + 1) * size])
        for a in range(size - 1, -1, -1):
            total, row, later = step[a], block[a * size + a + 1 : (a + 1) * size], step[a + 1 :]
            for b in range(len(row)):
                total -= row[b] * later[b]
            step[a] = total = total * block[a * size + a]
            x[own[a]] += total
            for p in range(np.uint64(matrix.start[own[a]]), np.uint64(matrix.start[own[a] + 1])):
                residual[matrix.column[p]] -= total * matrix.value[p]
