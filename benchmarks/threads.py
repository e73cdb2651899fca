"""Two threads against one, without the beam: their steps in the same time, and their cost in 60% of it."""

from functools import partial
from statistics import mean, median

from common import gap, header, instance_parser, instances, name_of, row, warm_up

from hassop_gpu import Problem, Result, solve


def alone(problem: Problem, threads: int, seconds: float, seed: int) -> Result:
    return solve(problem, time_limit=seconds, threads=threads, seed=seed, beam=False, backend="cpu")


def main() -> None:
    arguments = instance_parser(__doc__, seconds=10, seeds=2, threads=2).parse_args()
    warm_up()
    header("Instance", "Steps against one thread's", "Cost in 60% of the time against one thread's")
    for path, problem in instances(arguments):
        run = partial(alone, problem)
        # Many short pairs, since the machine's speed drifts.
        ratio = median(run(arguments.threads, 0.5, seed).solutions / run(1, 0.5, seed).solutions for seed in range(7))
        one, two = (
            mean(run(threads, share * arguments.time_limit, seed).cost for seed in range(arguments.seeds))
            for threads, share in ((1, 1), (arguments.threads, 0.6))
        )
        row([name_of(path), f"{ratio:.2f}", f"{gap(two, one):+.2f}%"])


if __name__ == "__main__":
    main()
