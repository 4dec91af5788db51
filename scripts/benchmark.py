"""The tables of docs/benchmarks.md.

    python scripts/benchmark.py SUITE... [--data DIR] [--lanes N]

DIR holds the public instances in gap/, structured/, netlib/ and pglib-uc/.
"""

import argparse
import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import field_suites
import file_suites
import gap_suites
import large_suites
import master_suites
import model_suites
import pricing_suites
import process_suites
import release_suites
import telecom_suites
from harness import Record, isolated

SUITES = (
    field_suites.SUITES
    | file_suites.SUITES
    | gap_suites.SUITES
    | large_suites.SUITES
    | master_suites.SUITES
    | model_suites.SUITES
    | pricing_suites.SUITES
    | process_suites.SUITES
    | release_suites.SUITES
    | telecom_suites.SUITES
)


class Bench:
    """Runs measurements for a suite, `lanes` at a time where each takes one thread."""

    def __init__(self, given: argparse.Namespace) -> None:
        self.data: Path = given.data
        self.field: Path | None = given.field
        self.release: Path | None = given.release
        self._lanes = given.lanes

    def run(self, jobs: dict[Any, tuple[str, dict[str, Any]]], busy: int | None = None) -> dict[Any, Record]:
        """`busy` is the number of cores that a job keeps busy, if not as many as its threads."""

        def measure(key: Any) -> Record:
            solver, arguments = jobs[key]
            record = isolated(f"solvers.{solver}", arguments.get("time_limit", 600), **arguments)
            print(key, json.dumps(record), file=sys.stderr, flush=True)
            return record

        threads = busy or max(arguments.get("threads", 1) for _, arguments in jobs.values())
        with ThreadPoolExecutor(max(1, self._lanes // threads)) as lanes:
            return dict(zip(jobs, lanes.map(measure, jobs), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suites", nargs="+", choices=SUITES, metavar="SUITE", help=", ".join(SUITES))
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared" / "data")
    parser.add_argument("--field", type=Path, help="take the field set from the files SEED/NAME.mps in this folder")
    parser.add_argument("--release", type=Path, help="a checkout of an earlier commit, for the suite `release`")
    parser.add_argument("--lanes", type=int, default=1, help="cores to fill with measurements (default 1)")
    given = parser.parse_args()
    for name in given.suites:
        print(f"## {name}\n\n{SUITES[name](Bench(given))}\n", flush=True)


if __name__ == "__main__":
    main()
