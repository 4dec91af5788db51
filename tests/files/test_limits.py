"""Each limit in docs/files.md is refused before it costs memory."""

import gzip
import json
import subprocess
import sys

import h5py
import pytest
from file_helpers import saved
from helpers import SAMPLES

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
from accpm_sparse.cli.main import main
for command in json.loads(sys.argv[1]):
    assert main(command) == 2, command

from accpm_sparse import InputError
from accpm_sparse.linalg.dense import Dense
from accpm_sparse.linalg.system import System
try:
    Dense().prepare(System(None, None, 0, 20_001))
except InputError as error:
    print(error, file=sys.stderr)
"""


def oversized(folder):
    """Commands, and what each one's error must say."""

    def solve(name, text=None):
        return ["solve", str(folder / name if text is None else saved(folder, name, text))]

    with (folder / "long.mps").open("wb") as file:
        file.truncate(3 << 30)
    yield solve("long.mps"), "a text file may have 1024 MB"
    (folder / "bomb.gz").write_bytes(gzip.compress(b"1" * 10_000_000) * 20)
    yield solve("bomb.gz"), "the limit for its size"
    for name, shape in (("entries.h5", (10**6, 10**6)), ("bytes.h5", (19_000, 10_000))):
        with h5py.File(folder / name, "w") as file:
            file.create_dataset("cost", shape, "f8", chunks=(10, 10))
        yield solve(name), "more than the limit"
    with h5py.File(folder / "link.h5", "w") as file:
        file["cost"] = h5py.ExternalLink("bytes.h5", "cost")
    yield solve("link.h5"), "is a link"
    yield solve("pairs.txt", "20000 20000\n1 2 3"), "the limit is 200,000,000 pairs"
    yield ["generate", "gap", "--agents", "20000", "--tasks", "20000", "-o", str(folder / "a.h5")], "200,000,000"
    yield ["generate", "gap", "--agents", "1", "--tasks", "60000000", "-o", str(folder / "a.h5")], "50,000,000"
    yield ["generate", "telecom", "--cells", "60000000", "--reach", "1", "-o", str(folder / "a.h5")], "50,000,000"
    saved(folder, "cells.csv", "cell,x,y\n" + "".join(f"c{k},{k},0\n" for k in range(15_000)))
    stations = "station,x,y,reach\n" + "".join(f"s{k},0,0,1e6\n" for k in range(15_000))
    yield solve("stations.csv", stations), "more than 200,000,000 cells"
    gap = {"agent": [0], "task": [0], "cost": [1], "resource": [1], "capacity": [1]}
    yield solve("tasks.json", json.dumps(gap | {"tasks": 60_000_000})), "the limit is 50,000,000"
    yield solve("task.json", json.dumps(gap | {"task": [60_000_000]})), "outside 0 to 49999999"
    plan = json.loads((SAMPLES / "telecom-v1.json").read_text())
    plan |= dict.fromkeys(("gain", "max_power", "min_rate", "min_quality"), 1)
    plan["covered_cells"] = [[60_000_000]] * len(plan["station_cost"])
    yield solve("cells.json", json.dumps(plan)), "outside 0 to 49999999"
    yield solve("number.json", json.dumps(gap | {"cost": [1e101]})), "too large"
    yield solve("number.lp", "min 1e101 x\nend"), "too large"
    yield solve("nested.json", "[" * 100_000), "nested too deeply"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_limits_are_refused_within_two_gigabytes(tmp_path):
    commands, causes = zip(*oversized(tmp_path), strict=True)
    run = subprocess.run([sys.executable, "-c", CAPPED, json.dumps(commands)], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    for said, cause in zip(run.stderr.splitlines(), (*causes, "20,000 coupled multipliers"), strict=True):
        assert cause in said
