"""The mean gap with an ingredient of the default search taken out, at equal work and without the beam.

With `--ants` and `--iterations`, the work is counted, and the costs are those that a GPU would give. The gap is to the
best-known cost, or else to the least that any of these runs finds.
"""

from contextlib import ExitStack
from statistics import mean
from typing import Any
from unittest.mock import patch

from common import best_known, gap, header, instance_parser, instances, name_of, row, warm_up

from hassop_gpu import Problem, solve
from hassop_gpu.host.run import setup
from hassop_gpu.host.searches import annealing
from hassop_gpu.host.searches.guided import parameters
from hassop_gpu.host.searches.guided import search as guided
from hassop_gpu.kernels.layout import Field


def _changed(change: Any) -> list[Any]:
    return [patch.dict(table, change(table)) for table in (parameters.GEOMETRIC, parameters.OTHER, parameters.LARGE)]


WITHOUT = {
    "nothing": list,
    "selection": lambda: [patch.object(parameters, "REPLACED", 0)],
    "trials": lambda: [patch.object(setup, "distant_ties", lambda *_: None)],  # and a crowd's own first orders
    "rebuilds": lambda: _changed(lambda table: {Field.REBUILDS: 0}),
    "swaps": lambda: _changed(lambda table: {Field.SWAPS: table[Field.REBUILDS]}),
    "annealing": lambda: [patch.object(annealing, "cooled", lambda *_: 0)],
}


def costs_without(ingredient: str, problem: Problem, seeds: int, options: dict[str, Any]) -> list[float]:
    with ExitStack() as stack:
        for change in WITHOUT[ingredient]():  # type: ignore[operator]
            stack.enter_context(change)
        guided.layout_of.cache_clear()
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
