import subprocess
import sys

import numpy as np
import pytest
from helpers import random_problem

from hassop_gpu import Problem, SolveError, machine, solve
from hassop_gpu.host.run.stage import Stage
from hassop_gpu.options import Options


@pytest.fixture
def container(tmp_path, monkeypatch):
    def limit(own, files):
        for name, text in {"own": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(machine, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_CONTROL_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_container_limits", machine._container_limits.__wrapped__)
    return limit


VERSION_2 = {"memory.max": "1000000", "memory.current": "700000", "memory.stat": "anon 5\ninactive_file 100000\n"}
VERSION_1 = {
    "memory.limit_in_bytes": "1000000",
    "memory.usage_in_bytes": "700000",
    "memory.stat": "inactive_file 1\ntotal_inactive_file 100000\n",
}


@pytest.mark.parametrize(
    "own, folder, files",
    [("0::/\n", ".", VERSION_2), ("0::/a/b\n", "a", VERSION_2), ("4:memory:/hidden\n3:cpu:/x\n", "memory", VERSION_1)],
)
def test_a_containers_limit_and_usage_set_the_free_memory_and_the_refusal(container, own, folder, files):
    container(own, {"a/b/memory.max": "max"} | {f"{folder}/{name}": text for name, text in files.items()})
    assert (machine.memory(), machine.free_memory()) == (1_000_000, 400_000)
    with pytest.raises(SolveError, match="memory"):
        solve(Problem(np.ones((600, 600))), backend="cpu", iterations=1)


def test_the_threads_follow_the_limit_on_processors(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert Options().thread_count() == 1


CAPPED = """
import resource, psutil
from hassop_gpu import SolveError, solve
from hassop_gpu.generate import generate

problem = generate("random", 300, 1, 2)
solve(problem, beam_width=3000, backend="cpu")
cap = psutil.Process().memory_info().vms + (400 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
try:
    solve(problem, beam_width=3_000_000, backend="cpu")
except SolveError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_a_beam_that_does_not_fit_a_cap_on_address_space_is_refused_at_once():
    assert "the widest is about" in subprocess.check_output([sys.executable, "-c", CAPPED], text=True)


def test_a_run_that_runs_out_of_memory_says_so_in_its_result(monkeypatch):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr(Stage, "work_on_host", exhausted)
    with pytest.raises(SolveError, match="ran out of memory") as raised:
        solve(random_problem(30), backend="cpu", iterations=5)
    assert raised.value.result.stop_reason == "out_of_memory"
