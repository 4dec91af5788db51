"""Linking variables: those that, once fixed, let a model fall into parts.

Columns are taken out from the densest down, at each gap in their lengths, and rows that still tie all parts together
become budgets. A part that is still large, such as a year of hours that storage chains together, is cut by METIS, and
the variables on the cuts link too. Of the candidates, the one with the least estimated cost of a solve is kept.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pymetis
import scipy.sparse

from ...support.arrays import Ints, Mask
from ...support.linear import LINKING, Linear
from .graph import components

_GAP = 1.5  # columns this much longer than the next shorter ones may be of another kind
_DENSE = 3.0  # times the median length
_CANDIDATES = 3  # such gaps that are tried
_MOST_LINKING = 5000  # beyond this the master's dense Newton systems take longer than any subproblem
_SPANNING = 20.0  # a row this much longer than all but a few may span the parts
_MOST_SPANNING = 20
_PART_ROWS = 600  # rows of a part, bounds aside, from which cutting it may pay
_LONGEST_CLIQUE = 12  # the rows of a longer column are joined in a path, not each to each
_STRAY = 4  # parts of a shape that is this much rarer than the usual one are no scenarios


class Parts(NamedTuple):
    """The part of each row and variable, or LINKING. A linking row may span parts; each then gets a budget of it."""

    row: Ints
    column: Ints
    cost: float  # of a solve by Benders decomposition, as a share of one of the whole LP; a rough estimate

    @property
    def linking(self) -> Ints:
        return np.flatnonzero(self.column == LINKING)

    @property
    def count(self) -> int:
        return int(self.column.max(initial=LINKING)) + 1


def find_parts(model: Linear) -> Parts | None:
    """By the model's own linking variables if it names any. None if nothing leaves two parts, or one that was named."""
    matrix, none = model.matrix, np.zeros(len(model.row_lower), np.bool_)
    if model.linking_variables is not None:
        linking = np.isin(np.arange(len(model.cost)), model.linking_variables)
        found = [_parts(matrix, linking, spanning, named=True) for spanning in _spanning(model, linking, none)]
        return min((parts for parts in found if parts.count), key=lambda parts: parts.cost, default=None)
    found = list[Parts]()
    for linking in _dense_columns(_degrees(matrix)):
        for spanning in _spanning(model, linking, none):
            found.append(parts := _parts(matrix, linking, spanning))
            if _rows_by_part(matrix, parts).max(initial=0) <= _PART_ROWS:
                break
        else:
            continue
        if parts.count > 1:
            break
    best = min(found, key=lambda parts: (parts.cost, len(parts.linking)))
    best = min((best, *_chains_cut(matrix, found)), key=lambda parts: parts.cost)
    return best if best.count > 1 and len(best.linking) else None


def has_dense_columns(model: Linear) -> bool:
    """A quick test, which a model must pass to be searched for linking variables unasked."""
    degree = _degrees(model.matrix)
    return bool(degree.max() >= _DENSE * max(np.median(degree), 1.0) and len(_dense_columns(degree)) > 1)


def _degrees(matrix: scipy.sparse.csr_array) -> Ints:
    """The length of each column, without the rows that only bound it."""
    bounds = matrix.indices[matrix.indptr[:-1][np.diff(matrix.indptr) == 1]]
    return np.bincount(matrix.indices, minlength=matrix.shape[1]) - np.bincount(bounds, minlength=matrix.shape[1])


def _dense_columns(degree: Ints) -> list[Mask]:
    """Candidates, from the widest gap in the columns' lengths to the narrowest; and last the empty one."""
    lengths, counts = (each[::-1] for each in np.unique(degree, return_counts=True))
    gap = lengths[:-1] / np.maximum(lengths[1:], 1)
    gap[np.cumsum(counts)[:-1] > min(_MOST_LINKING, len(degree) / 2)] = 0.0
    widest = [k for k in np.argsort(-gap, kind="stable")[:_CANDIDATES] if gap[k] >= _GAP]
    return [*(degree >= lengths[k] for k in widest), np.zeros(len(degree), np.bool_)]


