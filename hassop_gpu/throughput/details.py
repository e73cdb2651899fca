"""The tables that `--full` adds, each from one run. They have a row for each back end, for one case after another.

Ratios compare a back end with the first one, which is a single thread.
"""

from collections.abc import Iterator
from itertools import product

from ..host.problem_run import ProblemRun
from ..model.problem import Problem
from ..model.replanning import WarmStart
from ..options import Options
from ..result import Result
from ..runtime.clock import Clock
from ..solver import plan_for, solve
from .backends import ONE_THREAD, Backends, BenchProblem, ReportRow, ratio
from .equal_cost import LIMIT_FACTORS, TimedRuns, warm_up

RACE_TOLERANCE = 0.005


def equal_time_rows(
    backends: Backends, preset: str, problems: list[BenchProblem], seconds: float
) -> Iterator[ReportRow]:
    """Run the whole solver for the same time on each back end. The rates are averages over the whole run."""
    for label, problem, _ in problems:
        costs: list[float] = []
        for title, backend in backends.items():
            result, states = _solve_counting_states(problem, Options.of(time_limit=seconds, preset=preset, **backend))
            costs.append(result.cost)
            yield {
                "instance": label,
                "n": len(problem),
                "backend": title,
                "cost": result.cost,
                "change": ratio(result.cost - costs[0], abs(costs[0])),
                "seconds": result.seconds,
                "states_per_second": states / result.seconds,
                "solutions_per_second": result.solutions / result.seconds,
            }


def race_rows(backends: Backends, preset: str, problems: list[BenchProblem], seconds: float) -> Iterator[ReportRow]:
    """Measure how long each back end needs to come close to the cost that one thread reaches in `seconds`."""
    for label, problem, _ in problems:
        cost = solve(problem, time_limit=seconds, preset=preset, **backends[ONE_THREAD]).cost
        target = cost + RACE_TOLERANCE * abs(cost)
        times = []
        for title, backend in backends.items():
            runs = TimedRuns(problem, {"preset": preset} | backend, seconds)
            run = runs.shortest_to(target, seed=1, factors=LIMIT_FACTORS)
            times.append(run.seconds if run.reaches(target) else None)
            yield {
                "kind": label,
                "n": len(problem),
                "backend": title,
                "cost": target,
                "seconds": times[-1],
                "ratio": ratio(times[0], times[-1]),
            }


def ant_rows(
    backends: Backends, preset: str, problems: list[BenchProblem], ant_counts: list[int | None], seconds: float
) -> Iterator[ReportRow]:
    """Measure the speed of the ants without the beam, for each number of ants. None stands for the default number."""
    for (label, problem, density), ants in product(problems, ant_counts):
        rates: list[float] = []
        for title, backend in backends.items():
            options = {"ants": ants, "beam": False, "preset": preset, **backend}
            warm_up(problem, options, seconds)
            result = solve(problem, time_limit=seconds, **options)
            rates.append(result.solutions / result.seconds)
            yield {
                "instance": label,
                "n": len(problem),
                "density": density,
                "ants": result.ants,
                "backend": title,
                "solutions_per_second": rates[-1],
                "ratio": ratio(rates[-1], rates[0]),
                "cost": result.cost,
            }


def _solve_counting_states(problem: Problem, options: Options) -> tuple[Result, int]:
    """Return a run's result and the number of the beam's states, which a Result does not hold."""
    start = WarmStart(problem)
    problem_run = ProblemRun(start, plan_for(start, options), options, Clock())
    problem_run.run.solve()
    return problem_run.result(), problem_run.run.budget.counts.beam_states
