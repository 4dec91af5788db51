"""Geometric scaling of a block's rows into the matrix of an `Lp`.

The user's value of a variable, logical or not, is its scale times ours. Scales are powers of 2, so nothing is rounded.
"""

import math

import numpy as np

from ...linalg.rows import Rows
from ...support.arrays import Floats, Ints
from ...support.jit import hot_kernel, inner_kernel, kernel, whole
from ..protocol import Layout
from .lp import Sparse

_PASSES = 12  # of geometric scaling, which is enough to absorb a big M
_SETTLED = 1.5  # a pass that changes no scale by more than this factor is the last
_RESIDUE = 1e-11  # a smaller side or bound is likely what rounding left of a 0, and says nothing of scale
_EXPONENTS = 128  # magnitudes are told apart from 2⁻⁶⁴ to 2⁶⁴


@inner_kernel
def _power_of_two(value: float) -> float:
    return math.ldexp(1.0, math.frexp(value * math.sqrt(0.5))[1])


@inner_kernel
def transpose_into(source: Sparse, target: Sparse) -> None:
    """The target's entries begin at its `start[0]`."""
    start, entries = target
    for k in range(1, len(start)):
        start[k] = 0
    for p in range(source.start[0], source.start[-1]):
        start[source.entries[p].index + 1] += 1
    used = whole(start[0])
    for k in range(1, len(start)):
        start[k], used = used, used + start[k]
    for k in range(len(source.start) - 1):
        for p in range(source.start[k], source.start[k + 1]):
            i = source.entries[p].index + 1
            entries[start[i]].index, entries[start[i]].value = k, source.entries[p].value
            start[i] += 1


@inner_kernel
def _balance(rows: Sparse, columns: Sparse, scale: Floats) -> None:
    """Bring the entries near 1. The first entry of a row is its logical variable's."""
    height, moved = len(rows.start) - 1, np.inf
    for _ in range(_PASSES):
        if moved < _SETTLED:
            break
        moved = 1.0
        for j in range(len(scale)):
            start, entries = rows if j < height else columns
            least, most = np.inf, 0.0
            for p in range(start[j] + (j < height), start[j + 1]):
                other = scale[entries[p].index]
                size = abs(entries[p].value) * (other if j < height else 1.0 / other)
                least, most = min(least, size), max(most, size)
            if most:
                new = math.sqrt(least * most) if j < height else 1.0 / math.sqrt(least * most)
                moved, scale[j] = max(moved, new / scale[j], scale[j] / new), new


@inner_kernel
def _typical(layout: Layout, k: int, scale: Floats, tally: Ints) -> float:
    """The lower quartile of the scaled sides and bounds. Large ones often stand for infinity, so the mean is no use."""
    height, count = layout.row_start[k + 1] - layout.row_start[k], 0
    for e in range(_EXPONENTS):
        tally[e] = 0
    for j in range(len(scale)):
        i, at = layout.row_start[k] + j, layout.start[k] + j - height
        if j < height:
            limits = layout.row_lower[i], layout.row_upper[i]
        else:
            limits = layout.lower[at], layout.upper[at]
        for limit in limits:
            if _RESIDUE < abs(limit) < np.inf:
                tally[min(max(math.frexp(limit / scale[j])[1] + _EXPONENTS // 2, 0), _EXPONENTS - 1)] += 1
                count += 1
    seen = 0
    for e in range(_EXPONENTS):
        seen += tally[e]
        if 4 * seen > count:
            return math.ldexp(0.5, e - _EXPONENTS // 2)
    return 1.0


@kernel
def scale_blocks(layout: Layout, blocks: Ints, rows: Sparse, columns: Sparse, scale: Floats) -> None:
    """Write the blocks one after another, each with its own numbering."""
    tally, top, first, used = np.empty(_EXPONENTS, np.int64), 0, 0, 0
    for k in blocks:
        height = layout.row_start[k + 1] - layout.row_start[k]
        width = height + layout.start[k + 1] - layout.start[k]
        for i in range(height):
            rows.entries[used].index, rows.entries[used].value = i, -1.0
            used += 1
            for p in range(layout.rows.start[layout.row_start[k] + i], layout.rows.start[layout.row_start[k] + i + 1]):
                if layout.rows.value[p] != 0.0:
                    rows.entries[used].index = layout.rows.column[p] - layout.start[k] + height
                    rows.entries[used].value = layout.rows.value[p]
                    used += 1
            rows.start[top + i + 1] = used
        own_rows, own_scale = Sparse(rows.start[top : top + height + 1], rows.entries), scale[first : first + width]
        own_columns = Sparse(columns.start[first : first + width + 1], columns.entries)
        transpose_into(own_rows, own_columns)
        _balance(own_rows, own_columns, own_scale)
        typical = _typical(layout, k, own_scale, tally)
        for j in range(width):
            own_scale[j] = _power_of_two(own_scale[j]) * typical
        for i in range(height):
            for p in range(own_rows.start[i], own_rows.start[i + 1]):
                rows.entries[p].value *= own_scale[rows.entries[p].index] / own_scale[i]
        transpose_into(own_rows, own_columns)
        top, first = top + height, first + width


@hot_kernel
def append_columns(new: Rows, rows: Sparse, columns: Sparse, scale: Floats) -> None:
    """Scale the rows of `new`, and write them as the last of the columns."""
    first = len(columns.start) - len(new.start)
    used = whole(columns.start[first])
    for k in range(len(new.start) - 1):
        least, most = np.inf, 0.0
        for p in range(new.start[k], new.start[k + 1]):
            if new.value[p] != 0.0:
                value = new.value[p] / scale[new.column[p]]
                columns.entries[used].index, columns.entries[used].value = new.column[p], value
                least, most, used = min(least, abs(value)), max(most, abs(value)), used + 1
        scale[first + k] = _power_of_two(1.0 / math.sqrt(least * most)) if most else 1.0
        columns.start[first + k + 1] = used
        for p in range(columns.start[first + k], used):
            columns.entries[p].value *= scale[first + k]
    transpose_into(columns, rows)
