"""accpm trace"""

import sys
import time
from argparse import Namespace
from pathlib import Path

from ..files.output import claim, print_csv, replacing, write_csv
from ..support.errors import InputError
from ..trace.reader import Trace, load_trace
from ..trace.summary import facts, latest, table_rows

_DEFAULT_ENDING = {"plot": ".png", "report": ".html"}
_PAUSE = 0.5


def run(given: Namespace) -> int:
    action, output = given.action, given.output
    if output is None and action in _DEFAULT_ENDING:
        output = given.traces[0].with_suffix(_DEFAULT_ENDING[action])
    if output is not None:
        if output.resolve() in [path.resolve() for path in given.traces]:
            raise InputError(f"{output}: this file is an input")
        claim(output, given.force)
    if given.follow:
        if action != "show" or len(given.traces) > 1:
            raise InputError("--follow goes with `show` and one trace")
        _follow(given.traces[0], given.idle)
    with_cuts = action in ("plot", "report") or given.table == "cuts"
    traces = {str(path): load_trace(path, cuts=with_cuts and _worth_cuts(path, given)) for path in given.traces}
    if action == "show":
        text = "\n\n".join(_summary(name, trace) for name, trace in traces.items()) + "\n"
        _put(text, output)
    elif action == "export" and output is None:
        print_csv(sys.stdout, *table_rows(traces, given.table))
    elif action == "export":
        write_csv(output, *table_rows(traces, given.table))
    elif action == "plot":
        from ..trace.plots import overview, save

        save(overview(traces), output)
    else:
        from ..trace.report import report

        _put(report(traces), output)
    if output is not None:
        print(f"wrote {output}")
    return 0


def _worth_cuts(path: Path, given: Namespace) -> bool:
    """Pictures need the cuts only where there are two multipliers."""
    multipliers = None if given.action == "export" else load_trace(path, cuts=False).multipliers
    return given.action == "export" or (multipliers is not None and len(multipliers) == 2)


def _summary(name: str, trace: Trace) -> str:
    lines = (f"  {label:<16} {text}" for label, text in facts(trace).items())
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in (name, *lines))


def _put(text: str, output: Path | None) -> None:
    if output is None:
        sys.stdout.write(text)
    else:
        with replacing(output) as temporary:
            temporary.write_text(text, encoding="utf-8")


def _follow(path: Path, idle: float) -> None:
    """Print the newest state until the run ends, or nothing has been written for `idle` seconds."""
    last, changed = None, time.monotonic()
    while time.monotonic() - changed < idle:
        try:
            trace = load_trace(path, cuts=False)
        except InputError:
            if last is None and time.monotonic() - changed > 5:  # a run that has just started gets a moment
                raise
        else:
            if (state := latest(trace)) != last:
                print(state, flush=True)
                last, changed = state, time.monotonic()
            if trace.result is not None:
                return
        time.sleep(_PAUSE)
