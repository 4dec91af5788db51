"""A study's results as rows, as series over size with fitted exponents, and as performance profiles."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats
from .grid import OPTIONS, Setting, key_of
from .process import Measured

SOLVED = ("optimal", "gap_limit", "converged", "infeasible", "unbounded")
SCALED = {"seconds": "time", "megabytes": "memory", "oracle_calls": "oracle calls", "cg_steps": "CG steps"}
_MEASURES = (
    "status seconds megabytes objective bound gap oracle_calls newton_steps cg_steps nodes linear_solver engine error"
).split()
_SETTINGS = OPTIONS | {"solver"}


class Outcomes(NamedTuple):
    runs: list[Setting]
    records: list[Measured]
    varied: list[str]  # the axes that tell runs apart


class Series(NamedTuple):
    """Runs that differ only in size and seed, or in the file."""

    group: str  # a family, or "files"
    name: str
    solved: dict[int, list[Measured]]  # by size
    stopped: dict[int, list[Measured]]  # by a limit

    def means(self, measure: str, solved: bool = True) -> tuple[list[int], list[float]]:
        """Sizes, and the geometric mean at each, where the measure is known and positive."""
        by_size = sorted((self.solved if solved else self.stopped).items())
        values = {size: [each[measure] for each in records if each.get(measure)] for size, records in by_size if size}
        return [size for size in values if values[size]], [geometric_mean(known) for known in values.values() if known]

    def exponent(self, measure: str) -> float | None:
        """The slope of the least-squares line through the logarithms."""
        sizes, means = self.means(measure)
        return float(np.polyfit(np.log(sizes), np.log(means), 1)[0]) if len(sizes) > 1 else None


def varied_axes(runs: Sequence[Setting]) -> list[str]:
    keys = dict.fromkeys(key for run in runs for key in run if key != "digest")
    return [key for key in keys if len({str(run[key]) for run in runs if key in run}) > 1]


def outcomes(runs: list[Setting], done: Mapping[str, Measured]) -> Outcomes:
    return Outcomes(runs, [done.get(key_of(run), {"status": "not_run"}) for run in runs], varied_axes(runs))


def label(run: Setting, keys: Iterable[str]) -> str:
    return ", ".join(f"{key}={Path(run[key]).name if key == 'file' else run[key]}" for key in keys if key in run)


def result_rows(found: Outcomes) -> tuple[list[str], list[list[Any]]]:
    """A measure that shares its name with an axis is `found_NAME`."""
    axes = list(dict.fromkeys(key for run in found.runs for key in run if key != "digest"))
    measures = ["size"] * ("file" in axes) + _MEASURES
    pairs = zip(found.runs, found.records, strict=True)
    rows = [[*map(run.get, axes), *map(record.get, measures)] for run, record in pairs]
    return [*axes, *(f"found_{key}" if key in axes else key for key in measures)], rows


def series_of(found: Outcomes) -> list[Series]:
    keys = [key for key in found.varied if key not in ("family", "file", "size", "seed")]
    series: dict[tuple[str, str], Series] = {}
    for run, record in zip(found.runs, found.records, strict=True):
        place = run.get("family", "files"), label(run, keys) or "all runs"
        own = series.setdefault(place, Series(*place, defaultdict(list), defaultdict(list)))
        if "seconds" in record:
            (own.solved if record["status"] in SOLVED else own.stopped)[
                int(run.get("size") or record.get("size", 0))
            ] += [record]
    return list(series.values())


def profiles(found: Outcomes, group: str) -> dict[str, Floats]:
    """For each setting of the solver, its time over the best setting's on every instance; infinite if unsolved."""
    times: dict[str, dict[str, float]] = defaultdict(dict)
    for run, record in zip(found.runs, found.records, strict=True):
        if run.get("family", "files") == group:
            instance = key_of({key: value for key, value in run.items() if key not in _SETTINGS})
            seconds = record["seconds"] if record["status"] in SOLVED else math.inf
            times[label(run, (key for key in found.varied if key in _SETTINGS)) or "all runs"][instance] = seconds
    instances = next(iter(times.values()))
    matrix = np.array([[each.get(instance, math.inf) for instance in instances] for each in times.values()])
    best = matrix.min(axis=0)
    return dict(zip(times, np.sort(matrix / np.where(np.isfinite(best), best, 1.0)), strict=True))


def exponent_rows(series: Sequence[Series]) -> tuple[list[str], list[list[Any]]]:
    several = len({each.group for each in series}) > 1
    rows = [
        [f"{each.group}: " * several + each.name, *map(each.exponent, SCALED), max(each.solved, default=None)]
        for each in series
    ]
    return ["series", *(f"{word} exponent" for word in SCALED.values()), "largest solved"], rows


def markdown(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.3g}" if abs(value) < 1000 else f"{value:,.0f}"
        return "none" if value is None else str(value)

    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(cell, line)) + " |" for line in lines)
