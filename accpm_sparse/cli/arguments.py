"""The command's grammar."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from ..core.options import BLOCK_SOLVERS, ENGINES, LINEAR_SOLVERS, METHODS, RELAXATIONS
from ..trace.layout import LEVELS
from ..version import __version__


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
    check.add_argument("solution", type=Path, metavar="SOLUTION", help=".json or .csv")
    _generate(commands.add_parser("generate", help="write a random instance"))
    convert = commands.add_parser("convert", help="write an instance in another format")
    _instance(convert)
    convert.add_argument("output", type=Path, metavar="OUT", help=".json, .h5, .mps or .lp (each with a .dec), or .dec")
    convert.add_argument("--strengthen", action="store_true", help="add rows that lift the LP bound to ours")
    convert.add_argument("--time-limit", type=float, metavar="S", help="seconds for finding those rows")
    _force(convert)
    _trace(commands.add_parser("trace", help="look inside runs"))
    return top


def _instance(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", type=Path, metavar="FILE", help="an instance; its kind is detected")
    sense = command.add_mutually_exclusive_group()
    sense.add_argument("--maximize", action="store_true", help="maximise, whatever the file says")
    sense.add_argument("--minimize", action="store_true", help="minimise, whatever the file says")
    command.add_argument("--index", type=int, metavar="K", help="which problem of an OR-Library file, from 0")
    command.add_argument("--dec", type=Path, metavar="FILE", help="a model's .dec or .blk (default: the one beside it)")
    add = command.add_argument
    add("--table", type=Path, action="append", default=[], metavar="FILE", help="a CSV table that goes with FILE")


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
    add("--cutoff", type=float, metavar="V", help="only solutions at least this good are of interest")
    add = command.add_argument_group("how to solve").add_argument
    add("--engine", choices=ENGINES, help="default auto: decomposition, and HiGHS where that is of no use")
    add("--threads", type=int, metavar="N", help="default 1, which repeats exactly")
    add("--seed", type=int, metavar="S", help="of the heuristics (default 0)")
    add("--linear-solver", choices=LINEAR_SOLVERS, help="for the Newton systems (default auto)")
    add("--start", type=Path, metavar="SOLUTION", help="a solution to begin with, or part of one (.json or .csv)")
    add("--resume", type=Path, metavar="IN.h5", help="continue from a trace")
    add("--relax", choices=RELAXATIONS, help="telecom: which rows to relax (default cover)")
    add("--workers", type=int, metavar="N", help="solve blocks on a local Dask cluster")
    add("--scheduler", metavar="ADDRESS", help="or on the cluster of this scheduler")
    add = command.add_argument_group("the classic algorithms").add_argument
    add("--method", choices=METHODS, help="default primal-dual, the tuned one")
    add("--block-solver", choices=BLOCK_SOLVERS, help="centres: continuous blocks by the method of centres")
    add("--aggregate", action="store_true", help="one cut a round, not one per block")
    add("--inexact", action="store_true", help="stop a block at the first point that separates")
    add("--theta", type=float, help="share of the way that ρ and a shifted cut move (default 0.35)")
    add("--epsilon", type=float, help="proximity that counts as centred (default 0.5)")
    add("--q", type=float, help="weight of the objective cut (default 2m + k + 1)")
    add("--big-m", type=float, metavar="M", help="first size of the box around the multipliers")
    add = command.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--quiet", action="store_true", help="no progress on stderr")
    add("--solution", type=Path, metavar="OUT.json", help="write the best solution (.json or .csv)")
    add("--plot", type=Path, metavar="OUT.png", help="telecom: draw a map of the plan")
    add("--trace", type=Path, metavar="OUT.h5", help="write an HDF5 trace")
    add("--trace-level", choices=LEVELS, default="auto", help="how much of it")
    _force(command)


def _generate(command: argparse.ArgumentParser) -> None:
    families = command.add_subparsers(dest="family", required=True, metavar="FAMILY")
    add = families.add_parser("gap", help="a generalized assignment problem").add_argument
    add("--agents", type=int, required=True, metavar="M")
    add("--tasks", type=int, required=True, metavar="N")
    add("--type", type=str.lower, choices=list("abcde"), help="the published recipe (default c)")
    add("--eligible", type=int, metavar="K", help="agents per task: its nearest (default all)")
    add("--no-locality", dest="locality", action="store_false", help="eligible agents are drawn at random")
    add = families.add_parser("telecom", help="base stations and cells").add_argument
    add("--cells", type=int, required=True, metavar="M")
    add("--stations", type=int, metavar="N", help="candidate sites (default one per 6.25 cells)")
    add("--reach", type=int, metavar="K", help="cells that a station reaches (default 48)")
    add("--clusters", type=int, metavar="K", help="towns that draw the cells (default 0: a grid)")
    add("--path-loss", type=float, metavar="E", help="gain falls as distance to this power (default 2)")
    add("--load", type=float, metavar="L", help="interference raises powers by about L/(1-L) (default 0.12)")
    add = families.add_parser("multicommodity", help="a flow LP on a grid").add_argument
    add("--side", type=int, required=True, metavar="N")
    add("--commodities", type=int, required=True, metavar="K")
    _generate_models(families)
    for family in families.choices.values():
        family.add_argument("--seed", type=int, metavar="S", help="default 0")
        family.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help=".h5, .json, .mps or .lp")
        _force(family)


def _generate_models(families: Any) -> None:
    def family(name: str, about: str, size: str, **counts: str) -> Any:
        add = families.add_parser(name, help=about).add_argument
        add(f"--{size}", type=int, required=True, metavar="N")
        for count, default in counts.items():
            add(f"--{count}", type=int, metavar="N", help=f"default {default}")
        return add

    family("lot-sizing", "capacitated lot sizing with set-up times", "items", periods="20")
    sites = "one per 2 customers, or per 5 with --single"
    add = family("facility-location", "capacitated facility location", "customers", sites=sites)
    add("--single", action="store_true", help="one site serves all of a customer")
    family("p-median", "the capacitated p-median problem", "points", medians="a fifth of the points")
    family("bin-packing", "triplets of items that fill bins exactly", "bins")
    add = family("colouring", "vertex colouring of a random graph", "vertices", colours="as many as first-fit uses")
    add("--density", type=float, metavar="P", help="the chance of each edge (default 0.5)")
    family("network-design", "fixed-charge network design", "nodes", arcs="6 per node", commodities="2 per node")
    family("storage", "an LP of batteries on one feeder", "homes", hours="48")
    family("unit-commitment", "thermal units, wind and a reserve", "units", hours="24")


def _trace(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("action", choices=("show", "plot", "report", "export"), help="a summary, a picture, an HTML page, or CSV")
    add("traces", type=Path, nargs="+", metavar="TRACE")
    add("-o", "--output", type=Path, metavar="OUT")
    add("--table", choices=("rounds", "nodes", "incumbents", "cuts"), default="rounds", help="which one to export")
    add("--follow", action="store_true", help="show a live run until it ends")
    add("--idle", type=float, default=60.0, metavar="S", help="stop following after this long without news")
    _force(command)
