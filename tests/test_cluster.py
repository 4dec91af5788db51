import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from helpers import WORKED, random_model

from accpm_sparse import Column, Lagrangian, solve

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster():
    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**local, scheduler_kwargs={"dashboard": False}) as started:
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


def test_only_a_cluster_imports_dask():
    code = f"import sys, accpm_sparse as a; r = a.solve(a.read({str(WORKED / 'p01.json')!r}), **eval(sys.argv[1]))"
    code += "; print(round(r.objective), 'dask' in sys.modules)"
    for options, expected in (("{}", "-20 False"), ("{'workers': 1}", "-20 True")):
        assert (
            subprocess.run([sys.executable, "-c", code, options], capture_output=True, text=True).stdout.strip()
            == expected
        )
