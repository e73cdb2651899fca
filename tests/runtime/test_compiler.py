"""The cache of compiled code, in processes of their own."""

import ast
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from helpers import ROOT

from hassop_gpu._jit import compiler

FIRST_ORDER = """
import json, logging
logging.basicConfig(level="INFO", format="%(message)s")
from hassop_gpu.generate import generate
from hassop_gpu.runtime.clock import Clock
from hassop_gpu.construct.greedy import first_route
from hassop_gpu.model.problem import checked_cost, instance_of, labels_of, presolve_of, route_of
instance, clock = instance_of(generate("random", 9, 1)), Clock()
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
    (tmp_path / "p.json").write_text(json.dumps({"costs": [[1 + (a * b) % 7 for b in range(9)] for a in range(9)]}))
    code = "import signal; signal.signal(2, signal.default_int_handler); import hassop_gpu.__main__"
    process = start("-c", code, "solve", "p.json", "--json")
    assert any(compiler.NOTICE in line for line in iter(process.stderr.readline, ""))
    time.sleep(0.1)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=200)
    assert (process.returncode, json.loads(out)["stop_reason"], err) == (130, "interrupted", "")
    assert not list(tmp_path.glob("hassop_gpu/*/*cpu_entry.ants*"))


def test_compiled_code_takes_its_names_only_from_files_that_the_cache_is_named_after():
    package, hashed = ROOT / "hassop_gpu", compiler.compiled_sources()
    for path in (path for path in hashed if path.relative_to(package).parts[0] not in ("kernels", "_jit")):
        tree = ast.parse(path.read_text())
        functions = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
        marked = [each for each in functions if {"compiled", "inlined"} & set(map(ast.unparse, each.decorator_list))]
        used = {
            node.id for each in marked for line in each.body for node in ast.walk(line) if isinstance(node, ast.Name)
        }
        for line in (line for line in tree.body if isinstance(line, ast.ImportFrom) and line.level):
            source = path.parents[line.level - 1].joinpath(*(line.module or "").split(".")).with_suffix(".py")
            assert source in hashed or not used & {alias.name for alias in line.names}, path


AFTER_COMPILE = """
import runpy, sys
from hassop_gpu.cli.main import main
from hassop_gpu.runtime.clock import paused
assert main(["compile", "--backend=cpu"]) == 0
loading = paused.seconds()
for name, run in runpy.run_path(sys.argv[1])["runs"]():
    if "crowd" not in name:
        run()
        assert paused.seconds() == loading, name
"""


def test_after_compile_no_kind_of_problem_needs_more_code():
    subprocess.run([sys.executable, "-c", AFTER_COMPILE, ROOT / "benchmarks/same_orders.py"], check=True)
