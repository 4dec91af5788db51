"""The first run and the later ones: what is compiled, what is imported, and the limits meanwhile."""

import json
import os
import signal
import subprocess
import sys
import threading
import time

import accpm_generators as made
import numpy as np
import pytest
from helpers import HAS_IMAGES, ROOT, with_empty_cache

from accpm_sparse import solve
from accpm_sparse.cli import solve as solving
from accpm_sparse.cli import warm
from accpm_sparse.cli.main import main
from accpm_sparse.core.clock import Clock
from accpm_sparse.core.options import Options
from accpm_sparse.jit import dispatch, interpreter, store
from accpm_sparse.linalg.rows import times

WORKED = ROOT / "data" / "worked"
EACH_AFRESH = """
import json, sys
import accpm_sparse
from accpm_sparse.jit import interpreter
for path in sys.argv[1:]:
    interpreter.steps = 0
    print(json.dumps(accpm_sparse.solve(accpm_sparse.read(path)).summary()))
"""


def test_the_worked_examples_are_solved_without_compiling(tmp_path):
    paths = sorted(WORKED.glob("*.json"))
    output = subprocess.check_output([sys.executable, "-c", EACH_AFRESH, *paths], env=with_empty_cache(tmp_path))
    for path, line in zip(paths, output.splitlines(), strict=True):
        known, result = json.loads(path.read_text()), json.loads(line)
        assert (result["status"], result["objective"]) == (known["status"], pytest.approx(known.get("optimum"))), path
    assert not [file for file in tmp_path.rglob("*") if file.is_file()]


def second_run(*arguments):
    """Of Python, as a user would start it. The first run leaves its kernels in the cache."""
    plain = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    for _ in range(2):
        run = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, env=plain, check=True)
    return run


def printed_and_imported(path):
    run = second_run("-X", "importtime", "-m", "accpm_sparse", "solve", path)
    return run.stdout, {line.split()[-1] for line in run.stderr.splitlines() if line.startswith("import time")}


def test_a_warm_gap_imports_only_what_it_uses():
    printed, modules = printed_and_imported(WORKED / "pg01.json")
    imported = {name.partition(".")[0] for name in modules}
    assert "545" in printed and "numpy" in imported
    assert not imported & {"numba", "scipy", "highspy", "h5py", "rich", "matplotlib", "threadpoolctl", "concurrent"}
    assert ("llvmlite" in imported) != HAS_IMAGES


@pytest.mark.skipif(not HAS_IMAGES, reason="llvmlite has imports of its own")
def test_a_short_search_needs_neither_openssl_nor_numpys_generators(tmp_path):
    gap = made.gap(10, 100, type="c", seed=1)
    numbers = np.concatenate(([gap.agents, gap.tasks], gap.cost, gap.resource, gap.capacity))
    np.savetxt(tmp_path / "gap.txt", [numbers], "%d")
    printed, modules = printed_and_imported(tmp_path / "gap.txt")
    assert "optimal" in printed and ", 0 nodes" not in printed and "numpy" in modules
    assert not modules & {"hashlib", "numpy.random", "json", "gzip", "accpm_sparse.linear"}


@pytest.mark.parametrize(
    "program",
    [
        "import atexit; atexit.register(print, 'tidied'); run()",
        "import threading as t; t.Thread(target=lambda: (t.main_thread().join(), print('tidied'))).start(); run()",
        "def caller():\n    try: run()\n    finally: print('tidied')\ncaller()",
    ],
)
def test_the_command_skips_the_shutdown_only_if_nobody_needs_it(program):
    code = f"from accpm_sparse.cli.main import run\n{program}"
    printed = subprocess.check_output([sys.executable, "-c", code, "solve", WORKED / "pg01.json"], text=True)
    assert "545" in printed and printed.endswith("tidied\n")


