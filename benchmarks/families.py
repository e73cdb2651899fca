"""Problems with families, on one thread, each against a plain way of solving it. Name the parts to run."""

import argparse
import resource
from typing import Any

import numpy as np
from common import gap, header, row, watching_rounds

from hassop_gpu import Problem, Result, solve


def alone(problem: Problem, seconds: float) -> Result:
    return solve(problem, time_limit=seconds, threads=1, backend="cpu")


def peak_megabytes() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:.0f}"


def changeovers(random: np.random.Generator, count: int) -> Any:
    return random.integers(5, 100, (count, count)) * (1 - np.eye(count, dtype=int))


def products(random: np.random.Generator) -> None:
    """With no rules, against the optimum of the families alone."""
    header("Jobs", "Families", "Table", "The families alone", "By families, in 3 s", "As a matrix")
    for n, count, is_symmetric in (
        (300, 12, False),
        (300, 30, False),
        (1500, 30, True),
        (5000, 12, True),
        (5000, 30, False),
    ):
        table, families = changeovers(random, count), random.permutation(np.arange(n) % count)
        table = table + table.T if is_symmetric else table
        problems = Problem(table), Problem(families=families, changeovers=table), Problem(table[families][:, families])
        row([n, count, "symmetric" if is_symmetric else "asymmetric", *(alone(each, 3).cost for each in problems)])


def chains(random: np.random.Generator) -> None:
    """100,000 jobs in 50 families, in chains of up to five."""
    rules = [(job, job + 1) for job in range(99_999) if job % 5 < 4 and random.random() < 0.8]
    given = {"families": random.integers(0, 50, 100_000), "changeovers": changeovers(random, 50), "before": rules}
    header("Travel", "The search begins, s", "Changes", "Peak MB")
    for travel, problem in (
        ("none", Problem(**given)),
        ("points", Problem.from_points(random.random((100_000, 2)), **given)),
    ):
        alone(problem, 3)  # it loads the code
        with watching_rounds() as spells:
            result = alone(problem, 5)
        row([travel, f"{spells[0][0]:.1f}", result.changes, peak_megabytes()])


def tools(random: np.random.Generator) -> None:
    """A grid of holes for each tool, with rules between the sets, against a snake through each."""
    header("Tools", "Holes of each", "Listed", "Seconds", "Against the snake", "Peak MB")
    for count, rows, columns, seconds in ((3, 25, 40, 3), (2, 150, 200, 30)):
        snake = np.array(
            [(x if y % 2 == 0 else columns - 1 - x, y) for y in range(rows) for x in range(columns)], float
        )
        holes = np.vstack([snake[:: (-1) ** tool] + tool / count for tool in range(count)])
        for listed, order in (("by rows", np.lexsort(holes.T)), ("at random", random.permutation(len(holes)))):
            sets = np.argsort(order).reshape(count, -1).tolist()
            problem = Problem.from_points(holes[order], before=list(zip(sets, sets[1:], strict=False)))
            against = gap(alone(problem, seconds).cost, problem.check(np.argsort(order).tolist()))
            row([count, f"{len(snake):,}", listed, seconds, f"{against:+.2f}%", peak_megabytes()])


def together(random: np.random.Generator) -> None:
    """10,000 points in ten overlapping families, against solving each for 1 s and joining the nearest ends."""
    points, families = random.random((10_000, 2)), np.arange(10_000) % 10
    problem = Problem.from_points(points, families=families, together=True)
    joined, *paths = (10 * np.array(alone(Problem.from_points(points[k::10]), 1).order) + k for k in range(10))
    while paths:
        choices = [(k, path[::way]) for k, path in enumerate(paths) for way in (1, -1)]
        k, path = min(choices, key=lambda choice: np.hypot(*(points[choice[1][0]] - points[joined[-1]])))
        joined, paths = np.append(joined, path), paths[:k] + paths[k + 1 :]
    header("In 10 s, against the joined families")
    row([f"{gap(alone(problem, 10).cost, problem.check(joined.tolist())):+.2f}%"])


def main() -> None:
    parts = {part.__name__: part for part in (products, chains, tools, together)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=list(parts))
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](np.random.default_rng(arguments.seed))


if __name__ == "__main__":
    main()
