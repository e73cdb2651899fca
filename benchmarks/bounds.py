"""The gap between the cost and the lower bound as a run ends, and the proofs. No bound may exceed a best-known cost."""

from statistics import mean

from common import best_known, header, instance_parser, instances, name_of, row, warm_up

from hassop_gpu import solve


def main() -> None:
    parser = instance_parser(__doc__, seconds=10, seeds=1, threads=1)
    parser.add_argument("--column", default="best_known", help="of --best")
    arguments = parser.parse_args()
    known, gaps = best_known(arguments.best, arguments.column), []
    warm_up()
    header("Instance", "Best known", "Cost", "Bound", "Gap", "Seconds")
    for path, problem in instances(arguments):
        for seed in range(1, arguments.seeds + 1):
            result = solve(
                problem, time_limit=arguments.time_limit, threads=arguments.threads, seed=seed, backend="cpu"
            )
            best = known.get(name_of(path), result.cost)
            if result.lower_bound > best + 1e-9 * abs(best):
                raise SystemExit(f"{path}: the bound {result.lower_bound} is above the best-known cost")
            costs = (f"{each:.10g}" for each in (best, result.cost, result.lower_bound))
            row([name_of(path), *costs, f"{result.gap:.2%}", f"{result.seconds:.2f}"])
            gaps.append(result.gap)
    print(f"\nMean gap {mean(gaps):.2%}; {gaps.count(0)} of {len(gaps)} proved.")


if __name__ == "__main__":
    main()
