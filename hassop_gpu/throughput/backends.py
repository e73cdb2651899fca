"""The back ends to compare, the check that they agree, and the generated problems on which they are compared."""

from itertools import product
from typing import Any, NamedTuple

from ..backends.devices import Device
from ..errors import SolveError
from ..generate import generate
from ..model.problem import Problem
from ..options import Options
from ..solver import solve

ReportRow = dict[str, Any]
Backends = dict[str, dict[str, Any]]  # This maps a back end's title to the options of `solve` that select it.

ONE_THREAD = "1 thread"
GPU = "cuda"
POINT_KINDS = ("delivery", "cutting")


class BenchProblem(NamedTuple):
    """A problem with its label in the report. Only a generated matrix has a density of rules."""

    label: str
    problem: Problem
    density: float | None = None


def backends_to_compare(threads: int | None, gpu: Device | None) -> Backends:
    """Return one thread, then all threads if there are several, and then the GPU if there is one."""
    backends: Backends = {ONE_THREAD: {"backend": "cpu", "threads": 1}}
    count = Options.of(threads=threads).thread_count()
    if count > 1:
        backends[f"{count} threads"] = {"backend": "cpu", "threads": count}
    if gpu:
        backends[GPU] = {"backend": "cuda", "device": gpu.number, "threads": count}
    return backends


def main_pair(backends: Backends) -> Backends:
    """Return the baseline, and then the back end that should beat it, if there is one.

    These are all threads and the GPU, or else one thread and all threads.
    """
    return dict(list(backends.items())[-2:])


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


def generated_problems(sizes: list[int], densities: list[float]) -> list[BenchProblem]:
    """Return the problems that are measured if the user gives none, each labelled with its kind."""
    matrices = [
        BenchProblem(f"random{density:g}", generate("random", n, seed=1, density=density), density)
        for n, density in product(sizes, densities)
    ]
    points = [BenchProblem(kind, generate(kind, n, seed=1)) for kind, n in product(POINT_KINDS, sizes)]
    return matrices + points


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    """Return the quotient, or None if a measurement is missing or the denominator is 0."""
    if numerator is None or not denominator:
        return None
    return numerator / denominator
