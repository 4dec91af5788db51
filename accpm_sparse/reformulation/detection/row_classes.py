"""Row classification: kinds of rows, as guesses at the families of constraints that the modeller wrote.

But for the names, nothing here depends on the order, sign or scale of a row or of a continuous variable.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints, Mask
from ...support.linear import Linear
from ..hashing import digest
from .graph import Pattern

_VARYING = re.compile(r"\d+|[(\[].*")
_EQUAL = 1e-9  # relative; entries that differ by less have one size
_LENGTH_GAP = 1.5  # rows of a kind are told apart where their lengths jump by this factor


class RowFeatures(NamedTuple):
    """Per row."""

    mixed: Mask  # it has an integer variable
    unit: Mask  # it has only integers, with entries of one size
    difference: Mask  # and is x - y
    knapsack: Mask  # it has at least three integers, with entries of several sizes


def classified(model: Linear, pattern: Pattern) -> tuple[RowFeatures, Ints, Ints]:
    """The features, the broad kind and the narrow kind of each row, none of which may be empty."""
    length, value, sort = np.diff(pattern.start), model.matrix.data, _sorts(model)[pattern.column]
    integer, negated = sort > 0, (~model.integer & (model.upper <= 0.0))[pattern.column]

    def over_rows(combine: np.ufunc, entries: Any, **options: Any) -> Any:
        return combine.reduceat(entries, pattern.start[:-1], **options)

    continuous, binary, general = (over_rows(np.add, sort == k, dtype=np.int64) for k in range(3))
    largest = over_rows(np.maximum, np.where(integer, np.abs(value), 0.0))
    even = over_rows(np.minimum, np.where(integer, np.abs(value), np.inf)) >= largest * (1.0 - _EQUAL)
    rising = over_rows(np.add, (value > 0.0) != negated, dtype=np.int64)
    unit = even & (continuous == 0)
    features = RowFeatures(
        continuous < length, unit, unit & (length == 2) & (rising == 1), ~even & (binary + general > 2)
    )

    # Seen as ≤, or if it has two sides, with most of its entries positive.
    sides = np.isfinite(model.row_lower).astype(np.int64) + np.isfinite(model.row_upper)
    flipped = np.where(sides == 1, np.isfinite(model.row_lower), 2 * rising < length)
    rising, side = np.where(flipped, length - rising, rising), np.where(flipped, -model.row_lower, model.row_upper)
    side = np.where(sides == 1, np.sign(side), side != 0.0) * (1 + (unit & _equal(np.abs(side), largest)))
    broad = narrow = 2 * even + (model.row_lower == model.row_upper)
    for count in (continuous, binary, general, rising, length - rising):
        broad, narrow = 2 * broad + (count > 0), 3 * narrow + np.minimum(count, 2)
    narrow = 10 * narrow + 5 * (sides == 2) + side.astype(np.int64) + 2
    return features, np.cumsum(np.bincount(broad) > 0)[broad] - 1, _split_by_length(narrow, length)


def refined(model: Linear, pattern: Pattern, kind: Ints) -> Ints:
    """A step of colour refinement on sets: variables by the kinds of their rows, then rows by their variables."""
    met = np.zeros(len(pattern.degree), np.uint64)
    np.bitwise_or.at(met, pattern.column, np.repeat(_bit(kind), np.diff(pattern.start)))
    colour = _numbered(digest(met, _sorts(model), model.cost != 0.0))
    return _numbered(digest(kind, np.bitwise_or.reduceat(_bit(colour)[pattern.column], pattern.start[:-1])))


def by_name(names: Sequence[str]) -> Ints:
    """Rows whose names differ only in their numbers, or in what they have in brackets."""
    stems = _VARYING.sub("", "\n".join(names)).split("\n")
    if len(stems) != len(names):  # a name has a line break
        stems = [_VARYING.sub("", name) for name in names]
    return _numbered(np.array(stems))


def _sorts(model: Linear) -> Any:
    """0 for a continuous variable, 1 for a binary and 2 for any other integer."""
    return model.integer.astype(np.int8) + (model.integer & (model.upper - model.lower > 1.5))


def _split_by_length(code: Ints, length: Ints) -> Ints:
    span = int(length.max()) + 1
    pairs, pair = np.unique(code * span + length, return_inverse=True)
    code, length = np.divmod(pairs, span)
    fresh = (code[1:] != code[:-1]) | (length[1:] >= _LENGTH_GAP * length[:-1])
    return np.concatenate(([0], np.cumsum(fresh)))[pair]


def _equal(one: Floats, other: Floats) -> Mask:
    return np.abs(one - other) <= _EQUAL * other


def _bit(number: Ints) -> Any:
    return np.uint64(1) << (number % 64).astype(np.uint64)


def _numbered(key: Any) -> Ints:
    return np.unique(key, return_inverse=True)[1]
