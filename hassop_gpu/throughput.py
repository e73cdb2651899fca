"""What `hassop bench` measures: the back ends side by side, on the user's instances or on generated ones."""

import platform
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from .backends.devices import Device
from .errors import SolveError
from .generate import generate
from .host.run.loop import drive
from .host.run.named_run import NamedRun
from .many import solve_many
from .model.problem import Problem
from .model.replanning import Start
from .options import Options
from .result import Result
from .runtime.clock import Clock
from .solver import plan_for, solve
from .stack import solve_stack

Setting = dict[str, Any]
NEAR = 0.005
BATCH_SIZES = range(30, 61)
BATCH_ITERATIONS = 40
BATCH_ANTS = 8
RACE_KINDS = "delivery", "cutting"
STACK_JOBS, STACK_ITERATIONS = 51, 40


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    models = (
        [line for line in listing.read_text().splitlines() if line.startswith("model name")] if listing.exists() else []
    )
    return models[0].partition(":")[2].strip() if models else platform.processor() or platform.machine()


def back_ends(threads: int | None, gpu: Device | None) -> dict[str, Setting]:
    count = Options.of(threads=threads).thread_count()
    found: dict[str, Setting] = {"1 thread": {"backend": "cpu", "threads": 1}}
    if count > 1:
        found[f"{count} threads"] = {"backend": "cpu", "threads": count}
    if gpu:
        found["cuda"] = {"backend": "cuda", "device": gpu.number}
    return found


def check_agreement(settings: dict[str, Setting], preset: str) -> None:
    """This also compiles and warms up each back end."""
    for density in (1, 15):
        problem = generate("random", 60, 1, density)
        options: Setting = {"iterations": 3, "ants": 8, "seed": 1, "preset": preset}
        options |= {"beam_width": 100} if preset == "default" and density > 1 else {"beam": False}
        runs = {name: solve(problem, **options, **setting) for name, setting in settings.items()}
        if len({tuple(run.order) for run in runs.values()}) > 1:
            costs = ", ".join(f"{name}: {run.cost}" for name, run in runs.items())
            raise SolveError(f"the back ends give different orders for {problem.name} ({costs}), so nothing was timed")


def generated(sizes: list[int], densities: list[float]) -> list[tuple[str, Problem]]:
    """The problems that stand in for a user's own, each with its kind."""
    matrices = [(f"random{density:g}", generate("random", n, 1, density)) for n, density in product(sizes, densities)]
    return matrices + [(kind, generate(kind, n, 1)) for kind, n in product(RACE_KINDS, sizes)]


def solver_rows(
    settings: dict[str, Setting], preset: str, problems: list[tuple[str, Problem]], seconds: float
) -> Iterator[Setting]:
    """The solver as users get it, for the same time on each back end. The rates are over the whole run."""
    for label, problem in problems:
        costs: list[float] = []
        for name, setting in settings.items():
            options = Options.of(time_limit=seconds, preset=preset, **setting)
            start = Start(problem)
            named_run = NamedRun(start, plan_for(start, options), options, Clock())
            drive(named_run.run)
            result, counts = named_run.result(), named_run.run.limits.counts
            costs.append(result.cost)
            yield {
                "instance": label, "n": len(problem), "backend": name, "cost": result.cost,
                "change": (result.cost - costs[0]) / abs(costs[0]) if costs[0] else None, "seconds": result.seconds,
                "states_per_second": counts.states / result.seconds,
                "solutions_per_second": result.solutions / result.seconds,
            }  # fmt: skip


def race_rows(
    settings: dict[str, Setting], preset: str, problems: list[tuple[str, Problem]], seconds: float
) -> Iterator[Setting]:
    """The time that each back end needs to come within NEAR of what one thread reaches in `seconds`.

    Each problem comes with its kind.
    """
    for kind, problem in problems:
        cost, times = solve(problem, time_limit=seconds, preset=preset, **settings["1 thread"]).cost, []
        goal = cost + NEAR * abs(cost)
        for name, setting in settings.items():
            times.append(time_to_reach(problem, goal, seconds, {"preset": preset} | setting))
            yield {
                "kind": kind, "n": len(problem), "backend": name, "cost": goal, "seconds": times[-1],
                "ratio": times[0] / times[-1] if times[0] and times[-1] else None,
            }  # fmt: skip


def time_to_reach(problem: Problem, goal: float, seconds: float, options: Setting) -> float | None:
    """A run cools over its whole limit, so this tries ever longer ones, up to twice `seconds`."""
    for rung in range(-10, 3):
        result = solve(problem, time_limit=seconds * 2 ** (rung / 2), target=goal, seed=1, **options)
        if result.cost <= goal:
            return result.seconds
    return None


def single_rows(
    settings: dict[str, Setting],
    preset: str,
    sizes: list[int],
    densities: list[float],
    ants: list[int | None],
    seconds: float,
) -> Iterator[Setting]:
    """The ants alone, to compare their numbers."""
    for n in sizes:
        for density in densities:
            problem = generate("random", n, 1, density)
            for count in ants:
                rates: list[float] = []
                for name, setting in settings.items():
                    options = {"ants": count, "beam": False, "preset": preset, **setting}
                    solve(problem, time_limit=min(seconds, 0.1), **options)
                    result = solve(problem, time_limit=seconds, **options)
                    rates.append(result.solutions / result.seconds)
                    yield {
                        "n": n, "density": density, "ants": result.ants, "backend": name,
                        "solutions_per_second": rates[-1],
                        "ratio": rates[-1] / rates[0] if rates[0] else None, "cost": result.cost,
                    }  # fmt: skip


def batch_rows(settings: dict[str, Setting], preset: str, count: int) -> Iterator[Setting]:
    """The same counted work on each back end, so that all reach the same costs."""
    problems = [generate("random", BATCH_SIZES[k % len(BATCH_SIZES)], k, 4) for k in range(count)]
    rates: list[float] = []
    for name, setting in settings.items() if count else ():
        clock, costs = Clock(), []
        for result in solve_many(problems, iterations=BATCH_ITERATIONS, ants=BATCH_ANTS, preset=preset, **setting):
            if not isinstance(result, Result):
                raise result
            costs.append(result.cost)
        rates.append(count / clock.seconds())
        yield {
            "instances": count, "backend": name, "instances_per_second": rates[-1], "ratio": rates[-1] / rates[0],
            "mean_cost": sum(costs) / count,
        }  # fmt: skip


def stack_rows(settings: dict[str, Setting], count: int) -> Iterator[Setting]:
    """Pickups and deliveries in the unit square. The counted work gives the same orders on each back end."""
    pickups = np.arange(1, STACK_JOBS // 2 + 1)
    points = np.random.default_rng(1).random((count, STACK_JOBS, 2))
    pairs = np.column_stack([pickups, pickups + len(pickups)])
    rates: list[float] = []
    for name, setting in settings.items() if count else ():
        where = {"backend": "cuda", "devices": [setting["device"]]} if "device" in setting else setting
        found = solve_stack(points=points, before=pairs, start=0, round_trip=True, iterations=STACK_ITERATIONS, **where)
        rates.append(count / found.seconds)
        yield {
            "instances": count, "backend": name, "instances_per_second": rates[-1], "ratio": rates[-1] / rates[0],
            "mean_cost": float(found.costs.mean()),
        }  # fmt: skip
