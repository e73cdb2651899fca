"""A solve leaves its caller's CUDA state as it was: the current device, the current stream and the memory pool."""

import importlib
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import random_problem

from hassop_gpu import Problem, solve, solve_stack
from hassop_gpu.backends import choice

pytestmark = pytest.mark.gpu
PRELUDE = """
import threading, time, cupy
from hassop_gpu import solve, solve_many, solve_stack
from hassop_gpu.generate import generate
problem = generate("delivery", 100, 1)
brief = {"ants": 1, "beam": False, "iterations": 1}

def assert_thread_is_untouched():
    # The driver has a current context for each thread, and the runtime a current device that outlives that context.
    from numba.cuda.cudadrv.driver import driver
    assert not int(driver.cuCtxGetCurrent())
    assert cupy.cuda.runtime.getDevice() == 0
"""


@pytest.fixture
def run_in_new_process(tmp_path):
    """Return a function that runs code in a new process, and returns the devices that it opened if it ran a kernel."""
    if choice.device_count() < 2 or not choice.describe(0).is_software:
        pytest.skip("it needs a software device's profile, and two devices")

    def run(code):
        profile = tmp_path / "profile.json"
        environment = os.environ | {"SOFTGPU_PROFILE": str(profile)}
        subprocess.run([sys.executable, "-c", PRELUDE + code], env=environment, check=True)
        if not profile.exists():
            return None
        return json.loads(profile.read_text())["devices_opened"]

    return run


@pytest.fixture
def cupy():
    return importlib.import_module("cupy")


def test_only_the_device_asked_for_is_opened_and_the_thread_is_not_left_on_it(run_in_new_process):
    code = """
solve(problem, backend="cuda", device=1, **brief)
assert_thread_is_untouched()
assert next(solve_many([problem], backend="cuda", devices=[1], **brief)).backend == "cuda"
assert_thread_is_untouched()
solve_stack([[[0, 1], [2, 0]]], backend="cuda", devices=[1], iterations=1)
assert_thread_is_untouched()
"""
    assert run_in_new_process(code) == [1]


def test_listing_the_devices_does_not_leave_the_thread_on_one(run_in_new_process):
    run_in_new_process("""
from hassop_gpu.cli.main import main
assert main(["info"]) == 0
assert_thread_is_untouched()
""")


def test_starting_cuda_is_off_the_clock(run_in_new_process):
    run_in_new_process("""
from hassop_gpu.backends import choice
count = choice.device_count
choice.device_count = lambda: time.sleep(2) or count()
assert solve(generate("delivery", 40, 1), backend="cuda", ants=1, beam=False, time_limit=1).iterations
""")


def test_the_callers_device_stays_when_another_is_used_for_the_first_time(run_in_new_process):
    run_in_new_process("""
cupy.cuda.Device(1).use()
solve(problem, backend="cuda", device=0, **brief)
assert cupy.cuda.Device().id == 1
""")


def test_threads_may_use_a_gpu_for_the_first_time_together(run_in_new_process):
    run_in_new_process("""
from concurrent.futures import ThreadPoolExecutor
from numba.cuda.cudadrv.driver import Device
create = Device.__init__
Device.__init__ = lambda *arguments: time.sleep(0.2) or create(*arguments)
with ThreadPoolExecutor(4) as pool:
    assert {result.backend for result in pool.map(lambda _: solve(problem, **brief), range(4))} == {"cuda"}
""")


def test_a_stream_that_was_chosen_by_use_stays(cupy):
    stream = cupy.cuda.Stream(non_blocking=True)
    stream.use()
    try:
        solve(random_problem(20), backend="cuda", ants=1, iterations=1, beam=False)
        assert cupy.cuda.get_current_stream() is stream
    finally:
        cupy.cuda.Stream.null.use()


def test_our_memory_goes_back_to_the_driver_and_the_callers_pool_is_left_alone(cupy):
    def memory_in_use():
        free_bytes, _ = cupy.cuda.runtime.memGetInfo()
        return cupy.get_default_memory_pool().total_bytes(), free_bytes

    problem = random_problem(600, 0)
    options = {"backend": "cuda", "ants": 1, "iterations": 1}
    solve(problem, beam=False, **options)  # This loads the code, which takes memory for good.
    cupy.empty(1 << 20)
    assert cupy.get_default_memory_pool().total_bytes() > 0
    before = memory_in_use()
    solve(problem, beam=False, **options)
    solve_stack(np.ones((9, 99, 99)), **options)
    assert memory_in_use() == before


def test_any_array_on_a_device_is_read_by_its_interface(cupy):

    class Foreign:
        def __init__(self, values):
            self._values = cupy.asarray(values)
            self.__cuda_array_interface__ = self._values.__cuda_array_interface__

    costs = np.arange(9).reshape(3, 3)
    problem = Problem(Foreign(costs), Foreign([[2, 0]]))
    assert (problem.costs == Problem(costs).costs).all()
    assert problem.before == [(2, 0)]
    assert problem.check(Foreign([2, 0, 1])) == problem.check(cupy.asarray([2, 0, 1])) == 7
    assert solve_stack(Foreign(costs[None]), iterations=1, backend="cpu").costs == [5]
