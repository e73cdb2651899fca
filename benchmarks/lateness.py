"""Lateness at a price, on one thread: each set's gaps to its references.

The folder has NAME.json.gz files, and a best_known.csv with the columns set, instance and best_known. A `--plant` file
is also compared with two dispatching rules: earliest due date, and Lee, Bhaskaran and Pinedo's ATCS.
"""

import argparse
import csv
import resource
from itertools import groupby, product
from pathlib import Path
from statistics import mean

import numpy as np
from common import gap, header, row

from hassop_gpu import Problem, read, solve
from hassop_gpu.searches.lateness.parameters import DEFAULTS, WITH_LEGS, WITH_RUNS

SECONDS = {"plant": 5.0}
LOOK_AHEADS = (1, 3, 10, 30, 100, 300)
SET_UP_SCALES = (0.02, 0.05, 0.1, 0.3, 1)


def by_atcs(problem: Problem, look_ahead: float, set_up_scale: float) -> list[int]:
    """Always the job with the highest index. The logarithms are compared, since the indices underflow."""
    durations, due, prices = (np.array(each, float) for each in (problem.durations, problem.due, problem.lateness))
    set_ups, order, time = problem.costs, list[int](), 0.0
    worth, usual_set_up = np.log(prices / durations), set_ups.mean()
    for _ in range(len(problem)):
        set_up = set_ups[order[-1]] if order else np.zeros(len(problem))
        slack = np.maximum(due - durations - time, 0)
        job = int((worth - slack / (look_ahead * durations.mean()) - set_up / (set_up_scale * usual_set_up)).argmax())
        order.append(job)
        time += set_up[job] + durations[job]
        worth[job] = -np.inf
    return order


def against_rules(path: Path, seconds: float, seed: int) -> None:
    problem = read(path)
    cost = solve(problem, time_limit=seconds, threads=1, seed=seed, backend="cpu").cost
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    by_due_date = problem.check(np.argsort(problem.due, kind="stable"))
    best_atcs = min(problem.check(by_atcs(problem, *scales)) for scales in product(LOOK_AHEADS, SET_UP_SCALES))
    header("Jobs", "Earliest due date", "ATCS, the best of 30 settings", "hassop", "Below the better", "Peak memory")
    below = 1 - cost / min(by_due_date, best_atcs)
    row([len(problem), f"{by_due_date:,}", f"{best_atcs:,}", f"{cost:,}", f"{below:.1%}", f"{megabytes:.0f} MB"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--sets", nargs="*")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--time-limit", type=float, help="default: 2, but 5 for the set plant and 10 for --plant")
    parser.add_argument("--plant", type=Path)
    parser.add_argument("--no-pheromone", action="store_true", help="the ants deposit none")
    arguments = parser.parse_args()
    for tuned in (DEFAULTS, WITH_LEGS, WITH_RUNS) if arguments.no_pheromone else ():
        vars(tuned)["deposit"] = 0
    if arguments.plant:
        against_rules(arguments.plant, arguments.time_limit or 10, arguments.seeds[0])
    if not arguments.folder:
        return
    header("Set", "Seconds", "Runs", "At or below the reference", "Mean gap", "Largest gap")
    with (arguments.folder / "best_known.csv").open(newline="") as file:
        lines = [line for line in csv.DictReader(file) if line["set"] in (arguments.sets or [line["set"]])]
    for name, members in groupby(lines, lambda line: line["set"]):
        seconds, gaps = arguments.time_limit or SECONDS.get(name, 2.0), []
        for line, seed in product(list(members), arguments.seeds):
            problem = read(arguments.folder / f"{line['instance']}.json.gz")
            cost = solve(problem, time_limit=seconds, threads=1, seed=seed, backend="cpu").cost
            gaps.append(gap(cost, float(line["best_known"])))
        row([name, seconds, len(gaps), sum(each <= 0 for each in gaps), f"{mean(gaps):.3f}%", f"{max(gaps):.3f}%"])


if __name__ == "__main__":
    main()
