"""Benchmarks on SIPLIB's two-stage MIPs, as extensive forms without hints: the files smps/NAME.mps of the data."""

from accpm_sparse.studies.tables import markdown as table

from ..harness import PEERS, Bench
from .field import CAP, GAP, proof_or_gap, wins_against

NAMES = "dcap233_200 dcap243_200 sizes5 smkp_1 sslp_5_25_100 sslp_10_50_100 sslp_15_45_10".split()


def stochastic_mips(bench: Bench) -> str:
    runs = {
        name: {"instance": str(bench.data / "smps" / f"{name}.mps"), "gap": GAP, "time_limit": CAP} for name in NAMES
    }
    ours = bench.run({name: ("ours", run | {"engine": "decomposition"}) for name, run in runs.items()})
    peers, rows = bench.run({(name, peer): (peer, runs[name]) for name in NAMES for peer in PEERS}), []
    for name, mine in ours.items():
        theirs = [peers[name, peer] for peer in PEERS]
        cells = *map(proof_or_gap, (mine, *theirs)), "won" if wins_against(mine, theirs) else "**lost**"
        rows.append((name, mine.get("decomposed_by"), mine.get("first_solution"), *cells))
    return table(("model", "by", "first solution (s)", "ours", "HiGHS", "SCIP", ""), rows)


SUITES = {"stochastic-mips": stochastic_mips}
