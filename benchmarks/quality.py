"""A table of gaps to the best-known costs, over seeds."""

import json
from pathlib import Path
from statistics import mean

from common import best_known, gap, header, instance_parser, instances, name_of, row, warm_up

from hassop_gpu import solve

SMALL = 100  # below this, one unit of cost is a large gap, so the difference is reported


def main() -> None:
    parser = instance_parser(__doc__, seconds=10, seeds=3, threads=2)
    parser.add_argument("--column", default="best_known", help="of --best")
    parser.add_argument("--preset", default="default")
    parser.add_argument("--backend", default="cpu")
    parser.add_argument("--no-beam", dest="beam", action="store_false")
    parser.add_argument("--records", type=Path, help="a folder for results that beat the best-known cost")
    arguments = parser.parse_args()
    options = {key: getattr(arguments, key) for key in ("preset", "backend", "beam", "threads")}
    known = best_known(arguments.best, arguments.column)
    warm_up(**options)

    outcomes: list[tuple[float, float]] = []
    proofs = 0
    header("Instance", "Nodes", "Best known", "Mean cost", "Least", "Mean gap", "Proved", "Seconds")
    for path, problem in instances(arguments):
        runs = [solve(problem, time_limit=arguments.time_limit, seed=1 + k, **options) for k in range(arguments.seeds)]
        cost, least, best = (
            mean(run.cost for run in runs),
            min(runs, key=lambda run: run.cost),
            known.get(name_of(path)),
        )
        proved, seconds = sum(run.optimal for run in runs), mean(run.seconds for run in runs)
        shown = f"{gap(cost, best):.2f}%" if best else ""
        row(
            [
                name_of(path),
                len(problem),
                f"{best:.10g}" if best else "",
                f"{cost:.1f}",
                f"{least.cost:.10g}",
                shown,
                f"{proved}/{len(runs)}",
                f"{seconds:.2f}",
            ]
        )
        proofs += proved == len(runs)
        if best:
            outcomes.append((cost, best))
            if least.cost < best - 1e-6 and arguments.records:
                arguments.records.mkdir(parents=True, exist_ok=True)
                (arguments.records / f"{name_of(path)}.json").write_text(json.dumps(least.to_dict()))

    if outcomes:
        large = [gap(cost, best) for cost, best in outcomes if best >= SMALL]
        excess = max((cost - best for cost, best in outcomes if best < SMALL), default=0)
        reached = sum(cost <= best + 1e-6 for cost, best in outcomes)
        print(f"\nBest known on {reached} of {len(outcomes)}; {proofs} proved.")
        print(f"Mean gap {mean(gap(*outcome) for outcome in outcomes):.3f}%.")
        print(f"From {SMALL} up: mean gap {mean(large or [0]):.3f}%. Below: at most {excess:g} above the best known.")


if __name__ == "__main__":
    main()
