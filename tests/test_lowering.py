"""Our shorter way from statements to instructions, against Python itself."""

import itertools
import math
import sys
import weakref
from typing import NamedTuple

import numpy as np
import pytest

from accpm_sparse.jit import kernel, strict_kernel


class Pair(NamedTuple):
    left: np.ndarray
    right: np.ndarray


class Nest(NamedTuple):
    pair: Pair
    count: int


@kernel
def _swap(table, flags, strided, small, i, j):
    table[i, j], table[j, np.uint64(1)] = table[j, np.uint64(1)], table[i, j]
    flags[i], strided[j] = flags[j] or table[i, j] > 4, strided[i] + 0.5
    small[small[np.int32(i)]] = flags[i]
    return table[i][j] + small[j]


def test_elements_are_found_from_either_end():
    for i, j in itertools.product(range(-3, 3), repeat=2):
        ours, theirs = (
            (np.arange(12).reshape(3, 4), np.arange(3) == 1, np.arange(6.0)[::2], np.array([2, -1, -3], np.int8))
            for _ in range(2)
        )
        assert _swap(*ours, i, j) == _swap.function(*theirs, i, j)
        assert all(map(np.array_equal, ours, theirs))


@strict_kernel
def _extremes(a, b, n, flag):
    return min(a, b), max(a, b), min(n, a, 1), max(flag, n), max(flag, n > 0), min(np.uint8(200), n)


def test_extremes_are_pythons_with_nan_and_mixed_types():
    reals = -math.inf, -1.5, 2.0, math.nan
    for given in itertools.product(reals, reals, (-3, 0, 2**40), (False, True)):
        np.testing.assert_equal(_extremes(*given), _extremes.function(*given))


@kernel
def _last_large(values):
    for k in range(len(values)):
        if values[k] > 2:
            found, rest = values[k], values[k:].copy()
    return found + rest[-1] * len(rest)


def test_a_variable_may_be_assigned_on_some_paths_only():
    assert _last_large(np.array([1.0, 3.0, 5.0, 2.0])) == 9.0


@kernel
def _handed_on(nest, way):
    pair = nest.pair
    left = alias = pair.left
    chosen = left
    for _ in range(nest.count):
        chosen = pair.right[1:] if way else alias
    made = Pair(left.copy(), chosen)
    return made.right, made.left, left


@kernel
def _from_temporaries(size, way):
    """The callee gets the only references."""
    kept = _handed_on(Nest(Pair(np.full(size, 1.0), np.full(size, 2.0)), 2), way)
    return kept[0].sum() + kept[2].sum() + np.full(size, 7.0).sum() + np.full(size, 7.0).sum()


@pytest.mark.parametrize("way", [False, True])
def test_arguments_are_neither_leaked_nor_freed(way):
    nest = Nest(Pair(np.arange(3.0), np.arange(3.0, 6.0)), 2)
    before = [sys.getrefcount(array) for array in nest.pair]
    _handed_on(nest, way)
    assert [sys.getrefcount(array) for array in nest.pair] == before
    chosen, copy, left = _handed_on(nest, way)
    alive = [weakref.ref(array) for array in nest.pair]
    del nest
    assert [ref() is not None for ref in alive] == [True, way]
    assert chosen.tolist() == ([4, 5] if way else [0, 1, 2]) and copy.tolist() == left.tolist() == [0, 1, 2]
    del chosen, left
    assert [ref() for ref in alive] == [None, None]
    assert _from_temporaries(50, way) == 750 + (98 if way else 50)
