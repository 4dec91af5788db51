"""The findings as lines of text."""

from collections.abc import Iterator

from .trial import Findings

_SOURCES = {"given": "as given", "detected": "detected", "family": "by the problem's kind"}


def as_text(findings: Findings) -> str:
    lines = (f"{label:<10} {text}" for label, text in _lines(findings))
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)


def _lines(findings: Findings) -> Iterator[tuple[str, str]]:
    yield "instance", f"{findings['instance']}: {findings['description']}"
    for key in ("sizes", "presolved"):
        if findings[key] and findings["kind"] in ("blocks", "two_stage"):
            yield (
                key,
                "{variables:,} variables ({integer:,} integer), {rows:,} rows, {nonzeros:,} nonzeros".format(
                    **findings[key]
                ),
            )
    if findings["kind"] != "two_stage":
        yield "blocks", _decomposition(findings)
    for kind in findings["pricing"]:
        alike = f" ({kind['distinct']:,} distinct)" * (kind["distinct"] < kind["blocks"])
        size = f"{_span(kind['variables'], 'variable')} and {_span(kind['rows'], 'row')}"
        blocks = f"{_span([kind['blocks']], 'block')}{alike} of {size}"
        yield "pricing", f"{kind['solver']}: {blocks if kind['rows'][1] else 'the variables in no block'}"
    if parts := findings["parts"]:
        size = f"{_span(parts['variables'], 'variable')} and {_span(parts['rows'], 'row')}"
        links = f"{_span([parts['linking_variables']], 'linking variable')}, {_span([parts['linking_rows']], 'row')}"
        yield "parts", f"{parts['count']:,} of {size}, {_SOURCES[parts['source']]}; {links} in no part"
        if findings["decomposed_by"]:
            yield "decompose", f"by {findings['decomposed_by']}"
    ranges = (f"{name} {known[0]:.3g} to {known[1]:.3g}" for name, known in findings["ranges"].items() if known)
    yield "ranges", ", ".join(ranges) or "every number is 0"
    yield from (("notice", notice) for notice in findings["notices"])
    yield from (("warning", warning) for warning in findings["warnings"])
    if tried := findings["trial"]:
        lp, ours = (_value(tried[key]) for key in ("lp_bound", "bound"))
        best = f"; {'optimum' if tried['proven'] else 'best solution'} {_value(tried['objective'])}"
        rounds = f"{tried['status']}, {_span([tried['rounds']], 'round')}"
        yield (
            "trial",
            f"LP bound {lp}; decomposition's bound {ours} ({rounds})" + best * (tried["objective"] is not None),
        )
    yield "helps", f"{findings['helps']}: {findings['reason']}"


def _decomposition(findings: Findings) -> str:
    found, sizes = findings["decomposition"], findings["sizes"]
    if not found["blocks"]:
        return "none"
    share, lone = found["linking_nonzeros"] / max(sizes["nonzeros"], 1), found["variables_in_no_block"]
    text = f"{found['blocks']:,}, {_SOURCES[found['source']]}; {_span([found['linking_rows']], 'linking row')}"
    return f"{text} with {share:.0%} of the nonzeros" + f"; {_span([lone], 'variable')} in no block" * bool(lone)


def _span(counts: list[int], noun: str) -> str:
    return " to ".join(dict.fromkeys(f"{count:,}" for count in counts)) + f" {noun}" + "s" * (counts[-1] != 1)


def _value(value: float | None) -> str:
    return "not found" if value is None else f"{value:.8g}"
