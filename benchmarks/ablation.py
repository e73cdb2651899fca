"""What each ingredient of the default search is worth: the change in mean cost when it is taken out."""

from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, nullcontext
from statistics import mean
from typing import Any
from unittest.mock import patch

import numpy as np
from common import gap, header, instance_parser, instances, row, warm_up

from hassop_gpu import solve
from hassop_gpu.host.colony import annealing, guided, stage
from hassop_gpu.host.prepare import assignment
from hassop_gpu.host.proofs import beam, cycles
from hassop_gpu.kernels.layout import Field


def _no_duals(costs: Any, affordable: Any) -> Generator[None, None, Any]:
    yield
    return 0, np.full(len(costs), assignment.FREE)


def _rates(**rates: int) -> Callable[[], AbstractContextManager[Any]]:
    return lambda: patch.dict(guided.RATES, {Field[name]: rate for name, rate in rates.items()})


WITHOUT: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "nothing": nullcontext,
    "beam": lambda: patch.object(stage.BeamPlan, "work", lambda *arguments: []),
    "prices": lambda: patch.object(beam, "PRICED_WIDTH", 2**62),
    "cycle branching": lambda: patch.object(cycles, "BRANCHES_PER_NODE", 0),
    "duals": lambda: patch.object(stage, "reduce_costs", _no_duals),
    "centring": lambda: patch.object(assignment, "_centre", lambda *arguments: iter(())),
    "annealing": lambda: patch.object(annealing.Annealing, "temperature", lambda *arguments: 0),
    "pheromone updates": _rates(RHO=0, PHI=0),
    "trail steps": _rates(TRAIL_CHANCE=0),
    "skip steps": _rates(TRAIL_CHANCE=256),
    "focus": _rates(FOCUS_CHANCE=0),
    "pinning": _rates(PIN_CHANCE=0),
}


def main() -> None:
    parser = instance_parser(__doc__, seconds=2, seeds=3, threads=1)
    parser.add_argument("--without", nargs="+", choices=list(WITHOUT)[1:], default=list(WITHOUT)[1:])
    parser.add_argument("--no-beam", dest="beam", action="store_false", help="so that it does not mask the colony")
    arguments = parser.parse_args()
    options = {"backend": "cpu", **{key: getattr(arguments, key) for key in ("time_limit", "threads", "beam")}}
    problems = list(instances(arguments))
    warm_up()
    header("Without", *(path.stem for path, _ in problems), "Mean")
    whole: list[float] = []
    for name in ("nothing", *arguments.without):
        with WITHOUT[name]():
            costs = [mean(solve(p, seed=1 + k, **options).cost for k in range(arguments.seeds)) for _, p in problems]
        if whole:
            changes = [gap(cost, base) for cost, base in zip(costs, whole, strict=True)]
            row([name, *(f"{change:+.1f}%" for change in (*changes, mean(changes)))])
        else:
            whole = costs
            row(["nothing: the cost", *(f"{cost:,.0f}" for cost in costs), ""])


if __name__ == "__main__":
    main()
