"""Compiling: ahead of time by `accpm warm`, or in a first run."""

import json
import signal
import subprocess
import sys
import time

import accpm_generators as made
import pytest
from helpers import WORKED, with_empty_cache

from accpm_sparse.cli import solve as solving
from accpm_sparse.cli import warm
from accpm_sparse.cli.main import main

ACCPM = [sys.executable, "-m", "accpm_sparse"]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGINT to send")
def test_a_first_run_says_that_it_compiles_and_ctrl_c_ends_it_with_a_result(tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [*ACCPM, "solve", WORKED / "pg01.json", "--json"], env=with_empty_cache(tmp_path), **pipes
    ) as run:
        assert any("compiling kernels" in line for line in run.stderr)
        run.send_signal(signal.SIGINT)
        output, rest = run.communicate()
    assert (run.returncode, json.loads(output)["status"]) == (130, "interrupted") and "compiling" not in rest


def test_warm_runs_its_samples_and_reports_one_that_fails(monkeypatch, capsys):
    monkeypatch.setattr(warm, "SAMPLES", {name: warm.SAMPLES[name] for name in ("telecom", "detection")})
    assert main(["warm", "--only", "models", "--workers", "1"]) == 0
    assert "1 of 1  detection" in capsys.readouterr().err
    monkeypatch.setattr(warm, "SAMPLES", {"unheard of": (None, None)})
    assert main(["warm"]) == 1 and "unheard of failed: KeyError" in capsys.readouterr().err
    assert main(["warm", "--workers", "0"]) == 2


def test_warm_says_when_there_is_no_cache_to_fill(tmp_path):
    (tmp_path / "file").touch()
    ended = subprocess.run([*ACCPM, "warm"], env=with_empty_cache(tmp_path / "file"), capture_output=True, text=True)
    assert ended.returncode == 2 and "NUMBA_CACHE_DIR" in ended.stderr


@pytest.mark.parametrize("quiet", [False, True])
def test_a_long_read_says_so(quiet, monkeypatch, capsys):
    monkeypatch.setattr(solving, "_LARGE", 0)
    monkeypatch.setattr(solving, "_LONG_READ", 0.0)
    monkeypatch.setattr(solving, "instance", lambda given: time.sleep(0.2) or made.gap(2, 4))
    assert main(["solve", str(WORKED / "pg01.json"), *["--quiet"] * quiet]) == 0
    assert capsys.readouterr().err.startswith(f"reading {WORKED / 'pg01.json'} (0 MB)") != quiet
