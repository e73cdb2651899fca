"""A run stays within the memory and the processors that its container or `ulimit` allows."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import random_problem

from hassop_gpu import Problem, SolveError, machine, solve


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Return a function that fakes a container, from the text of /proc/self/cgroup and the files of control groups."""

    def create(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(machine, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "PROCESS_CONTROL_GROUPS", tmp_path / "membership")
    monkeypatch.setattr(machine, "_container_limits", machine._container_limits.__wrapped__)
    return create


VERSION_2 = {"memory.max": "1000000", "memory.current": "700000", "memory.stat": "anon 5\ninactive_file 100000\n"}
VERSION_1 = {
    "memory.limit_in_bytes": "1000000",
    "memory.usage_in_bytes": "700000",
    "memory.stat": "inactive_file 1\ntotal_inactive_file 100000\n",
}


@pytest.mark.parametrize(
    "membership, folder, files",
    [("0::/\n", ".", VERSION_2), ("0::/a/b\n", "a", VERSION_2), ("4:memory:/hidden\n3:cpu:/x\n", "memory", VERSION_1)],
)
def test_a_problem_that_exceeds_a_containers_free_memory_is_refused(container, membership, folder, files):
    container(membership, {"a/b/memory.max": "max"} | {f"{folder}/{name}": text for name, text in files.items()})
    assert (machine.memory(), machine.free_memory()) == (1_000_000, 400_000)
    with pytest.raises(SolveError, match="memory"):
        solve(Problem(np.ones((600, 600))), backend="cpu", iterations=1)


def test_the_threads_follow_the_limit_on_processors(hassop, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    hassop("generate", "random", 30, "-o", "p.json")
    assert "on 1 CPU thread" in hassop("solve", "p.json", "--backend=cpu", "--explain").out


CAPPED = """
import resource, psutil
from hassop_gpu import SolveError, read, solve

problem = read("p.json")
solve(problem, beam_width=3000, backend="cpu")
cap = psutil.Process().memory_info().vms + (400 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
try:
    solve(problem, beam_width=3_000_000, backend="cpu")
except SolveError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_a_beam_that_does_not_fit_a_cap_on_address_space_is_refused_at_once(hassop):
    hassop("generate", "random", 300, "--seed=1", "--density=2", "-o", "p.json")
    assert "the widest is about" in subprocess.check_output([sys.executable, "-c", CAPPED], text=True)


def test_a_run_that_runs_out_of_memory_says_so_in_its_result():
    def run_out_of_memory(best):
        raise MemoryError

    with pytest.raises(SolveError, match="ran out of memory") as raised:
        solve(random_problem(30), backend="cpu", iterations=5, callback=run_out_of_memory)
    assert raised.value.result.stop_reason == "out_of_memory"
