"""Writes a run's events to HDF5.

The file is in single-writer/multiple-reader mode and only ever grows, so it can be read while the run
goes on and survives a kill. What a row refers to is always flushed before the row.
"""

import dataclasses
import json
import math
import os
import platform
import shutil
import threading
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy

from ..core.events import Branching, Event, Incumbent, Progress, Round
from ..core.run import Run
from ..core.status import Status
from ..files.output import claim, json_members, to_json
from ..support.errors import InputError
from ..version import __version__
from .layout import FORMAT, LEVELS, TABLES, TYPES, VERSION

_FLUSH_SECONDS = 1.0
_AUTO_ENTRIES = 20_000_000  # at the level `auto`, cuts stop being stored after this many nonzeros
_FEW_MULTIPLIERS = 100  # with no more than this, `auto` stores every query too
_CHECKPOINT_RATE = 200_000  # bytes a second that multipliers and solutions may take, on average
_TREE_SHARE = 0.05  # of a run so far, that passes before its open nodes are stored again
_SPARE_BYTES = 1 << 20  # of disk, beyond what a flush needs
_SPLIT_BYTES = 1024  # of `time_split`: a file that is being read can take no new attribute, but a new value in place
_BULKY = ("cuts", "cut_entries", "drops", "queries", "multipliers", "solutions")
_ORDER = ("dual", *_BULKY[1:], "cuts", "incumbents", "rounds", "nodes", "checkpoints", "trees", "tree_ends", "result")


