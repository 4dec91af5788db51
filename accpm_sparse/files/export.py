"""Writing MPS, LP and .dec."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..highs import highs_for
from ..linear import LINKING, Linear, numbered
from .output import replacing

_PORTABLE = re.compile(r"[A-DF-Za-df-z_][A-Za-z0-9_.#()]{0,200}")  # a name that every MPS and LP reader takes


def write_model(model: Linear, path: Path) -> None:
    """Write MPS or LP, by the extension, and a .dec beside it."""
    import highspy

    rows, columns = model.matrix.shape
    lp_format = path.suffix.lower() == ".lp"
    names, row_names = _usable(model.names, "x", columns, lp_format), _usable(model.row_names, "r", rows, lp_format)
    model = replace(model, names=names, row_names=row_names)
    if lp_format:
        model = _without_ranges(model)
    highs = highs_for(model)
    lp = highs.getLp()
    lp.col_names_, lp.row_names_ = model.names, model.row_names
    highs.passModel(lp)
    with replacing(path) as temporary:
        if highs.writeModel(str(temporary)) == highspy.HighsStatus.kError:
            raise InputError(f"{path}: HiGHS could not write the model")
        if model.row_block is not None:
            write_dec(model, path.with_suffix(".dec"))


def _usable(names: Sequence[str] | None, prefix: str, count: int, strict: bool) -> Sequence[str]:
    if names is not None and all(map(_PORTABLE.fullmatch if strict else re.compile(r"\S+").fullmatch, names)):
        return names
    return numbered(prefix, np.arange(count))


def _without_ranges(model: Linear) -> Linear:
    """The LP format has one side a row, so a ranged row becomes two, and a free row goes."""
    assert model.row_names is not None
    low, high = model.row_lower, model.row_upper
    ranged = np.isfinite(low) & np.isfinite(high) & (low < high)
    kept = np.flatnonzero(np.isfinite(low) | np.isfinite(high))
    rows = np.concatenate((kept, np.flatnonzero(ranged)))
    second = np.arange(len(rows)) >= len(kept)
    return replace(
        model,
        matrix=model.matrix[rows],
        row_lower=np.where(second, -np.inf, low[rows]),
        row_upper=np.where(ranged[rows] & ~second, np.inf, high[rows]),
        row_block=None if model.row_block is None else model.row_block[rows],
        row_names=[model.row_names[i] + "_upper" * bool(again) for i, again in zip(rows, second, strict=True)],
    )


def write_dec(model: Linear, path: Path) -> None:
    """The decomposition in GCG's format."""
    assert model.row_block is not None
    row_names = model.row_names or numbered("r", np.arange(len(model.row_block)))
    order = np.argsort(model.row_block, kind="stable")
    blocks, first = np.unique(model.row_block[order], return_index=True)
    parts = dict(zip(blocks.tolist(), np.split(np.array(row_names, object)[order], first[1:]), strict=False))
    linking = parts.pop(LINKING, ())
    lines = ["PRESOLVED", "0", "NBLOCKS", str(len(parts))]
    for number, names in enumerate(parts.values(), 1):
        lines += [f"BLOCK {number}", *names]
    with replacing(path) as temporary:
        temporary.write_text("\n".join([*lines, "MASTERCONSS", *linking]) + "\n", encoding="utf-8")
