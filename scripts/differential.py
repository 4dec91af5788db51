"""Many seeded instances of every family, on every method and linear solver, against HiGHS or brute force.

    python scripts/differential.py [--count 10000] [--first 0] [--processes N]

The instances are those of tests/helpers.py: badly scaled, degenerate, infeasible and unbounded ones among them.
A run that ends at a limit or stalls is counted as unfinished, and its bound and solution must still be right.
"""

import argparse
import importlib
import multiprocessing
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from accpm_sparse import solve
from accpm_sparse.api import family_of
from accpm_sparse.core.options import LINEAR_SOLVERS

sys.path.append(str(Path(__file__).parents[1] / "tests"))
helpers = importlib.import_module("helpers")
SECONDS = 10.0


def case(seed: int) -> tuple[Any, str, float | None, dict[str, Any]]:
    """An instance, its true status and value, and the options to try."""
    random = np.random.default_rng([seed, 1])
    options: dict[str, Any] = {"linear_solver": str(random.choice(LINEAR_SOLVERS)), "threads": 1 + (seed % 11 == 0)}
    if classic := random.random() < 0.06:
        options |= {"method": str(random.choice(["shifted-cut", "big-m"])), "aggregate": bool(random.random() < 0.3)}
    if seed % 4 == 0:
        problem = helpers.random_model(seed)
        status, value = helpers.model_optimum(problem)
        return problem, status, value, options
    if seed % 4 == 1:
        problem = helpers.random_telecom(seed // 4)
        value = helpers.telecom_optimum(problem)
        options["relax"] = str(random.choice(["cover", "capacity"]))
        options |= {"method": "centres"} if not classic and random.random() < 0.03 else {}
    else:
        problem = helpers.random_gap(seed, *((3, 6) if classic else (6, 20)))
        value = helpers.gap_optimum(problem)
    return problem, "infeasible" if value is None else "optimal", value, options


def verdict(seed: int) -> tuple[str, str]:
    problem, status, value, options = case(seed)
    if status not in ("optimal", "infeasible", "unbounded"):
        return "no reference", ""
    try:
        result = solve(problem, time_limit=SECONDS, **options)
    except Exception as error:
        return "WRONG", f"{seed}: {problem}, {options}: {error!r}"
    objective = family_of(problem).objective(problem)
    near, finished = (
        2e-6 * abs(value or 0) + 1e-4 * objective.unit,
        result.status in ("optimal", "infeasible", "unbounded"),
    )
    faults = {
        "status": finished and result.status != status,
        "hang": result.seconds > 10 * SECONDS,
        "solution": result.solution is not None
        and (status == "infeasible" or not problem.check(result.solution).feasible),
        "bound": result.bound is not None
        and status != "infeasible"
        and (value is None or objective.sign * (result.bound - value) > near),
        "value": result.status == status == "optimal" and abs((result.objective or 0) - (value or 0)) > near,
    }
    wrong = [name for name, found in faults.items() if found]
    got = result.status.value, result.objective, result.bound
    said = f"{seed}: {problem}, {options}: {wrong or ''} {got}, not {status} {value}"
    return ("WRONG", said) if wrong else (f"{problem.kind} {status}", "") if finished else ("unfinished", said)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--processes", type=int, default=1)
    given, counts = parser.parse_args(), Counter[str]()
    with multiprocessing.get_context("spawn").Pool(given.processes) as pool:
        for kind, said in pool.imap_unordered(verdict, range(given.first, given.first + given.count), 10):
            counts[kind] += 1
            if said:
                print(kind, said, flush=True)
    print(*(f"{count:6} {kind}" for kind, count in sorted(counts.items())), sep="\n")
    return int(counts["WRONG"] > 0)


if __name__ == "__main__":
    sys.exit(main())
