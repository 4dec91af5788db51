"""The command's grammar."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..core.options import LINEAR_SOLVERS
from ..trace.layout import LEVELS


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)  # an abbreviation would break with the next new flag

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="accpm", description="Decomposition by the analytic-centre cutting-plane method.")
    top.add_argument("--version", action="version", version=f"accpm-sparse {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _solve(commands.add_parser("solve", help="find a bound, a solution and the gap between them"))
    check = commands.add_parser("check", help="judge a solution: exit 0 if it is feasible, 1 if not")
    _instance(check)
    check.add_argument("solution", type=Path, metavar="SOLUTION.json")
    return top


def _instance(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", type=Path, metavar="FILE", help="an instance; its kind is detected")
    command.add_argument("--maximize", action="store_true", help="a GAP's costs are profits")
    command.add_argument("--index", type=int, metavar="K", help="which problem of an OR-Library file, from 0")
    command.add_argument("--dec", type=Path, metavar="FILE", help="a model's .dec or .blk (default: the one beside it)")


def _force(command: argparse.ArgumentParser) -> None:
    command.add_argument("--force", action="store_true", help="overwrite output files that exist")


def _solve(command: argparse.ArgumentParser) -> None:
    _instance(command)
    add = command.add_argument_group("when to stop").add_argument
    add("--bound-only", action="store_true", help="solve the Lagrangian dual, and do not branch")
    add("--gap", type=float, metavar="G", help="relative gap (default 1e-6)")
    add("--time-limit", type=float, metavar="S", help="seconds")
    add("--iteration-limit", type=int, metavar="N", help="oracle calls")
    add("--node-limit", type=int, metavar="N", help="tree nodes")
    add = command.add_argument_group("how to solve").add_argument
    add("--threads", type=int, metavar="N", help="default 1, which repeats exactly")
    add("--seed", type=int, metavar="S", help="of the heuristics (default 0)")
    add("--linear-solver", choices=LINEAR_SOLVERS, help="for the Newton systems (default auto)")
    add("--start", type=Path, metavar="SOLUTION.json", help="a feasible solution to begin with")
    add("--resume", type=Path, metavar="IN.h5", help="continue from a trace")
    add = command.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--quiet", action="store_true", help="no progress on stderr")
    add("--solution", type=Path, metavar="OUT.json", help="write the best solution (.json or .csv)")
    add("--trace", type=Path, metavar="OUT.h5", help="write an HDF5 trace")
    add("--trace-level", choices=LEVELS, default="auto", help="how much of it")
    _force(command)
