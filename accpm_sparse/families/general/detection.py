"""Structure detection that favours blocks which a special solver prices fast."""

import numpy as np

from ...linalg.rows import sparse_rows
from ...pricing import diagram
from ...pricing.protocol import Layout
from ...pricing.solvers import SPECIAL
from ...reformulation.detection import components, detect
from ...support.arrays import Ints, Mask
from ...support.linear import LINKING, Linear

_SAMPLE = (0.3, 0.7, 1.0)  # quantiles of the blocks' heights; the largest is among them since it sets the pace
# Finding out whether a diagram is small enough takes longer than all the rest of detection.
_QUICK = [recognise for recognise in SPECIAL if recognise not in (diagram.recognise, diagram.recognise_relaxed)]


def detect_blocks(model: Linear) -> Ints:
    """Each row's block. If nothing useful is found, every row is linking."""
    return detect(model, share_priced_fast)


def share_priced_fast(model: Linear, own: Mask) -> float:
    """The share of a sample, spread over the sizes of the blocks, that a solver of some special shape recognises."""
    row_block, column_block = components(model.matrix, ~own)
    blocks = row_block[row_block != LINKING]
    by_height = blocks[np.lexsort((blocks, np.bincount(blocks)[blocks]))]
    sample = np.unique(by_height[[int(share * (len(blocks) - 1)) for share in _SAMPLE]])
    rows, columns = ([np.flatnonzero(block == k) for k in sample] for block in (row_block, column_block))
    start, row_start = (np.cumsum([0, *map(len, parts)]) for parts in (columns, rows))
    row, column = np.concatenate(rows), np.concatenate(columns)
    integer, lower, upper = model.integer[column], model.lower[column], model.upper[column]
    lower, upper = np.where(integer, np.ceil(lower), lower), np.where(integer, np.floor(upper), upper)
    if (lower > upper).any():
        return 0.0
    matrix, sides = sparse_rows(model.matrix[row][:, column]), (model.row_lower[row], model.row_upper[row])
    layout, left = Layout(start, row_start, matrix, *sides, lower, upper, integer), np.ones(len(sample), np.bool_)
    for recognise in _QUICK:
        if left.any() and (solver := recognise(layout, left)):
            left = left & ~solver.member
    return 1.0 - float(left.mean())
