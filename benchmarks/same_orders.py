"""Counted runs on a spread of problems. If a change leaves the searches as they were, their outcomes stay the same."""

import hashlib
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from functools import partial
from typing import Any

import numpy as np

from hassop_gpu import Problem, SolveError, solve, solve_stack
from hassop_gpu.generate import generate

# Each has a kind, a number of jobs, and a percentage of rules. The sizes lie on both sides of the solver's thresholds.
GENERATED = [
    ("random", 40, 15),
    ("random", 300, 1),
    ("random", 1200, 4),
    ("random", 2100, 0),
    ("random", 4100, 0.005),
    ("delivery", 101, 0),
    ("delivery", 700, 0),
    ("delivery", 3000, 0),
    ("cutting", 300, 0),
    ("cutting", 1500, 0),
    ("changeover", 300, 0),
    ("changeover", 1100, 0),
    ("courier", 11, 0),
    ("courier", 151, 0),
]


def problems() -> Iterator[tuple[str, Problem]]:
    for kind, n, density in GENERATED:
        yield f"{kind}{density or ''}:{n}", generate(kind, n, 1, density)
    random = np.random.default_rng(1)
    points = random.random((600, 2))
    costs = random.random((90, 90))
    changeovers = random.integers(1, 9, (6, 6))
    families = np.arange(600) % 6
    rules = [(job, job + 7) for job in range(0, 80, 3)]
    yield "free round trip", Problem(costs, rules, round_trip=True)
    yield "forbidden", Problem(np.where(costs > 0.15, np.inf, costs), rules)
    yield "few ways", Problem(costs[:30, :30], ways={f"job{k}": range(k, 30, 10) for k in range(10)}, round_trip=True)
    yield "ways", Problem(costs, ways={f"job{k}": range(k, 90, 30) for k in range(30)})
    yield "reversible", Problem.from_points(points, points[::-1] / 9 + points, reversible=True, before=rules)
    yield "chains", Problem(costs, directly_before=rules)
    yield "sets", Problem.from_points(points, before=[(range(300), range(300, 600))])
    yield "families", Problem.from_points(points, families=families, changeovers=changeovers / 20, before=rules)
    yield "families alone", Problem(families=families, changeovers=changeovers, before=rules)
    yield "together", Problem(costs, families=families[:90], together=True, round_trip=True)
    yield "late", Problem(costs + 1, due=random.uniform(20, 90, 90))
    yield "long and late", Problem.from_points(points[:150], due=random.uniform(3, 20, 150), start=0)


def _outcome(problem: Problem, **options: Any) -> list[Any]:
    """Return the run's cost, bound and number of solutions, and a digest of its order."""
    try:
        result = solve(problem, backend="cpu", seed=3, **options)
    except SolveError as error:
        if error.result is None:
            return [str(error)]
        result = error.result
    return [result.cost, result.lower_bound, result.solutions, _digest([result.order, result.ways])]


def _stack_outcome(**stack: Any) -> list[Any]:
    found = solve_stack(backend="cpu", iterations=20, ants=2, **stack)
    return [round(float(found.costs.mean()), 9), _digest(found.orders.tolist())]


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


def runs() -> Iterator[tuple[str, Callable[[], list[Any]]]]:
    """Yield each run's name, and a function that carries it out and returns its outcome."""
    for name, problem in problems():
        run = partial(_outcome, problem)
        first_job = problem.names[:1]
        yield name, partial(run, ants=4, iterations=200)
        yield f"{name}, no beam", partial(run, ants=2, iterations=100, beam=False)
        yield f"{name}, many ants", partial(run, ants=256, iterations=40)
        suits_paper_preset = len(problem) < 400 and not (problem.ways or "courier" in name or "late" in name)
        if suits_paper_preset:
            yield f"{name}, paper", partial(run, preset="paper", iterations=3)
            yield f"{name}, paper from one job", partial(run, preset="paper", iterations=1, initial=first_job)
        yield f"{name}, from one job", partial(run, ants=1, iterations=5, initial=first_job)
    random = np.random.default_rng(2)
    costs = random.random((30, 40, 40))
    masks = np.triu(random.random((30, 40, 40)) < 0.2, 1)
    yield "stack", partial(_stack_outcome, costs=costs, round_trip=True)
    yield "stack with rules", partial(_stack_outcome, costs=costs, before=masks, start=0)
    yield "stack, forbidden", partial(_stack_outcome, costs=np.where(costs > 0.7, np.inf, costs), end=3)
    yield "stack of points", partial(_stack_outcome, points=costs[..., :2], before=[(1, 2), (5, 9)])


def outcomes(patterns: list[str]) -> dict[str, list[Any]]:
    """Return the outcome of each run whose name matches one of the shell patterns."""
    return {name: run() for name, run in runs() if any(fnmatchcase(name, pattern) for pattern in patterns)}
