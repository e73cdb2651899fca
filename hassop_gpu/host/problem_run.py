"""A run together with the user's problem: names go in, and a checked Result comes out."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..construct.best_modes import with_best_modes
from ..construct.warm_start import implied_fault
from ..errors import InputError, SolveError
from ..model.contradictions import LATENESS_ADVICE
from ..model.presolve import Presolve
from ..model.problem import Problem, checked_cost, describe_forbidden_arcs, describe_violations, instance_of, labels_of
from ..model.replanning import Start
from ..model.steps import Steps
from ..notices import all_warnings
from ..options import Options
from ..plan.plan import Plan
from ..result import Progress, Result, gap_between
from ..runtime.clock import Clock
from .run.run import Run

MODES_SECONDS, UNTIMED_MODES_SECONDS, MODES_SHARE = 0.9, 30.0, 0.05
Callback = Callable[[Result], object]


def _starting_jobs(problem: Problem, presolve: Presolve, jobs: Array) -> Array:
    """The solver's, for an order of the user's jobs. Raises InputError unless those that it lacks can be put in."""
    if broken := implied_fault(presolve.original.rules, jobs):
        raise InputError(f"the order breaks the rule {labels_of(problem).spell(*broken)}")
    if presolve.chains is None:
        return jobs
    chains, instance = presolve.chains.contract(jobs), presolve.chains.instance
    misplaced = (instance.start in chains[1:]) or (instance.end in chains[:-1]) or implied_fault(instance.rules, chains)
    if misplaced or instance.rules.broken_by(chains):
        raise InputError("the jobs that it lacks cannot be put directly beside those that they belong to")
    return chains


def _times_of(problem: Problem, route: Array) -> dict[str, Any]:
    """The fields of a Result that times and loads give."""
    times = labels_of(problem).times
    if times is None:
        return {}
    found = times.reported(route, problem.round_trip)
    if times.prices is not None:
        found["arc_cost"], found["lateness_cost"] = instance_of(problem).objective.parts(route)
    return found


class ProblemRun:
    def __init__(self, start: Start, plan: Plan, options: Options, clock: Clock) -> None:
        self._presolve = presolve = start.searched
        self._start = start
        self.warnings = start.warnings
        self._clock = clock
        given = start.initial
        try:
            jobs = None if given is None else _starting_jobs(start.problem, presolve, given)
        except InputError as error:
            raise InputError(f"the initial order cannot be used: {error}") from None
        self.run = Run(presolve.solvable, plan, options, clock, jobs)
        self._best: tuple[Array, int | float] | None = None
        if given is not None and len(given) == presolve.original.n and presolve.solvable.lacks_modes:
            route = with_best_modes(
                presolve.original, presolve.original.route(given), math.inf
            )  # the search may lack them
            self._best = route, self._checked_cost(route)

    def _time_for_modes(self) -> float:
        """The seconds that finding the best ways may take, after the run has met its limit."""
        limit = self.run.limits.seconds
        if self.run.stop_reason in (None, "interrupted"):
            return MODES_SECONDS
        return UNTIMED_MODES_SECONDS if limit is None else max(MODES_SECONDS, limit * MODES_SHARE)

    def _best_route(self) -> tuple[Array, int | float]:
        """The best route and its cost, in the user's problem, and with the best ways for its order.

        Those may make an earlier order the cheapest.
        """
        presolve = self._presolve
        route = presolve.original_route(self.run.incumbent.route)
        if self.run.stop_reason != "optimal" or presolve.sample:
            route = with_best_modes(presolve.original, route, self._time_for_modes())
        cost = self._checked_cost(route)
        if not presolve.has_modes or self._best is None or cost <= self._best[1]:
            self._best = route, cost
        return self._best

    def _checked_cost(self, route: Array) -> int | float:
        """Check and price a route on the user's own problem, and not on the one that was derived for the search."""
        problem = self._start.problem
        frozen = self._start.frozen
        if frozen is not None and not np.array_equal(instance_of(problem).jobs(route[: len(frozen)]), frozen):
            raise SolveError("the order that was found does not begin with the frozen jobs")
        return checked_cost(problem, route)

    def result(self) -> Result:
        """Raises SolveError if the best order uses a forbidden arc, or is late. The error then carries that order."""
        run = self.run
        incumbent = run.incumbent
        problem = self._start.problem
        instance = instance_of(problem)
        labels = labels_of(problem)
        route, cost = self._best_route()
        is_impossible = run.stop_reason == "exhausted"
        if cost == math.inf or (labels.times and instance.objective.lateness(route) == math.inf):
            verdict = "no order avoids" if is_impossible else "no order was found that avoids"
            verdict = verdict.replace("avoids", "is on time and avoids") if labels.times else verdict
            raise SolveError(
                f"{verdict} the forbidden arcs; the best one uses {describe_forbidden_arcs(problem, route)}"
            )
        incumbent.ensure_bound()
        faults = describe_violations(problem, route)
        bound = cost if incumbent.bound >= incumbent.cost else min(incumbent.bound, cost)
        history, stop_reason = incumbent.history(), run.stop_reason or "running"
        if self._presolve.sample:  # its bounds and proofs do not hold, but no distance is below 0
            bound, stop_reason = type(cost)(0), "exhausted" if stop_reason == "optimal" else stop_reason
            history = [point._replace(lower_bound=bound) for point in history]
        if self._presolve.has_modes and cost < incumbent.cost:
            history.append(Progress(self._clock.seconds(), cost, bound))
        changes, changeover_cost = labels.families.changes_along(instance, route) if labels.families else (None, None)
        times = _times_of(problem, route)
        result = Result(
            name=self._start.problem.name,
            cost=cost,
            lower_bound=bound,
            gap=gap_between(cost, bound),
            optimal=bound == cost and not faults,
            order=labels.order_of(instance.jobs(route)),
            ways=labels.ways_of(route),
            changes=changes,
            changeover_cost=changeover_cost,
            stop_reason=stop_reason,
            iterations=run.limits.counts.iterations,
            solutions=run.limits.counts.solutions,
            seconds=self._clock.seconds(),
            compile_seconds=self._clock.compile_seconds(),
            backend=run.context.plan.backend,
            preset=run.limits.options.preset,
            ants=run.context.plan.search.ants,
            seed=run.limits.options.seed,
            history=history,
            feasible=not faults,
            warnings=all_warnings(self.warnings),
            _steps=Steps.of(instance, labels, route, bool(times.get("late_by") or faults)),
            **times,
        )
        if faults:
            verdict = "no order keeps" if is_impossible else "no order was found that keeps"
            advice = f" ({LATENESS_ADVICE})" * bool(result.late_jobs)
            raise SolveError(
                f"{verdict} to all windows and loads{advice}; in the least late one found, {faults}", result
            )
        return result
