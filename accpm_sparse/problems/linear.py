"""A MILP as plain arrays, its hand-over to HiGHS, and its export."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from ..arrays import Floats, Ints, Mask
from ..errors import InputError
from ..files.output import replacing

LINKING = -1  # the block of a linking row
_PORTABLE = re.compile(r"[A-DF-Za-df-z_][A-Za-z0-9_.#()]{0,200}")  # a name that every MPS and LP reader takes


@dataclass(frozen=True)
class Linear:
    """Optimise costᵀx + offset with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper."""

    cost: Floats
    matrix: scipy.sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    maximize: bool = False
    offset: float = 0.0
    row_block: Ints | None = None
    names: Sequence[str] | None = None
    row_names: Sequence[str] | None = None


def numbered(prefix: str, *indices: Ints) -> list[str]:
    """Names such as x_3_14."""
    return list(map((prefix + "_{}" * len(indices)).format, *(index.tolist() for index in indices)))


def highs_for(model: Linear, **options: Any) -> Any:
    """A silent HiGHS instance that holds `model`."""
    import highspy

    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    matrix = model.matrix.tocsc()
    sense = highspy.ObjSense.kMaximize if model.maximize else highspy.ObjSense.kMinimize
    status = highs.passModel(
        matrix.shape[1], matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kColwise), int(sense), model.offset,
        model.cost, model.lower, model.upper, model.row_lower, model.row_upper,
        matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data, model.integer.astype(np.int32),
    )  # fmt: skip
    if status == highspy.HighsStatus.kError:
        raise InputError("HiGHS refuses the model: a coefficient of 1e15 or more is the usual cause")
    return highs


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


class Builder:
    """Assembles a minimisation over non-negative variables from families of columns and rows."""

    def __init__(self) -> None:
        self._columns: list[tuple[Any, ...]] = []
        self._rows: list[tuple[Any, ...]] = []
        self._entries: list[tuple[Any, ...]] = []
        self._names: list[str] = []
        self._row_names: list[str] = []

    def columns(self, name: str, index: tuple[Ints, ...], cost: Any, upper: Any, integer: bool = False) -> Ints:
        """Add a column for each entry of `index`, and return their numbers."""
        first = len(self._names)
        self._names += numbered(name, *index)
        self._columns.append(tuple(np.broadcast_arrays(cost, upper, integer, index[0])[:3]))
        return np.arange(first, len(self._names))

    def rows(
        self, name: str, index: tuple[Ints, ...], block: Any, lower: Any, upper: Any, *terms: tuple[Any, ...]
    ) -> None:
        """Add a row for each entry of `index`. A term is (rows of this family, columns, coefficients)."""
        first = len(self._row_names)
        self._row_names += numbered(name, *index)
        self._rows.append(tuple(np.broadcast_arrays(lower, upper, block, index[0])[:3]))
        self._entries += [tuple(np.broadcast_arrays(first + row, column, value)) for row, column, value in terms]

    def build(self, maximize: bool = False) -> Linear:
        (cost, upper, integer), (low, high, block), (row, column, value) = (
            [np.concatenate(part) for part in zip(*parts, strict=True)]
            for parts in (self._columns, self._rows, self._entries)
        )
        matrix = scipy.sparse.csr_array((value + 0.0, (row, column)), shape=(len(low), len(cost)))
        matrix.eliminate_zeros()
        bounds = low + 0.0, high + 0.0, np.zeros(len(cost)), upper + 0.0
        return Linear(cost + 0.0, matrix, *bounds, integer, maximize, 0.0, block, self._names, self._row_names)
