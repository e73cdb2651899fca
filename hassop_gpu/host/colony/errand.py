"""A run together with the user's problem: names go in, and a checked Result comes out."""

import math
from collections.abc import Callable, Hashable, Iterable

from ...errors import InputError, SolveError
from ...model.problem import Problem, named_of
from ...options import Options
from ...result import Result
from ..clock import Clock
from ..prepare.warm_start import check_partial
from . import sizing
from .run import Run

Callback = Callable[[Result], object]


class Errand:
    def __init__(
        self, problem: Problem, options: Options, ants: int, backend: str,
        clock: Clock | None = None, initial: Iterable[Hashable] | None = None,
    ) -> None:  # fmt: skip
        self._named, self._name, self._clock = named_of(problem), problem.name, clock or Clock()
        sizing.check_host_memory(self._named.instance, options.preset, ants)
        route = None
        if initial is not None:
            try:
                check_partial(self._named, route := self._named.route(initial))
            except InputError as error:
                raise InputError(f"the initial order cannot be used: {error}") from None
        self.run = Run(self._named.instance, options, ants, backend, self._clock, route)

    def result(self) -> Result:
        """Raises SolveError if the best order uses a forbidden arc."""
        run, record, named = self.run, self.run.record, self._named
        cost = named.checked_cost(record.route)
        if cost == math.inf:
            verdict = "no order avoids" if run.stop_reason == "exhausted" else "no order was found that avoids"
            raise SolveError(f"{verdict} the forbidden arcs; the best one uses {named.forbidden_in(record.route)}")
        record.ensure_bound()
        bound = min(record.bound, cost)
        return Result(
            name=self._name,
            cost=cost,
            lower_bound=bound,
            gap=(cost - bound) / max(abs(cost), abs(bound)) if bound < cost else 0.0,
            optimal=bound == cost,
            order=named.order(record.route),
            stop_reason=run.stop_reason or "running",
            iterations=run.limits.counts.iterations,
            solutions=run.limits.counts.solutions,
            seconds=self._clock.seconds(),
            compile_seconds=self._clock.compile_seconds(),
            backend=run.backend,
            preset=run.options.preset,
            ants=run.ants,
            seed=run.options.seed,
            history=record.history(),
        )