def _spanning(model: Linear, linking: Mask, none: Mask) -> list[Mask]:
    """Candidates for the rows that span the parts: none, and a few that are far longer than all others."""
    if model.linking_variables is not None and model.row_block is not None:
        return [model.row_block == LINKING]
    lengths = _own_lengths(model.matrix, linking)
    if len(lengths) <= _MOST_SPANNING:
        return [none]
    long = lengths >= _SPANNING * max(np.partition(lengths, -_MOST_SPANNING - 1)[-_MOST_SPANNING - 1], 1)
    return [none, long] if long.any() else [none]


def _own_lengths(matrix: scipy.sparse.csr_array, linking: Mask) -> Ints:
    linked = np.searchsorted(np.flatnonzero(linking[matrix.indices]), matrix.indptr)
    return np.asarray(np.diff(matrix.indptr - linked))


def _without(matrix: scipy.sparse.csr_array, linking: Mask) -> scipy.sparse.csr_array:
    """The pattern of the other columns, in their places."""
    linked = linking[matrix.indices]
    start, column = matrix.indptr - np.searchsorted(np.flatnonzero(linked), matrix.indptr), matrix.indices[~linked]
    return scipy.sparse.csr_array((np.ones(len(column), np.int8), column, start), shape=matrix.shape)


def _parts(matrix: scipy.sparse.csr_array, linking: Mask, spanning: Mask, named: bool = False) -> Parts:
    """The components of what is left."""
    own = _without(matrix, linking)
    row, column = components(own, spanning)
    lengths, count = np.diff(own.indptr), int(column.max()) + 1
    widths, entries = np.bincount(column[~linking], minlength=count), np.bincount(row + 1, lengths, count + 1)[1:]
    kept = widths > 0
    if not named:
        kept &= ~_strays(widths, entries, np.count_nonzero(linking))
    number = np.append(np.where(kept, np.cumsum(kept) - 1, LINKING), LINKING)
    row, column = number[row], number[column]
    heights = np.bincount(row[lengths > 1] + 1, minlength=kept.sum() + 1)[1:]
    budgets = sum(
        len(np.unique(column[own[[i]].indices])) for i in np.flatnonzero(spanning & (lengths > 1))[:_MOST_LINKING]
    )
    return Parts(
        row, column, solve_cost(heights, np.count_nonzero(column == LINKING) + budgets, np.count_nonzero(lengths > 1))
    )


def _strays(widths: Ints, entries: np.ndarray, linking: int) -> Mask:
    """Among scenarios of one size, the few small components of others: they are the rest of the first stage."""
    _, shape, copies = np.unique(widths + 1j * entries, return_inverse=True, return_counts=True)
    usual = np.argmax(np.bincount(shape, entries))
    rare = (_STRAY * copies[shape] <= copies[usual]) & (widths > 0)
    few = widths[rare].sum() <= min(10 * linking + 100, _MOST_LINKING) and 10 * entries[rare].sum() <= entries.sum()
    return np.asarray(rare & few)


def _rows_by_part(matrix: scipy.sparse.csr_array, parts: Parts) -> Ints:
    return np.bincount(parts.row[_own_lengths(matrix, parts.column == LINKING) > 1] + 1, minlength=parts.count + 1)[1:]


def solve_cost(heights: Ints, linking: int, rows: int) -> float:
    """An LP of m rows costs about m², a warm solve a tenth of that, and the rounds grow with the root of the master."""
    rounds, size = 10.0 + 3.0 * np.sqrt(linking), heights + 100.0
    master = 2000.0 * linking + linking**3 / 3000.0
    return float((size @ heights + rounds * (0.1 * size @ heights + master)) / max(rows * (rows + 100.0), 1.0))


