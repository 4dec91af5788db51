"""The levels of an aggregation multigrid for a graph Laplacian, compiled.

Late in a run the weights span ten powers of ten. Each node joins the neighbour that it is tied to most strongly, so a
heavy cluster moves as one on the level below, whatever its shape.
"""

from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.jit import hot_kernel, kernel, whole
from .rows import Rows

_LARGEST = 6  # nodes in an aggregate, unless a node has nowhere else to go
_STRONG = 0.3  # of a node's strongest tie
_DOMINANT = 5.0  # a node whose diagonal is this many times its ties needs no coarse level


class Smoother(NamedTuple):
    """A matrix less its smoother's diagonal. Each thread's rows are swept on their own, by l1 Gauss-Seidel.

    A row has three runs of entries: earlier rows of its thread, the other threads' rows, and later rows of its own.
    """

    start: Ints  # of each run
    column: Any
    value: Floats
    inverse: Floats


@kernel
def aggregate(matrix: Rows) -> tuple[Ints, int]:
    """Each node's aggregate, and their number, which also stands for none."""
    size, count = len(matrix.start) - 1, 0
    label, members = np.full(size, -1), np.full(size, 0)
    for i in range(size):
        if label[i] >= 0:
            continue
        own = ties = strongest = best = 0.0
        nearest = partner = -1
        for p in range(matrix.start[i], matrix.start[i + 1]):
            j, tie = whole(matrix.column[p]), -matrix.value[p]
            own, ties = own - tie * (j == i), ties + abs(tie) * (j != i)
            if tie > strongest:
                strongest, nearest = tie, j
        if nearest < 0 or own >= _DOMINANT * ties:
            continue
        partner = nearest
        if label[nearest] >= 0 and members[label[nearest]] >= _LARGEST:
            for p in range(matrix.start[i], matrix.start[i + 1]):
                j, tie = whole(matrix.column[p]), -matrix.value[p]
                if tie > max(best, _STRONG * strongest) and label[j] < 0:
                    best, partner = tie, j
        if label[partner] < 0:
            label[partner], members[count] = count, 1
            count += 1
        label[i] = label[partner]
        members[label[i]] += 1
    for i in range(size):
        label[i] = label[i] if label[i] >= 0 else count
    return label, count


@kernel
def coarsen(matrix: Rows, label: Ints, count: int) -> Rows:
    """The sums over each pair of aggregates. Columns come in no order, but the diagonal is first."""
    first, following = np.full(count + 1, -1), np.full(len(label), -1)
    for i in range(len(label) - 1, -1, -1):
        following[i], first[label[i]] = first[label[i]], i
    start, column, value = np.full(count + 1, 0), np.empty_like(matrix.column), np.empty(len(matrix.value))
    place, used = np.full(count, -1), 0
    for k in range(count):
        place[k], column[used], value[used], i, size = used, k, 0.0, first[k], 0.0
        used += 1
        while i >= 0:
            for p in range(np.uint64(matrix.start[i]), np.uint64(matrix.start[i + 1])):
                other, size = label[matrix.column[p]], max(size, matrix.value[p])
                if other < count:
                    if place[other] < start[k]:
                        place[other], column[used], value[used] = used, other, 0.0
                        used += 1
                    value[place[other]] += matrix.value[p]
            i = following[i]
        value[start[k]] += 1e-15 * size  # what rounding may have taken from the diagonal
        start[k + 1] = used
    return Rows(start, column[:used], value[:used])


@hot_kernel
def lay_out(matrix: Rows, out: Smoother, first: int, last: int) -> None:
    for i in range(first, last):
        begin, end = matrix.start[i], matrix.start[i + 1]
        low, high, own, foreign, earlier = begin, end, 0.0, 0.0, 0
        for p in range(begin, end):
            earlier += first <= whole(matrix.column[p]) < i
        middle = begin + earlier
        for p in range(begin, end):
            j = whole(matrix.column[p])
            if j == i:
                own = matrix.value[p]
                continue
            if j < first or j >= last:
                at, middle, foreign = middle, middle + 1, foreign + abs(matrix.value[p])
            elif j < i:
                at, low = low, low + 1
            else:
                at = high = high - 1
            out.column[at], out.value[at] = j, matrix.value[p]
        out.column[middle], out.value[middle], out.inverse[i] = i, -foreign, 1.0 / (own + foreign)
        out.start[3 * i + 1], out.start[3 * i + 2], out.start[3 * i + 3] = low, high, end


@hot_kernel
def forward(sweep: Smoother, rhs: Floats, x: Floats, first: int, last: int) -> None:
    """One sweep from zero."""
    for i in range(first, last):
        total = rhs[i]
        for p in range(np.uint64(sweep.start[3 * i]), np.uint64(sweep.start[3 * i + 1])):
            total -= sweep.value[p] * x[sweep.column[p]]
        x[i] = total * sweep.inverse[i]


@hot_kernel
def restrict(sweep: Smoother, x: Floats, label: Ints, out: Floats, first: int, last: int) -> None:
    """Add what `forward` left of the right-hand side to each aggregate."""
    for i in range(first, last):
        total = 0.0
        for p in range(np.uint64(sweep.start[3 * i + 1]), np.uint64(sweep.start[3 * i + 3])):
            total -= sweep.value[p] * x[sweep.column[p]]
        out[np.uint64(label[i])] += total


@hot_kernel
def backward(sweep: Smoother, rhs: Floats, old: Floats, x: Floats, first: int, last: int) -> None:
    """The mirror image of `forward`, from `old`."""
    for i in range(last - 1, first - 1, -1):
        total = rhs[i]
        for p in range(np.uint64(sweep.start[3 * i]), np.uint64(sweep.start[3 * i + 2])):
            total -= sweep.value[p] * old[sweep.column[p]]
        for p in range(np.uint64(sweep.start[3 * i + 2]), np.uint64(sweep.start[3 * i + 3])):
            total -= sweep.value[p] * x[sweep.column[p]]
        x[i] = total * sweep.inverse[i]
