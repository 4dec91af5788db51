"""The rows as the kernels of presolve see them, and what bounds leave of a row's side."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.jit import kernel, strict_kernel
from ...support.linear import Linear

TOLERANCE = 1e-6  # by which a solution may miss a row of the user's model
ROUNDING = 2.0**-50  # of a compensated sum of products, relative to the sum of their sizes
FINE = -1  # in place of the number of a row that cannot be met


class Constraints(NamedTuple):
    """A row whose sides are both infinite has been dropped."""

    start: Ints
    column: Ints
    value: Floats
    row_lower: Floats
    row_upper: Floats
    integer: Mask


class Box(NamedTuple):
    lower: Floats
    upper: Floats


class Incidence(NamedTuple):
    """The rows of each variable."""

    start: Ints
    row: Ints


class Slack(NamedTuple):
    """What is left of a side when every term is at its least."""

    amount: float  # counting the finite terms only
    infinite: int  # terms that have no least value
    size: float  # of the side and the finite terms together
    error: float  # a bound on the rounding in `amount`, which is 0 for whole numbers


def system_of(model: Linear) -> Constraints:
    """With sorted rows, no stored zeros, and sides of its own."""
    matrix = model.matrix
    if not matrix.has_canonical_format or not matrix.data.all():
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    pattern = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    value = np.require(matrix.data, np.float64, ("C", "W"))
    return Constraints(*pattern, value, model.row_lower + 0.0, model.row_upper + 0.0, model.integer.copy())


def box_of(model: Linear) -> Box:
    """A copy of the bounds, whole for the integer variables."""
    lower = np.where(model.integer, np.ceil(model.lower - 1e-9), model.lower)
    return Box(lower + 0.0, np.where(model.integer, np.floor(model.upper + 1e-9), model.upper) + 0.0)


@kernel
def incidence_of(system: Constraints) -> Incidence:
    start, row = np.zeros(len(system.integer) + 2, np.int64), np.empty(len(system.column), np.int64)
    for j in system.column:
        start[j + 2] += 1
    for j in range(2, len(start)):
        start[j] += start[j - 1]
    for i in range(len(system.row_lower)):
        for k in range(system.start[i], system.start[i + 1]):
            j = system.column[k] + 1
            row[start[j]] = i
            start[j] += 1
    return Incidence(start[:-1], row)


@strict_kernel
def added(total: float, lost: float, term: float) -> tuple[float, float]:
    """Knuth's two-sum: `lost` gathers what rounding takes from `total`, so that a big M swallows no small term."""
    after = total + term
    taken = after - total
    return after, lost + ((total - (after - taken)) + (term - taken))


@strict_kernel
def slack_of(system: Constraints, box: Box, i: int, sign: float, side: float) -> Slack:
    """For the inequality  sign · (row i) ≤ side."""
    total, lost, infinite, size = side, 0.0, 0, abs(side)
    whole = side == np.floor(side)
    for k in range(system.start[i], system.start[i + 1]):
        a, j = sign * system.value[k], system.column[k]
        term = a * (box.lower[j] if a > 0.0 else box.upper[j])
        if term == -np.inf:
            infinite += 1
        elif term != 0.0:
            total, lost = added(total, lost, -term)
            size += abs(term)
            whole &= term == np.floor(term)
    return Slack(total + lost, infinite, size, 0.0 if whole and size < 1.0 / ROUNDING else ROUNDING * size)