def _chains_cut(matrix: scipy.sparse.csr_array, found: list[Parts]) -> list[Parts]:
    """The first candidate with its large parts cut down, if it has any."""
    parts = next((each for each in reversed(found) if (each.column == found[0].column).all()), found[0])
    linking = parts.column == LINKING
    own, heights = _without(matrix, linking), _rows_by_part(matrix, parts)
    rows = np.flatnonzero(np.append(heights > 2 * _PART_ROWS, False)[parts.row] & (np.diff(own.indptr) > 1))
    if not len(rows):
        return []
    by_column = own[rows].tocsc()
    piece = _pieces(by_column, len(rows) // _PART_ROWS)[by_column.indices]
    used = np.flatnonzero(np.diff(by_column.indptr))
    first = by_column.indptr[used]
    linking[used] |= np.minimum.reduceat(piece, first) < np.maximum.reduceat(piece, first)
    return [_parts(matrix, linking, (parts.row == LINKING) & (np.diff(own.indptr) > 0), named=True)]


def _pieces(by_column: scipy.sparse.csc_array, count: int) -> Ints:
    """METIS's part for each row. Two rows are neighbours if they share a variable."""
    lengths, height = np.diff(by_column.indptr), by_column.shape[0]
    column, row, ends = np.repeat(np.arange(len(lengths)), lengths), by_column.indices, []
    for step in range(1, min(int(lengths.max()), _LONGEST_CLIQUE)):
        joined = (column[step:] == column[:-step]) & ((step == 1) | (lengths[column[step:]] <= _LONGEST_CLIQUE))
        ends.append(np.stack((row[step:][joined], row[:-step][joined])))
    tail, head = np.hstack(ends)
    graph = scipy.sparse.csr_array(
        (np.ones(2 * len(tail)), (np.append(tail, head), np.append(head, tail))), (height,) * 2
    )
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    return np.array(
        pymetis.part_graph(count, adjacency, recursive=True, options=pymetis.Options(seed=0, ufactor=100))[1]
    )


def with_budgets(model: Linear, parts: Parts) -> tuple[Linear, Parts]:
    """Each part's share of a linking row becomes a linking variable, tied to the part by a row. Both come last."""
    (height, width), linking = model.matrix.shape, np.flatnonzero(parts.row == LINKING)
    entries = model.matrix[linking].tocoo()
    inside = parts.column[entries.col] != LINKING
    if not inside.any():
        return model, parts
    row, column, value = linking[entries.row[inside]], entries.col[inside], entries.data[inside]
    pairs, budget = np.unique(row * parts.count + parts.column[column], return_inverse=True)
    (source, part), new = np.divmod(pairs, parts.count), np.arange(len(pairs))
    values = np.concatenate((-value, value, np.ones(len(new)), -np.ones(len(new))))
    places = (
        np.concatenate((row, height + budget, source, height + new)),
        np.concatenate((column, column, width + new, width + new)),
    )
    matrix = model.matrix.copy()
    matrix.resize((height + len(new), width + len(new)))
    matrix = matrix + scipy.sparse.csr_array((values, places), shape=matrix.shape)
    ends = value * model.lower[column], value * model.upper[column]
    least, most = np.bincount(budget, np.minimum(*ends)), np.bincount(budget, np.maximum(*ends))
    low, high = (np.where(np.isfinite(side[source]), 0.0, side[source]) for side in (model.row_lower, model.row_upper))
    added = {"cost": 0.0 * new, "lower": least, "upper": most, "integer": new < 0, "row_lower": low, "row_upper": high}
    arrays = {what: np.append(getattr(model, what), more) for what, more in added.items()}
    larger = replace(model, matrix=matrix, row_block=None, names=None, row_names=None, **arrays)  # type: ignore[arg-type]
    return larger, parts._replace(
        row=np.append(parts.row, part), column=np.append(parts.column, np.full(len(new), LINKING))
    )
