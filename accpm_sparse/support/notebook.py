"""Pieces of HTML, for a notebook's cells and for the report. Every value is written as text."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

# Styles are inline, since notebooks drop style sheets. Only the bars have a colour, so that dark themes work.
_LEFT = 'style="text-align: left"'
_BAR = '<div style="width: 12em"><div style="width: {:.1%}; height: .9em; background: #4c8ac4"></div></div>'


def cell(*parts: str) -> str:
    """The classes keep MathJax from reading the dollars of a name as a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def pairs(values: Mapping[str, str]) -> str:
    rows = (f"<tr><th {_LEFT}>{escape(key)}</th><td {_LEFT}>{escape(text)}</td></tr>" for key, text in values.items())
    return f"<table>{''.join(rows)}</table>"


def bars(header: Sequence[str], rows: Iterable[tuple[str, str, float]]) -> str:
    """A row is a label, an amount, and the share that its bar shows."""
    lines = ["".join(f"<th {_LEFT}>{escape(title)}</th>" for title in (*header, ""))]
    for label, amount, share in rows:
        texts = (f"<td {_LEFT}>{escape(text)}</td>" for text in (label, amount, f"{share:.0%}"))
        lines.append(f'{"".join(texts)}<td style="vertical-align: middle">{_BAR.format(share)}</td>')
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def result_html(result: Any) -> str:
    known = {
        "status": result.status + (f": {result.cause}" if result.cause else ""),
        "objective": None if result.objective is None else f"{result.objective:.12g}",
        "bound": None if result.bound is None else f"{result.bound:.12g}",
        "gap": None if result.gap is None else f"{result.gap:.4%}",
        "dual gap": f"about {result.dual_gap:.1e}" if result.gap is None and result.dual_gap is not None else None,
        "effort": f"{result.seconds:.2f} s, {result.oracle_calls:,} oracle calls, {result.nodes:,} nodes",
        "engine": result.engine,
    }
    parts = [pairs({key: text for key, text in known.items() if text})]
    if result.pricing:
        used = ((each["solver"], f"{each['blocks']:,}", each["share"]) for each in result.pricing)
        parts.append(bars(("priced by", "blocks", "share of pricing"), used))
    if result.notices:
        parts.append("<ul>" + "".join(f"<li>{escape(notice)}</li>" for notice in result.notices) + "</ul>")
    return cell(*parts)
