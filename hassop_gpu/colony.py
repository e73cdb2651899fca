"""The class `Colony`, which runs HAS-SOP one iteration at a time, and shows its orders and its pheromone."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Self

from .errors import InputError, SolveError
from .host.stepped_run import SteppedRun
from .model.arc_weights import arc_weights_of
from .model.problem import Problem
from .model.replanning import warm_start_of
from .options import PRESETS_OF_GROUP, OptionGroup, Options, specs_in
from .result import Result
from .runtime.clock import Clock
from .solver import check_is_problem, plan_for


@dataclass(frozen=True, eq=False)
class Step:
    """What the ants made in one iteration. The arrays are the caller's: NumPy's on the CPU, and CuPy's on a GPU.

    Attributes:
        iteration: Its number, counted from 1.
        orders: Integers of shape (ants, n), with each ant's order after its local search. A job is given by its index
            in `problem.names`.
        built: The same orders as they were built, before the local search.
        costs: Floats of shape (ants,), with the cost of each of the `orders` in the user's numbers. It is infinite for
            one that takes a forbidden arc, or splits a family that must stay together.
    """

    iteration: int
    orders: Any
    built: Any
    costs: Any


class Colony:
    """A colony of HAS-SOP that the caller drives. Close it, or use it in a `with` block, to free its memory at once.

    Args:
        problem: The problem to solve. It may have no ways, time windows or loads.
        preset: "paper" or "colony".
        initial, heuristic, pheromone: As in `solve`.
        options: The options of `solve` that apply to these presets, such as `ants`, `seed`, `backend`, `q0` and
            `local_search`. There are no limits, since the caller decides when to stop.

    Raises:
        InputError: An option or an array cannot be used.
        SolveError: The GPU asked for is missing, too small or has failed. A step may raise this too.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        preset: str = "paper",
        initial: Iterable[Hashable] | None = None,
        heuristic: Any = None,
        pheromone: Any = None,
        **options: Any,
    ) -> None:
        clock = Clock()
        check_is_problem(problem, "Colony")
        checked = _checked_options(preset, options)
        start = warm_start_of(problem, initial, checked.freeze)
        weights = arc_weights_of(problem, start.presolve, heuristic, pheromone)
        plan = plan_for(start, checked)
        self.problem = problem
        self.ants = plan.search.ants
        self.backend = plan.backend
        self._run: SteppedRun | None = SteppedRun(start, plan, checked, clock, weights)
        self._last_best: Result | SolveError | None = None

    def step(self) -> Step:
        """Let every ant build and improve an order, update the pheromone, and return the orders.

        After Ctrl-C, the next call goes on with the same iteration.
        """
        run = self._open_run()
        iteration = run.iterate()
        return Step(iteration, *run.orders_and_costs())

    @property
    def best(self) -> Result:
        """The best order so far, checked and priced on the problem. It can still be read once the colony is closed."""
        if self._run:
            return self._run.result()
        if isinstance(self._last_best, Result):
            return self._last_best
        raise SolveError(str(self._last_best))

    @property
    def pheromone(self) -> Any:
        """The pheromone on each arc, in multiples of its initial level. Changes to this array count in the next step.

        Its shape is (n, n), or that of `candidates` if there are those. Either shape may be assigned.
        """
        return self._open_run().lend_pheromone()

    @pheromone.setter
    def pheromone(self, levels: Any) -> None:
        self._open_run().set_pheromone(levels)

    @property
    def candidates(self) -> Any:
        """The job that each item of `pheromone` leads to, or -1 for none. It is None without candidate lists."""
        return self._open_run().candidates()

    def close(self) -> None:
        """Free the colony's memory. The arrays that it has returned stay valid."""
        if self._run is None:
            return
        try:
            self._last_best = self._run.result()
        except SolveError as error:
            self._last_best = SolveError(str(error))  # The traceback would keep the memory.
        self._run.close()
        self._run = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _open_run(self) -> SteppedRun:
        if self._run is None:
            raise InputError("this colony is closed")
        return self._run


def _checked_options(preset: str, options: dict[str, Any]) -> Options:
    if preset not in PRESETS_OF_GROUP[OptionGroup.PAPER]:
        raise InputError(f"a Colony's preset must be paper or colony, not {preset!r}")
    for spec in specs_in(OptionGroup.LIMITS):
        if options.get(spec.name) is not None:
            raise InputError(f"a Colony has no {spec.name}: it makes one iteration each time that `step` is called")
    given = {name: value for name, value in options.items() if value is not None}
    return Options.of(as_flags=False, preset=preset, time_limit=math.inf, **given)
