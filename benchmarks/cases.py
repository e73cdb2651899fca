"""A case is one run of the solver. The `measure_` functions carry a case out, in a worker, and check its orders."""

import math
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import Any

from hassop_gpu import Problem, Result, SolveError, solve, solve_many, solve_stack

from .generated import make_batch, make_problem, make_stack, problem_in_stack
from .public import ROUNDING, best_known, is_public, read_public
from .workers import BenchmarkError

Record = dict[str, Any]  # What one run gave. Its cost is None if the run found no feasible order.
WARM_UP_SECONDS = 0.1
MOST_CHECKED_IN_STACK = 2000
RESET_PEAK_MEMORY = "5"  # The code for this in /proc/self/clear_refs


@lru_cache(maxsize=1)
def _load(instance: str, seed: int, folder: Path | None) -> Problem:
    if is_public(instance):
        return read_public(folder, instance)
    return make_problem(instance, seed)


def problem_of(case: "Case") -> Problem:
    """Return the case's problem. The latest one is kept, since a large one takes long to make."""
    return _load(case.instance, case.seed, case.folder)


def forget_problem() -> None:
    _load.cache_clear()


def measure_solve(case: "Case") -> Record:
    """Solve one problem."""
    problem = problem_of(case)
    try:
        result = solve(problem, time_limit=case.seconds, **case.solver_options())
    except SolveError as error:
        record: Record = {"cost": None, "error": str(error)}
        if least_late := error.result:
            record["lateness"] = sum(least_late.late_by or [])
            record["seconds"] = least_late.seconds
            record["compile_seconds"] = least_late.compile_seconds
        return record
    _check(problem, result.cost, result.order, result.ways)
    if result.lower_bound > best_known().get(case.instance, math.inf) + ROUNDING:
        raise BenchmarkError(f"the lower bound {result.lower_bound} of {case.instance} is above its best-known cost")
    return {
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "optimal": result.optimal,
        "solutions": result.solutions,
        "first_order_seconds": next((point.seconds for point in result.history if math.isfinite(point.cost)), None),
        "first_gain_seconds": _seconds_to_first_gain(result),
        "seconds": result.seconds,
        "compile_seconds": result.compile_seconds,
    }


def _seconds_to_first_gain(result: Result) -> float | None:
    """Return when the cost first fell after the ants had begun, or None if it never did."""
    for before, point in pairwise(result.history):
        iteration: int = getattr(point, "iteration", 0)  # The results of other commits may lack this field.
        if point.cost < before.cost and iteration > 0:
            return point.seconds
    return None


def measure_solve_and_memory(case: "Case") -> Record:
    """Solve one problem, and on Linux add the process's peak memory. That includes the problem, but not its making."""
    if sys.platform != "linux":
        return measure_solve(case)
    problem_of(case)
    Path("/proc/self/clear_refs").write_text(RESET_PEAK_MEMORY)
    record = measure_solve(case)
    kilobytes = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return record | {"peak_megabytes": int(kilobytes) / 1024}


def measure_stack(case: "Case") -> Record:
    """Solve a stack within the case's time in all. The cost is the mean over its problems."""
    stack = make_stack(case.instance, case.seed)
    found = solve_stack(**stack, total_time=case.seconds, **case.solver_options())
    if found.errors:
        return {"cost": None, "error": next(iter(found.errors.values()))}
    for number, order in enumerate(found.orders[:MOST_CHECKED_IN_STACK]):
        _check(problem_in_stack(stack, number), found.costs[number], order.tolist())
    return {
        "cost": float(found.costs.mean()),
        "problems": len(found.costs),
        "seconds": found.seconds,
        "compile_seconds": found.compile_seconds,
    }


def measure_batch(case: "Case") -> Record:
    """Solve a batch whose problems have equal shares of the case's time. The cost is their geometric mean."""
    problems = make_batch(case.instance, case.seed)
    time_limit = case.seconds and case.seconds / len(problems)
    began = time.perf_counter()
    answers = list(solve_many(problems, time_limit=time_limit, **case.solver_options()))
    seconds = time.perf_counter() - began
    results = []
    for problem, answer in zip(problems, answers, strict=True):
        if not isinstance(answer, Result):
            return {"cost": None, "error": str(answer)}
        _check(problem, answer.cost, answer.order, answer.ways)
        results.append(answer)
    return {
        "cost": math.exp(fmean(math.log(result.cost) for result in results)),
        "problems": len(results),
        "seconds": seconds,
        "compile_seconds": max(result.compile_seconds for result in results),
    }


def _check(problem: Problem, cost: float, order: list[Any], ways: list[Any] | None = None) -> None:
    """Raise an error unless the order is feasible and has this cost."""
    actual = problem.check(order, ways)
    if not math.isclose(actual, cost, rel_tol=1e-6):
        raise BenchmarkError(f"the solver reported a cost of {cost} for an order that costs {actual}")


@dataclass(frozen=True)
class Case:
    """One run of the solver.

    Attributes:
        group: The name under which a table sums up this case and similar ones.
        instance: The name of a generated or a public instance.
        seconds: The time limit, or None if the options have a counted limit.
        options: Keywords for the solver. It runs on one CPU thread unless they say otherwise.
        measure: The function that carries the case out.
        seed: The seed of both the instance and the solver.
        folder: Where the public instances are.
    """

    group: str
    instance: str
    seconds: float | None
    options: dict[str, Any] = field(default_factory=dict)
    measure: Callable[["Case"], Record] = measure_solve
    seed: int = 1
    folder: Path | None = None

    def solver_options(self) -> dict[str, Any]:
        return {"backend": "cpu", "threads": 1, "seed": self.seed, **self.options}

    def with_options(self, **options: Any) -> "Case":
        return replace(self, options=self.options | options)

    def with_time_factor(self, factor: float) -> "Case":
        return replace(self, seconds=self.seconds and self.seconds * factor)

    def description(self) -> Record:
        """Return the fields with which each record of this case begins."""
        return {"group": self.group, "instance": self.instance, "limit": self.seconds, **self.solver_options()}


def select(cases: Iterable[Case], patterns: list[str]) -> list[Case]:
    """Return the cases whose group or instance matches one of the shell patterns."""
    chosen = [
        case
        for case in cases
        if any(fnmatchcase(name, pattern) for name in (case.group, case.instance) for pattern in patterns)
    ]
    if not chosen:
        raise BenchmarkError(f"no group or instance matches {' or '.join(patterns)}")
    return chosen


def warm_up(case: Case, seconds: float = WARM_UP_SECONDS) -> bool:
    """Run the case briefly, so that the code which it needs is loaded. Return whether that had to be compiled."""
    record = case.measure(replace(case, seconds=min(case.seconds or seconds, seconds)))
    return bool(record.get("compile_seconds"))


def run_case(case: Case) -> Record:
    """Return the case's record. A run that had to compile is repeated, since the pause may have disturbed it."""
    record = case.measure(case)
    if record.pop("compile_seconds", 0):
        record = case.measure(case) | {"repeated": True}
        record.pop("compile_seconds", 0)
    return case.description() | record
