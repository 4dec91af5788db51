"""LAPACK's Cholesky."""

import numpy as np
from scipy.linalg import blas, lapack

from ..support.arrays import Floats, Ints
from ..support.errors import InputError
from ..support.jit import kernel
from .assembly import Assembly, most_entries
from .rows import Rows
from .system import Breakdown, System

LARGEST = 20_000  # 3.2 GB of matrix
_LONG_ROWS = 0.25  # rows this full are multiplied faster by BLAS than one by one
_MANY_GROUPS, _BLAS_GAIN = 500, 100  # so many short g are multiplied one by one too, where that saves this factor


class Dense:
    name = "dense"
    iterations = 0
    entries = 0

    def prepare(self, system: System) -> None:
        if system.size > LARGEST:
            raise InputError(
                f"the dense linear solver takes {LARGEST:,} coupled multipliers, not {system.size:,}; use auto"
            )
        self._rows, self._size, self._slot, self._slots = system.rows, system.size, system.group, system.groups
        if system.groups > _MANY_GROUPS:  # only those with a nonzero need a row of g
            busy = np.zeros(system.groups + 1, np.bool_)
            busy[system.group[np.diff(system.rows.start) > 0]] = True
            busy[-1] = False
            self._slot, self._slots = np.where(busy, np.cumsum(busy) - 1, -1)[system.group], int(busy.sum())
        self.entries = system.size * (system.size + 1) // 2
        self._sparse: Assembly | None = None
        if self._slots > _MANY_GROUPS and _BLAS_GAIN * most_entries(system) < self._slots * system.size**2:
            self._sparse = Assembly()
            self._sparse.prepare(system)

    def factor(self, weight: Floats, diagonal: Floats, shift: float) -> None:
        if sparse := self._sparse:
            upper, row = np.zeros((self._size,) * 2).T, np.repeat(np.arange(self._size), np.diff(sparse.start))
            upper[sparse.column, row] = sparse.values(weight, diagonal, shift)
        else:
            upper = self._by_blas(weight, diagonal, shift)
        self._factor, failed = lapack.dpotrf(upper, overwrite_a=True, clean=False)
        if failed:
            raise Breakdown

    def _by_blas(self, weight: Floats, diagonal: Floats, shift: float) -> Floats:
        size = self._size
        long_rows = len(self._rows.column) > _LONG_ROWS * size * len(weight)
        matrix, sums = _assemble(self._rows, self._slot, self._slots, weight, size, not long_rows)
        upper = matrix.T
        if long_rows:
            upper = blas.dsyrk(1.0, _spread(self._rows, np.sqrt(weight), size).T, 0.0, upper, overwrite_c=True)
        added = diagonal + shift * upper.diagonal()
        if self._slots:
            upper = blas.dsyrk(-1.0, sums.T, 1.0, upper, overwrite_c=True)
        upper.ravel("K")[:: size + 1] += added
        return upper

    def solve(self, rhs: Floats, accuracy: float = 0.0, relative: float = 0.0, prices: Floats | None = None) -> Floats:
        half = blas.dtrsv(self._factor, rhs, trans=1)
        return np.asarray(blas.dtrsv(self._factor, half, overwrite_x=True))


@kernel
def _assemble(rows: Rows, slot: Ints, slots: int, weight: Floats, size: int, products: bool) -> tuple[Floats, Floats]:
    """The lower triangle of Σ d b bᵀ (if `products`), and the rows g / √D."""
    matrix, sums, total = np.zeros((size, size)), np.zeros((slots, size)), np.zeros(slots)
    for i in range(len(weight)):
        if slot[i] >= 0:
            total[slot[i]] += weight[i]
    for i in range(len(weight)):
        scale = 1.0 / np.sqrt(total[slot[i]]) if slot[i] >= 0 else 0.0
        for p in range(rows.start[i], rows.start[i + 1]):
            j, entry = rows.column[p], weight[i] * rows.value[p]
            if slot[i] >= 0:
                sums[slot[i], j] += scale * entry
            if products:
                for q in range(np.uint64(rows.start[i]), np.uint64(p + 1)):
                    matrix[j, np.uint64(rows.column[q])] += entry * rows.value[q]
    return matrix, sums


@kernel
def _spread(rows: Rows, scale: Floats, size: int) -> Floats:
    """The scaled rows as a dense matrix."""
    out = np.zeros((len(scale), size))
    for i in range(len(scale)):
        for p in range(rows.start[i], rows.start[i + 1]):
            out[i, rows.column[p]] = scale[i] * rows.value[p]
    return out
