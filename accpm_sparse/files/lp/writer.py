"""The LP writer."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...support.linear import Linear
from ..milp.names import NameRules, unused
from ..milp.writing import row_senses, shortest_texts, stated_bounds, with_rows_split
from .keywords import FIRST_WORDS

LP_NAMES = NameRules({"free", *FIRST_WORDS}, r"[^\w.,;#()!%&?@{}~|$]", r"[0-9.,;(]|e[0-9]|inf|nan", parentheses=True)
_TERMS_A_LINE = 4


def for_lp(model: Linear) -> Linear:
    """Not every reader takes a row with two sides."""
    lower, upper = model.row_lower, model.row_upper
    return with_rows_split(model, np.isfinite(lower) & np.isfinite(upper) & (lower != upper))


def lp_lines(model: Linear) -> Iterator[str]:
    """The objective lists every variable, which keeps their order."""
    names, row_names = model.names or (), model.row_names or ()
    objective = list(map("{} {}".format, shortest_texts(model.cost, "+"), names))
    objective += [f"{float(model.offset):+}"] * bool(model.offset)
    yield f"{'Maximize' if model.maximize else 'Minimize'}\n {unused('obj', row_names)}: {_wrapped(objective)}\n"
    yield "Subject To\n"
    matrix, (kinds, sides, _) = model.matrix, row_senses(model)
    variables, values = np.array(names, object)[matrix.indices].tolist(), shortest_texts(matrix.data, "+")
    spans, operators = pairwise(matrix.indptr.tolist()), {"L": "<=", "G": ">=", "E": "="}
    for name, kind, side, (start, end) in zip(row_names, kinds, shortest_texts(sides), spans, strict=True):
        terms = [f"{values[k]} {variables[k]}" for k in range(start, end)] or [f"+0 {names[0]}"]
        yield f" {name}: {_wrapped(terms)} {operators[kind]} {side}\n"
    yield "Bounds\n"
    for name, lower, upper in stated_bounds(model, names, False):
        yield f" {lower} <= {name} <= {'+inf' if upper == 'inf' else upper}\n"
    if model.integer.any():
        yield f"Generals\n {_wrapped([names[j] for j in np.flatnonzero(model.integer).tolist()])}\n"
    yield "End\n"


def _wrapped(words: list[str]) -> str:
    return "\n   ".join(" ".join(words[at : at + _TERMS_A_LINE]) for at in range(0, len(words), _TERMS_A_LINE))
