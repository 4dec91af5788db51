"""The entry point. Nothing heavy is imported until a subcommand runs."""

import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence

from ..cores import ONE_THREAD
from ..errors import InputError
from . import bundle


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    from .arguments import parser

    words = list(sys.argv[1:] if arguments is None else arguments)
    options = parser(solve_only=words[:1] == ["solve"]).parse_args(words)
    try:
        code: int = importlib.import_module(f".{options.command}", __package__).run(options)
    except InputError as error:
        print("accpm: " + " ".join(str(error).splitlines()), file=sys.stderr)
        return 2
    except MemoryError:
        print("accpm: not enough memory for this input", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("accpm: interrupted", file=sys.stderr)
        return 130
    return code


def run() -> None:
    # BLAS threads that are started and never used still spin; a solve raises the number where that pays.
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    gc.set_threshold(200_000)  # importing makes many objects and no garbage
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if solving := sys.argv[1:2] == ["solve"]:
        bundle.install()
    try:
        code = main()
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 141
    if code == 0 and solving and _is_alone():
        sys.stderr.flush()
        os._exit(0)  # the interpreter's shutdown takes a third as long as a small solve
    gc.freeze()  # the shutdown need not look for garbage
    sys.exit(code)


def _is_alone() -> bool:
    """Whether `run` is all that the process does: no other thread, no exit handler, no profiler or other caller."""
    frame, callers = sys._getframe(1), 0
    while above := frame.f_back:
        frame, callers = above, callers + (above.f_globals.get("__name__") != "runpy")
    handlers = getattr(atexit, "_ncallbacks", lambda: 1)()
    return callers == 1 and not handlers and len(sys._current_frames()) == 1
