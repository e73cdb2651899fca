"""The time that each back end needs to reach the cost that the baseline reaches in a given time.

A run plans its annealing and its beam's passes for its whole time limit. What a long run has found after t seconds is
therefore not what a user gets with a limit of t. So every time here is that of a whole run with a limit of its own,
and the shortest limit that reaches the cost is found by bisection, for each seed.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from statistics import median_high
from typing import Any, NamedTuple

from ..errors import SolveError
from ..model.problem import Problem
from ..solver import solve
from .backends import Backends, BenchProblem, ReportRow, ratio

LIMIT_FACTORS = [2 ** (step / 2) for step in range(-10, 3)]  # The limits run from 1/32 of the given time to twice it.
BASELINE_FACTORS = [factor for factor in LIMIT_FACTORS if factor <= 1]  # Its median run needs no more, by definition.
ROUNDING = 1e-9  # Costs that differ by this share are equal, as two sums of the same floats may differ.
WARM_UP_SECONDS = 0.1
NO_FEASIBLE_ORDER = "no order"  # The message of a run that ends without a feasible order begins with this.


class TimedRun(NamedTuple):
    """The cost that a run has reached, which is infinite if it found no feasible order, and the time that it took."""

    cost: float
    seconds: float

    def reaches(self, target: float) -> bool:
        return self.cost <= target + ROUNDING * abs(target)


class TimedRuns:
    """The runs of one problem on one back end. Each is made when it is first asked for."""

    def __init__(self, problem: Problem, options: dict[str, Any], seconds: float) -> None:
        self._problem = problem
        self._options = options
        self.seconds = seconds
        self._runs: dict[tuple[float, int], TimedRun] = {}
        warm_up(problem, options, seconds)

    def with_limit(self, factor: float, seed: int) -> TimedRun:
        """Return the run whose time limit is this multiple of the given time."""
        if (factor, seed) not in self._runs:
            options = self._options | {"time_limit": factor * self.seconds, "seed": seed}
            self._runs[factor, seed] = _timed_run(self._problem, options)
        return self._runs[factor, seed]

    def shortest_to(self, target: float, seed: int, factors: list[float]) -> TimedRun:
        """Return the run with the shortest limit that reaches the target, or the one with the longest if none does."""
        index = bisect_left(factors, True, key=lambda factor: self.with_limit(factor, seed).reaches(target))
        return self.with_limit(factors[min(index, len(factors) - 1)], seed)


def equal_cost_rows(
    backends: Backends, preset: str, problems: list[BenchProblem], seconds: float, seed_count: int
) -> Iterator[ReportRow]:
    """Yield a row for each problem. The first back end is the baseline, and the target is its median cost.

    The baseline's own time is measured in the same way, since on an easy problem it needs much less than it is given.
    """
    seeds = range(seed_count)
    baseline, *challengers = backends
    for label, problem, _ in problems:
        runs = {title: TimedRuns(problem, {"preset": preset} | backend, seconds) for title, backend in backends.items()}
        target = median_high(runs[baseline].with_limit(1, seed).cost for seed in seeds)
        row: ReportRow = {"instance": label, "n": len(problem), "cost": None, "times": {}, "speed_up": None}
        if target < math.inf:
            times = {baseline: _times_to(target, runs[baseline], seeds, BASELINE_FACTORS)}
            for challenger in challengers:
                times[challenger] = _times_to(target, runs[challenger], seeds, LIMIT_FACTORS)
                row["speed_up"] = ratio(times[baseline]["median"], times[challenger]["median"])
            row["cost"] = target
            row["times"] = times
        yield row


def warm_up(problem: Problem, options: dict[str, Any], seconds: float) -> None:
    """Make a brief run, so that a measured one does not pay for the first use of its code and memory."""
    _timed_run(problem, options | {"time_limit": min(seconds, WARM_UP_SECONDS)})


def _times_to(target: float, runs: TimedRuns, seeds: range, factors: list[float]) -> dict[str, Any]:
    """Return a back end's times to the target. A time is None where the target is not reached.

    If the median run does not reach the target, `excess` is the share by which its cost is higher at the longest limit.
    """
    last_runs = [runs.shortest_to(target, seed, factors) for seed in seeds]
    times = [run.seconds if run.reaches(target) else math.inf for run in last_runs]
    median = median_high(times)
    excess = None
    if median == math.inf:
        excess = ratio(median_high(run.cost for run in last_runs) - target, abs(target))
    return {
        "median": _finite(median),
        "fastest": _finite(min(times)),
        "slowest": _finite(max(times)),
        "by_seed": [_finite(time) for time in times],
        "longest_limit": factors[-1] * runs.seconds,
        "excess": _finite(excess),
    }


def _timed_run(problem: Problem, options: dict[str, Any]) -> TimedRun:
    try:
        result = solve(problem, **options)
    except SolveError as error:
        if not str(error).startswith(NO_FEASIBLE_ORDER):
            raise
        return TimedRun(math.inf, options["time_limit"])
    return TimedRun(result.cost, result.seconds)


def _finite(value: float | None) -> float | None:
    """Return the value, or None in place of infinity, which JSON cannot hold."""
    return None if value == math.inf else value
