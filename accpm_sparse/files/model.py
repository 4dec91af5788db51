"""Models from named fields, and from MPS and LP text through HiGHS."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from ..errors import InputError, shown
from ..fields import Fields, indices, need, numbers, refuse_typos
from ..models.base import maximizing
from ..models.model import Model

_SECTION = re.compile(r"^(COLUMNS|RHS|RANGES|BOUNDS)[ \t]*\n((?:[ \t*].*\n|\n)*)", re.M | re.I)
_VALUE = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|(?i:inf|infinity))"
_NO_VALUE = re.compile(rf"^(?![ \t]*$|\*|.*'MARKER'|[ \t]+(?i:FR|MI|PL|BV)[ \t]|.*[ \t]{_VALUE}[ \t]*$).*", re.M)
_NO_MIDDLE_VALUE = re.compile(rf"^[ \t]+\S+[ \t]+\S+[ \t]+(?!{_VALUE}[ \t])\S+[ \t]+\S+[ \t]+\S+[ \t]*$", re.M)
_SEMICOLON = "\u037e"  # HiGHS ends an LP line at a semicolon, which other writers use in names
_SERIOUS = re.compile(r"ERROR|not defined|duplicate|same name|Duplicate|NaN|nan\b")


def from_fields(fields: Fields) -> Model:
    refuse_typos(fields, ("sense", "integer", "offset", "lower", "upper"))
    cost = numbers(need(fields, "c"), "c", (None,))
    shared = {key: fields[key] for key in ("lower", "upper", "integer", "offset", "row_names") if key in fields}
    shared |= {"maximize": maximizing(fields.get("sense", "min")), "names": fields.get("variable_names")}
    if "entry_value" in fields:
        upper = numbers(need(fields, "row_upper"), "row_upper", (None,), infinite=True)
        value = numbers(fields["entry_value"], "entry_value", (None,))
        row = indices(need(fields, "entry_row"), "entry_row", len(value), len(upper))
        column = indices(need(fields, "entry_column"), "entry_column", len(value), len(cost))
        matrix = scipy.sparse.csr_array((value, (row, column)), shape=(len(upper), len(cost)))
        model = Model(cost, matrix, upper, row_lower=need(fields, "row_lower"), **shared)
        if "row_block" in fields:
            row_block = indices(fields["row_block"], "row_block", len(upper), 2**31, least=-1)
            model.linear = replace(model.linear, row_block=row_block)
        return model
    linking = numbers(need(fields, "A"), "A", (None, len(cost)))
    sides = [numbers(need(fields, "b"), "b", (len(linking),))]
    if "D" not in fields and "d" not in fields:
        return Model(cost, linking, sides[0], **shared)
    own = numbers(need(fields, "D"), "D", (None, len(cost)))
    sides.append(numbers(need(fields, "d"), "d", (len(own),)))
    return Model(
        cost, np.vstack((linking, own)), np.concatenate(sides), blocks=[len(linking) + np.arange(len(own))], **shared
    )


def from_text(text: str, kind: str) -> Model:
    """`kind` is .mps or .lp. HiGHS passes over some faults in silence, so those are looked for first."""
    import highspy

    text = text.replace("\u00a0", " ") + "\n"
    if kind == ".mps":
        _check_mps(text)
    elif not re.search(r"(^|\s)end\s*(\\.*\s*)*\Z", text[-5000:], re.I):
        raise InputError(f"line {text.rstrip().count(chr(10)) + 1}: the file stops before its End")
    else:
        text = text.replace(";", _SEMICOLON)
    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        clean, log = Path(folder, "model" + kind), Path(folder, "log")
        clean.write_text(text, encoding="utf-8")
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("log_file", str(log))
        highs.setOptionValue("small_matrix_value", 1e-12)
        status = highs.readModel(str(clean))
        highs.setOptionValue("log_file", "")
        said = [" ".join(line.split()) for line in log.read_text(errors="replace").splitlines()]
    faults = [line for line in said if line.startswith(("ERROR", "WARNING")) and _SERIOUS.search(line)]
    if faults or status == highspy.HighsStatus.kError:
        cause = faults[0].partition(": ")[2].replace(str(clean), "the file") if faults else "its syntax is wrong"
        raise InputError(f"not a valid {kind[1:].upper()} file: {cause}")
    return _model_in(highs)


def _check_mps(text: str) -> None:
    if not re.search(r"^ENDATA", text, re.M | re.I):
        raise InputError(f"line {text.rstrip().count(chr(10)) + 1}: the file stops before ENDATA")
    for section in _SECTION.finditer(text):
        for pattern in (_NO_VALUE, _NO_MIDDLE_VALUE):
            if fault := pattern.search(text, section.start(2), section.end(2)):
                line = text.count("\n", 0, fault.start()) + 1
                raise InputError(f"line {line}: expected a number in {shown(' '.join(fault.group().split()))}")


def _model_in(highs: Any) -> Model:
    import highspy

    lp = highs.getLp()
    kinds = np.array([kind.value for kind in lp.integrality_] or np.zeros(lp.num_col_))
    if highs.getHessianNumNz() or (kinds > 1).any():
        raise InputError("quadratic terms and semi-continuous variables are not supported")
    stored = lp.a_matrix_
    parts = np.array(stored.value_), np.array(stored.index_, np.int64), np.array(stored.start_, np.int64)
    matrix = scipy.sparse.csc_array(parts, shape=(lp.num_row_, lp.num_col_))
    names, row_names = ([name.replace(_SEMICOLON, ";") for name in given] for given in (lp.col_names_, lp.row_names_))
    return Model(
        lp.col_cost_, matrix, lp.row_upper_, row_lower=lp.row_lower_, lower=lp.col_lower_, upper=lp.col_upper_,
        integer=kinds, maximize=lp.sense_ == highspy.ObjSense.kMaximize, offset=lp.offset_, names=names or None,
        row_names=row_names if len(set(row_names)) == lp.num_row_ else None,
    )  # fmt: skip