@pytest.mark.skipif(not HAS_IMAGES, reason="llvmlite has exit handlers of its own")
def test_a_plain_solve_leaves_whole_files_without_the_shutdown(tmp_path):
    run = second_run(
        "-v", "-m", "accpm_sparse", "solve", WORKED / "pg01.json", "--json", "--solution", tmp_path / "s.json"
    )
    assert json.loads(run.stdout)["objective"] == json.loads((tmp_path / "s.json").read_text())["objective"] == 545
    assert run.returncode == 0 and "import 'numpy'" in run.stderr and "# cleanup" not in run.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGINT to send")
def test_ctrl_c_ends_a_compilation_with_a_result(tmp_path):
    command = [sys.executable, "-m", "accpm_sparse", "solve", WORKED / "pg01.json", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=with_empty_cache(tmp_path) | {"ACCPM_COMPILE": "1"}, **pipes) as process:
        assert any("compiling kernels" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate()
    assert (process.returncode, json.loads(output)["status"]) == (130, "interrupted")
    assert not list(tmp_path.rglob("*pack_agents*.code"))


def test_the_clock_stands_still_for_every_thread_while_one_compiles():
    clock, seen = Clock(Options(time_limit=10.0)), []
    with clock.excusing():
        before = clock.spent()
        clock._began -= 100.0
        other = threading.Thread(target=lambda: seen.append((clock.spent(), clock.stopped())))
        other.start()
        other.join()
    time.sleep(0.001)
    assert seen == [(before, None)] and before < clock.spent() < clock.seconds() - 99.0


@pytest.mark.parametrize("allowance", [2_000, 30_000])
def test_a_run_that_outgrows_the_interpreter_goes_on_compiled_and_leaves_nothing_out(allowance, monkeypatch):
    problem = made.gap(4, 30, type="d", seed=2)
    truth, kernels = solve(problem, engine="highs"), set()
    call = dispatch.Kernel.__call__

    def as_if_new(self, *arguments):
        if self not in kernels:
            kernels.add(self)
            monkeypatch.setattr(self, "_quick", ())
            monkeypatch.setattr(self, "_entries", {})
        return call(self, *arguments)

    monkeypatch.delenv("ACCPM_COMPILE")
    monkeypatch.setattr(dispatch.Kernel, "__call__", as_if_new)
    monkeypatch.setattr(dispatch, "_compiling", False)
    monkeypatch.setattr(store, "was_empty", lambda: True)
    monkeypatch.setattr(interpreter, "steps", 0)
    monkeypatch.setattr(interpreter, "_IN_ALL", allowance)
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", truth.objective) and interpreter.steps > allowance
    assert times in kernels and all(kernel._entries for kernel in kernels)


def test_warm_runs_its_samples_and_reports_one_that_fails(monkeypatch, capsys):
    monkeypatch.setattr(warm, "SAMPLES", {name: warm.SAMPLES[name] for name in ("telecom", "detection")})
    assert main(["warm", "--only", "models", "--workers", "1"]) == 0
    printed = capsys.readouterr().err
    assert "1 of 2  detection" in printed and "2 of 2  bytecode" in printed
    monkeypatch.setattr(warm, "SAMPLES", {"unheard of": (None, None)})
    assert main(["warm"]) == 1 and "unheard of failed: KeyError" in capsys.readouterr().err


def test_warm_says_when_there_is_no_cache_to_fill(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    assert main(["warm"]) == 2 and "NUMBA_CACHE_DIR" in capsys.readouterr().err
    assert main(["warm", "--workers", "0"]) == 2


@pytest.mark.parametrize("quiet", [False, True])
def test_a_long_read_says_so(quiet, monkeypatch, capsys):
    monkeypatch.setattr(solving, "_LARGE", 0)
    monkeypatch.setattr(solving, "_LONG_READ", 0.0)
    monkeypatch.setattr(solving, "instance", lambda given: time.sleep(0.2) or made.gap(2, 4))
    assert main(["solve", str(WORKED / "pg01.json"), *["--quiet"] * quiet]) == 0
    assert capsys.readouterr().err.startswith(f"reading {WORKED / 'pg01.json'} (0 MB)") != quiet
