"""The paper's comparison of its local-search variants, at equal time."""

from statistics import mean
from typing import Any

from common import best_known, gap, header, instance_parser, instances, row, warm_up

from hassop_gpu import solve


def main() -> None:
    arguments = instance_parser(__doc__, seconds=1, seeds=1, threads=2).parse_args()
    known, problems = best_known(arguments.best), list(instances(arguments))
    warm_up(preset="paper")

    def mean_gap(**variant: Any) -> str:
        options = {"time_limit": arguments.time_limit, "threads": arguments.threads, "backend": "cpu", **variant}
        gaps = [
            gap(solve(problem, preset="paper", seed=1 + k, **options).cost, known[path.stem])
            for path, problem in problems
            for k in range(arguments.seeds)
        ]
        return f"{mean(gaps):.1f}%"

    header("Selection", "First `j`", "First `i`", "First `h`", "`best`", "OR-exchange, first `i`")
    for selection in ("sequential", "dont-look", "stack"):
        firsts = [mean_gap(selection=selection, exchange_first=rule) for rule in "jih"]
        best = mean_gap(exchange_first="best") if selection == "sequential" else ""  # it has no selection
        row([selection, *firsts, best, mean_gap(selection=selection, or_exchange=True)])


if __name__ == "__main__":
    main()
