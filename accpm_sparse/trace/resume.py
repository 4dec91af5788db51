"""Taking up a run where its trace ends."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.options import Options
from ..core.oracle import Cuts
from ..core.record import Record
from ..files.hdf5 import contents, opened
from ..linalg.rows import Rows
from ..support.errors import InputError
from .reader import Trace, load_trace

_SHAPING = ("relax", "method", "aggregate")  # options under which cuts and multipliers mean something else


@dataclass(frozen=True)
class Checkpoint:
    trace: Trace
    same_dual: bool
    tree: bytes | None

    def restore(self, record: Record) -> None:
        trace, record.root.tree = self.trace, lambda: self.tree
        if trace.solution is not None:
            record.offer(trace.solution, "resumed")
        if trace.bound is not None:
            record.adopt_bound(record.objective.sign * trace.bound)
        if self.same_dual and trace.multipliers is not None:
            record.root.resumed_start = record.root.multipliers = trace.multipliers
            alive = np.flatnonzero(trace.cuts["left"] < 0)
            matrix = trace.cut_rows[alive]
            rows = Rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)
            if len(alive) and matrix.shape[1] == len(trace.multipliers):
                record.root.resumed_cuts = Cuts(
                    rows, trace.cuts["cost"][alive], trace.cuts["block"][alive].astype(np.int64)
                )


def checkpoint(path: Path, name: str, fingerprint: str, options: Options) -> Checkpoint:
    trace = load_trace(path)
    if trace.about["fingerprint"] != fingerprint:
        theirs, ours = trace.about["instance"], name or "this one"
        differs = "with other data" if theirs == name else f"not of {ours!r}"
        raise InputError(f"{path}: the trace is of the instance {theirs!r}, {differs}")
    earlier = trace.about["options"]
    return Checkpoint(trace, all(earlier.get(key) == getattr(options, key, None) for key in _SHAPING), _last_tree(path))


def _last_tree(path: Path) -> bytes | None:
    with opened(path) as file:
        ends = contents(file["tree_ends"])["end"].tolist() if "tree_ends" in file else []
        if not ends:
            return None
        first, last = [0, *ends][-2:]
        if not 0 <= first <= last <= file.id.get_filesize():
            raise InputError("the stored tree claims more bytes than the file holds")
        return bytes(file["trees/data"][first:last])
