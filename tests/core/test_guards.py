"""A solve leaves the process as it found it, and passes on the exceptions of the user's code."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import accpm_generators
import cvxopt.cholmod
import highspy
import numpy as np
import pytest
import threadpoolctl

from accpm_sparse import Column, Gap, Lagrangian, Model, solve
from accpm_sparse.linalg import cholmod

TINY = Gap([[4, 1], [2, 3]], [[1, 1], [1, 1]], [1, 1])


class Mine(Exception):
    pass


def knapsack(rows=4, columns=20):
    random = np.random.default_rng(0)
    matrix = random.integers(1, 50, (rows, columns))
    return Model(random.integers(1, 50, columns), matrix, matrix.sum(1) // 2, upper=1, integer=True, maximize=True)


def two_blocks():
    matrix = [[2, 3, 0, 0], [0, 0, 4, 1], [1, 1, 1, 1]]
    return Model([-3, -4, -7, -2], matrix, [7, 9, 4], integer=True, blocks=[[0], [1]])


def own_highs_runs(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(0, 1)
    return highs.run() == highspy.HighsStatus.kOk


def on_a_clean_thread(work):
    """HiGHS keeps a scheduler for each thread, and other tests have used the main one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(work).result()


def test_the_users_highs_keeps_its_threads_before_during_and_after_our_solves():
    def work():
        seen = []
        assert solve(knapsack(), engine="highs").status == "optimal" and own_highs_runs(3)
        result = solve(knapsack(), engine="highs", threads=2, callback=lambda _: seen.append(own_highs_runs(3)))
        assert (result.status, result.engine, set(seen)) == ("optimal", "highs", {True}) and own_highs_runs(3)

    on_a_clean_thread(work)


@pytest.mark.parametrize("threads", [1, 3])
def test_our_threads_reach_highs(monkeypatch, threads):
    run, seen = highspy.Highs.run, set()
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: (seen.add(highs.getOptions().threads), run(highs))[1])
    assert solve(knapsack(), engine="highs", threads=threads).status == "optimal" and max(seen) == threads


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("options", [{"engine": "highs"}, {"engine": "decomposition"}, {"workers": 1}], ids=str)
def test_a_forked_child_can_solve(options):
    def check():
        assert solve(two_blocks(), threads=2, time_limit=60, **options).objective == -22

    def work():
        assert own_highs_runs(2)
        before = dict(os.environ)
        check()
        assert dict(os.environ) == before
        child = multiprocessing.get_context("fork").Process(target=lambda: (check(), os._exit(0)))
        child.start()
        child.join(60)
        child.kill()
        return child.exitcode

    assert on_a_clean_thread(work) == 0


def test_threads_and_the_handler_of_ctrl_c_are_as_before():
    before, handler = set(threading.enumerate()), signal.getsignal(signal.SIGINT)
    solve(two_blocks(), threads=3, engine="decomposition", keep=print)
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
    assert set(threading.enumerate()) <= before and signal.getsignal(signal.SIGINT) is handler
    try:
        solve(TINY, callback=lambda _: signal.signal(signal.SIGINT, signal.SIG_IGN) and None)
        assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN
    finally:
        signal.signal(signal.SIGINT, handler)


def test_blas_limits_come_back_after_overlapping_solves():
    def limits():
        return [library["num_threads"] for library in threadpoolctl.threadpool_info()]

    def work(inside, leave):
        solve(TINY, callback=lambda _: inside.set() or leave.wait(60) and None)

    solve(TINY)
    outside = threadpoolctl.ThreadpoolController().limit(limits=None)
    on_a_clean_thread(lambda: threadpoolctl.threadpool_limits(3, "blas"))  # this thread must not own the limits
    before, (first_in, second_in, first_out) = limits(), (threading.Event() for _ in range(3))
    with outside, ThreadPoolExecutor(2) as threads:
        first = threads.submit(work, first_in, second_in)
        first_in.wait(60)
        second = threads.submit(work, second_in, first_out)
        first.result()
        between = limits()
        first_out.set()
        second.result()
        assert limits() == before != between


def test_cvxopts_options_stay_the_users(monkeypatch):
    monkeypatch.setattr(cholmod, "has_scikit_sparse", lambda: False)
    monkeypatch.setitem(cvxopt.cholmod.options, "supernodal", 0)
    result = solve(accpm_generators.gap(4, 30), bound_only=True, linear_solver="cholmod")
    assert (result.status, result.linear_solver) == ("converged", "cholmod (cvxopt)")
    assert cvxopt.cholmod.options == {"supernodal": 0}


@pytest.mark.parametrize("options", [{"engine": "highs"}, {"workers": 1}], ids=str)
def test_no_child_process_imports_from_the_current_folder(tmp_path, monkeypatch, options):
    for module in ("numpy", "pickle", "signal"):
        (tmp_path / f"{module}.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w').close()")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("accpm_sparse.families.general.highs_search._LARGE", 0)
    result = solve(two_blocks(), time_limit=60, **options)
    assert result.objective == -22 and not (tmp_path / "imported").exists()
    assert not any("no proof" in notice for notice in result.notices)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("kind", ["highs", "highs in a process", "decomposition", "gap", "telecom"])
def test_an_exception_in_a_callback_reaches_the_caller(monkeypatch, kind, threads):
    calls = []

    def callback(progress):
        if progress.objective is not None:
            calls.append(progress)
            raise Mine

    if kind == "highs in a process":
        monkeypatch.setattr("accpm_sparse.families.general.highs_search._LARGE", 0)
    if kind in ("gap", "telecom"):
        problem, options = accpm_generators.gap(4, 30) if kind == "gap" else accpm_generators.telecom(30), {}
    else:
        problem, options = two_blocks(), {"engine": kind.split()[0]}
    with pytest.raises(Mine):
        solve(problem, callback=callback, threads=threads, **options)
    assert len(calls) == 1


def test_an_exception_in_keep_reaches_the_caller(monkeypatch):
    monkeypatch.setattr("accpm_sparse.trace.keeper._SECONDS", 0.01)

    def keep(solution, progress):
        raise Mine

    with pytest.raises(Mine):
        solve(knapsack(30, 200), engine="highs", keep=keep, time_limit=60)


@pytest.mark.parametrize("failing", [0, 1])
def test_an_exception_in_a_pricer_reaches_the_caller_from_any_thread(failing):
    def pricer(k):
        def price(u):
            if k == failing:
                raise Mine
            return Column(0.0, [1.0])

        return price

    with pytest.raises(Mine):
        solve(Lagrangian([pricer(0), pricer(1)], [2.0]), threads=2)
