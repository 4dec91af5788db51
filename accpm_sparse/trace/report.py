"""One HTML page about some runs. It has no scripts, and loads nothing."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from .plots import overview
from .reader import Trace
from .summary import facts

_MOST_ROWS = 300
_ROUNDS = ("seconds", "bound", "rho", "estimate", "dual_gap", "proximity", "cuts_alive", "newton_steps", "cg_steps")
_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; max-width: 75rem; margin: 2rem auto; padding: 0 1rem }
img { width: 100% } div { overflow-x: auto } summary { cursor: pointer; margin: .5rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-bottom: 1rem }
th, td { padding: .2rem .9rem .2rem 0; text-align: left; vertical-align: top; border-bottom: 1px solid #dde2e8 }
</style>
"""


def report(traces: dict[str, Trace]) -> str:
    title = escape(", ".join(dict.fromkeys(trace.about["instance"] for trace in traces.values())))
    picture = io.BytesIO()
    overview(traces).savefig(picture, format="png", dpi=150)
    encoded = base64.b64encode(picture.getvalue()).decode()
    known = [facts(trace) for trace in traces.values()]
    parts = [
        f"{_HEAD}<title>{title}</title>\n<h1>{title}</h1>",
        _table(("trace", *traces), ([label, *(each[label] for each in known)] for label in known[0])),
        f'<img alt="Bounds, gaps, cuts, effort and time" src="data:image/png;base64,{encoded}">',
    ]
    for name, trace in traces.items():
        for label, table in (("rounds", {key: trace.rounds[key] for key in _ROUNDS}), ("incumbents", trace.incumbents)):
            count = len(table["seconds"])
            shown = np.unique(np.linspace(0, count - 1, min(count, _MOST_ROWS)).astype(int))
            rows = ([k + 1, *(column[k] for column in table.values())] for k in shown)
            heading = escape(f"{name}: {len(shown)} of {count} {label}")
            parts.append(f"<details><summary>{heading}</summary>{_table(('#', *table), rows)}</details>")
    return "\n".join(parts) + "\n</html>\n"


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def line(tag: str, values: Sequence[Any]) -> str:
        texts = (f"{value:.8g}" if isinstance(value, float) else str(value) for value in values)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    return "<div><table>" + "\n".join([line("th", header), *(line("td", row) for row in rows)]) + "</table></div>"
