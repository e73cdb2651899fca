"""The measurements of `hassop bench`, which compare the back ends on the user's problems or on generated ones.

Each function that ends in `_rows` measures one table, and yields its rows as they are measured. A table has a row for
each back end, for one case after another. Ratios compare a back end with the first one, which is a single thread.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from .backends.devices import Device
from .errors import SolveError
from .generate import generate
from .host.problem_run import ProblemRun
from .many import solve_many
from .model.problem import Problem
from .model.replanning import WarmStart
from .options import Options
from .result import Result
from .runtime.clock import Clock
from .solver import plan_for, solve
from .stack import solve_stack

ReportRow = dict[str, Any]
Backends = dict[str, dict[str, Any]]  # This maps a back end's title to the options of `solve` that select it.
LabelledProblems = list[tuple[str, Problem]]

ONE_THREAD = "1 thread"
POINT_KINDS = ("delivery", "cutting")
RACE_TOLERANCE = 0.005
RACE_TIME_FACTORS = [2 ** (step / 2) for step in range(-10, 3)]  # These run from 1/32 of the time to twice the time.
WARM_UP_SECONDS = 0.1
BATCH_SIZES = range(30, 61)
BATCH_ITERATIONS = 40
BATCH_ANTS = 8
STACK_JOBS = 51
STACK_ITERATIONS = 40


def backends_to_compare(threads: int | None, gpu: Device | None) -> Backends:
    """Return one thread, then all threads if there are several, and then the GPU if there is one."""
    backends: Backends = {ONE_THREAD: {"backend": "cpu", "threads": 1}}
    count = Options.of(threads=threads).thread_count()
    if count > 1:
        backends[f"{count} threads"] = {"backend": "cpu", "threads": count}
    if gpu:
        backends["cuda"] = {"backend": "cuda", "device": gpu.number}
    return backends


def check_agreement(backends: Backends, preset: str) -> None:
    """Raise a SolveError unless counted runs give the same order on all back ends. This also warms each one up."""
    for density in (1, 15):
        problem = generate("random", 60, seed=1, density=density)
        options: dict[str, Any] = {"iterations": 3, "ants": 8, "seed": 1, "preset": preset}
        if preset == "default" and density > 1:
            options["beam_width"] = 100
        else:
            options["beam"] = False
        results = {title: solve(problem, **options, **backend) for title, backend in backends.items()}
        if len({tuple(result.order) for result in results.values()}) > 1:
            costs = ", ".join(f"{title}: {result.cost}" for title, result in results.items())
            raise SolveError(f"the back ends give different orders for {problem.name} ({costs}), so nothing was timed")


def generated_problems(sizes: list[int], densities: list[float]) -> LabelledProblems:
    """Return the problems that are measured if the user gives none, each labelled with its kind."""
    matrices = [(f"random{density:g}", generate("random", n, 1, density)) for n, density in product(sizes, densities)]
    points = [(kind, generate(kind, n, seed=1)) for kind, n in product(POINT_KINDS, sizes)]
    return matrices + points


def equal_time_rows(backends: Backends, preset: str, problems: LabelledProblems, seconds: float) -> Iterator[ReportRow]:
    """Run the whole solver for the same time on each back end. The rates are averages over the whole run."""
    for label, problem in problems:
        costs: list[float] = []
        for title, backend in backends.items():
            result, states = _solve_counting_states(problem, Options.of(time_limit=seconds, preset=preset, **backend))
            costs.append(result.cost)
            yield {
                "instance": label,
                "n": len(problem),
                "backend": title,
                "cost": result.cost,
                "change": _ratio(result.cost - costs[0], abs(costs[0])),
                "seconds": result.seconds,
                "states_per_second": states / result.seconds,
                "solutions_per_second": result.solutions / result.seconds,
            }


def race_rows(backends: Backends, preset: str, problems: LabelledProblems, seconds: float) -> Iterator[ReportRow]:
    """Measure how long each back end needs to come close to the cost that one thread reaches in `seconds`."""
    for label, problem in problems:
        cost = solve(problem, time_limit=seconds, preset=preset, **backends[ONE_THREAD]).cost
        target = cost + RACE_TOLERANCE * abs(cost)
        times = []
        for title, backend in backends.items():
            times.append(_time_to_reach(problem, target, seconds, {"preset": preset} | backend))
            yield {
                "kind": label,
                "n": len(problem),
                "backend": title,
                "cost": target,
                "seconds": times[-1],
                "ratio": _ratio(times[0], times[-1]),
            }


def ant_rows(
    backends: Backends,
    preset: str,
    sizes: list[int],
    densities: list[float],
    ant_counts: list[int | None],
    seconds: float,
) -> Iterator[ReportRow]:
    """Measure the speed of the ants without the beam, for each number of ants. None stands for the default number."""
    for n, density in product(sizes, densities):
        problem = generate("random", n, seed=1, density=density)
        for ants in ant_counts:
            rates: list[float] = []
            for title, backend in backends.items():
                options = {"ants": ants, "beam": False, "preset": preset, **backend}
                solve(problem, time_limit=min(seconds, WARM_UP_SECONDS), **options)
                result = solve(problem, time_limit=seconds, **options)
                rates.append(result.solutions / result.seconds)
                yield {
                    "n": n,
                    "density": density,
                    "ants": result.ants,
                    "backend": title,
                    "solutions_per_second": rates[-1],
                    "ratio": _ratio(rates[-1], rates[0]),
                    "cost": result.cost,
                }


def batch_rows(backends: Backends, preset: str, count: int) -> Iterator[ReportRow]:
    """Time a batch of small matrices. The work is counted, so all back ends reach the same costs."""
    if count == 0:
        return
    problems = [generate("random", BATCH_SIZES[seed % len(BATCH_SIZES)], seed, density=4) for seed in range(count)]
    rates: list[float] = []
    for title, backend in backends.items():
        clock = Clock()
        costs = []
        for outcome in solve_many(problems, iterations=BATCH_ITERATIONS, ants=BATCH_ANTS, preset=preset, **backend):
            if not isinstance(outcome, Result):
                raise outcome
            costs.append(outcome.cost)
        rates.append(count / clock.seconds())
        yield _rate_row(count, title, rates, sum(costs) / count)


def stack_rows(backends: Backends, count: int) -> Iterator[ReportRow]:
    """Time a stack of round trips with pickups and deliveries in the unit square. Here too the work is counted."""
    if count == 0:
        return
    points = np.random.default_rng(1).random((count, STACK_JOBS, 2))
    pickups = np.arange(1, STACK_JOBS // 2 + 1)
    pairs = np.column_stack([pickups, pickups + len(pickups)])
    rates: list[float] = []
    for title, backend in backends.items():
        options = {"iterations": STACK_ITERATIONS, **backend}
        if "device" in options:
            options["devices"] = [options.pop("device")]
        result = solve_stack(points=points, before=pairs, start=0, round_trip=True, **options)
        rates.append(count / result.seconds)
        yield _rate_row(count, title, rates, float(result.costs.mean()))


def _solve_counting_states(problem: Problem, options: Options) -> tuple[Result, int]:
    """Return a run's result and the number of the beam's states, which a Result does not hold."""
    start = WarmStart(problem)
    problem_run = ProblemRun(start, plan_for(start, options), options, Clock())
    problem_run.run.solve()
    return problem_run.result(), problem_run.run.budget.counts.beam_states


def _time_to_reach(problem: Problem, target: float, seconds: float, options: dict[str, Any]) -> float | None:
    """Return the seconds that the shortest successful run needs to reach the target, or None if no run does.

    A run anneals over its whole time limit, so a long run reaches the target late. Ever longer limits are tried.
    """
    for factor in RACE_TIME_FACTORS:
        result = solve(problem, time_limit=seconds * factor, target=target, seed=1, **options)
        if result.cost <= target:
            return result.seconds
    return None


def _rate_row(count: int, title: str, rates: list[float], mean_cost: float) -> ReportRow:
    """Return the row for the back end whose rate is the last of `rates`."""
    return {
        "instances": count,
        "backend": title,
        "instances_per_second": rates[-1],
        "ratio": rates[-1] / rates[0],
        "mean_cost": mean_cost,
    }


def _ratio(numerator: float | None, denominator: float | None) -> float | None:
    """Return the quotient, or None if a measurement is missing or the denominator is 0."""
    if numerator is None or not denominator:
        return None
    return numerator / denominator
