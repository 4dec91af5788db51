"""A model's files: MPS or LP text, with a decomposition beside it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..models.model import Model
from ..support.errors import InputError
from ..support.linear import Linear, numbered
from .dec.reader import DEC_NAMES, row_blocks
from .dec.writer import write_dec
from .lp.reader import read_lp
from .lp.writer import LP_NAMES, for_lp, lp_lines
from .milp.big_m import model_of
from .milp.names import portable, warn_of_changes
from .mps.reader import read_mps
from .mps.writer import MPS_NAMES, for_mps, mps_lines
from .output import replacing
from .text import naming, read_text, suffix

_READERS = {".mps": read_mps, ".lp": read_lp}
_WRITERS = {".mps": (MPS_NAMES, for_mps, mps_lines), ".lp": (LP_NAMES, for_lp, lp_lines)}
_SMPS_CORE, _SMPS_REST = (".cor", ".core"), (".sto", ".stoch", ".tim", ".time")
_HEAD = 10_000  # characters in which a file without a telling extension must show its format


def model_format(path: Path, text: str) -> str | None:
    """.mps or .lp, by the extension or else by the text. None for any other file."""
    if suffix(path) in _READERS:
        return suffix(path)
    if re.search(r"^(ROWS[ \t]*$|(?i:rows\s*\n\s+[nleg]\s))", text[:_HEAD], re.M):
        return ".mps"
    return ".lp" if re.match(r"(\s|\\.*\n)*(min|max)(imi[sz]e)?\s+\D", text[:_HEAD], re.I) else None


def refuse_smps(path: Path) -> None:
    """The core of a stochastic program is valid MPS, but without its scenarios it is another problem."""
    if suffix(path) in (*_SMPS_CORE, *_SMPS_REST, ".smps") and path.exists():
        raise _smps_error(path, "this is")


def _smps_error(path: Path, evidence: str) -> InputError:
    return InputError(
        f"{path}: {evidence} part of a stochastic program in SMPS format, which cannot be read; "
        "to solve the core alone, without its scenarios, copy it to another name that ends in .mps"
    )


def read_model(text: str, path: Path, kind: str, dec: Path | None, maximize: bool | None) -> Model:
    """`kind` is .mps or .lp. `maximize` overrides the file's sense."""
    if kind == ".mps" and (other := _beside(path, [end + packed for end in _SMPS_REST for packed in ("", ".gz")])):
        raise _smps_error(path, f"{other.name} lies beside it, so it is")
    with naming(path):
        parsed = _READERS[kind](text, maximize)
        model = model_of(parsed)
    if dec := dec or _beside(path, (".dec", ".blk")):
        decompose(model, dec, parsed.dropped_rows, len(parsed.linear.row_lower))
    return model


def decompose(model: Model, dec: Path, dropped: Collection[str] = (), own: int | None = None) -> None:
    """Give `model` the blocks of that file. `dropped` and `own` are as for `row_blocks`."""
    text = read_text(dec)
    with naming(dec):
        row_block, notes = row_blocks(text, model, suffix(dec) == ".blk", dropped, own)
    model.linear = replace(model.linear, row_block=row_block)
    model.notes += tuple(f"{dec.name}: {note}" for note in notes)


def _beside(path: Path, endings: Sequence[str]) -> Path | None:
    """model.dec or model.lp.dec for model.lp, in any letter case."""
    whole = path.name.lower().removesuffix(".gz")
    wanted = [stem + ending for ending in endings for stem in (Path(whole).stem, whole)]
    try:
        entries = sorted(path.parent.iterdir(), key=lambda entry: entry.stem == path.stem)
    except OSError:
        return None
    found = {entry.name.lower(): entry for entry in entries}
    return next((found[name] for name in wanted if name in found), None)


def write_linear(model: Linear, path: Path) -> None:
    """As .mps or .lp, each with a .dec; or the .dec alone. Changing a name gives a warning."""
    (rows, columns), kind = model.matrix.shape, path.suffix.lower()
    given_rows = model.row_names or numbered("r", np.arange(rows))
    if kind == ".dec":
        assert model.row_block is not None
        row_names = portable(given_rows, DEC_NAMES)
        warn_of_changes(given_rows, row_names, "; for GCG, write the model too, as .mps or .lp")
        return write_dec(model.row_block, row_names, path)
    rules, adapted, lines = _WRITERS[kind]
    given = model.names or numbered("x", np.arange(columns))
    names, row_names = portable(given, rules), portable(given_rows, rules, *[DEC_NAMES] * (model.row_block is not None))
    warn_of_changes([*given, *given_rows], names + row_names)
    model = adapted(replace(model, names=names, row_names=row_names))
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(lines(model))
        if model.row_block is not None:
            write_dec(model.row_block, model.row_names or (), path.with_suffix(".dec"))
