"""Instance and solution files: which family a file belongs to, and which reader it needs."""

import importlib
import re
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..models.base import Problem
from ..support.arrays import FilePath, Solution
from ..support.errors import InputError, shown
from ..support.fields import Fields
from . import hdf5
from .output import claim, write_csv, write_json
from .text import naming, parse_json, read_text, suffix

if TYPE_CHECKING:
    from ..support.linear import Linear

INSTANCE_FORMAT, INSTANCE_VERSION = "accpm-instance", 3  # the newest that can be read
SOLUTION_FORMAT, SOLUTION_VERSION = "accpm-solution", 1

# The module whose `from_fields` builds each kind of problem, and the keys that it is known by.
_READERS = {"gap": "gap", "telecom": "telecom", "blocks": "model", "two_stage": "two_stage"}
_FAMILIES = {
    "gap": ("resource", "capacity", "profit", "cost"),
    "telecom": ("station_cost", "station_capacity", "covers", "covered_cells", "bandwidth", "max_power"),
    "blocks": ("c", "A", "b", "entry_value", "row_upper"),
}
_DECISIONS = ("assignment", "station", "power", "rate", "built", "values", "recourse")  # the keys of solutions


def read(
    path: FilePath,
    *,
    index: int | None = None,
    maximize: bool = False,
    minimize: bool = False,
    dec: FilePath | None = None,
    tables: Sequence[FilePath] = (),
) -> Problem:
    """Read an instance of any family; the kind of file is detected.

    `index` picks one problem, from 0, of an OR-Library file that holds several. `maximize` and `minimize`
    override the file's sense. `dec` names a model's decomposition file, and `tables` the CSV files that go with a
    first one. Whatever the reader had to decide is in the problem's `notes`.
    """
    if maximize and minimize:
        raise InputError("choose maximize or minimize, not both")
    path = Path(path)
    problem = _read(path, index, None if dec is None else Path(dec), list(map(Path, tables)))
    problem.name = problem.name or path.name
    if dec is not None and problem.kind != "blocks":
        raise InputError(f"{path}: a decomposition file goes with an LP or MIP, and this is {problem.kind}")
    if maximize or minimize:
        _set_sense(problem, bool(maximize), path)
    return problem


def _set_sense(problem: Any, maximize: bool, path: Path) -> None:
    if problem.kind == "gap":
        problem.maximize = maximize
    elif problem.kind == "blocks":
        from .mps import COMMENTED_SENSE

        problem.linear = replace(problem.linear, maximize=maximize)
        problem.notes = tuple(note for note in problem.notes if not note.endswith(COMMENTED_SENSE))
    elif problem.kind == "two_stage":
        problem.first = replace(problem.first, maximize=maximize)
    elif maximize:
        raise InputError(f"{path}: a telecom plan's cost cannot be maximised")


def _read(path: Path, index: int | None, dec: Path | None, tables: list[Path]) -> Problem:
    if hdf5.is_hdf5(path):
        with hdf5.opened(path) as file:
            fields = hdf5.contents(file)
    else:
        text = read_text(path)
        if kind := _model_kind(path, text):
            if index:
                raise InputError(f"{path}: there is no problem {index}: the file holds one")
            return _family("blocks").from_text(text, path, kind, dec or _beside(path))
        if suffix(path) in (".csv", ".tsv") or tables:
            from .tables import read_tables

            if found := read_tables(path, text, tables):
                return found
        if suffix(path) != ".json" and not text.lstrip().startswith("{"):
            with naming(path):
                return _family("gap").from_text(text, index)
        fields = parse_json(text, path)
    with naming(path):
        if index:
            raise InputError(f"there is no problem {index}: the file holds one")
        problem = _from_fields(fields)
    if dec is not None and problem.kind == "blocks":
        _family("blocks").decompose(problem, dec)
    return problem


def _model_kind(path: Path, text: str) -> str | None:
    if suffix(path) in (".mps", ".lp"):
        return suffix(path)
    head = text[:10_000]
    if not re.search("[A-Za-z]", head):  # the patterns below are slow to compile
        return None
    if re.search(r"^(ROWS[ \t]*$|(?i:rows\s*\n\s+[nleg]\s))", head, re.M):
        return ".mps"
    return ".lp" if re.match(r"(\s|\\.*\n)*(min|max)(imi[sz]e)?\s+\D", head, re.I) else None


