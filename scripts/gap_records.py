"""Long runs on public GAP instances. A solution that beats the table and any earlier record goes to data/records.

    python scripts/gap_records.py [NAME...] [--minutes M] [--threads N] [--seed S] [--data DIR]

Without names it takes the instances that DIR/gap/reference.csv leaves open. A run starts from any record.
"""

import argparse
import csv
import json
import math
from pathlib import Path
from typing import Any

import accpm_sparse as accpm
from accpm_sparse.files.storage import write_solution
from accpm_sparse.studies.tables import markdown as table

ROOT = Path(__file__).parents[1]


def attempt(instance: Path, record: Path, to_beat: float, **options: Any) -> accpm.Result:
    gap = accpm.read(instance)
    held = json.loads(record.read_text()) if record.exists() else {"objective": math.inf, "bound": -math.inf}

    def keep(solution: Any, state: Any) -> None:
        bound = max(held["bound"], state.bound)
        if state.objective < to_beat and (state.objective, -bound) < (held["objective"], -held["bound"]):
            held.update(objective=state.objective, bound=bound, gap=1 - bound / state.objective)
            write_solution(record, gap, solution, held | {"status": "time_limit" if held["gap"] else "optimal"})

    result = accpm.solve(gap, start=dict(held) if record.exists() else None, keep=keep, **options)
    if result.solution is not None:
        keep(result.solution, result)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--minutes", type=float, default=20.0, help="for each instance (default 20)")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    parser.add_argument("--records", type=Path, default=ROOT / "data" / "records")
    given = parser.parse_args()
    with (given.data / "gap" / "reference.csv").open() as file:
        known = {row["name"]: (float(row["best_bound"]), float(row["best_solution"])) for row in csv.DictReader(file)}
    if unknown := set(given.names) - known.keys():
        parser.error(f"the table has no instance {min(unknown)!r}")
    rows, options = [], {"time_limit": 60 * given.minutes, "threads": given.threads, "seed": given.seed}
    for name in given.names or [name for name, (bound, best) in known.items() if bound < best]:
        result = attempt(given.data / "gap" / name, given.records / f"{name}.json", known[name][1], **options)
        values = (value and f"{value:.0f}" for value in (*known[name], result.bound, result.objective))
        rows.append((name, *values, result.status.value, result.seconds))
        if result.status == "interrupted":
            break
    print(
        table(("instance", "the table's bound", "its solution", "our bound", "our solution", "status", "seconds"), rows)
    )


if __name__ == "__main__":
    main()
