"""The work of `hassop compile`, which fills the cache of compiled code.

GPU kernels are compiled directly from a list. Code for the CPU is compiled on first use for the types of its arguments,
so it is reached by solving a sample of each kind of problem that needs code of its own.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .arrays import Array
from .backends.blocks import Program
from .backends.devices import Device
from .errors import SolveError
from .generate import generate
from .model.inputs import NARROWED_FROM
from .model.problem import Problem
from .plan.thresholds import THRESHOLDS
from .solver import solve
from .stack import solve_stack

Sample = tuple[Problem, dict[str, Any]]  # This is a problem, and the options that lead its run to the code in question.

USUAL_OPTIONS: dict[str, Any] = {"backend": "cpu", "iterations": 64, "ants": 2}
# These are the packages of `kernels`, each with the numbers of the variants that it compiles separately.
PROGRAMS = [
    *(Program("annealing", variant) for variant in (0, 1, 2, 3, 5, 7)),
    *(Program("paper", variant) for variant in (0, 1, 2, 3)),
    *(Program("time_windows", variant) for variant in (0, 1)),
    *(Program("lateness", variant) for variant in (0, 1)),
    Program("stack"),
    Program("beam"),
]


def compile_for_cpu() -> None:
    """Solve every sample, and a stack."""
    for problem, options in _samples():
        with suppress(SolveError):  # Some samples have no feasible order.
            solve(problem, **(USUAL_OPTIONS | options))
    solve_stack(np.ones((1, 5, 5)), backend="cpu", iterations=1)


def compile_for_gpu(device: Device) -> None:
    """Compile every kernel for the device's architecture."""
    from .backends.cuda import entry_of
    from .backends.cuda_device import kernel_of, working_on

    with working_on(device):
        for program in PROGRAMS:
            for kernel in entry_of(program).kernels(program.variant):
                kernel_of(kernel, device)


def _samples() -> Iterator[Sample]:
    """Yield the samples one at a time, since some are large."""
    random = np.random.default_rng(0)
    costs = random.integers(1, 1000, (120, 120))
    yield from _matrix_samples(costs)
    yield from _matrix_samples(costs.astype(float))
    # A large matrix is held in the narrowest type that is exact, and each type needs its own code.
    for dtype, largest in (
        (np.int16, 1000),
        (np.int32, 10**6),
        (np.int64, 10**12),
        (np.float32, 1000),
        (float, 10**12),
    ):
        large = random.integers(1, largest, (NARROWED_FROM, NARROWED_FROM)).astype(dtype)
        yield from _large_matrix_samples(large)
    yield from _point_samples(random.random((500, 2)))
    yield from _deadline_samples(random.random((THRESHOLDS.timed_matrix_up_to + 1, 2)), costs)


def _matrix_samples(costs: Array) -> Iterator[Sample]:
    """Yield variations of a matrix of 120 jobs whose costs are below 1,000."""
    symmetric = costs + costs.T
    with_outliers = np.where(costs > 990, 10**14, costs)
    with_forbidden_arcs = np.where(costs > 900, np.inf, costs)
    ways = {f"job{job}": range(job, 120, 40) for job in range(40)}
    larger = np.tile(costs, (9, 9)) + np.eye(1080, k=1, dtype=int)
    yield Problem(costs), {}
    yield Problem(symmetric, [(1, 2)]), {}
    yield Problem(with_outliers, [(1, 2)]), {}
    yield Problem(with_forbidden_arcs, [(1, 2), (2, 3)]), {"initial": [1, 3]}
    yield Problem(costs), {"preset": "paper", "iterations": 1}
    yield Problem(costs), {"preset": "colony", "iterations": 1}
    yield Problem(costs, ways=ways), {}
    yield Problem(larger), {}


def _large_matrix_samples(costs: Array) -> Iterator[Sample]:
    """Yield a large matrix without rules, and a symmetric one with dense rules. This changes `costs`."""
    yield Problem(costs), {"iterations": 1}
    dense_rules = [(job, job + gap) for job in range(len(costs) - 9) for gap in range(1, 10)]
    costs[5:, 0] = costs.max() * 30
    yield Problem(np.minimum(costs, costs.T), dense_rules), {"iterations": 1}


def _point_samples(points: Array) -> Iterator[Sample]:
    """Yield problems on 500 points, with and without ways and families, and generated pickups and deliveries."""
    families = np.arange(len(points)) % 5
    rules = [(job, job + 1) for job in range(0, 400, 2)] + [(4, 402)]
    for ways in ({}, {"exits": points + 0.01, "reversible": True}):
        for changeovers in ({}, {"families": families, "changeovers": 1}):
            given: dict[str, Any] = {**ways, **changeovers}
            yield Problem.from_points(points, before=rules, **given), {}
    yield Problem.from_points(points), {"preset": "colony", "iterations": 1}
    yield generate("delivery", 200, seed=0), {"ants": 128, "iterations": 1}
    yield generate("delivery", 200, seed=0), {"iterations": 2000}
    yield generate("delivery", 11_000, seed=0), {"initial": ["depot"]}
    yield generate("delivery", 21, seed=0), {"gap": 0, "iterations": 5000, "beam_width": 1}
    yield Problem.from_points(points, round_trip=True), {"gap": 0.1, "iterations": 1000}
    yield generate("courier", 200, seed=0), {}
    yield Problem.from_points(points[:150], before=rules[:70], due=[9] * 150, start=0), {"iterations": 3000}


def _deadline_samples(points: Array, costs: Array) -> Iterator[Sample]:
    """Yield points, a matrix and families with due dates, first as hard deadlines and then with a price on lateness."""
    jobs = np.arange(len(costs))
    due = 100 * jobs
    for price in (None, 1):
        yield Problem.from_points(points, due=2 + np.arange(len(points)) / 20, lateness=price, start=0), {}
        yield Problem(costs, due=due + 1000, lateness=price, start=0), {}
        yield Problem(families=jobs % 5, changeovers=90, durations=90, due=due + 300, lateness=price), {}
