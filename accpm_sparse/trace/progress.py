"""Progress on stderr: one live line on a terminal, plain lines in a pipe."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ..core.events import Event, Notice, Observer, Progress

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 10.0  # seconds between plain lines


def line(progress: Progress) -> str:
    def value(number: float | None) -> str:
        return "-" if number is None else f"{number:.9g}"

    gap = "-" if progress.gap is None else f"{progress.gap:.4%}"
    return (
        f"{progress.seconds:7.1f} s  bound {value(progress.bound)}  best {value(progress.objective)}  gap {gap}"
        f"  cuts {progress.cuts:,}  nodes {progress.nodes:,}"
    )


@contextmanager
def display(title: str) -> Iterator[Observer]:
    _print(title)
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner = Spinner("dots", "starting")
    with Live(spinner, console=Console(stderr=True), transient=True, redirect_stdout=False) as live:

        def observe(event: Event, progress: Progress) -> None:
            if isinstance(event, Notice):
                live.console.print(Text(event.message))
            else:
                spinner.update(text=Text(line(progress)))

        yield observe


def _print(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


class _Lines:
    def __init__(self) -> None:
        self._due = 0.0

    def __call__(self, event: Event, progress: Progress) -> None:
        if isinstance(event, Notice):
            _print(event.message)
        elif progress.seconds >= self._due:
            _print(line(progress))
            self._due = progress.seconds + min(max(0.3 * progress.seconds, _FIRST_PAUSE), _LONGEST_PAUSE)
