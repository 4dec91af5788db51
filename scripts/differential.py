"""Many seeded trials of every family against HiGHS or enumeration, with every event of every run checked.

    python scripts/differential.py [--count 100000] [--first 0] [--processes N]

The trials are those of tests/trials.py. A run that ends at its time limit or stalls is counted as unfinished, and
its claims must still be right.
"""

import argparse
import faulthandler
import importlib
import multiprocessing
import resource
import sys
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
trials = importlib.import_module("trials")
_MOST_BYTES = 10 << 30  # of address space, per process
_HUNG = 300  # seconds, after which a trial shows where it is


def watched(number: int) -> tuple[str, str]:
    faulthandler.dump_traceback_later(_HUNG)
    verdict: tuple[str, str] = trials.trial(number)
    faulthandler.cancel_dump_traceback_later()
    return verdict


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--processes", type=int, default=1)
    given, counts = parser.parse_args(), Counter[str]()
    resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    numbers = range(given.first, given.first + given.count)
    with multiprocessing.get_context("spawn").Pool(given.processes) as pool:
        for kind, said in pool.imap_unordered(watched, numbers, 10 * trials.WAYS):
            counts[kind] += 1
            if said:
                print(kind, said, flush=True)
            if counts.total() % 5000 == 0:
                print(f"{counts.total():,} done", file=sys.stderr, flush=True)
    print(*(f"{count:6} {kind}" for kind, count in sorted(counts.items())), sep="\n")
    return int(counts["WRONG"] > 0)


if __name__ == "__main__":
    sys.exit(main())
