"""The cache of compiled code, in processes of their own."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

from hassop_gpu.host.runtime import compiler

FIRST_ORDER = """
import json, logging
logging.basicConfig(level="INFO", format="%(message)s")
from hassop_gpu.generate import generate
from hassop_gpu.host.runtime.clock import Clock
from hassop_gpu.host.construct.nearest import first_route
from hassop_gpu.model.problem import named_of
instance, clock = named_of(generate("random", 9, 1)).instance, Clock()
print(json.dumps([first_route(instance, 0, None).tolist(), clock.compile_seconds(), clock.seconds()]))
"""


@pytest.fixture
def start(tmp_path):
    def start(*words):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.Popen(
            [sys.executable, *words], env=environment, stdout=-1, stderr=-1, text=True, cwd=tmp_path
        )

    return start


def test_two_first_runs_are_off_the_clock_and_a_damaged_cache_is_compiled_again(start, tmp_path):
    def finish(process):
        out, err = process.communicate(timeout=200)
        order, compiling, charged = json.loads(out)
        assert (compiler.NOTICE in err) == (compiling > 0) and (not compiling or charged < compiling / 4)
        return order, compiling > 0

    (order, first), (same, second) = map(finish, [start("-c", FIRST_ORDER) for _ in range(2)])
    assert order == same and (first or second) and finish(start("-c", FIRST_ORDER)) == (order, False)
    for file in tmp_path.glob("hassop_gpu/*/hassop_gpu.*"):
        data = bytearray(file.read_bytes())
        data[len(data) // 2] ^= 1
        file.write_bytes(data)
    assert [finish(start("-c", FIRST_ORDER)) for _ in range(2)] == [(order, True), (order, False)]


def test_ctrl_c_during_compilation_ends_the_command_with_an_order(start, tmp_path):
    (tmp_path / "p.json").write_text(json.dumps({"costs": [[(a * b) % 7 for b in range(9)] for a in range(9)]}))
    code = "import signal; signal.signal(2, signal.default_int_handler); import hassop_gpu.__main__"
    process = start("-c", code, "solve", "p.json", "--json")
    assert any(compiler.NOTICE in line for line in iter(process.stderr.readline, ""))
    time.sleep(0.1)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=200)
    assert (process.returncode, json.loads(out)["stop_reason"], err) == (130, "interrupted", "")
    assert not list(tmp_path.glob("hassop_gpu/*/*cpu_entry.ants*"))
