"""Connected components of the matrix: the variables that a set of rows joins into blocks."""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from ...support.arrays import Ints, Mask
from ...support.jit import kernel
from ...support.linear import LINKING


class Pattern(NamedTuple):
    start: Ints
    column: Ints
    degree: Ints  # of each variable


class Forest(NamedTuple):
    """Union-find over the variables."""

    parent: Ints
    weight: Ints  # at a root: the entries of its variables


def components(matrix: scipy.sparse.csr_array, linking: Mask) -> tuple[Ints, Ints]:
    """The block of each row and of each column once the linking rows are gone. Every column has one."""
    (height, width), lengths = matrix.shape, np.diff(matrix.indptr) * ~linking
    column = matrix.indices[np.repeat(~linking, np.diff(matrix.indptr))].astype(np.int32)
    # The graph's nodes are the columns and then the rows, so the columns' blocks get the first numbers.
    start = np.concatenate((np.zeros(width + 1), np.cumsum(lengths))).astype(np.int32)
    graph = scipy.sparse.csr_array((np.ones(len(column)), column, start), shape=(width + height,) * 2)
    block = connected_components(graph, directed=False)[1].astype(np.int64)
    return np.where(lengths > 0, block[width:], LINKING), block[:width]


def pattern_of(matrix: scipy.sparse.csr_array) -> Pattern:
    column = matrix.indices.astype(np.int64)
    return Pattern(matrix.indptr.astype(np.int64), column, np.bincount(column, minlength=matrix.shape[1]))


def singletons(pattern: Pattern) -> Forest:
    return Forest(np.arange(len(pattern.degree)), pattern.degree.copy())


@kernel
def root_of(parent: Ints, j: int) -> int:
    while parent[j] != j:
        parent[j] = parent[parent[j]]
        j = parent[j]
    return j


@kernel
def join(pattern: Pattern, forest: Forest, rows: Ints, limit: float) -> int:
    """Join the variables of each row. Returns the greatest weight that this made, as soon as that is over `limit`."""
    parent, weight, heaviest = forest.parent, forest.weight, 0
    for i in rows:
        root = root_of(parent, pattern.column[pattern.start[i]])
        for k in range(pattern.start[i] + 1, pattern.start[i + 1]):
            other = root_of(parent, pattern.column[k])
            if other != root:
                if weight[other] > weight[root]:
                    root, other = other, root
                parent[other] = root
                weight[root] += weight[other]
                heaviest = max(heaviest, weight[root])
        if heaviest > limit:
            break
    return heaviest


@kernel
def join_within(pattern: Pattern, forest: Forest, rows: Ints, limit: float) -> Mask:
    """Join the variables of each row in turn, unless that makes a weight over `limit`. Marks the rows taken."""
    parent, weight = forest
    taken, seen, roots = np.zeros(len(pattern.start) - 1, np.bool_), np.full(len(parent), -1), np.empty_like(parent)
    for i in rows:
        count = total = 0
        for k in range(pattern.start[i], pattern.start[i + 1]):
            root = root_of(parent, pattern.column[k])
            if seen[root] != i:
                seen[root], roots[count] = i, root
                count, total = count + 1, total + weight[root]
        if count == 1 or total <= limit:
            for k in range(count):
                parent[roots[k]] = roots[0]
            taken[i], weight[roots[0]] = True, total
    return taken
