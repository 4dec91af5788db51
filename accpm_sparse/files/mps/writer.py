"""The MPS writer."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...support.linear import Linear
from ..milp.names import NameRules, unused
from ..milp.writing import row_senses, shortest_texts, stated_bounds, with_rows_split

MPS_NAMES = NameRules(
    {"name", "objsense", "objname", "qsection", "qcmatrix", "csection", "'marker'"}, r"[\s\\\x00-\x1f]", r"[$*]"
)


def for_mps(model: Linear) -> Linear:
    """A range cannot say that a row's sides cross."""
    return with_rows_split(model, model.row_lower > model.row_upper)


def mps_lines(model: Linear) -> Iterator[str]:
    """Free format, in the columns of fixed format while the names and numbers are short enough."""
    names, row_names = model.names or (), model.row_names or ()
    taken = {*names, *row_names}
    objective, side_set, bound_set, marker = (f"{unused(name, taken):8}" for name in ("Obj", "Rhs", "Bnd", "Mark"))
    kinds, sides, widths = row_senses(model)
    yield "NAME          model\n" + "OBJSENSE\n    MAX\n" * model.maximize + f"ROWS\n N  {objective.rstrip()}\n"
    yield from map(" {}  {}\n".format, kinds, row_names)
    yield "COLUMNS\n"
    matrix, padded, inside = model.matrix.tocsc(), np.array([f"{name:8}  " for name in row_names], object), False
    rows, values, spans = padded[matrix.indices].tolist(), shortest_texts(matrix.data), pairwise(matrix.indptr.tolist())
    for name, cost, integer, (start, end) in zip(
        names, shortest_texts(model.cost), model.integer.tolist(), spans, strict=True
    ):
        if integer != inside:
            yield f"    {marker}  'MARKER'                 '{'INTORG' if integer else 'INTEND'}'\n"
            inside = integer
        lead = f"    {name:8}  "
        if cost != "0" or start == end:
            yield f"{lead}{objective}  {cost}\n"
        yield "".join([f"{lead}{rows[k]}{values[k]}\n" for k in range(start, end)])
    yield f"    {marker}  'MARKER'                 'INTEND'\n" * inside + "RHS\n"
    if model.offset:
        yield f"    {side_set}  {objective}  {-float(model.offset)}\n"
    for heading, numbers in (("", sides), ("RANGES\n", widths)):
        if len(stated := np.flatnonzero(numbers)):
            yield heading
            for row, value in zip(padded[stated], shortest_texts(numbers[stated]), strict=True):
                yield f"    {side_set}  {row}{value}\n"
    yield "BOUNDS\n"
    for name, lower, upper in stated_bounds(model, names, model.integer):
        for kind, value in _bound_records(lower, upper):
            yield f" {kind} {bound_set}  {name:8}  {value}".rstrip() + "\n"
    yield "ENDATA\n"


def _bound_records(lower: str, upper: str) -> list[tuple[str, str]]:
    """Nothing is left to a default on which readers differ."""
    if lower == upper:
        return [("FX", lower)]
    if lower == "-inf":
        return [("FR", "")] if upper == "inf" else [("MI", ""), ("UP", upper)]
    above = ("PL", "") if upper == "inf" else ("UP", upper)
    return [above] if lower == "0" and upper[0] != "-" else [("LO", lower), above]
