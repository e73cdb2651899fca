"""What a large GPU is MODELLED to do for one problem. No GPU is timed: see `device_model` and `stand_in`.

The first table is the device's share of a timed run, from its first turn on, with default settings.

The second is the time from the problem to the answer, for a cost within 0.5% of what one CPU thread reaches, both
without the beam. The iterations needed come from the CPU, which gives the same orders with the same ants: runs grow by
a factor of √2 until their mean ends at that cost. The real host code then drives the stand-in through a run of that
length, so the host's own time is measured, and is part of the total.
"""

import sys
import time
from functools import partial
from statistics import mean, median
from typing import Any

from common import header, instance_parser, instances, name_of, row, warm_up
from device_model import DEVICE, KernelTimes, kernel_times
from stand_in import Timeline, standing_in

from hassop_gpu import Problem, solve
from hassop_gpu.model.problem import named_of
from hassop_gpu.options import Options
from hassop_gpu.plan.facts import Machine, facts_of
from hassop_gpu.plan.plan import make_plan

NEAR = 1.005
MOST_ITERATIONS = 2400
REPEATS = 3


def on_stand_in(problem: Problem, times: KernelTimes, **options: Any) -> tuple[Timeline, float, float]:
    """Also returns when the call began and ended."""
    with standing_in(times) as timeline:
        began = time.perf_counter()
        solve(problem, backend="cuda", **options)
        return timeline, began, time.perf_counter()


def share_cells(problem: Problem, times: KernelTimes, seconds: float) -> list[str]:
    on_stand_in(problem, times, time_limit=1)  # it loads the code
    cells = []
    for beam in (True, False):
        timeline, _, ended = on_stand_in(problem, times, time_limit=seconds, beam=beam)
        cells.append(f"{timeline.busy / (ended - (timeline.first_turn or 0)):.1%}")
    return [*cells, f"{median(timeline.sent):.0f}"]


def iterations_for(goal: float, problem: Problem, iterations: int, seeds: int, **options: Any) -> tuple[int, bool]:
    """Also whether they reach the goal."""
    while True:
        run = partial(solve, problem, iterations=iterations, beam=False, backend="cpu", **options)
        cost = mean(run(seed=seed).cost for seed in range(seeds))
        print(f"{problem.name}: {cost / goal - 1:+.2%} after {iterations} iterations", file=sys.stderr)
        if cost <= goal or iterations * 2**0.5 > MOST_ITERATIONS:
            return iterations, cost <= goal
        iterations = round(iterations * 2**0.5)


def answer_cells(problem: Problem, times: KernelTimes, ants: int, arguments: Any) -> list[str]:
    alone = {"threads": 1, "time_limit": arguments.time_limit, "backend": "cpu", "beam": False}
    cost = mean(solve(problem, seed=2 + k, **alone).cost for k in range(arguments.seeds))
    iterations, is_reached = iterations_for(
        NEAR * cost, problem, arguments.first, arguments.seeds, ants=ants, threads=arguments.threads
    )
    runs = [
        on_stand_in(problem, times, iterations=iterations, beam=False, threads=arguments.threads)
        for _ in range(REPEATS)
    ]
    set_up = median((timeline.first_turn or 0) - began for timeline, began, _ in runs)
    total = median(ended - began for _, began, ended in runs)
    return [
        f"{'' if is_reached else 'over '}{iterations:,}", f"{set_up:.3f}", f"{runs[0][0].busy:.3f}", f"{total:.3f}",
        f"{arguments.time_limit / total:.0f}",
    ]  # fmt: skip


def main() -> None:
    parser = instance_parser(__doc__, seconds=10, seeds=3, threads=2)
    parser.add_argument("--runner", required=True)
    parser.add_argument("--table", choices=("share", "answer"), default="answer")
    parser.add_argument("--first", type=int, default=400, help="the iterations of the first run")
    arguments = parser.parse_args()
    warm_up()
    titles = {
        "share": ("Device's share", "Without the beam", "Bytes sent in a round"),
        "answer": ("Iterations", "Set-up, s", "Device, modelled s", "In all, modelled s", "Threads' worth"),
    }
    header("Instance", "Iteration, modelled µs", "Its steps", "Balance", "Registers", *titles[arguments.table])
    for path, problem in instances(arguments):
        ants = make_plan(facts_of(named_of(problem)), Options.of(), Machine(1, DEVICE)).search.ants
        times = kernel_times(arguments.runner, problem, ants)
        if arguments.table == "share":
            cells = share_cells(problem, times, arguments.time_limit)
        else:
            cells = answer_cells(problem, times, ants, arguments)
        row(
            [
                name_of(path),
                f"{times.ants + times.merging:.0f}",
                times.steps,
                f"{times.balance:.1f}",
                times.registers,
                *cells,
            ]
        )


if __name__ == "__main__":
    main()
