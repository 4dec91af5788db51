import shutil
import subprocess
import sys

import accpm_generators
import h5py
import pytest
from helpers import SAMPLES

from accpm_sparse import load_trace, read, solve, write
from accpm_sparse.cli.main import main


@pytest.mark.parametrize("ending", [".json", ".h5"])
def test_instances_come_back_whole(ending, tmp_path):
    made = accpm_generators.gap(4, 9), accpm_generators.gap(6, 9, eligible=2), accpm_generators.telecom(30)
    for k, problem in enumerate((*made, accpm_generators.multicommodity(3, 2), read(SAMPLES / "plants.lp"))):
        write(problem, tmp_path / f"{k}{ending}")
        again = read(tmp_path / f"{k}{ending}")
        assert (again._fingerprint(), again.name, again.origin) == (
            problem._fingerprint(),
            problem.name,
            problem.origin,
        )


@pytest.mark.parametrize("family, optimum", [("gap", 545), ("telecom", 650.009387), ("model", -20)])
def test_the_samples_of_version_1(family, optimum):
    for ending in ("json", "h5"):
        assert solve(read(SAMPLES / f"{family}-v1.{ending}")).objective == pytest.approx(optimum)
    assert main(["check", str(SAMPLES / f"{family}-v1.h5"), str(SAMPLES / f"{family}-solution-v1.json")]) == 0


@pytest.fixture(params=["gap-v1.h5", "trace-v1.h5"])
def stored(request, tmp_path):
    """A file, and a function that says whether it reads as the sample does."""
    path = shutil.copyfile(SAMPLES / request.param, tmp_path / request.param)
    load = (lambda at: load_trace(at).bound) if "trace" in request.param else (lambda at: read(at)._fingerprint())
    expected = load(SAMPLES / request.param)
    return path, lambda: load(path) == expected


@pytest.mark.parametrize("settings", [{"mode": "r"}, {"mode": "r+"}, {"mode": "r", "locking": False}])
def test_a_file_that_is_open_in_this_process(stored, settings):
    path, reads = stored
    with h5py.File(path, **settings) as file:
        assert reads() and len(file)


def test_a_file_that_another_process_holds(stored):
    path, reads = stored
    code = "import h5py, sys; file = h5py.File(sys.argv[1], 'r+'); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", code, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        assert reads()


def test_a_user_block(stored):
    path, reads = stored
    with h5py.File(SAMPLES / path.name) as source, h5py.File(path, "w", userblock_size=2048) as file:
        file.attrs.update(source.attrs)
        for key in source:
            source.copy(key, file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert reads()
