"""Sparse rows and the compiled products on them.

A named tuple passes into kernels as it is, and costs far less to build than a SciPy matrix.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ..support.arrays import Floats, Ints
from ..support.jit import kernel


class Rows(NamedTuple):
    """Compressed sparse rows. Columns ascend within a row."""

    start: Ints
    column: Ints
    value: Floats


def no_rows(count: int = 0) -> Rows:
    """That many empty rows."""
    return Rows(np.zeros(count + 1, np.int64), np.zeros(0, np.int64), np.zeros(0))


def sparse_rows(matrix: Any) -> Rows:
    """From a two-dimensional array or a SciPy CSR matrix."""
    if not isinstance(matrix, np.ndarray):
        matrix.sort_indices()
        return Rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data + 0.0)
    row, column = matrix.nonzero()
    return Rows(np.searchsorted(row, np.arange(len(matrix) + 1)), column.copy(), matrix[row, column] + 0.0)


def stack(top: Rows, bottom: Rows) -> Rows:
    return Rows(
        np.concatenate((top.start, bottom.start[1:] + top.start[-1])),
        np.concatenate((top.column, bottom.column)),
        np.concatenate((top.value, bottom.value)),
    )


@kernel
def take(rows: Rows, which: Ints) -> Rows:
    """The rows numbered `which`, in that order."""
    start = np.zeros(len(which) + 1, np.int64)
    for k in range(len(which)):
        start[k + 1] = start[k] + rows.start[which[k] + 1] - rows.start[which[k]]
    column, value = np.empty(start[-1], np.int64), np.empty(start[-1])
    for k in range(len(which)):
        shift = rows.start[which[k]] - start[k]
        for p in range(start[k], start[k + 1]):
            column[p], value[p] = rows.column[p + shift], rows.value[p + shift]
    return Rows(start, column, value)


@kernel
def times(rows: Rows, x: Floats) -> Floats:
    """A x."""
    out = np.empty(len(rows.start) - 1)
    for i in range(len(out)):
        total = 0.0
        for p in range(np.uint64(rows.start[i]), np.uint64(rows.start[i + 1])):
            total += rows.value[p] * x[np.uint64(rows.column[p])]
        out[i] = total
    return out


@kernel
def combine(rows: Rows, weight: Floats, size: int) -> Floats:
    """Aᵀ weight, for an A of `size` columns."""
    out = np.zeros(size)
    for i in range(len(weight)):
        factor = weight[i]
        if factor != 0.0:
            for p in range(np.uint64(rows.start[i]), np.uint64(rows.start[i + 1])):
                out[np.uint64(rows.column[p])] += factor * rows.value[p]
    return out


@kernel
def transpose(rows: Rows, size: int) -> Rows:
    """Aᵀ, for an A of `size` columns."""
    start = np.zeros(size + 2, np.int64)
    for j in rows.column:
        start[j + 2] += 1
    for j in range(size):
        start[j + 2] += start[j + 1]
    column, value = np.empty(len(rows.column), np.int64), np.empty(len(rows.column))
    for i in range(len(rows.start) - 1):
        for p in range(rows.start[i], rows.start[i + 1]):
            q = start[rows.column[p] + 1]
            column[q], value[q] = i, rows.value[p]
            start[rows.column[p] + 1] += 1
    return Rows(start[: size + 1], column, value)


def matrix_of(rows: Rows, columns: int) -> Any:
    """As a SciPy CSR array."""
    return scipy.sparse.csr_array((rows.value, rows.column, rows.start), shape=(len(rows.start) - 1, columns))
