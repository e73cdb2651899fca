"""A real scheduler and worker processes, on loopback."""

import os
import signal
from pathlib import Path

import pytest
from helpers import outcome, random_problem

from hassop_gpu import InputError, SolveError, solve, solve_many

distributed = pytest.importorskip("distributed")
OPTIONS = {"iterations": 20, "ants": 3, "backend": "cpu"}


@pytest.fixture(scope="module")
def client():
    solve(random_problem(30), iterations=1, backend="cpu")  # so that the workers need not compile
    with distributed.LocalCluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None
    ) as cluster:
        with distributed.Client(cluster, set_as_default=False) as client:
            yield client


def test_the_command_sends_files_to_workers_that_cannot_see_them(client, hassop):
    hassop("generate", "random", 30, "-o", "p.sop")
    status, _, _ = hassop(
        "batch", "p.sop", "-o", "out", "--iterations=5", "--backend=cpu", "--scheduler", client.scheduler.address
    )
    assert status == 0 and hassop("check", "p.sop", Path("out/p.json"))[0] == 0
    assert not any(client.run(os.path.exists, "p.sop").values())


def test_every_result_arrives_once_though_a_worker_is_killed(client):
    problems = [random_problem(80, 0.02, seed) for seed in range(20)]
    victim = next(iter(client.run(os.getpid).values()))
    results = solve_many([*problems, "missing.sop"], client=client, **OPTIONS)
    arrived = [next(results)]
    os.kill(victim, signal.SIGKILL)
    *arrived, bad = *arrived, *results
    assert list(map(outcome, arrived)) == [outcome(solve(problem, **OPTIONS)) for problem in problems]
    assert isinstance(bad, InputError)


def test_a_lost_scheduler_is_a_clear_error_after_the_finished_results():
    options = {"host": "127.0.0.1", "n_workers": 1, "processes": False, "dashboard_address": None, "protocol": "tcp"}
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster.scheduler_address, set_as_default=False, timeout=2) as client,
    ):
        results = solve_many((random_problem(40, 0.02, seed) for seed in range(99)), client=client, **OPTIONS)
        assert next(results).order
        cluster.close()
        with pytest.raises(SolveError, match="the Dask scheduler was lost"):
            list(results)
