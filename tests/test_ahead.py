"""The second process that compiles during a first run."""

import subprocess
import sys
from contextlib import nullcontext

import accpm_generators as made
import numpy as np
import pytest

from accpm_sparse import Lagrangian, ahead, solve, write
from accpm_sparse.cli import rehearsals
from accpm_sparse.cli.main import main
from accpm_sparse.core.master import Master
from accpm_sparse.jit import dispatch, interpreter, store
from accpm_sparse.jit.delays import watchers
from accpm_sparse.linalg.rows import Rows, combine, times


@pytest.fixture
def helpers(monkeypatch):
    """The processes that are started, on two cores and with every kernel compiled."""
    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    monkeypatch.setattr(ahead, "available", lambda: 2)
    monkeypatch.setattr(dispatch, "_is_first_run", lambda: False)
    monkeypatch.setattr(dispatch, "_interpreted", {})
    solve(made.gap(3, 12), iteration_limit=1)
    monkeypatch.delenv("ACCPM_COMPILE")
    return started


def as_if_compiling(progress):
    for watcher in tuple(watchers):
        watcher.compiling("some.module")


def test_a_solve_has_one_helper_once_it_needs_the_compiler_and_ends_it(helpers):
    solve(made.gap(3, 12), iteration_limit=1)
    assert not helpers
    solve(made.gap(3, 12), iteration_limit=1, callback=as_if_compiling)
    assert [(helper.args[-1], helper.returncode is not None) for helper in helpers] == [("gap", True)]


def test_an_error_ends_the_helper_too(helpers):
    with pytest.raises(ZeroDivisionError), ahead.helper_for("gap"):
        _ = 1 / 0
    assert [helper.returncode is not None for helper in helpers] == [True]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such lock")
def test_a_cache_has_one_helper_at_a_time(helpers):
    with ahead.helper_for("gap"), ahead.helper_for("telecom"):
        pass
    with ahead.helper_for("blocks"):
        pass
    assert [helper.args[-1] for helper in helpers] == ["gap", "blocks"]


@pytest.mark.parametrize("reason", ["declined", "one core", "frozen", "embedded", "no program", "no cache"])
def test_there_is_no_helper_where_it_is_unwanted_or_cannot_work(reason, helpers, monkeypatch, tmp_path):
    (file := tmp_path / "planner").symlink_to(sys.executable)
    {
        "declined": lambda: monkeypatch.setenv("ACCPM_COMPILE", "1"),
        "one core": lambda: monkeypatch.setattr(ahead, "available", lambda: 1),
        "frozen": lambda: monkeypatch.setattr(sys, "frozen", True, raising=False),
        "embedded": lambda: monkeypatch.setattr(sys, "executable", str(file)),
        "no program": lambda: monkeypatch.setattr(sys, "executable", str(tmp_path / "python")),
        "no cache": lambda: monkeypatch.setenv("NUMBA_CACHE_DIR", str(file)),
    }[reason]()
    with ahead.helper_for("gap"):
        assert not helpers


def test_a_users_oracle_gets_no_helper(helpers):
    with ahead.compiling_ahead(Lagrangian([lambda u: (0.0, [1.0])], rhs=[1])):
        as_if_compiling(None)
    assert not helpers


@pytest.mark.parametrize(("long", "broken", "empty"), [(0, 0, 1), (1, 0, 0), (1, 0, 1), (1, 1, 1)])
def test_a_helper_works_during_a_first_long_read_and_ends_with_it(long, broken, empty, helpers, tmp_path, monkeypatch):
    write(made.lot_sizing(2, 3), path := tmp_path / "model.mps")
    if broken:
        path.write_text("ROWS\n X what\n")
    monkeypatch.setattr("accpm_sparse.files.model.VERY_LONG", len(path.read_text()) - long)
    monkeypatch.setattr("accpm_sparse.files.model.was_empty", lambda: empty)
    assert main(["solve", str(path), "--time-limit", "0"]) == (2 if broken else 0)
    assert [helper.returncode is not None for helper in helpers] == [True] * (long and empty)


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("compiling", [False, True])
def test_a_rehearsal_interprets_the_missing_kernels_and_then_compiles_them_backwards(compiling, stored, monkeypatch):
    compiled, rows = [], Rows(np.arange(3), np.arange(2), np.array([2.0, 3.0]))
    times(rows, np.ones(2))
    for kernel in times, combine:
        monkeypatch.setattr(kernel, "_quick", ())
        monkeypatch.setattr(kernel, "_entries", {})
    read = store.read
    monkeypatch.setattr(store, "read", lambda f, key: read(f, key) if stored and f is times.function else None)
    monkeypatch.setattr(dispatch.Kernel, "_compile", lambda self, key, arguments: compiled.append(self))
    monkeypatch.setattr(dispatch, "_compiling", compiling)
    monkeypatch.setattr(interpreter, "steps", 0)
    with dispatch.rehearsal():
        assert combine(rows, times(rows, np.ones(2)), 2).tolist() == [4, 9] and not compiled
    assert compiled == ([combine] if stored else [combine, times])


def test_the_helper_runs_as_a_program(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert ahead._started("gap").wait() == 0


@pytest.mark.parametrize("kind", ["gap", "telecom", "blocks", "sacks"])
def test_the_helper_rehearses_the_rounds_after_what_precedes_them(kind, monkeypatch):
    """Nobody hears a helper fail, so it runs here."""
    rounds, before_each_stage, plain = [], [], Master._round
    monkeypatch.setattr(Master, "_round", lambda *arguments: rounds.append(1) or plain(*arguments))
    monkeypatch.setattr(dispatch, "rehearsal", lambda: nullcontext(before_each_stage.append(len(rounds))))
    rehearsals._help_with(kind)
    assert before_each_stage == [0] * (1 if kind == "gap" else 2) and rounds


def test_the_helper_tells_switched_knapsacks_from_other_models():
    sacks = made.facility_location(20), made.facility_location(20, single=True), made.network_design(6)
    others = made.lot_sizing(4, 6), made.unit_commitment(5, 12), made.colouring(30), made.storage(3)
    assert [ahead._likely_kind(model) for model in (*sacks, *others)] == ["sacks"] * 3 + ["blocks"] * 4


def test_the_helper_rehearses_the_ascent_of_switched_knapsacks(monkeypatch):
    steps = []
    monkeypatch.setattr("accpm_sparse.families.blocks.sacks.start.climbed", lambda form, run: steps.append(form))
    rehearsals._prepare(made.facility_location(4, 3))
    assert len(steps) == 1 and len(steps[0].sacks.rhs) == 4
