"""What the MPS and LP writers share. They keep every entry and every digit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from ...support.arrays import Floats, Mask
from ...support.linear import Linear
from .names import unused

_NO_LIMIT = 1e30  # a free row gets this side, since readers drop a row of type N and the .dec would still name it


def with_rows_split(model: Linear, split: Mask) -> Linear:
    """Those rows keep their lower side, and a copy at the end takes the upper one."""
    if not split.any():
        return model
    names, copies = list(model.row_names or ()), np.flatnonzero(split)
    taken = set(names)
    for row in copies:
        names.append(unused(f"{names[row]}_upper", taken))
        taken.add(names[-1])
    rows = np.concatenate((np.arange(len(split)), copies))
    return replace(
        model,
        matrix=model.matrix[rows],
        row_lower=np.concatenate((model.row_lower, np.full(len(copies), -inf))),
        row_upper=np.concatenate((np.where(split, inf, model.row_upper), model.row_upper[copies])),
        row_block=None if model.row_block is None else model.row_block[rows],
        row_names=names,
    )


def shortest_texts(values: Floats, sign: str = "") -> list[str]:
    """The shortest text that reads back as each value."""
    distinct, which = np.unique(values + 0.0, return_inverse=True)
    words = [format(value, sign).removesuffix(".0") for value in distinct.tolist()]
    return np.array(words, object)[which].tolist()


def row_senses(model: Linear) -> tuple[list[str], Floats, Floats]:
    """Each row's kind, side and range. A range starts from the side that gives the other exactly, if one does."""
    lower, upper = model.row_lower, model.row_upper
    ranged = np.isfinite(lower) & np.isfinite(upper)
    width = np.subtract(upper, lower, out=np.zeros(len(lower)), where=ranged)
    exact_up, exact_down = lower + width == upper, upper - width == lower
    upward = np.where(ranged, np.where(exact_up == exact_down, abs(lower) <= abs(upper), exact_up), np.isfinite(lower))
    kinds = np.where(lower == upper, "E", np.where(upward, "G", "L"))
    return kinds.tolist(), np.where(upward, lower, np.minimum(upper, _NO_LIMIT)), width


def stated_bounds(model: Linear, names: Sequence[str], also: Mask | bool) -> Iterator[tuple[str, str, str]]:
    stated = np.flatnonzero((model.lower != 0) | (model.upper != inf) | also)
    return zip(
        (names[j] for j in stated.tolist()),
        shortest_texts(model.lower[stated]),
        shortest_texts(model.upper[stated]),
        strict=True,
    )
