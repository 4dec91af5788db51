"""A trace in words, and as rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.options import Options
from .reader import Table, Trace


def history(trace: Trace) -> Table:
    """Time, bound, objective and gap, through the root's rounds and then the tree."""
    columns = ("seconds", "bound", "objective", "gap")
    return {key: np.concatenate((trace.rounds[key], trace.nodes[key])) for key in columns}


def latest(trace: Trace) -> str:
    seen = history(trace)
    if not len(seen["seconds"]):
        return "no round has ended yet"
    seconds, bound, objective, gap = (seen[key][-1] for key in seen)
    nodes = trace.nodes["nodes"][-1] if len(trace.nodes["nodes"]) else 0
    counts = f"rounds {len(trace.rounds['rho']):,}  nodes {nodes:,}"
    return f"{seconds:7.1f} s  bound {_number(bound)}  best {_number(objective)}  gap {_percent(gap)}  {counts}"


def facts(trace: Trace) -> dict[str, str]:
    about, rounds, result, seen = trace.about, trace.rounds, trace.result or {}, history(trace)
    usual = vars(Options())
    options = ", ".join(f"{key}={value}" for key, value in about["options"].items() if usual.get(key) != value)
    objective = trace.incumbents["objective"][-1] if len(trace.incumbents["objective"]) else None
    oracle, master = rounds["oracle_seconds"].sum(), rounds["master_seconds"].sum()
    seconds = result.get("seconds", seen["seconds"].max(initial=0.0))
    return {
        "instance": f"{about['instance']} ({about['description']})",
        "status": result.get("status", "unfinished: still running, or killed"),
        "engine": result.get("engine", "decomposition" if result else "-"),
        "objective": _number(objective),
        "bound": _number(result.get("bound", trace.bound)),
        "gap": _percent(result.get("gap", seen["gap"][-1] if len(seen["gap"]) else None)),
        "seconds": f"{seconds:.2f} (root oracle {oracle:.2f}, root master {master:.2f})",
        "rounds": f"{len(rounds['rho']):,}",
        "Newton steps": f"{rounds['newton_steps'].sum():,} ({result.get('linear_solver') or 'solver not recorded'})",
        "CG steps": f"{rounds['cg_steps'].sum():,}",
        "cuts": f"{rounds['cuts_added'].sum():,} added, {rounds['cuts_dropped'].sum():,} dropped",
        "nodes": f"{result.get('nodes', trace.nodes['nodes'].max(initial=0)):,}",
        "incumbents": f"{len(trace.incumbents['objective']):,}",
        "options": options or "the defaults",
        "started": f"{about['started']}, version {about['versions']['accpm_sparse']}",
    }


def _number(value: Any) -> str:
    return "-" if value is None or not np.isfinite(value) else f"{value:.10g}"


def _percent(value: Any) -> str:
    return "-" if value is None or not np.isfinite(value) else f"{value:.4%}"


def table_rows(traces: dict[str, Trace], table: str) -> tuple[list[str], Iterator[list[Any]]]:
    """One table of every trace, as a header and rows. What is unknown or infinite is left empty."""

    def rows() -> Iterator[list[Any]]:
        for name, trace in traces.items():
            columns = (column.tolist() for column in getattr(trace, table).values())
            for number, row in enumerate(zip(*columns, strict=True)):
                known = ("" if isinstance(value, float) and not np.isfinite(value) else value for value in row)
                yield [name, trace.about["instance"], number, *known]

    return ["trace", "instance", table.removesuffix("s"), *getattr(next(iter(traces.values())), table)], rows()
