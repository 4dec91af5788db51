"""The entry point. Nothing heavy is imported until a subcommand runs."""

import importlib
import os
import sys
from collections.abc import Sequence

from ..support.errors import InputError
from .arguments import parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    options = parser().parse_args(arguments)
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
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        code = main()
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 141
    sys.exit(code)
