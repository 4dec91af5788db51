"""Progress on stderr: one live line on a terminal, plain lines in a pipe."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from ..core.events import Event, Notice, Observer, Progress
from ..support.streams import LossyStream

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 10.0  # seconds between plain lines


def line(progress: Progress) -> str:
    def value(number: float | None) -> str:
        return "-" if number is None else f"{number:.9g}"

    gap = "gap -" if progress.gap is None else f"gap {progress.gap:.4%}"
    if progress.gap is None and progress.dual_gap is not None and not progress.nodes:
        gap = f"dual gap ~{progress.dual_gap:.1e}"
    return (
        f"{progress.seconds:7.1f} s  bound {value(progress.bound)}  best {value(progress.objective)}  {gap}"
        f"  cuts {progress.cuts:,}  nodes {progress.nodes:,}"
    )


@contextmanager
def display(title: str) -> Iterator[Observer]:
    """What cannot be written is dropped, and the run goes on."""
    stream: Any = LossyStream(sys.stderr)
    stream.write(title + "\n")
    if not stream.isatty():
        yield PlainLines(stream)
        return
    spinner = Spinner("dots", "starting")
    with Live(
        spinner, console=Console(file=stream), transient=True, redirect_stdout=False, redirect_stderr=False
    ) as live:

        def observe(event: Event, progress: Progress) -> None:
            if isinstance(event, Notice):
                live.console.print(Text(event.message))
            else:
                spinner.update(text=Text(line(progress)))

        yield observe


class PlainLines:
    """An observer that writes every notice, and a line of progress at growing intervals."""

    def __init__(self, stream: LossyStream) -> None:
        self._stream, self._due = stream, 0.0

    def __call__(self, event: Event, progress: Progress) -> None:
        if isinstance(event, Notice):
            self._stream.write(event.message + "\n")
        else:
            self.report(progress)

    def report(self, progress: Progress) -> None:
        if progress.seconds >= self._due:
            self._stream.write(line(progress) + "\n")
            self._due = progress.seconds + min(max(0.3 * progress.seconds, _FIRST_PAUSE), _LONGEST_PAUSE)
