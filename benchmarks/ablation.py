"""The mean gap with an ingredient of the default search taken out, at equal work and without the beam.

With `--ants` and `--iterations`, the work is counted, and the costs are those that a GPU would give. The gap is to the
best-known cost, or else to the least that any of these runs finds.
"""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from statistics import mean
from typing import Any
from unittest.mock import patch

from common import best_known, gap, header, instance_parser, instances, name_of, row, warm_up

from hassop_gpu import Problem, solve
from hassop_gpu.plan.thresholds import THRESHOLDS
from hassop_gpu.searches.annealing import kind
from hassop_gpu.searches.annealing.parameters import Parameters, tuned


def _with(change: Callable[[Parameters], dict[str, Any]]) -> Any:
    return patch.object(kind, "tuned", lambda *given: replace(usual := tuned(*given), **change(usual)))


WITHOUT: dict[str, Callable[[], Any]] = {
    "nothing": nullcontext,
    "selection": lambda: _with(lambda usual: {"replaced": 0}),
    "trials": lambda: patch.dict(vars(THRESHOLDS), trials_up_to=0),  # and a crowd's own first orders
    "rebuilds": lambda: _with(lambda usual: {"rebuilds": 0}),
    "swaps": lambda: _with(lambda usual: {"swaps": usual.rebuilds}),
    "annealing": lambda: _with(lambda usual: {"hot": 0, "cold": 0}),
}


def costs_without(ingredient: str, problem: Problem, seeds: int, options: dict[str, Any]) -> list[float]:
    with WITHOUT[ingredient]():
        kind._tuned_layout.cache_clear()
        return [solve(problem, seed=1 + k, beam=False, backend="cpu", **options).cost for k in range(seeds)]


def main() -> None:
    parser = instance_parser(__doc__, seconds=2, seeds=5, threads=1)
    parser.add_argument("--ants", type=int)
    parser.add_argument("--iterations", type=int)
    parser.add_argument("--without", nargs="+", choices=list(WITHOUT)[1:], default=["annealing"])
    arguments = parser.parse_args()
    options = {"threads": arguments.threads, "ants": arguments.ants, "iterations": arguments.iterations}
    options["time_limit"] = None if arguments.iterations else arguments.time_limit
    known, ingredients, table = best_known(arguments.best), ["nothing", *arguments.without], []
    warm_up()
    header("Instance", *(f"Without {ingredient}" for ingredient in ingredients))
    for path, problem in instances(arguments):
        costs = [costs_without(ingredient, problem, arguments.seeds, options) for ingredient in ingredients]
        best = known.get(name_of(path)) or min(map(min, costs))
        table.append([gap(mean(each), best) for each in costs])
        row([name_of(path), *(f"{each:.2f}%" for each in table[-1])])
    row(["Mean", *(f"{mean(column):.2f}%" for column in zip(*table, strict=True))])


if __name__ == "__main__":
    main()
