"""Whether ants add up. Results are the same on the CPU as on a GPU, so this needs none."""

from statistics import mean

from common import gap, header, instance_parser, instances, row, warm_up

from hassop_gpu import solve

WIDTHS = (32, 256, 2048)
WORK = 4  # the widest colony gets this many times the CPU default's solutions


def main() -> None:
    parser = instance_parser(__doc__, seconds=10, seeds=1, threads=2)
    parser.add_argument("--iterations", type=int, default=40)
    arguments = parser.parse_args()
    options = {"threads": arguments.threads, "backend": "cpu", "beam": False}
    seeds, changes = range(1, arguments.seeds + 1), []
    warm_up()
    equal = (f"{ants:,} ants, {arguments.iterations} iterations" for ants in WIDTHS)
    header("Instance", "CPU default", "Its solutions", f"{WIDTHS[-1]:,} ants, {WORK}× those", "Change", *equal)
    for path, problem in instances(arguments):
        narrow = [solve(problem, time_limit=arguments.time_limit, seed=k, **options) for k in seeds]
        cost, solutions = mean(run.cost for run in narrow), int(mean(run.solutions for run in narrow))
        wide = mean(
            solve(problem, ants=WIDTHS[-1], max_solutions=WORK * solutions, seed=k, **options).cost for k in seeds
        )
        ladder = [
            mean(solve(problem, ants=ants, iterations=arguments.iterations, seed=k, **options).cost for k in seeds)
            for ants in WIDTHS
        ]
        changes.append(gap(wide, cost))
        row(
            [
                path.stem,
                f"{cost:,.0f}",
                f"{solutions:,}",
                f"{wide:,.0f}",
                f"{changes[-1]:+.1f}%",
                *(f"{c:,.0f}" for c in ladder),
            ]
        )
    print(f"\nMean change: {mean(changes):+.2f}%")


if __name__ == "__main__":
    main()
