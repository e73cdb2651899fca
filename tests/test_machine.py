import os

import numpy as np
import pytest

from hassop_gpu import Problem, SolveError, machine, solve
from hassop_gpu.options import Options


@pytest.fixture
def container(tmp_path, monkeypatch):
    def limit(own, files):
        for name, text in {"own": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(machine, "GROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    for name in ("_quota", "memory"):
        monkeypatch.setattr(machine, name, getattr(machine, name).__wrapped__)
    return limit


@pytest.mark.parametrize(
    "own, files",
    [
        ("0::/\n", {"cpu.max": "250000 100000", "memory.max": "1000000"}),
        ("0::/a/b\n", {"a/b/cpu.max": "max 100000", "a/cpu.max": "300000 100000", "a/memory.max": "1000000"}),
        (
            "4:memory:/hidden\n3:cpu,cpuacct:/hidden\n",
            {
                "cpu,cpuacct/cpu.cfs_quota_us": "300000",
                "cpu,cpuacct/cpu.cfs_period_us": "100000",
                "memory/memory.limit_in_bytes": "1000000",
            },
        ),
    ],
)
def test_a_containers_limits_set_the_threads_and_the_refusal(container, own, files):
    container(own, files)
    assert Options().thread_count() == 3
    with pytest.raises(SolveError, match="memory"):
        solve(Problem(np.ones((600, 600))), backend="cpu", iterations=1)


def test_without_limits_all_processors_count(container):
    assert machine.processors() == 64 and machine.memory() > 1 << 28
