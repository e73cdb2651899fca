"""What a large GPU is MODELLED to be worth in threads, for the paper's preset or for time windows. No GPU is timed.

One thread runs for the time limit. The CPU then plays the GPU's ants, which gives the same orders, until they do better
than its mean (the paper's) or as well (windows). An iteration's time is modelled from the first two, with a few ants.
With more, it grows for the pheromone's update, and to at least what the schedulers and the L2 cache need, if no load
hits L1. That leaves out that the slowest of many ants is slower. Set-up is left out too.
"""

import math
import tempfile
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

from common import header, instance_parser, instances, name_of, row
from device_model import DEVICE, PROFILED, kernel, profile

from hassop_gpu import Problem, Result, solve
from hassop_gpu.formats.problem_files import write_problem
from hassop_gpu.model.problem import named_of
from hassop_gpu.options import Options
from hassop_gpu.plan.facts import Machine, facts_of
from hassop_gpu.plan.plan import make_plan

PROFILED_ANTS = 32
INSTRUCTIONS_PER_US, SECTORS_PER_US = 512 * 2520, 1700 / 32 * 2520  # the model's, for the whole device


def iteration_seconds(runner: str, problem: Problem, preset: str, ants: int) -> float:
    with tempfile.TemporaryDirectory() as name:
        write_problem(path := Path(name) / "problem.json", problem)
        flags = f"--preset={preset}", f"--ants={PROFILED_ANTS}", f"--iterations={PROFILED}"
        counts = profile(runner, Path(name), "solve", path, *flags)
    turns, scale = kernel(counts, "ants"), ants / PROFILED_ANTS
    busiest = max(turns["warp_instructions"] / INSTRUCTIONS_PER_US, turns["global_sectors"] / SECTORS_PER_US)
    update = kernel(counts, "update")["modelled_us"] if preset == "paper" else 0
    return (max(turns["modelled_us"], busiest * scale) + update * scale) / PROFILED / 1e6


def results(problem: Problem, seeds: int, **options: Any) -> list[Result]:
    return [solve(problem, backend="cpu", seed=1 + k, **options) for k in range(seeds)]


def main() -> None:
    parser = instance_parser(__doc__, seconds=10, seeds=3, threads=2)
    parser.add_argument("--runner", required=True)
    parser.add_argument("--preset", default="default")
    parser.add_argument("--iterations", type=int, help="of a run with windows, whose heat depends on its length")
    arguments = parser.parse_args()
    options = Options.of(preset=arguments.preset, time_limit=1)
    header("Instance", "One thread's cost", "The crowd's", "After iterations", "Modelled s", "Threads' worth, modelled")
    for path, problem in instances(arguments):
        runs = partial(results, problem, arguments.seeds, preset=arguments.preset)
        cost = mean(each.cost for each in runs(time_limit=arguments.time_limit, threads=1))
        search: Any = make_plan(facts_of(named_of(problem)), options, Machine(1, DEVICE)).search
        ants = search.ants
        seconds = iteration_seconds(arguments.runner, problem, arguments.preset, ants)
        own = {"phi": search.phi, "target": math.ceil(cost) - 1} if arguments.preset == "paper" else {}
        crowds = runs(ants=ants, iterations=arguments.iterations or int(1 / seconds), threads=arguments.threads, **own)
        reached, iterations = mean(each.cost for each in crowds), mean(each.iterations for each in crowds)
        worth = f"{'' if reached <= cost else 'under '}{arguments.time_limit / (iterations * seconds):.0f}"
        row(
            [
                name_of(path),
                f"{cost:,.1f}",
                f"{reached:,.1f}",
                f"{iterations:.0f}",
                f"{iterations * seconds:.3f}",
                worth,
            ]
        )


if __name__ == "__main__":
    main()
