"""What a large GPU is MODELLED to be worth in threads, for the paper's preset or for time windows. No GPU is timed.

One thread runs for the time limit. The CPU then plays the GPU's ants, which gives the same orders, until they do better
(the paper's) or as well (windows). An iteration's time is modelled from the first two, with a few ants. With more, it
grows for the pheromone's update, and to at least what the schedulers and the L2 cache need, if no load hits L1. That
leaves out that the slowest of many ants is slower. Set-up is left out too.
"""

import tempfile
from pathlib import Path
from typing import Any

from common import header, instance_parser, instances, name_of, row
from device_model import PROFILED, kernel, profile

from hassop_gpu import Problem, solve
from hassop_gpu.formats.problem_files import write_problem
from hassop_gpu.host.colony.paper import _local_rate
from hassop_gpu.host.colony.sizing import gpu_ants
from hassop_gpu.model.problem import named_of
from hassop_gpu.options import Options

PROFILED_ANTS, RESIDENT_ANTS = 32, 2048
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


def main() -> None:
    parser = instance_parser(__doc__, seconds=10, seeds=1, threads=2)
    parser.add_argument("--runner", required=True)
    parser.add_argument("--preset", default="default")
    parser.add_argument("--iterations", type=int, help="of a run with windows, whose heat depends on its length")
    arguments = parser.parse_args()
    options = Options.of(preset=arguments.preset, time_limit=1)
    header("Instance", "One thread's cost", "The crowd's", "After iterations", "Modelled s", "Threads' worth, modelled")
    for path, problem in instances(arguments):
        shared: dict[str, Any] = {"preset": arguments.preset, "backend": "cpu", "seed": 1}
        cost = solve(problem, time_limit=arguments.time_limit, threads=1, **shared).cost
        ants = gpu_ants(options, named_of(problem).solvable, RESIDENT_ANTS, alone=True)
        each = iteration_seconds(arguments.runner, problem, arguments.preset, ants)
        if arguments.preset == "paper":
            shared |= {"phi": _local_rate(options, ants), "target": cost - 1}
        crowd = solve(
            problem, ants=ants, iterations=arguments.iterations or int(1 / each), threads=arguments.threads, **shared
        )
        worth = f"{'' if crowd.cost <= cost else 'under '}{arguments.time_limit / (crowd.iterations * each):.0f}"
        row([name_of(path), f"{cost:,}", f"{crowd.cost:,}", crowd.iterations, f"{crowd.iterations * each:.2f}", worth])


if __name__ == "__main__":
    main()
