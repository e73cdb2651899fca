"""Batches on a Dask cluster, with a real scheduler and real workers on the loopback address."""

import os
import signal
import threading
import time
from pathlib import Path

import pytest
from helpers import outcome, random_problem

from hassop_gpu import InputError, SolveError, solve, solve_many
from hassop_gpu.host.batches import cluster

distributed = pytest.importorskip("distributed")
OPTIONS = {"iterations": 20, "ants": 3, "backend": "cpu"}


@pytest.fixture(scope="module")
def client():
    solve(random_problem(30), iterations=1, backend="cpu")  # This spares the workers from compiling.
    with (
        distributed.LocalCluster(
            host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None
        ) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        yield client


def test_the_command_sends_files_to_workers_that_cannot_see_them(client, hassop):
    hassop("generate", "random", 30, "-o", "p.sop")
    address = client.scheduler.address
    assert hassop("batch", "p.sop", "-o", "out", "--iterations=5", "--backend=cpu", "--scheduler", address).status == 0
    assert hassop("check", "p.sop", Path("out/p.json")).status == 0
    assert not any(client.run(os.path.exists, "p.sop").values())


def test_every_result_arrives_once_though_a_worker_is_killed(client):
    problems = [random_problem(80, 0.02, seed) for seed in range(20)]
    worker_pid = next(iter(client.run(os.getpid).values()))
    results = solve_many([*problems, "missing.sop"], client=client, **OPTIONS)
    first = next(results)
    os.kill(worker_pid, signal.SIGKILL)
    *later, bad = results
    arrived = [first, *later]
    assert list(map(outcome, arrived)) == [outcome(solve(problem, **OPTIONS)) for problem in problems]
    assert isinstance(bad, InputError)


def test_a_lost_scheduler_is_a_clear_error_after_the_finished_results():
    options = {"host": "127.0.0.1", "n_workers": 1, "processes": False, "dashboard_address": None, "protocol": "tcp"}
    with (
        distributed.LocalCluster(**options) as workers,
        distributed.Client(workers.scheduler_address, set_as_default=False, timeout=2) as client,
    ):
        results = solve_many((random_problem(40, 0.02, seed) for seed in range(99)), client=client, **OPTIONS)
        assert next(results).order
        workers.close()
        with pytest.raises(SolveError, match="the Dask scheduler was lost"):
            list(results)


def test_only_workers_with_a_gpu_get_large_groups_and_none_is_asked_on_its_event_loop(monkeypatch):
    asking_threads = []
    group_sizes = {0: [], 1: []}  # These are by the worker's name. Only worker 0 has a GPU.

    def has_gpu(number):
        asking_threads.append(threading.current_thread().name)
        return distributed.get_worker().name == 0

    def solve_group(tasks, options):
        group_sizes[distributed.get_worker().name].append(len(tasks))
        time.sleep(0.1)
        return [(task.number, SolveError("not tried")) for task in tasks]

    # The fakes must be pickled by name, so that the workers' copies share the records above.
    for function in (has_gpu, solve_group):
        function.__module__ = cluster.__name__
        function.__qualname__ = function.__name__
        monkeypatch.setattr(cluster, function.__name__, function)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "processes": False,
        "dashboard_address": None,
        "protocol": "tcp",
    }
    with distributed.LocalCluster(host="127.0.0.1", **options) as workers, distributed.Client(workers) as client:
        assert len(list(solve_many([random_problem(3)] * 1000, client=client, iterations=1))) == 1000
    assert len(asking_threads) == 2
    assert all("Default-Threads" in name for name in asking_threads)
    assert max(group_sizes[0]) == 128
    assert max(group_sizes[1]) == 2


@pytest.mark.gpu
def test_a_worker_whose_gpu_is_too_old_has_none(monkeypatch):
    assert cluster.has_gpu(0)
    monkeypatch.setattr("hassop_gpu.backends.choice.LOWEST_CAPABILITY", (99, 0))
    assert not cluster.has_gpu(0)
