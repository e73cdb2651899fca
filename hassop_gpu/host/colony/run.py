"""One problem's run: a stage for each possible start, until a limit or a proof ends it."""

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...model.instance import Instance
from ...options import Options
from .. import interrupts
from ..backends.nests import Nest
from ..clock import Clock
from ..prepare.best_ways import with_best_ways
from ..prepare.first_order import any_route, first_route
from ..prepare.places import places_of
from ..prepare.warm_start import complete
from .incumbent import Incumbent
from .limits import Limits
from .setup import Setup
from .stage import Found, Stage


def possible_starts(instance: Instance) -> list[int | None]:
    """The starts that each need a search of their own: one, except for a round trip with free ends.

    There, a first job that no rule mentions could as well come last, so only those that must precede another count.
    """
    if not instance.round_trip or instance.start is not None or instance.end is not None:
        return [instance.start]
    leads = np.diff(instance.rules.starts) > 0
    leads[0] = True
    return [*np.flatnonzero(leads & (instance.rules.waiting == 0)).tolist()]


class Run:
    """A loop calls `begin_round`, `host_work` and `end_round` until `stop_reason` is set."""

    def __init__(
        self, instance: Instance, options: Options, ants: int, backend: str, clock: Clock, initial: Array | None = None
    ) -> None:
        """`initial` is a feasible order of jobs, which may leave jobs out."""
        self.instance, self.options, self.ants, self.backend = instance, options, ants, backend
        self.limits = Limits(options, clock)
        self.stop_reason: str | None = None
        self.on_improvement: Callable[[], object] | None = None  # returns whether to stop
        self._places = None if options.preset == "paper" else places_of(instance)
        self._starts = possible_starts(instance)
        self._settled: int | float = math.inf  # a bound for the starts that are done with
        self._announced = False

        if initial is not None:
            initial = complete(
                instance, instance.route(initial), lambda: self._first_route(self._starts[0]), options.preset == "paper"
            )
            initial = with_best_ways(instance, initial, always=True)
            if instance.start is None and self._starts != [None]:
                first, others = int(instance.jobs(initial[0])), self._starts if len(instance.rules) else []
                self._starts = [first, *(job for job in others if job != first)]
        self._start = self._starts.pop(0)
        route = self._first_route(self._start)
        if initial is not None and instance.cost(initial) <= instance.cost(route):
            route = initial
        self.incumbent = Incumbent(instance, route, clock)
        self._begin_stage(route)

    def begin_round(self) -> Nest | None:
        """The nest, if it has work for the back end."""
        if not self._announced:
            self._announce()
        return None if self.stop_reason else self.stage.begin_round()

    def host_work(self, threads: int, crowd: int = 1) -> None:
        """`crowd` runs take turns on this thread."""
        self.stage.host_work(threads, crowd)

    def end_round(self) -> None:
        self._take(self.stage.end_round(self.stop_reason is not None))
        if not self.stage.in_round:
            self._take_bound()
        if self.stop_reason is None:
            met = self.limits.met(self.incumbent.cost, self.stage.between_rounds)
            self.stop_reason = "interrupted" if interrupts.requested() else met
            if self.stop_reason and self.stage.in_round:
                self._take(self.stage.end_round(stopping=True))

    def move_to_cpu(self, ants: int) -> None:
        """Go on from the best order, after the device has lost its state."""
        self.backend, self.ants = "cpu", min(ants, self.ants)
        best = self.incumbent.route
        fits = self._start in (None, self.instance.jobs(best[0]))
        self._begin_stage(best if fits else self._first_route(self._start))

    def _first_route(self, start: int | None) -> Array:
        try:
            return first_route(self.instance, start, self._places)
        except KeyboardInterrupt:  # while it was being compiled
            self.stop_reason = "interrupted"
            return any_route(self.instance, start)

    def _begin_stage(self, route: Array) -> None:
        fixed_start = self._start is not None
        setup = Setup(self.instance, self._places, route, fixed_start, self.options, self.ants, self.limits)
        self.stage = Stage(setup)
        self._take((route, self.stage.cost, self.limits.counts.iterations))

    def _take(self, found: Found | None) -> None:
        if found is not None:
            counts, improves = self.limits.counts, self.incumbent.offer(found[0], found[1])
            if self.incumbent.route is found[0]:
                counts.improved_at, counts.improved_when = found[2], self.limits.clock.seconds()
            if improves and self._announced:
                self._announce()

    def _announce(self) -> None:
        self._announced = True
        if self.on_improvement and self.incumbent.cost < math.inf and self.on_improvement():
            self.stop_reason = self.stop_reason or "callback"

    def _take_bound(self) -> None:
        incumbent, setup, prover = self.incumbent, self.stage.setup, self.stage.setup.prover
        if setup.plain_bound is not None:
            incumbent.raise_bound(incumbent.rounded_down(setup.plain_bound))
        finished = False
        if prover is not None:
            exact = None if setup.exact is None else self.stage.cost
            bound = incumbent.bound_from(prover) if exact is None else exact
            finished = (
                exact is not None or bound >= incumbent.cost or (prover.proved and self.instance.first_ways is None)
            )
            if (
                finished
                and exact is None
                and bound < incumbent.cost < math.inf
                and prover.improved
                and self.stop_reason is None
            ):
                # The scale was chosen for a much costlier first order. From this one, it can be finer.
                self._begin_stage(setup.route)
                return
            if finished:
                self._settled = min(self._settled, bound)
            if self._starts:
                incumbent.ensure_bound()
            else:
                incumbent.raise_bound(min(self._settled, bound))
        if incumbent.cost <= incumbent.bound and incumbent.cost < math.inf:
            self.stop_reason = "optimal"
        elif finished and not self._starts:
            self.stop_reason = "exhausted"
        elif finished and self.stop_reason is None:
            self._start = self._starts.pop(0)
            self._begin_stage(self._first_route(self._start))
