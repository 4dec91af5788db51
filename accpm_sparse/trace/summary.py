"""A trace in words, and as rows."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..core.options import Options
from .contents import Recorded, Table


def history(trace: Recorded) -> Table:
    """Time, bound, objective and gap, through the root's rounds and then the tree."""
    columns = ("seconds", "bound", "objective", "gap")
    return {key: np.concatenate((trace.rounds[key], trace.nodes[key])) for key in columns}


def latest(trace: Recorded) -> str:
    seen = history(trace)
    if not len(seen["seconds"]):
        return "no round has ended yet"
    seconds, bound, objective, gap = (seen[key][-1] for key in seen)
    nodes = trace.nodes["nodes"][-1] if len(trace.nodes["nodes"]) else 0
    counts = f"rounds {len(trace.rounds['rho']):,}  nodes {nodes:,}"
    return f"{seconds:7.1f} s  bound {_number(bound)}  best {_number(objective)}  gap {_percent(gap)}  {counts}"


def facts(trace: Recorded) -> dict[str, str]:
    about, rounds, result, seen = trace.about, trace.rounds, trace.result or {}, history(trace)
    usual = vars(Options())
    options = ", ".join(f"{key}={value}" for key, value in about["options"].items() if usual.get(key) != value)
    objective = trace.incumbents["objective"][-1] if len(trace.incumbents["objective"]) else None
    spent = "; ".join(f"{label} {share:.0%}" for label, _, share in time_spent(trace) if share >= 0.005)
    newton_steps = result.get("newton_steps", rounds["newton_steps"].sum())
    return {
        "instance": f"{about['instance']} ({about['description']})",
        "status": result.get("status", "unfinished: still running, or killed"),
        "engine": result.get("engine", "decomposition" if result else "-"),
        "objective": _number(objective),
        "bound": _number(result.get("bound", trace.bound)),
        "gap": _percent(result.get("gap", seen["gap"][-1] if len(seen["gap"]) else None)),
        "seconds": f"{trace.seconds:.2f}" + f" ({spent})" * bool(spent),
        "rounds": f"{len(rounds['rho']):,}",
        "oracle calls": f"{result.get('oracle_calls', len(rounds['rho'])):,}",
        "Newton steps": f"{newton_steps:,} ({result.get('linear_solver') or 'solver not recorded'})",
        "CG steps": f"{result.get('cg_steps', rounds['cg_steps'].sum()):,}",
        "cuts": f"{rounds['cuts_added'].sum():,} added, {rounds['cuts_dropped'].sum():,} dropped",
        "nodes": f"{result.get('nodes', trace.nodes['nodes'].max(initial=0)):,}",
        "incumbents": f"{len(trace.incumbents['objective']):,}",
        "options": options or "the defaults",
        "started": f"{about['started']}, version {about['versions']['accpm_sparse']}",
    }


def time_spent(trace: Recorded) -> list[tuple[str, float, float]]:
    """Each activity's label, seconds and share."""
    rows = zip(*(column.tolist() for column in trace.time.values()), strict=True)
    return [(activity + f" by {solver}" * bool(solver), seconds, share) for activity, solver, seconds, share in rows]


def _number(value: Any) -> str:
    return "-" if value is None or not np.isfinite(value) else f"{value:.10g}"


def _percent(value: Any) -> str:
    return "-" if value is None or not np.isfinite(value) else f"{value:.4%}"


def table_rows(traces: Mapping[str, Recorded], table: str) -> tuple[list[str], Iterator[list[Any]]]:
    """One table of every trace, as a header and rows. What is unknown or infinite is left empty."""

    def rows() -> Iterator[list[Any]]:
        for name, trace in traces.items():
            columns = (column.tolist() for column in getattr(trace, table).values())
            for number, row in enumerate(zip(*columns, strict=True)):
                known = ("" if isinstance(value, float) and not np.isfinite(value) else value for value in row)
                yield [name, trace.about["instance"], number, *known]

    counter = "row" if table == "time" else table.removesuffix("s")
    return ["trace", "instance", counter, *getattr(next(iter(traces.values())), table)], rows()
