"""Compilation and its disk cache. Most of these tests start processes with a cache of their own."""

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

SMALL_PROGRAM = """
import json, logging
from hassop_gpu._jit.compiler import compiled
from hassop_gpu.runtime.clock import Clock

@compiled
def square(x):
    return x * x

def main():
    logging.basicConfig(level="INFO", format="%(message)s")
    clock = Clock()
    print(json.dumps([square(7), clock.compile_seconds(), clock.seconds()]))
"""


@pytest.fixture
def start_python(tmp_path):
    """Return a function that starts Python with some arguments, in a folder that is also its cache."""

    def start(*arguments):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, *arguments], env=environment, cwd=tmp_path, **pipes)

    return start


@pytest.fixture
def start_program(start_python, tmp_path):
    (tmp_path / "program.py").write_text(SMALL_PROGRAM)
    return lambda: start_python("-c", "import program; program.main()")


def had_to_compile(process):
    """Wait for the small program, check its output, and return whether it compiled anything."""
    out, err = process.communicate(timeout=200)
    result, compile_seconds, counted_seconds = json.loads(out)
    has_compiled = compile_seconds > 0
    assert result == 49
    assert (compiler.NOTICE in err) == has_compiled
    if has_compiled:
        assert counted_seconds < compile_seconds / 4
    return has_compiled


def test_two_first_runs_may_fill_the_cache_at_once_and_compiling_is_off_their_clocks(start_program):
    processes = [start_program(), start_program()]
    compiled = [had_to_compile(process) for process in processes]
    assert any(compiled)
    assert not had_to_compile(start_program())


def test_a_damaged_cache_is_compiled_again(start_program, tmp_path):
    assert had_to_compile(start_program())
    for file in tmp_path.glob("hassop_gpu/*/program.square*"):
        data = bytearray(file.read_bytes())
        data[len(data) // 2] ^= 1
        file.write_bytes(data)
    assert had_to_compile(start_program())
    assert not had_to_compile(start_program())


def test_ctrl_c_during_compilation_ends_the_command_with_an_order(start_python, tmp_path):
    (tmp_path / "p.json").write_text(json.dumps({"costs": [[1 + (a * b) % 7 for b in range(9)] for a in range(9)]}))
    code = "import signal; signal.signal(2, signal.default_int_handler); import hassop_gpu.__main__"
    process = start_python("-c", code, "solve", "p.json", "--json")
    assert any(compiler.NOTICE in line for line in iter(process.stderr.readline, ""))
    time.sleep(0.1)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=200)
    assert (process.returncode, json.loads(out)["stop_reason"], err) == (130, "interrupted", "")
    assert not list(tmp_path.glob("hassop_gpu/*/*cpu_entry.ants*"))


def names_in_compiled_functions(module):
    names = set()
    for function in module.body:
        decorators = {ast.unparse(decorator) for decorator in getattr(function, "decorator_list", [])}
        if decorators & {"compiled", "inlined"}:
            names |= {node.id for line in function.body for node in ast.walk(line) if isinstance(node, ast.Name)}
    return names


def test_compiled_code_takes_its_names_only_from_files_that_the_cache_is_named_after():
    hashed = compiler.compiled_sources()
    for path in hashed:
        if path.relative_to(ROOT / "hassop_gpu").parts[0] in ("kernels", "_jit"):
            continue
        module = ast.parse(path.read_text())
        used = names_in_compiled_functions(module)
        for line in module.body:
            if isinstance(line, ast.ImportFrom) and line.level:
                source = path.parents[line.level - 1].joinpath(*(line.module or "").split(".")).with_suffix(".py")
                imported = {alias.name for alias in line.names}
                assert source in hashed or not used & imported, path


AFTER_COMPILE = """
import runpy, sys
from hassop_gpu.cli.main import main
from hassop_gpu.runtime.clock import paused
assert main(["compile", "--backend=cpu"]) == 0
loading = paused.seconds()
for name, run in runpy.run_path(sys.argv[1])["runs"]():
    if "many ants" not in name:
        run()
        assert paused.seconds() == loading, name
"""


def test_after_compile_no_kind_of_problem_needs_more_code():
    subprocess.run([sys.executable, "-c", AFTER_COMPILE, ROOT / "benchmarks/same_orders.py"], check=True)
