"""Writing MPS and LP, with every entry and every digit."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from math import inf
from pathlib import Path

import numpy as np

from ..support.arrays import Floats, Mask
from ..support.errors import shown
from ..support.linear import Linear, numbered
from .dec import write_dec
from .draft import unused
from .output import replacing
from .portable import portable

_NO_LIMIT = 1e30  # a free row gets this side, since readers drop a row of type N and the .dec would still name it
_TERMS_A_LINE = 4
_CALLER_OF_WRITE = 4  # frames up from `write_model`


def write_model(model: Linear, path: Path) -> None:
    """Write MPS or LP, by the extension, and a .dec beside it. Changing a name gives a warning."""
    (rows, columns), kind = model.matrix.shape, path.suffix.lower()
    given = model.names or numbered("x", np.arange(columns)), model.row_names or numbered("r", np.arange(rows))
    names, row_names = portable(given[0], kind, rows=False), portable(given[1], kind, rows=True)
    if changed := [pair for pair in zip([*given[0], *given[1]], names + row_names, strict=True) if pair[0] != pair[1]]:
        example = f"{shown(changed[0][0])} to {shown(changed[0][1])}"
        said = f"names that other solvers would misread are changed, such as {example} ({len(changed):,} in all)"
        warnings.warn(said, stacklevel=_CALLER_OF_WRITE)
    lower, upper = model.row_lower, model.row_upper
    split = np.isfinite(lower) & np.isfinite(upper) & (lower != upper if kind == ".lp" else lower > upper)
    model = _with_rows_split(replace(model, names=names, row_names=row_names), split)
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines((_lp if kind == ".lp" else _mps)(model, names, model.row_names or ()))
        if model.row_block is not None:
            write_dec(model, path.with_suffix(".dec"))


def _with_rows_split(model: Linear, split: Mask) -> Linear:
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


def _spelt(values: Floats, sign: str = "") -> list[str]:
    """The shortest text that reads back as each value."""
    distinct, which = np.unique(values + 0.0, return_inverse=True)
    words = [format(value, sign).removesuffix(".0") for value in distinct.tolist()]
    return np.array(words, object)[which].tolist()


def _senses(model: Linear) -> tuple[list[str], Floats, Floats]:
    """Each row's kind, side and range. A range starts from the side that gives the other exactly, if one does."""
    lower, upper = model.row_lower, model.row_upper
    ranged = np.isfinite(lower) & np.isfinite(upper)
    width = np.subtract(upper, lower, out=np.zeros(len(lower)), where=ranged)
    exact_up, exact_down = lower + width == upper, upper - width == lower
    upward = np.where(ranged, np.where(exact_up == exact_down, abs(lower) <= abs(upper), exact_up), np.isfinite(lower))
    kinds = np.where(lower == upper, "E", np.where(upward, "G", "L"))
    return kinds.tolist(), np.where(upward, lower, np.minimum(upper, _NO_LIMIT)), width


def _mps(model: Linear, names: Sequence[str], row_names: Sequence[str]) -> Iterator[str]:
    """Free format, in the columns of fixed format while the names and numbers are short enough."""
    taken = {*names, *row_names}
    objective, side_set, bound_set, marker = (f"{unused(name, taken):8}" for name in ("Obj", "Rhs", "Bnd", "Mark"))
    kinds, sides, widths = _senses(model)
    yield "NAME          model\n" + "OBJSENSE\n    MAX\n" * model.maximize + f"ROWS\n N  {objective.rstrip()}\n"
    yield from map(" {}  {}\n".format, kinds, row_names)
    yield "COLUMNS\n"
    matrix, padded, inside = model.matrix.tocsc(), np.array([f"{name:8}  " for name in row_names], object), False
    rows, values, spans = padded[matrix.indices].tolist(), _spelt(matrix.data), pairwise(matrix.indptr.tolist())
    for name, cost, integer, (start, end) in zip(names, _spelt(model.cost), model.integer.tolist(), spans, strict=True):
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
            for row, value in zip(padded[stated], _spelt(numbers[stated]), strict=True):
                yield f"    {side_set}  {row}{value}\n"
    yield "BOUNDS\n"
    for name, lower, upper in _bounds(model, names, model.integer):
        for kind, value in _mps_bounds(lower, upper):
            yield f" {kind} {bound_set}  {name:8}  {value}".rstrip() + "\n"
    yield "ENDATA\n"


def _bounds(model: Linear, names: Sequence[str], also: Mask | bool) -> Iterator[tuple[str, str, str]]:
    stated = np.flatnonzero((model.lower != 0) | (model.upper != inf) | also)
    return zip(
        (names[j] for j in stated.tolist()), _spelt(model.lower[stated]), _spelt(model.upper[stated]), strict=True
    )


def _mps_bounds(lower: str, upper: str) -> list[tuple[str, str]]:
    """Nothing is left to a default on which readers differ."""
    if lower == upper:
        return [("FX", lower)]
    if lower == "-inf":
        return [("FR", "")] if upper == "inf" else [("MI", ""), ("UP", upper)]
    above = ("PL", "") if upper == "inf" else ("UP", upper)
    return [above] if lower == "0" and upper[0] != "-" else [("LO", lower), above]


def _lp(model: Linear, names: Sequence[str], row_names: Sequence[str]) -> Iterator[str]:
    """The objective lists every variable, which keeps their order."""
    objective = list(map("{} {}".format, _spelt(model.cost, "+"), names))
    objective += [f"{float(model.offset):+}"] * bool(model.offset)
    yield f"{'Maximize' if model.maximize else 'Minimize'}\n {unused('obj', row_names)}: {_wrapped(objective)}\n"
    yield "Subject To\n"
    matrix, (kinds, sides, _) = model.matrix, _senses(model)
    variables, values = np.array(names, object)[matrix.indices].tolist(), _spelt(matrix.data, "+")
    spans, operators = pairwise(matrix.indptr.tolist()), {"L": "<=", "G": ">=", "E": "="}
    for name, kind, side, (start, end) in zip(row_names, kinds, _spelt(sides), spans, strict=True):
        terms = [f"{values[k]} {variables[k]}" for k in range(start, end)] or [f"+0 {names[0]}"]
        yield f" {name}: {_wrapped(terms)} {operators[kind]} {side}\n"
    yield "Bounds\n"
    for name, lower, upper in _bounds(model, names, False):
        yield f" {lower} <= {name} <= {'+inf' if upper == 'inf' else upper}\n"
    if model.integer.any():
        yield f"Generals\n {_wrapped([names[j] for j in np.flatnonzero(model.integer).tolist()])}\n"
    yield "End\n"


def _wrapped(words: list[str]) -> str:
    return "\n   ".join(" ".join(words[at : at + _TERMS_A_LINE]) for at in range(0, len(words), _TERMS_A_LINE))