def _beside(path: Path) -> Path | None:
    """model.dec or model.blk for model.lp, in any letter case."""
    whole = path.name.lower().removesuffix(".gz")
    wanted = [stem + ending for ending in (".dec", ".blk") for stem in (Path(whole).stem, whole)]
    try:
        found = {
            entry.name.lower(): entry for entry in sorted(path.parent.iterdir(), key=lambda e: e.stem == path.stem)
        }
    except OSError:
        return None
    return next((found[name] for name in wanted if name in found), None)


def _from_fields(fields: Fields) -> Problem:
    _check_format(fields, INSTANCE_FORMAT, INSTANCE_VERSION)
    matches = {kind: sum(key in fields for key in keys) for kind, keys in _FAMILIES.items()}
    kind = "two_stage" if "second_c" in fields else max(matches, key=matches.__getitem__)
    if matches.get(kind) == 0:
        wanted = "; ".join(f"{', '.join(keys[:3])} for {kind}" for kind, keys in _FAMILIES.items())
        raise InputError(f"no instance has these keys (expected {wanted})")
    problem: Problem = _family(kind).from_fields(fields)
    problem.name = fields["name"] if isinstance(fields.get("name"), str) else ""
    problem.origin = fields["generator"] if isinstance(fields.get("generator"), str) else None
    return problem


def _family(kind: str) -> Any:
    return importlib.import_module(f".{_READERS[kind]}", __package__)


def _check_format(fields: Fields, expected: str, newest: int) -> None:
    """A file without `format` is one that a user wrote."""
    found, version = fields.get("format"), fields.get("version", 1)
    if isinstance(found, str) and found.startswith("accpm-"):
        if found != expected:
            raise InputError(f"this is an {found} file, and an {expected} file is needed")
        if not isinstance(version, Real):
            raise InputError(f"version is {shown(version)}, which is not a whole number")
        if version not in range(1, newest + 1):
            raise InputError(f"the file has format version {shown(version)}; upgrade accpm-sparse to read it")


def write_linear(model: "Linear", path: Path) -> None:
    """As .mps or .lp, each with a .dec; or the .dec alone."""
    from .dec import write_dec
    from .export import write_model

    (write_dec if path.suffix.lower() == ".dec" else write_model)(model, path)


def write_instance(problem: Problem, path: Path) -> None:
    """As .json or .h5, in the oldest version that holds it, so that older programs open whatever they can."""
    fields = {"format": INSTANCE_FORMAT, "version": problem._format_version, "kind": problem.kind}
    fields |= {"name": problem.name} | ({"generator": problem.origin} if problem.origin else {})
    if path.suffix.lower() == ".json":
        write_json(path, fields | problem._json_fields())
    else:
        hdf5.write_fields(path, fields | problem._fields())


def writable_kind(path: Path, overwrite: bool) -> str:
    kind = path.suffix.lower()
    if kind not in (".json", ".h5", ".hdf5", ".mps", ".lp", ".dec"):
        raise InputError(f"{path}: the name must end in .json, .h5, .mps, .lp or .dec")
    claim(path, overwrite)
    if kind in (".mps", ".lp"):
        claim(path.with_suffix(".dec"), overwrite)
    return kind


def read_solution(path: Path, problem: Problem) -> Solution:
    """A solution that has the right keys and types; it may still be infeasible."""
    text = read_text(path)
    if suffix(path) == ".json" or text.lstrip().startswith(("{", "[")):
        solution: Solution = parse_json(text, path)
    else:
        from .solutions import solution_from_table

        solution = solution_from_table(text, path, problem)
    with naming(path):
        _check_format(solution, SOLUTION_FORMAT, SOLUTION_VERSION)
        for key in solution:
            if key.lower() in _DECISIONS and key.lower() not in solution:
                raise InputError(f"unknown key {shown(key)}; did you mean {key.lower()!r}?")
        problem.check(solution)
    return solution


def write_solution(path: Path, problem: Problem, solution: Solution, summary: dict[str, Any]) -> None:
    if path.suffix.lower() == ".csv":
        write_csv(path, *problem._table(solution))
    else:
        head = {"format": SOLUTION_FORMAT, "version": SOLUTION_VERSION, "instance": problem.name}
        write_json(path, head | {key: summary[key] for key in ("status", "objective", "bound", "gap")} | solution)
