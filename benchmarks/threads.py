"""Two threads against one, without the beam: their steps in the same time, and their cost in 60% of it.

The machine sets a ceiling, which separate runs on a thread each show.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import mean, median

from common import gap, header, instance_parser, instances, name_of, row, warm_up

from hassop_gpu import Problem, Result, solve

SHORT_RUN, SHORT_RUNS = 0.5, 15  # many, since the machine's speed drifts


def alone(problem: Problem, threads: int, seconds: float, seed: int) -> Result:
    return solve(problem, time_limit=seconds, threads=threads, seed=seed, beam=False, backend="cpu")


def step_ratios(problem: Problem, threads: int, seed: int) -> tuple[float, float]:
    """Of one run on all threads, and of a run on each."""
    together, one = (alone(problem, count, SHORT_RUN, seed).solutions for count in (threads, 1))
    with ThreadPoolExecutor(threads) as pool:
        apart = sum(pool.map(lambda _: alone(problem, 1, SHORT_RUN, seed).solutions, range(threads)))
    return together / one, apart / one


def main() -> None:
    arguments = instance_parser(__doc__, seconds=10, seeds=2, threads=2).parse_args()
    warm_up()
    header("Instance", "Steps against one thread's", "Of separate runs", "Cost in 60% of the time against one thread's")
    for path, problem in instances(arguments):
        run = partial(alone, problem)
        ratios = zip(*(step_ratios(problem, arguments.threads, seed) for seed in range(SHORT_RUNS)), strict=True)
        one, two = (
            mean(run(threads, share * arguments.time_limit, seed).cost for seed in range(arguments.seeds))
            for threads, share in ((1, 1), (arguments.threads, 0.6))
        )
        row([name_of(path), *(f"{median(each):.2f}" for each in ratios), f"{gap(two, one):+.2f}%"])


if __name__ == "__main__":
    main()