class TraceWriter:
    """An observer. Events are only queued; a thread of its own writes them."""

    def __init__(self, path: Path, run: Run, about: dict[str, str], level: str, overwrite: bool) -> None:
        if level not in LEVELS:
            raise InputError(f"trace level must be one of {', '.join(LEVELS)}, not {level!r}")
        claim(path, overwrite)
        self._path, self._run, self._about, self._level = path, run, about, level
        self._pending: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._lock, self._done = threading.Lock(), threading.Event()
        self._rounds = self._entries = self._stored_cuts = 0
        self._stored = {"multipliers": (None, 0, 0), "solution": (None, 0, 0)}  # the object, and where it lies
        self._stored_bound, self._checkpoint_due = -math.inf, 0.0
        self._tree_end, self._tree_due = 0, 0.0
        self._keeps_cuts = level != "summary"
        self._master_seconds = self._oracle_seconds = 0.0
        self._file: Any = None
        self._datasets: dict[tuple[str, str], Any] = {}

    def __enter__(self) -> "TraceWriter":
        self._run.record.observers.append(self)
        self._guarded(self._create)
        self._thread = threading.Thread(target=self._keep_writing, name="accpm-trace", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._done.set()
        self._thread.join()
        self._guarded(lambda: self._flush(last=True))
        self._guarded(lambda: self._file and self._file.close())

    def finish(self, status: Status) -> None:
        run = self._run
        summary = {
            "status": status,
            **dataclasses.asdict(run.record.progress()),
            "rounds": run.record.root.rounds,
            "cg_steps": run.clock.cg_steps,
            "linear_solver": run.record.root.linear_solver,
        }
        self._queue("result", text=_bytes(summary | {"engine": run.record.engine, "pricing": run.record.pricing}))

    def __call__(self, event: Event, progress: Progress) -> None:
        if self._file is None:
            return
        sign = self._run.objective.sign
        state = {key: math.nan if value is None else value for key, value in vars(progress).items()}
        if isinstance(event, Round):
            self._round(event, state, sign)
        elif isinstance(event, Incumbent):
            self._queue("incumbents", seconds=progress.seconds, objective=sign * event.objective, source=event.source)
        elif isinstance(event, Branching):
            bounds = {"node_bound": sign * event.node_bound, "target": sign * event.target}
            self._queue("nodes", **state, **bounds, open=event.open_nodes)

    def _round(self, event: Round, state: dict[str, Any], sign: float) -> None:
        root, cuts = self._run.record.root, event.added
        signed = {key: sign * getattr(event, key) for key in ("rho", "value", "estimate")}
        counts = {"cuts_added": len(cuts), "cuts_dropped": len(event.dropped), "cuts_alive": state["cuts"]}
        self._queue("rounds", **(state | event._asdict() | signed | counts))
        self._entries += len(cuts.rows.value)
        self._keeps_cuts &= self._level != "auto" or self._entries <= _AUTO_ENTRIES
        if self._keeps_cuts:
            self._stored_cuts += len(cuts)
            entered = np.full(len(cuts), self._rounds)
            self._queue("cut_entries", column=cuts.rows.column, value=cuts.rows.value)
            self._queue("cuts", block=cuts.block, cost=cuts.cost, entered=entered, length=np.diff(cuts.rows.start))
        if len(dropped := event.dropped[event.dropped < self._stored_cuts]):
            self._queue("drops", cut=dropped, round=np.full(len(dropped), self._rounds))
        if self._level == "full" or (self._level == "auto" and len(event.query) <= _FEW_MULTIPLIERS):
            self._queue("queries", value=event.query)
        if not self._rounds and len(event.query) <= _FEW_MULTIPLIERS and (dual := self._run.record.root.dual):
            lower, upper = (np.nan_to_num(dual.clip(np.full(len(dual.rhs), side))) for side in (-np.inf, np.inf))
            copies = [1.0] if self._run.options.aggregate else dual.copies
            known = {
                "rhs": dual.rhs,
                "copies": copies,
                "constant": dual.constant + root.constant,
                "lower": lower,
                "upper": upper,
            }
            self._queue("dual", text=_bytes(known))
        self._rounds += 1
        self._master_seconds += event.master_seconds
        self._oracle_seconds += event.oracle_seconds

    def _time_split(self) -> Any:
        record = self._run.record
        shares = {used["solver"]: used["share"] for used in record.pricing} or {"oracle": 1.0}
        pricing = {solver: round(share * self._oracle_seconds, 6) for solver, share in shares.items()}
        rest = {activity: round(seconds, 6) for activity, seconds in record.seconds.items()}
        text = json.dumps({"master": round(self._master_seconds, 6), "pricing": pricing, **rest})
        return np.array(text.ljust(_SPLIT_BYTES), f"S{_SPLIT_BYTES}")

    def _queue(self, table: str, /, **row: Any) -> None:
        with self._lock:
            self._pending[table].append({column: row[column] for column in TABLES[table]})

    def _create(self) -> None:
        self._path.unlink(missing_ok=True)  # a reader of the old file keeps the old file
        self._check_room(0)
        file = self._file = h5py.File(self._path, "x", libver=("v110", "v110"), rdcc_nbytes=0)
        versions = {"accpm_sparse": __version__, "python": platform.python_version()}
        versions |= {module.__name__: module.__version__ for module in (np, scipy, h5py)}
        file.attrs.update(
            {key: text.encode(errors="replace").decode().replace("\0", "") for key, text in self._about.items()},
            format=FORMAT,
            version=VERSION,
            level=self._level,
            sense="max" if self._run.objective.sign < 0 else "min",
            started=datetime.now(UTC).isoformat(timespec="seconds"),
            options=to_json(dataclasses.asdict(self._run.options)),
            versions=json.dumps(versions),
            time_split=self._time_split(),
            machine=json.dumps({"system": platform.system(), "processor": platform.machine(), "cores": os.cpu_count()}),
        )
        for table, columns in TABLES.items():
            group = file.create_group(table)
            packed = {"compression": "gzip", "compression_opts": 1, "shuffle": True} if table in _BULKY else {}
            for column, kind in columns.items():
                chunks = (16384 if table in (*_BULKY, "trees") else 256,)
                self._datasets[table, column] = group.create_dataset(
                    column, (0,), TYPES[kind], maxshape=(None,), chunks=chunks, **packed
                )
        file.swmr_mode = True

    def _keep_writing(self) -> None:
        while not self._done.wait(_FLUSH_SECONDS):
            self._guarded(self._flush)

    def _flush(self, last: bool = False) -> None:
        if self._file is None:
            return
        with self._lock:
            pending, self._pending = self._pending, defaultdict(list)
        self._store_tree(pending, last)
        self._checkpoint(pending, last)
        arrays = {
            (table, column): np.hstack([row[column] for row in pending[table]]).astype(TYPES[kind], copy=False)
            for table in _ORDER
            if pending[table]
            for column, kind in TABLES[table].items()
        }
        self._check_room(sum(array.nbytes for array in arrays.values()))
        for key, array in arrays.items():
            dataset = self._datasets[key]
            size = dataset.id.shape[0]
            dataset.id.set_extent((size + len(array),))
            dataset[size:] = array
            dataset.flush()
        if arrays:
            self._file.attrs.modify("time_split", self._time_split())
            self._file.flush()

    def _checkpoint(self, pending: dict[str, list[dict[str, Any]]], last: bool) -> None:
        """The bound always; the multipliers and the solution as often as their size allows."""
        run, now = self._run, self._run.clock.seconds()
        bound, changed = run.record.bound, False
        if last or now >= self._checkpoint_due:
            for name, latest in (("multipliers", run.record.root.multipliers), ("solution", run.record.solution)):
                stored, _, end = self._stored[name]
                if latest is not None and latest is not stored:
                    row = {"text": _bytes(latest)} if name == "solution" else {"value": latest}
                    data = next(iter(row.values()))
                    pending["solutions" if name == "solution" else name].append(row)
                    self._stored[name], changed = (latest, end, end + len(data)), True  # type: ignore[assignment]
                    self._checkpoint_due = max(self._checkpoint_due, now) + data.nbytes / _CHECKPOINT_RATE  # type: ignore[union-attr]
        if changed or bound > self._stored_bound:
            places = {f"{name}_{side}": self._stored[name][k] for name in self._stored for k, side in _SIDES}
            pending["checkpoints"].append({"seconds": now, "bound": run.objective.sign * bound, **places})
            self._stored_bound = bound

    def _store_tree(self, pending: dict[str, list[dict[str, Any]]], last: bool) -> None:
        now = self._run.clock.seconds()
        if (last or now >= self._tree_due) and (data := self._run.record.root.tree()):
            self._tree_end += len(data)
            pending["trees"].append({"data": np.frombuffer(data, np.uint8)})
            pending["tree_ends"].append({"end": self._tree_end})
            self._tree_due = now + max(len(data) / _CHECKPOINT_RATE, _TREE_SHARE * now)

    def _check_room(self, needed: int) -> None:
        """HDF5 does not recover from a failed write, so stop before one."""
        if shutil.disk_usage(self._path.resolve().parent).free < needed + _SPARE_BYTES:
            raise _NoRoom("the disk is full")
        if os.name == "posix":
            import resource

            most = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
            size = self._path.stat().st_size if self._path.exists() else 0
            if most != resource.RLIM_INFINITY and size + needed + _SPARE_BYTES // 4 > most:
                raise _NoRoom("the file has reached the largest size allowed")

    def _guarded(self, write: Any) -> None:
        try:
            write()
        except (OSError, RuntimeError, ValueError) as error:
            file, self._file = self._file, None
            if file is not None:
                self._guarded(file.close if isinstance(error, _NoRoom) else lambda: _ABANDONED.append(file))
            self._run.record.notify(f"warning: {self._path}: the trace stops here, and the solve goes on: {error}")


class _NoRoom(OSError):
    pass


_SIDES = ((1, "start"), (2, "end"))
_ABANDONED: list[Any] = []  # closing a file after a failed write can crash the library


def _bytes(content: Any) -> Any:
    text = bytearray(b"{")
    for piece in json_members(content, ", "):
        text += piece.encode()
    text += b"}"
    return np.frombuffer(text, np.uint8)
