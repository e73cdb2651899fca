"""How soon a large GPU is MODELLED to reach one thread's cost, with lateness at a price. No GPU is timed.

The software device plays the first iterations of the crowd that such a GPU gets, and must give the CPU's result. The
iterations needed come from the CPU, which finds the same orders: runs grow by a factor of √2 until their mean ends at
that cost. The total is those iterations, the launches of their rounds, and the host's set-up, which is measured.
"""

import json
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import mean

from common import header, instance_parser, instances, name_of, row
from device_model import DEVICE, LAUNCH_US, kernel, profile

from hassop_gpu import Problem, solve
from hassop_gpu.model.problem import named_of
from hassop_gpu.options import Options
from hassop_gpu.plan.facts import Machine, facts_of
from hassop_gpu.plan.plan import make_plan
from hassop_gpu.searches.lateness.parameters import tuned

PROFILED = 2  # iterations
LAUNCHES = 4  # in a round


def iteration_microseconds(runner: str, path: Path, problem: Problem, ants: int) -> float:
    start = solve(problem, iterations=200, ants=1, backend="cpu").order
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "start.json").write_text(json.dumps(start))
        files = path, "--initial", folder / "start.json", "-o", folder / "result.json"
        counts = profile(runner, folder, "solve", *files, f"--ants={ants}", f"--iterations={PROFILED}")
        order = json.loads((folder / "result.json").read_text())["order"]
    if order != solve(problem, iterations=PROFILED, initial=start, backend="cpu", ants=ants).order:
        raise SystemExit(f"{problem.name}: the device's result differs from the CPU's")
    upkeep = kernel(counts, "upkeep")
    each_round = (LAUNCHES - 1) * upkeep["modelled_us"] / upkeep["launches"] + LAUNCHES * LAUNCH_US
    return kernel(counts, "ants")["modelled_us"] / PROFILED + each_round / tuned(True, True, True).longest_round


def main() -> None:
    parser = instance_parser(__doc__, seconds=10, seeds=2, threads=2)
    parser.add_argument("--runner", required=True)
    parser.add_argument("--first", type=int, default=64, help="the iterations of the first run")
    parser.add_argument("--most", type=int, default=1000)
    arguments = parser.parse_args()
    header("Instance", "One thread's cost", "Iteration, modelled µs", "Iterations", "In all, modelled s", "Sooner")
    for path, problem in instances(arguments):
        run, seeds = partial(solve, problem, backend="cpu"), range(arguments.seeds)
        goal = mean(run(time_limit=arguments.time_limit, threads=1, seed=seed).cost for seed in seeds)
        ants = make_plan(facts_of(named_of(problem)), Options.of(), Machine(1, DEVICE)).search.ants
        each, count = iteration_microseconds(arguments.runner, path, problem, ants), arguments.first
        run = partial(run, ants=ants, threads=arguments.threads)
        while (cost := mean(run(iterations=count, seed=seed).cost for seed in seeds)) > goal and count < arguments.most:
            print(f"{cost / goal - 1:+.2%} after {count} iterations", file=sys.stderr)
            count = round(count * 2**0.5)
        seconds = run(iterations=0).seconds + count * each / 1e6
        figures = f"{each:.0f}", f"{'over ' * (cost > goal)}{count}", f"{seconds:.2f}"
        sooner = f"{'under ' * (cost > goal)}{arguments.time_limit / seconds:.0f}"
        row([name_of(path), f"{goal:,.0f}", *figures, sooner])


if __name__ == "__main__":
    main()
