"""The tables and plots of docs/classic-results.md.

    python scripts/classic.py [tables] [studies] [-o DIR]

The published counts are S. A. Monteiro's (MSc thesis, COPPE/UFRJ, 2002).
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import accpm_generators
import numpy as np
from benchmarks.harness import geometric_mean
from matplotlib import rc_context
from matplotlib.figure import Figure

import accpm_sparse as accpm
from accpm_sparse.linalg import cg
from accpm_sparse.linalg.choice import linear_solver
from accpm_sparse.linalg.rows import sparse_rows
from accpm_sparse.linalg.system import System
from accpm_sparse.studies.tables import markdown as table
from accpm_sparse.trace.plots import STYLE, save

WORKED = Path(__file__).parents[1] / "data" / "worked"
LPS = [f"p0{k}" for k in range(1, 9)]
OTHERS = ["pg01", "pg02", "pg03", "pt01", "pt02", "pt03", "pt04"]
PUBLISHED = {
    ("shifted-cut", False): dict(zip(LPS, (69, 63, 57, 52, 54, 58, 46, 45), strict=True)),
    ("shifted-cut", True): dict(zip(LPS, (76, 200, 8, 53, 55, 58, 56, 45), strict=True)),
    ("big-m", False): dict(zip(LPS + OTHERS, (3, 1, 3, 3, 3, 2, 3, 2, 41, 14, 32, 7, 12, 17, 17), strict=True)),
}
NODES = {"pt01": 41, "pt02": 15, "pt03": 5, "pt04": 5}
Series = dict[str, list[float]]


def tables() -> None:
    rows = []
    for name in LPS + OTHERS:
        cells: list[str] = []
        for (method, inexact), published in PUBLISHED.items():
            with tempfile.TemporaryDirectory() as folder:
                options: dict[str, Any] = {"method": method, "inexact": inexact, "aggregate": True, "relax": "capacity"}
                result = accpm.solve(
                    accpm.read(WORKED / f"{name}.json"), bound_only=True, trace=Path(folder, "t.h5"), **options
                )
                rounds = accpm.load_trace(Path(folder, "t.h5")).rounds
            count = max(len(rounds["rho"]), 1)
            restart, every = rounds["restart_steps"].sum() / count, rounds["newton_steps"].sum() / count
            cells.append(f"{result.oracle_calls} ({published.get(name, '-')}); {restart:.1f} + {every - restart:.1f}")
        rows.append((name, result.status if result.bound is None else f"{result.bound:.4f}", *cells))
    print(table(("instance", "bound", "shifted cut", "shifted cut, inexact", "Big-M"), rows), end="\n\n")
    found = {name: accpm.solve(accpm.read(WORKED / f"{name}.json"), method="centres") for name in NODES}
    print(
        table(
            ("instance", "optimum", "nodes", "published"),
            [(n, f"{r.objective:.4f}", r.nodes, NODES[n]) for n, r in found.items()],
        )
    )


def effort(tasks: int, **options: Any) -> dict[str, float]:
    """Geometric means over two type C instances with 5 agents, to a gap of 1e-4."""
    results = [
        accpm.solve(accpm_generators.gap(5, tasks, seed=seed), bound_only=True, gap=1e-4, **options) for seed in (1, 2)
    ]
    assert all(result.status == "converged" for result in results), options
    return {
        key: geometric_mean(max(getattr(r, key), 1e-9) for r in results)
        for key in ("oracle_calls", "newton_steps", "cg_steps", "seconds")
    }


def plain_cg(tasks: int, **options: Any) -> dict[str, float]:
    with mock.patch.object(cg.Diagonal, "__call__", lambda self, residual: residual.copy()):
        return effort(tasks, linear_solver="cg-diagonal", **options)


def factor_seconds(cells: int) -> tuple[float, float]:
    """One factorisation on a telecom dual's cuts: through the blocks' structure, and as a full dense Hessian."""
    with tempfile.TemporaryDirectory() as folder:
        accpm.solve(accpm_generators.telecom(cells), bound_only=True, gap=1e-4, trace=Path(folder, "t.h5"))
        trace = accpm.load_trace(Path(folder, "t.h5"))
    alive = np.flatnonzero(trace.cuts["left"] < 0)
    rows, block = trace.cut_rows[alive], trace.cuts["block"][alive].astype(np.int64)
    solver = linear_solver("cholmod")
    solver.prepare(System(sparse_rows(rows), block, int(block.max()) + 1, cells))
    solver.factor(np.ones(len(block)), np.ones(cells), 0.0)
    began = time.perf_counter()
    solver.factor(np.ones(len(block)), np.ones(cells), 0.0)
    structured, full = time.perf_counter() - began, np.hstack((rows.toarray(), np.eye(block.max() + 1)[block]))
    began = time.perf_counter()
    np.linalg.cholesky(full.T @ full + np.eye(full.shape[1]))
    return structured, time.perf_counter() - began


def draw(path: Path, *panels: tuple[str, list[float], str, Series]) -> None:
    with rc_context(STYLE):
        figure = Figure(figsize=(4 * len(panels), 3.2), dpi=90, layout="constrained")
        for axes, (x_label, x, y_label, series) in zip(figure.subplots(1, len(panels)), panels, strict=True):
            for name, values in series.items():
                axes.semilogy(x, values, "o-", label=name)
            axes.set(xlabel=x_label, ylabel=y_label)
            axes.legend(fontsize=8)
            print(
                table((f"{y_label} by {x_label}", *map(str, x)), [(name, *values) for name, values in series.items()]),
                end="\n\n",
            )
        save(figure, path)


def compare(path: Path, x_label: str, x: list[Any], runs: dict[str, Any], *measures: str, more: Any = ()) -> None:
    found = {name: [run(value) for value in x] for name, run in runs.items()}
    panels = [
        (
            x_label,
            x,
            key.replace("_", " "),
            {name: [r[key] for r in rs] for name, rs in found.items() if rs[0][key] > 1e-6},
        )
        for key in measures
    ]
    draw(path, *panels, *more)


def studies(folder: Path) -> None:
    sizes, restarts = [15, 30, 60], ("shifted-cut", "big-m")
    effort(15, method="big-m", linear_solver="cg-amg")  # loads the kernels
    by_theta = {method: lambda theta, method=method: effort(20, method=method, theta=theta) for method in restarts}
    compare(
        folder / "classic-theta.png",
        "θ",
        [0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95],
        by_theta,
        "oracle_calls",
        "newton_steps",
    )
    methods = {
        method: lambda tasks, method=method: effort(tasks, method=method) for method in (*restarts, "primal-dual")
    }
    compare(folder / "classic-methods.png", "tasks", sizes, methods, "oracle_calls", "newton_steps", "seconds")
    solvers: dict[str, Any] = {
        name: lambda tasks, name=name: effort(tasks, method="shifted-cut", linear_solver=name)
        for name in ("dense", "cholmod", "cg-diagonal", "cg-amg")
    }
    solvers["plain CG"] = lambda tasks: plain_cg(tasks, method="shifted-cut")
    compare(folder / "classic-solvers.png", "tasks", sizes[:2], solvers, "seconds", "cg_steps")
    cuts = {
        name: lambda tasks, whole=whole: effort(tasks, method="shifted-cut", aggregate=whole)
        for name, whole in (("by block", False), ("aggregated", True))
    }
    cells = [400, 1000, 2500]
    structured, dense = zip(*map(factor_seconds, cells), strict=True)
    hessian = ("cells", cells, "seconds per factorisation", {"by structure": structured, "full and dense": dense})
    compare(folder / "classic-cuts.png", "tasks", sizes, cuts, "oracle_calls", "seconds", more=[hessian])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["tables", "studies"])
    parser.add_argument("-o", "--output", type=Path, default=Path("results"))
    given = parser.parse_args()
    if "tables" in given.parts:
        tables()
    if "studies" in given.parts:
        given.output.mkdir(parents=True, exist_ok=True)
        studies(given.output)
