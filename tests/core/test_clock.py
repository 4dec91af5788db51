"""The limits of a run, on a clock that the test moves."""

import threading
from types import SimpleNamespace

import pytest

from accpm_sparse.core.clock import Clock
from accpm_sparse.core.options import Options


@pytest.fixture
def now(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr("accpm_sparse.core.clock.time", SimpleNamespace(perf_counter=lambda: now.seconds))
    return now


def test_compiling_counts_towards_the_time_limit_on_no_thread(now):
    clock, seen = Clock(Options(time_limit=10.0)), []
    now.seconds = 4.0
    with clock.excusing():
        now.seconds = 104.0
        other = threading.Thread(target=lambda: seen.append((clock.remaining(), clock.stopped())))
        other.start()
        other.join()
    assert seen == [(6.0, None)] and (clock.seconds(), clock.remaining()) == (104.0, 6.0)
    now.seconds = 110.0
    assert clock.stopped() == "time_limit"


@pytest.mark.parametrize("limit, counted", [("iteration_limit", "oracle_calls"), ("node_limit", "nodes")])
def test_a_limit_on_work_is_reached_exactly(limit, counted):
    clock = Clock(Options(**{limit: 3}))
    clock.count(**{counted: 2})
    assert clock.stopped() is None
    clock.count(**{counted: 1})
    assert clock.stopped() == "iteration_limit"


def test_loading_kernels_counts_towards_the_limit_but_not_towards_a_pause(now):
    clock = Clock(Options(time_limit=5.0))
    clock.pause = 1.0
    with clock.postponing():
        now.seconds = 2.0
    assert (clock.stopped(), clock.remaining(), clock.pause) == (None, 3.0, 3.0)


def test_an_interrupt_comes_before_a_limit_and_a_limit_before_a_pause(now):
    clock = Clock(Options(time_limit=2.0))
    clock.pause, now.seconds = 1.0, 1.5
    assert clock.stopped() == "stalled"
    now.seconds = 2.0
    assert clock.stopped() == "time_limit"
    clock.interrupted = True
    assert clock.stopped() == "interrupted"
