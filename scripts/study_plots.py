"""Time and memory against size, with fitted exponents, and performance profiles."""

from collections import defaultdict
from pathlib import Path

import numpy as np
from harness import Record, geometric_mean, table
from matplotlib import rc_context
from matplotlib.figure import Figure

from accpm_sparse.core.options import Options
from accpm_sparse.files.output import write_csv
from accpm_sparse.trace.plots import STYLE, save

SOLVED = ("optimal", "gap_limit", "converged", "infeasible", "unbounded")


def exponent(sizes: list[float], values: list[float]) -> float | None:
    """The slope of the least-squares line through the logarithms."""
    return float(np.polyfit(np.log(sizes), np.log(values), 1)[0]) if len(set(sizes)) > 1 and min(values) > 0 else None


def profiles(rows: list[Record], varied: list[str]) -> dict[str, np.ndarray]:
    """For each setting of the solver, its time over the best setting's on every instance; infinite if unsolved."""
    settings = [key for key in varied if key != "seed" and hasattr(Options, key)]
    times: dict[str, dict[str, float]] = defaultdict(dict)
    for row in rows:
        instance = _label(row, [key for key in varied if key not in settings])
        times[_label(row, settings)][instance] = row["seconds"] if row["status"] in SOLVED else np.inf
    matrix = np.array([list(each.values()) for each in times.values()])
    best = matrix.min(axis=0)
    return dict(zip(times, np.sort(matrix / np.where(np.isfinite(best), best, 1.0)), strict=True))


def _label(row: Record, keys: list[str]) -> str:
    return ", ".join(f"{key}={row[key]}" for key in keys) or "all runs"


def draw_study(rows: list[Record], varied: list[str], folder: Path) -> str:
    """Writes study.png and exponents.csv, and returns the exponents as text. Unsolved runs are left out of the fits."""
    series: dict[str, dict[float, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if row["status"] in SOLVED:
            series[_label(row, [key for key in varied if key not in ("size", "seed")])][row["size"]].append(row)
    fits = []
    with rc_context(STYLE):
        figure = Figure(figsize=(12, 3.8), dpi=90, layout="constrained")
        *panels, profile = figure.subplots(1, 3)
        for name, by_size in series.items():
            sizes, slopes = sorted(by_size), []
            for panel, measure in zip(panels, ("seconds", "megabytes"), strict=True):
                means = [geometric_mean(max(row[measure], 1e-9) for row in by_size[size]) for size in sizes]
                slopes.append(exponent(sizes, means))
                panel.loglog(
                    sizes, means, "o-", label=name + ("" if slopes[-1] is None else f": size^{slopes[-1]:.2f}")
                )
                panel.set(xlabel="size", ylabel=measure)
                panel.legend(fontsize=8)
            fits.append((name, *slopes))
        ratios = profiles(rows, varied)
        widest = 1.2 * max(2.0, *(r[np.isfinite(r)].max(initial=1.0) for r in ratios.values()))
        for name, ratio in ratios.items():
            steps = np.concatenate(([1.0], ratio[np.isfinite(ratio)], [widest]))
            profile.semilogx(
                steps, np.searchsorted(ratio, steps, "right") / len(ratio), drawstyle="steps-post", label=name
            )
        profile.set(xlabel="time, as a multiple of the best", ylabel="share of instances solved", ylim=(0, 1.03))
        profile.legend(fontsize=8)
        save(figure, folder / "study.png")
    header = "series", "time exponent", "memory exponent"
    write_csv(folder / "exponents.csv", header, fits)
    return table(header, fits)
