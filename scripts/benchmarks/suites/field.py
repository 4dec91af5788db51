"""Benchmarks on the field set: eleven compact models of the kinds that people decompose."""

import itertools
import math
import statistics
from typing import Any

from accpm_sparse.studies.tables import markdown as table

from ..harness import PEERS, Bench, Record, geometric_mean, percent, seconds, shown
from ..instances import PUBLIC, RECIPES

SEEDS = 1, 2, 3
GAP, CAP = 1e-4, 60.0
_PATIENCE = 15  # times our root's seconds, for HiGHS to reach its bound
_REPEATS = 5  # of a ratio between threads, which varies more than a time does


def models(bench: Bench) -> dict[tuple[str, int], Any]:
    """By name and seed: generated, or from the files of `--field`. The public ones have one seed."""
    found: dict[tuple[str, int], Any] = {}
    for name, seed in itertools.product(RECIPES, SEEDS):
        found[name, seed] = (
            str(bench.field / str(seed) / f"{name}.mps") if bench.field else RECIPES[name] | {"seed": seed}
        )
    for name, stem in PUBLIC.items():
        public = {"pglib": str(bench.data / "pglib-uc" / f"{stem}.json")}
        found[name, 1] = str(bench.field / "1" / f"uc-{stem}.mps") if bench.field else public
    return found


def proven(record: Record) -> bool:
    return record["status"] in ("optimal", "gap_limit")


def gap_of(record: Record) -> float:
    return math.inf if record.get("gap") is None else record["gap"]


def wins_against(mine: Record, theirs: list[Record]) -> bool:
    """By a proof that comes sooner than theirs, or else by a smaller gap."""
    soonest = min((record["seconds"] for record in theirs if proven(record)), default=math.inf)
    return (
        mine["seconds"] < soonest if proven(mine) else soonest == math.inf and gap_of(mine) < min(map(gap_of, theirs))
    )


def proof_or_gap(record: Record) -> str:
    return f"{record['seconds']:.3g} s" if proven(record) else percent(record.get("gap"))


def field(bench: Bench) -> str:
    every, limits = models(bench), {"gap": GAP, "time_limit": CAP}
    ours = bench.run(
        {key: ("ours", {"instance": model, "engine": "decomposition", **limits}) for key, model in every.items()}
    )
    jobs = {(*key, peer): (peer, {"instance": every[key], **limits}) for key in every for peer in PEERS}
    peers, rows, wins, ratios = bench.run(jobs), [], dict.fromkeys((*RECIPES, *PUBLIC), True), []
    shared: list[float] = []
    for key, mine in ours.items():
        theirs = [peers[*key, peer] for peer in PEERS]
        soonest = min((record["seconds"] for record in theirs if proven(record)), default=math.inf)
        won = wins_against(mine, theirs)
        wins[key[0]] &= won
        ratios += [min(soonest, CAP) / mine["seconds"]] if proven(mine) else []
        shared += [ratios[-1]] if proven(mine) and soonest < math.inf else []
        cells = map(proof_or_gap, (mine, *theirs))
        rows.append((*key, mine.get("first_solution"), *cells, "won" if won else "**lost**"))
    header = "model", "seed", "first solution (s)", "ours", "HiGHS", "SCIP", ""
    return (
        f"{table(header, rows)}\n\nWon on every seed: {sum(wins.values())} of {len(wins)}. Our {len(ratios)} proofs "
        f"come {geometric_mean(ratios):.1f} times sooner (geometric mean; a stopped peer counts as its cap), and "
        f"{geometric_mean(shared):.1f} times in the {len(shared)} runs where a peer finished too."
    )


def roots(bench: Bench) -> str:
    every, limits = models(bench), {"gap": GAP, "time_limit": CAP, "patience": _PATIENCE}
    ours = bench.run({key: ("root_race", {"instance": model, **limits}) for key, model in every.items()})
    hidden = {key: record["disguised"] for key, record in ours.items()}
    rows = []
    for name in (*RECIPES, *PUBLIC):
        keys = [key for key in every if key[0] == name]
        leads = [ours[key]["highs"] / ours[key]["seconds"] for key in keys if ours[key]["highs"]]
        weaker = max(1 - (hidden[key].get("bound") or 0.0) / ours[key]["bound"] for key in keys)
        rows.append(
            (
                name,
                ", ".join(f"{seconds(ours[key], CAP):.2g}" for key in keys),
                ", ".join(f"{lead:.1f}" if lead < _PATIENCE else f">{_PATIENCE}" for lead in leads),
                max(seconds(hidden[key], CAP) / seconds(ours[key], CAP) for key in keys),
                f"{max(weaker, 0.0):.0e}",
            )
        )
    header = (
        "model",
        "seconds",
        "HiGHS needs, for that bound: times as long",
        "disguised: times as long",
        "its bound is lower by",
    )
    return table(header, rows)


def storage(bench: Bench) -> str:
    every, methods = (
        {key: model for key, model in models(bench).items() if key[0].startswith("storage")},
        ("simplex", "ipx", "hipo", "pdlp"),
    )
    ours = bench.run(
        {key: ("ours", {"instance": model, "engine": "decomposition", "warm_up": 3.0}) for key, model in every.items()}
    )
    caps, loose = (
        {key: 5 * record["seconds"] for key, record in ours.items()},
        {"ipm_optimality_tolerance": 1e-6, "pdlp_optimality_tolerance": 1e-6, "run_crossover": "off"},
    )
    peers = bench.run(
        {
            (key, m): ("highs", {"instance": every[key], "time_limit": caps[key], "solver": m, **loose})
            for key in every
            for m in methods
        }
    )
    rows = [
        (key[1], ours[key]["seconds"], *(shown(peers[key, m], round(caps[key], 1)) for m in methods)) for key in every
    ]
    return table(("seed", "seconds", *(f"HiGHS {method}" for method in methods)), rows)


def scaling(bench: Bench) -> str:
    sizes = {items: {"family": "lot_sizing", "items": items, "periods": 30, "seed": 1} for items in (500, 5000)}
    lots = bench.run(
        {items: ("ours", {"instance": model, "bound_only": True, "gap": GAP}) for items, model in sizes.items()}
    )
    model = models(bench)["uc-ca", 1]
    jobs = {(k, n): ("pricing_rounds", {"instance": model, "threads": n}) for k in range(_REPEATS) for n in (1, 2)}
    each = {key: record["per_round"] for key, record in bench.run(jobs).items()}
    per_round = [statistics.median(each[k, n] for k in range(_REPEATS)) for n in (1, 2)]
    rows: list[tuple[Any, ...]] = [
        ("the bound of lot sizing: 5,000 items, and 500", lots[5000]["seconds"], lots[500]["seconds"]),
        ("a round of pricing uc-ca: one thread, and two", *per_round),
    ]
    return table(("", "seconds", "seconds", "ratio"), [(*row, row[1] / row[2]) for row in rows])


SUITES = {
    "field": field,
    "field-roots": roots,
    "storage": storage,
    "pricing-scale": scaling,
}
