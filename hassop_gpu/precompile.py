"""What `hassop compile` does: it solves a small problem of each kind that needs code of its own."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from .backends.blocks import Program
from .backends.devices import Device
from .errors import SolveError
from .generate import generate
from .model.inputs import NARROWED_FROM
from .model.problem import Problem
from .plan.thresholds import THRESHOLDS
from .solver import solve
from .stack import solve_stack

PROGRAMS = [
    *(Program("annealing", variant) for variant in (0, 1, 2, 3, 5, 7)),
    *(Program("paper", variant) for variant in (0, 1)),
    *(Program("time_windows", variant) for variant in (0, 1)),
    *(Program("lateness", variant) for variant in (0, 1)),
    Program("stack"),
    Program("beam"),
]


def compile_for_cpu() -> None:
    run = partial(solve, backend="cpu", iterations=64, ants=2)
    for problem, options in _samples():
        with suppress(SolveError):  # some have no feasible order
            run(problem, **options)
    solve_stack(np.ones((1, 5, 5)), backend="cpu", iterations=1)


def compile_for_gpu(device: Device) -> None:
    from .backends.cuda import entry_of
    from .backends.cuda_device import kernel_of, working_on

    with working_on(device):
        for program in PROGRAMS:
            for kernel in entry_of(program).kernels(program.variant):
                kernel_of(kernel, device)


def _samples() -> Iterator[tuple[Problem, dict[str, Any]]]:
    random = np.random.default_rng(0)
    small = random.integers(1, 1000, (120, 120))
    yield from _matrices(small)
    yield from _matrices(small.astype(float))
    for kind, largest in ((np.int16, 1000), (np.int32, 10**6), (np.int64, 10**12), (np.float32, 1000), (float, 10**12)):
        costs = random.integers(1, largest, (NARROWED_FROM, NARROWED_FROM)).astype(kind)
        yield from _large_matrices(costs)
    points, families = random.random((500, 2)), np.arange(500) % 5
    back_and_forth = [(job, job + 1) for job in range(0, 400, 2)] + [(4, 402)]
    for ways in ({}, {"exits": points + 0.01, "reversible": True}):
        for more in ({}, {"families": families, "changeovers": 1}):
            given: dict[str, Any] = {"before": back_and_forth, **ways, **more}
            yield Problem.from_points(points, **given), {}
    yield generate("delivery", 200, 0), {"ants": 128, "iterations": 1}
    yield generate("delivery", 200, 0), {"iterations": 2000}
    yield generate("delivery", 11_000, 0), {"initial": ["depot"]}
    yield generate("delivery", 21, 0), {"gap": 0, "iterations": 5000, "beam_width": 1}
    yield Problem.from_points(points, round_trip=True), {"gap": 0.1, "iterations": 1000}
    yield generate("courier", 200, 0), {}
    yield Problem.from_points(points[:150], before=back_and_forth[:70], due=[9] * 150, start=0), {"iterations": 3000}
    yield from _timed(random.random((THRESHOLDS.timed_matrix_up_to + 1, 2)), small)


def _timed(points: Any, costs: Any) -> Iterator[tuple[Problem, dict[str, Any]]]:
    n, due = len(costs), 100 * np.arange(len(costs))
    for price in (None, 1):
        yield Problem.from_points(points, due=2 + np.arange(len(points)) / 20, lateness=price, start=0), {}
        yield Problem(costs, due=due + 1000, lateness=price, start=0), {}
        yield Problem(families=np.arange(n) % 5, changeovers=90, durations=90, due=due + 300, lateness=price), {}


def _matrices(costs: Any) -> Iterator[tuple[Problem, dict[str, Any]]]:
    huge = np.where(costs > 990, 10**14, costs)
    for problem in (Problem(costs), Problem(costs + costs.T, [(1, 2)]), Problem(huge, [(1, 2)])):
        yield problem, {}
    yield Problem(np.where(costs > 900, np.inf, costs), [(1, 2), (2, 3)]), {"initial": [1, 3]}
    yield Problem(costs), {"preset": "paper", "iterations": 1}
    yield Problem(costs, ways={f"job{job}": range(job, 120, 40) for job in range(40)}), {}
    yield Problem(np.tile(costs, (9, 9)) + np.eye(1080, k=1, dtype=int)), {}


def _large_matrices(costs: Any) -> Iterator[tuple[Problem, dict[str, Any]]]:
    """Problems with large matrices, which are held in the narrowest type that is exact."""
    dense_rules = [(job, job + gap) for job in range(len(costs) - 9) for gap in range(1, 10)]
    yield Problem(costs), {"iterations": 1}
    costs[5:, 0] = costs.max() * 30
    yield Problem(np.minimum(costs, costs.T), dense_rules), {"iterations": 1}
