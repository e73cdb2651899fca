"""Shows that a change leaves the searches as they were: counted runs on a spread of problems, against a record of them.

Run it with `--record` before the change, and without afterwards. It uses only the public interface, so any checkout
can make the record. A record holds for the machine and the NumPy that made it.
"""

import argparse
import hashlib
import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hassop_gpu import Problem, SolveError, solve, solve_stack
from hassop_gpu.generate import generate


def problems() -> Iterator[tuple[str, Problem]]:
    random = np.random.default_rng(1)
    for kind, n, density in (
        ("random", 40, 15), ("random", 300, 1), ("random", 1200, 4), ("random", 2100, 0), ("random", 4100, 0.005),
        ("delivery", 101, 0), ("delivery", 700, 0), ("delivery", 3000, 0), ("cutting", 300, 0), ("cutting", 1500, 0),
        ("changeover", 300, 0), ("changeover", 1100, 0), ("courier", 11, 0), ("courier", 151, 0),
    ):  # fmt: skip
        yield f"{kind}{density or ''}:{n}", generate(kind, n, 1, density)
    points, costs, table = random.random((600, 2)), random.random((90, 90)), random.integers(1, 9, (6, 6))
    families, rules = np.arange(600) % 6, [(job, job + 7) for job in range(0, 80, 3)]
    yield "free round trip", Problem(costs, rules, round_trip=True)
    yield "forbidden", Problem(np.where(costs > 0.15, np.inf, costs), rules)
    yield "few ways", Problem(costs[:30, :30], ways={f"job{k}": range(k, 30, 10) for k in range(10)}, round_trip=True)
    yield "ways", Problem(costs, ways={f"job{k}": range(k, 90, 30) for k in range(30)})
    yield "reversible", Problem.from_points(points, points[::-1] / 9 + points, reversible=True, before=rules)
    yield "chains", Problem(costs, directly_before=rules)
    yield "sets", Problem.from_points(points, before=[(range(300), range(300, 600))])
    yield "families", Problem.from_points(points, families=families, changeovers=table / 20, before=rules)
    yield "families alone", Problem(families=families, changeovers=table, before=rules)
    yield "together", Problem(costs, families=families[:90], together=True, round_trip=True)
    yield "late", Problem(costs + 1, due=random.uniform(20, 90, 90))
    yield "long and late", Problem.from_points(points[:150], due=random.uniform(3, 20, 150), start=0)


def outcome(problem: Problem, **options: Any) -> list[Any]:
    try:
        result = solve(problem, backend="cpu", seed=3, **options)
    except SolveError as error:
        if error.result is None:
            return [str(error)]
        result = error.result
    return [result.cost, result.lower_bound, result.solutions, digest([result.order, result.ways])]


def stack_outcome(**given: Any) -> list[Any]:
    found = solve_stack(backend="cpu", iterations=20, ants=2, **given)
    return [round(float(found.costs.mean()), 9), digest(found.orders.tolist())]


def digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


def runs() -> Iterator[tuple[str, Callable[[], list[Any]]]]:
    for name, problem in problems():
        yield name, partial(outcome, problem, ants=4, iterations=200)
        yield f"{name}, no beam", partial(outcome, problem, ants=2, iterations=100, beam=False)
        yield f"{name}, a crowd", partial(outcome, problem, ants=256, iterations=40)
        some = problem.names[:1]
        if len(problem) < 400 and not (problem.ways or "courier" in name or "late" in name):
            yield f"{name}, paper", partial(outcome, problem, preset="paper", iterations=3)
            yield f"{name}, paper from one job", partial(outcome, problem, preset="paper", iterations=1, initial=some)
        yield f"{name}, from one job", partial(outcome, problem, ants=1, iterations=5, initial=some)
    random = np.random.default_rng(2)
    costs, masks = random.random((30, 40, 40)), np.triu(random.random((30, 40, 40)) < 0.2, 1)
    yield "stack", partial(stack_outcome, costs=costs, round_trip=True)
    yield "stack with rules", partial(stack_outcome, costs=costs, before=masks, start=0)
    yield "stack, forbidden", partial(stack_outcome, costs=np.where(costs > 0.7, np.inf, costs), end=3)
    yield "stack of points", partial(stack_outcome, points=costs[..., :2], before=[(1, 2), (5, 9)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="the record")
    parser.add_argument("--record", action="store_true")
    parser.add_argument("--only", default="", metavar="TEXT", help="of the runs' names")
    arguments = parser.parse_args()
    found = {name: run() for name, run in runs() if arguments.only in name}
    if arguments.record:
        arguments.file.write_text(json.dumps(found))
        return
    recorded = json.loads(arguments.file.read_text())
    changed = [name for name in found if found[name] != recorded[name]]
    for name in changed:
        print(f"{name}: {recorded[name]} became {found[name]}")
    print(f"{len(found) - len(changed)} of {len(found)} runs are as recorded")
    raise SystemExit(bool(changed))


if __name__ == "__main__":
    main()
