"""The rates at which each back end solves a batch and a stack. The work is counted, so all reach the same costs."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..generate import generate
from ..many import solve_many
from ..result import Result
from ..runtime.clock import Clock
from ..stack import solve_stack
from .backends import ONE_THREAD, Backends, ReportRow, main_pair, ratio

BATCH_SIZES = range(30, 61)
BATCH_ITERATIONS = 40
BATCH_ANTS = 8
STACK_JOBS = 51
STACK_ITERATIONS = 40

Workload = Callable[[dict[str, Any]], tuple[float, float]]  # It maps a back end to the seconds and the mean cost.


def batch_rows(backends: Backends, preset: str, count: int) -> Iterator[ReportRow]:
    """Time a batch of small matrices."""
    problems = [generate("random", BATCH_SIZES[seed % len(BATCH_SIZES)], seed, density=4) for seed in range(count)]

    def solve_all(backend: dict[str, Any]) -> tuple[float, float]:
        clock = Clock()
        total_cost = 0.0
        for outcome in solve_many(problems, iterations=BATCH_ITERATIONS, ants=BATCH_ANTS, preset=preset, **backend):
            if not isinstance(outcome, Result):
                raise outcome
            total_cost += outcome.cost
        return clock.seconds(), total_cost / count

    yield from _rate_rows(backends, count, solve_all)


def stack_rows(backends: Backends, count: int) -> Iterator[ReportRow]:
    """Time a stack of round trips with pickups and deliveries in the unit square."""
    points = np.random.default_rng(1).random((count, STACK_JOBS, 2))
    pickups = np.arange(1, STACK_JOBS // 2 + 1)
    pairs = np.column_stack([pickups, pickups + len(pickups)])

    def solve_all(backend: dict[str, Any]) -> tuple[float, float]:
        options = {"iterations": STACK_ITERATIONS, **backend}
        if "device" in options:
            options["devices"] = [options.pop("device")]
        result = solve_stack(points=points, before=pairs, start=0, round_trip=True, **options)
        return result.seconds, float(result.costs.mean())

    yield from _rate_rows(backends, count, solve_all)


def _rate_rows(backends: Backends, count: int, solve_all: Workload) -> Iterator[ReportRow]:
    """Yield a row for each back end. `speed_up` is against the baseline, and `ratio` against one thread if it runs."""
    figures = {title: solve_all(backend) for title, backend in backends.items()}
    rates = {title: count / seconds for title, (seconds, _) in figures.items()}
    baseline, *_ = main_pair(backends)
    for title, (_, mean_cost) in figures.items():
        yield {
            "instances": count,
            "backend": title,
            "instances_per_second": rates[title],
            "ratio": ratio(rates[title], rates.get(ONE_THREAD)),
            "speed_up": rates[title] / rates[baseline],
            "mean_cost": mean_cost,
        }
