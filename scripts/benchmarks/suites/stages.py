"""Benchmarks on LPs with linking variables: stochastic programs and energy planning."""

from accpm_sparse.studies.tables import markdown as table

from ..harness import Bench, geometric_mean, seconds, shown

_CAP = 60.0
_OURS = {"gap": 1e-4, "time_limit": _CAP, "engine": "decomposition"}
_METHODS = "simplex", "ipx", "hipo", "pdlp"
_LOOSE = {"ipm_optimality_tolerance": 1e-4, "pdlp_optimality_tolerance": 1e-4, "run_crossover": "off"}
_DRAWN = {"ssn": 1000, "20term": 1000}


def _race(bench: Bench, files: dict[str, str], originals: dict[str, dict[str, object]]) -> str:
    jobs = {(name, "ours"): ("ours", {"instance": path, **_OURS}) for name, path in files.items()}
    jobs |= {(name, "smps"): ("ours", {"instance": given, **_OURS}) for name, given in originals.items()}
    for method in _METHODS:
        peer = {"time_limit": _CAP, "solver": method, **_LOOSE}
        jobs |= {(name, method): ("highs", {"instance": path, **peer}) for name, path in files.items()}
    found, columns = bench.run(jobs), ("ours", *["smps"] * bool(originals), *_METHODS)
    ratio = {n: min(seconds(found[n, m], _CAP) for m in _METHODS) / seconds(found[n, "ours"], _CAP) for n in files}
    rows = [(name, *(shown(found[name, column], _CAP) for column in columns), ratio[name]) for name in files]
    mean = geometric_mean(ratio.values())
    return f"{table(('model', *columns, 'best of HiGHS over ours'), rows)}\n\nGeometric mean: {mean:.1f}."


def _smps(bench: Bench, name: str, scenarios: int | None) -> dict[str, object]:
    return {"path": str(bench.data / "smps" / f"{name}.cor"), "scenarios": scenarios, "seed": 1}


def two_stage(bench: Bench) -> str:
    """smps/ holds the SMPS files, and beside each its extensive form as a plain .mps."""
    names = "stormG2_125", "rand0_2000", "4node_4096", "env_5292", "ssn", "20term"
    files = {name: str(bench.data / "smps" / f"{name}.mps") for name in names}
    return _race(bench, files, {name: _smps(bench, name, _DRAWN.get(name)) for name in names})


def energy(bench: Bench) -> str:
    names = "model-energy", "stochastic-network", "regions-3", "regions-8"
    return _race(bench, {name: str(bench.data / "energy" / f"{name}.mps") for name in names}, {})


def scenarios(bench: Bench) -> str:
    rows = []
    for count, option, number in (
        (100_000, "threads", 1),
        *((10_000, o, n) for o in ("threads", "workers") for n in (1, 2)),
    ):
        job = {"instance": _smps(bench, "ssn", count), "gap": 1e-3, "time_limit": 600.0, option: number}
        found = bench.run({count: ("ours", job)}, busy=2)[count]
        rows.append((f"{count:,}", f"{option} {number}", shown(found, 600.0), found.get("megabytes")))
    return table(("scenarios of ssn", "on", "seconds", "megabytes"), rows)


SUITES = {"two-stage": two_stage, "energy": energy, "scenarios": scenarios}
