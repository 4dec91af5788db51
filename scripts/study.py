"""A scaling study: every combination in a TOML grid, each run in a process of its own.

    python scripts/study.py scripts/studies/gap_size.toml [--preset quick] [-o DIR] [--workers N | --scheduler ADDRESS]

Finished runs are kept in DIR/runs.jsonl, so a stopped study continues where it was. docs/studies.md has the format.
"""

import argparse
import difflib
import inspect
import itertools
import json
import math
import os
import sys
import tomllib
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

import accpm_generators
import harness
from harness import Record

from accpm_sparse.core.options import Options
from accpm_sparse.errors import InputError
from accpm_sparse.files.output import write_csv
from accpm_sparse.files.text import read_text
from accpm_sparse.pricing.cluster import cluster_client

SIZE_KEY = {
    "gap": "tasks",
    "telecom": "cells",
    "multicommodity": "commodities",
    "lot_sizing": "items",
    "facility_location": "customers",
    "p_median": "points",
    "bin_packing": "bins",
    "colouring": "vertices",
    "network_design": "nodes",
    "storage": "homes",
    "unit_commitment": "units",
}
OPTIONS = {option.name for option in fields(Options)} - {"seed", "workers", "scheduler"}
MEASURES = (
    "status",
    "seconds",
    "megabytes",
    "objective",
    "bound",
    "gap",
    "oracle_calls",
    "newton_steps",
    "cg_steps",
    "nodes",
    "error",
)
_MOST_RUNS = 100_000


def load_study(path: Path, preset: str | None) -> tuple[list[Record], float]:
    """The runs, and the cap on each one's memory."""
    try:
        study = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    _known(path, study, {"grid", "presets", "megabytes"})
    grid, presets, megabytes = study.get("grid"), study.get("presets", {}), study.get("megabytes", 8000)
    if not isinstance(grid, dict) or not isinstance(presets, dict) or not isinstance(megabytes, int | float):
        raise InputError(f"{path}: a study needs a [grid] table, and megabytes must be a number")
    if preset is not None and not isinstance(presets.get(preset), dict):
        raise InputError(f"{path}: there is no [presets.{preset}]")
    grid = {"seed": 0, "time_limit": 60} | grid | presets.get(preset, {})
    axes = {key: value if isinstance(value, list) else [value] for key, value in grid.items()}
    if not axes.get("size") or not axes.get("family") or any(str(name) not in SIZE_KEY for name in axes["family"]):
        raise InputError(f"{path}: the grid needs a size, and a family among {', '.join(SIZE_KEY)}")
    _known(path, axes, {"family", "size", "tasks_per_agent", *OPTIONS}.union(*map(_parameters, axes["family"])))
    if not 0 < math.prod(map(len, axes.values())) <= _MOST_RUNS:
        raise InputError(f"{path}: the grid must have from 1 to {_MOST_RUNS:,} runs")
    runs = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    try:
        for run in runs:
            Options(**{key: value for key, value in run.items() if key in OPTIONS})
            json.dumps(_arguments(run))
    except (InputError, TypeError, ZeroDivisionError) as error:
        raise InputError(f"{path}: {error}") from None
    return runs, megabytes


def _parameters(family: str) -> set[str]:
    return set(inspect.signature(getattr(accpm_generators, family)).parameters) - {SIZE_KEY[family]}


def _known(path: Path, given: dict[str, Any], known: set[str]) -> None:
    for key in sorted(given.keys() - known):
        close = difflib.get_close_matches(key, known, 1)
        raise InputError(f"{path}: unknown key {key!r}" + (f"; did you mean {close[0]!r}?" if close else ""))


def _arguments(run: Record) -> Record:
    family = run["family"]
    instance = {"family": family, SIZE_KEY[family]: run["size"]} | {k: run[k] for k in _parameters(family) & run.keys()}
    if family == "gap" and "agents" not in run:
        instance["agents"] = max(run["size"] // run.get("tasks_per_agent", 20), run.get("eligible", 2))
    return {"instance": instance, "warm_up": 0.2} | {key: value for key, value in run.items() if key in OPTIONS}


def measure(run: Record, megabytes: float) -> Record:
    return harness.isolated("solvers.ours", 2.0 * run["time_limit"], megabytes, **_arguments(run))


def _finished(runs: list[Record], megabytes: float, client: Any) -> Iterator[tuple[Record, Record]]:
    if client is None:
        yield from ((run, measure(run, megabytes)) for run in runs)
        return
    import cloudpickle
    import distributed

    cloudpickle.register_pickle_by_value(harness)  # a worker needs this checkout at the same path, not on its own
    futures = {client.submit(measure, run, megabytes, pure=False): run for run in runs}
    for future in distributed.as_completed(futures, loop=client.loop):
        lost = future.status != "finished"
        yield futures[future], {"status": "failed", "error": repr(future.exception())} if lost else future.result()


def _key(run: Record) -> str:
    return json.dumps(run, sort_keys=True)


def _recorded(journal: Path) -> dict[str, Record]:
    done = {}
    for line in journal.read_text().splitlines() if journal.exists() else ():
        try:
            entry = json.loads(line)
        except ValueError:
            continue  # a line cut short by a kill; that run is done again
        done[_key(entry["run"])] = entry["record"]
    return done


def run_study(given: argparse.Namespace) -> None:
    runs, megabytes = load_study(given.study, given.preset)
    folder = given.output or Path("results", given.study.stem + (f"-{given.preset}" if given.preset else ""))
    folder.mkdir(parents=True, exist_ok=True)
    done = _recorded(folder / "runs.jsonl")
    todo = [run for run in runs if _key(run) not in done]
    varied = [key for key in runs[0] if len({str(run[key]) for run in runs}) > 1]
    print(f"{len(runs)} runs, {len(todo)} to do", flush=True)
    with cluster_client(Options(workers=given.workers, scheduler=given.scheduler)) as client:
        for run, record in _finished(todo, megabytes, client):
            with (folder / "runs.jsonl").open("a") as journal:
                journal.write("\n" + json.dumps({"run": run, "record": record}))
                journal.flush()
                os.fsync(journal.fileno())
            done[_key(run)] = record
            print(
                *(f"{key}={run[key]}" for key in varied),
                record["status"],
                f"{record.get('seconds', 0):.2f} s",
                flush=True,
            )
    rows = [run | {f"found_{k}" if k in run else k: done[_key(run)].get(k) for k in MEASURES} for run in runs]
    write_csv(folder / "results.csv", list(rows[0]), (list(row.values()) for row in rows))
    from study_plots import draw_study

    print(draw_study(rows, varied, folder))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", type=Path)
    parser.add_argument("--preset", help="a [presets.NAME] table that overrides the grid")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="default results/STUDY")
    parser.add_argument("--workers", type=int, metavar="N", help="spread the runs over a local Dask cluster")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="or over this one")
    try:
        run_study(parser.parse_args())
    except (InputError, OSError) as error:
        print(f"study: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("study: stopped; the same command continues it", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
