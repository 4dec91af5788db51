import os
import signal
import subprocess
import sys
import time

import accpm_generators
import numpy as np
import pytest
from helpers import WORKED, random_model

from accpm_sparse import Column, Lagrangian, solve

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")


@pytest.fixture
def cluster():
    from accpm_sparse.pricing.batch.local_cluster import local_cluster

    with local_cluster(2) as started:
        yield started


def menu(seed):
    random = np.random.default_rng(seed)
    cost, usage = random.uniform(0, 9, 50), random.uniform(0, 2, (50, 6))
    return lambda u: Column(cost[pick := np.argmin(cost - usage @ u)], usage[pick])


def test_a_worker_killed_mid_run_changes_nothing(cluster):
    problem, killed = Lagrangian([menu(k) for k in range(6)], np.full(6, 7.0), ">="), []

    def kill_one(progress):
        if progress.oracle_calls == 3 and not killed:
            killed.append(cluster.workers[0].pid)
            os.kill(killed[0], signal.SIGKILL)

    spread, serial = solve(problem, scheduler=cluster.scheduler_address, callback=kill_one), solve(problem)
    assert killed and (spread.status, spread.bound, spread.oracle_calls) == (
        "converged",
        serial.bound,
        serial.oracle_calls,
    )


def test_a_models_blocks_run_on_workers(cluster):
    for seed in range(6):
        spread, serial = solve(random_model(seed), scheduler=cluster.scheduler_address), solve(random_model(seed))
        assert (spread.status, spread.objective) == (
            serial.status,
            serial.objective and pytest.approx(serial.objective),
        )


def test_the_run_goes_on_when_its_only_worker_is_replaced(tmp_path):
    ordinary = menu(0)

    def block(u):
        if u.any() and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return ordinary(u)

    spread, serial = (solve(Lagrangian([block], np.ones(6), ">="), workers=count) for count in (1, None))
    assert (spread.status, spread.bound) == ("converged", serial.bound)


def flows():
    return accpm_generators.multicommodity(3, 4)


def kill_all(cluster):
    for nanny in cluster.workers.values():
        nanny.status = distributed.Status.closing_gracefully  # or it would start another
        os.kill(nanny.pid, signal.SIGKILL)


@pytest.mark.parametrize("kind", ["lagrangian", "model"])
def test_losing_the_last_worker_ends_the_run_with_what_it_has(cluster, monkeypatch, kind):
    monkeypatch.setattr("accpm_sparse.pricing.batch.cluster._RETURN_SECONDS", 0.0)
    monkeypatch.setattr("accpm_sparse.pricing.batch.pricer.SPECIAL", [])
    problem = Lagrangian([menu(k) for k in range(6)], np.full(6, 7.0), ">=") if kind == "lagrangian" else flows()
    killed = []

    def kill(progress):
        if progress.oracle_calls == 2 and not killed:
            killed.append(kill_all(cluster))

    result = solve(problem, scheduler=cluster.scheduler_address, callback=kill, bound_only=True)
    assert result.status == "interrupted" and "last worker was lost" in result.notices[-1]
    assert result.bound <= solve(problem).bound + 1e-6


def test_a_local_cluster_serves_no_pages_and_ctrl_c_does_not_wait_for_it():
    parent = os.getpid()

    def endless(u):
        if u.any():
            os.kill(parent, signal.SIGINT)
            time.sleep(1e6)
        return Column(0, [0])

    def listening():
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        return {link.laddr for one in family for link in one.net_connections() if link.status == "LISTEN"}

    before, during = listening(), []
    result = solve(Lagrangian([endless], [1]), workers=1, callback=lambda _: during.append(listening() - before))
    assert (result.status, result.bound) == ("interrupted", 0)
    assert [address.ip for address in during[-1]] == ["127.0.0.1"] * 3  # scheduler, nanny and worker


def test_only_a_cluster_imports_dask():
    code = f"import sys, accpm_sparse as a; r = a.solve(a.read({str(WORKED / 'p01.json')!r}), **eval(sys.argv[1]))"
    code += "; print(round(r.objective), 'dask' in sys.modules)"
    for options, expected in (("{}", "-20 False"), ("{'workers': 1}", "-20 True")):
        assert (
            subprocess.run([sys.executable, "-c", code, options], capture_output=True, text=True).stdout.strip()
            == expected
        )
