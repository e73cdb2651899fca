"""A run together with the user's problem. The user's names go in, and a checked `Result` comes out."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import __version__
from ..arrays import Array
from ..backends.devices import DeviceFailure
from ..construct.best_modes import with_best_modes
from ..construct.warm_start import implied_violation
from ..errors import InputError, SolveError
from ..model.arc_weights import ArcWeights
from ..model.contradictions import LATENESS_ADVICE
from ..model.presolve import Presolve
from ..model.problem import Problem, checked_cost, describe_forbidden_arcs, describe_violations, instance_of, labels_of
from ..model.replanning import WarmStart
from ..model.steps import Steps
from ..notices import all_warnings
from ..options import Options
from ..plan.plan import Plan
from ..plan.record import hardware_of, options_used
from ..result import Progress, Result, gap_between
from ..runtime.clock import Clock
from .run import Run

# After the run, choosing the best modes for its order may take a share of the time limit, but at least these seconds.
MODES_SHARE = 0.05
LEAST_MODES_SECONDS = 0.9
UNLIMITED_MODES_SECONDS = 30.0  # It may take this long if there is no time limit.

Callback = Callable[[Result], object]


def _starting_jobs(problem: Problem, presolve: Presolve, jobs: Array) -> Array:
    """Convert an order of the user's jobs to the solver's. Raise InputError if the missing jobs cannot be inserted."""
    if broken := implied_violation(presolve.original.rules, jobs):
        raise InputError(f"the order breaks the rule {labels_of(problem).spell(*broken)}")
    if presolve.chains is None:
        return jobs
    chains = presolve.chains.contract(jobs)
    instance = presolve.chains.instance
    has_misplaced_end = instance.start in chains[1:] or instance.end in chains[:-1]
    if has_misplaced_end or implied_violation(instance.rules, chains) or instance.rules.broken_by(chains):
        raise InputError("the jobs that it lacks cannot be put directly beside those that they belong to")
    return chains


def _times_of(problem: Problem, route: Array) -> dict[str, Any]:
    """Return the fields of a Result that follow from times and loads."""
    times = labels_of(problem).times
    if times is None:
        return {}
    found = times.result_fields(route, problem.round_trip)
    if times.prices is not None:
        found["arc_cost"], found["lateness_cost"] = instance_of(problem).objective.arc_and_lateness_costs(route)
    return found


class ProblemRun:
    """Translates the user's initial order for a run, and the run's best order for the user."""

    def __init__(
        self, start: WarmStart, plan: Plan, options: Options, clock: Clock, weights: ArcWeights | None = None
    ) -> None:
        presolve = start.presolve
        given = start.initial
        try:
            jobs = None if given is None else _starting_jobs(start.problem, presolve, given)
        except InputError as error:
            raise InputError(f"the initial order cannot be used: {error}") from None
        self.run = Run(presolve.solvable, plan, options, clock, jobs, weights)
        self.warnings = start.warnings
        self._presolve = presolve
        self._start = start
        self._clock = clock
        self._best: tuple[Array, int | float] | None = None
        if given is not None and len(given) == presolve.original.n and presolve.solvable.lacks_modes:
            # The search may lack the modes that make the user's order cheap, so that order is kept here.
            route = with_best_modes(presolve.original, presolve.original.route(given), math.inf)
            self._best = (route, self._checked_cost(route))

    def recover_from(self, failure: DeviceFailure) -> None:
        """Finish on the CPU after the GPU has failed. If the user has demanded CUDA, raise with the best order."""
        run = self.run
        if run.is_finished:  # Only a round that it no longer needed was lost.
            return
        run.complete_beam_pass()
        if run.budget.options.backend == "cuda":
            run.stop("device_failure")
            raise DeviceFailure(f"{failure}; the best order so far is kept", self.result())
        if run.stop_reason:  # A limit had been met, and only the device's last improvements are lost.
            run.stop(run.stop_reason)
            return
        run.move_to_cpu()
        run.solve()

    def _time_for_modes(self) -> float:
        limit = self.run.budget.options.time_limit
        if self.run.stop_reason in (None, "interrupted"):
            return LEAST_MODES_SECONDS
        if limit is None:
            return UNLIMITED_MODES_SECONDS
        return max(LEAST_MODES_SECONDS, limit * MODES_SHARE)

    def _best_route(self) -> tuple[Array, int | float]:
        """Return the best route in the user's problem, with the best modes for its order, and its cost.

        With the best modes, an order that an earlier call returned may turn out to be the cheapest.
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

    def _refuse_forbidden_arcs(self, route: Array, cost: float) -> None:
        problem = self._start.problem
        has_times = labels_of(problem).times is not None
        if cost == math.inf or (has_times and instance_of(problem).objective.lateness(route) == math.inf):
            demand = "is on time and avoids" if has_times else "avoids"
            arcs = describe_forbidden_arcs(problem, route)
            raise SolveError(f"{self._no_order()} {demand} the forbidden arcs; the best one uses {arcs}")

    def _no_order(self) -> str:
        """Return the beginning of a message, which says whether it is proved that no order is feasible."""
        return "no order" if self.run.stop_reason == "exhausted" else "no order was found that"

    def _bound_and_history(self, cost: int | float) -> tuple[int | float, list[Progress]]:
        incumbent = self.run.incumbent
        incumbent.ensure_bound()
        bound = cost if incumbent.bound >= incumbent.cost else min(incumbent.bound, cost)
        history = incumbent.history()
        if self._presolve.sample:  # Bounds on a sample of the modes do not hold, but no distance is below 0.
            bound = type(cost)(0)
            history = [point.with_bound(bound) for point in history]
        if self._presolve.has_modes and cost < incumbent.cost:
            counts = self.run.budget.counts
            history.append(Progress(self._clock.seconds(), cost, bound, counts.iterations, counts.solutions))
        return bound, history

    def _iterations_and_solutions(self, history: list[Progress]) -> tuple[int, int]:
        """Return the work of the run. One that has met its target counts only up to the iteration that did so."""
        target = self.run.budget.options.target
        if self.run.stop_reason == "target" and target is not None:
            for point in history:
                if point.cost <= target:
                    return point.iteration, point.solutions
        return self.run.budget.counts.iterations, self.run.budget.counts.solutions

    def result(self) -> Result:
        """Return the best order so far, checked and priced on the user's problem.

        Raises:
            SolveError: The order uses a forbidden arc, or is late. In the second case the error carries the result.
        """
        run = self.run
        problem = self._start.problem
        instance = instance_of(problem)
        labels = labels_of(problem)
        route, cost = self._best_route()
        self._refuse_forbidden_arcs(route, cost)
        violations = describe_violations(problem, route)
        bound, history = self._bound_and_history(cost)
        stop_reason = run.stop_reason or "running"
        if self._presolve.sample and stop_reason == "optimal":
            stop_reason = "exhausted"
        changes, changeover_cost = labels.families.changes_along(instance, route) if labels.families else (None, None)
        times = _times_of(problem, route)
        iterations, solutions = self._iterations_and_solutions(history)
        result = Result(
            name=problem.name,
            cost=cost,
            lower_bound=bound,
            gap=gap_between(cost, bound),
            optimal=bound == cost and not violations,
            order=labels.order_of(instance.jobs(route)),
            ways=labels.ways_of(route),
            changes=changes,
            changeover_cost=changeover_cost,
            stop_reason=stop_reason,
            iterations=iterations,
            solutions=solutions,
            seconds=self._clock.seconds(),
            compile_seconds=self._clock.compile_seconds(),
            backend=run.context.plan.backend,
            preset=run.budget.options.preset,
            ants=run.context.plan.search.ants,
            seed=run.budget.options.seed,
            options=options_used(run.context.plan, run.budget.options, self._start.initial, run.context.weights),
            solver_version=__version__,
            hardware=hardware_of(run.context.plan.machine),
            history=history,
            feasible=not violations,
            warnings=all_warnings(self.warnings),
            _steps=Steps.of(instance, labels, route, bool(times.get("late_by") or violations)),
            **times,
        )
        if violations:
            advice = f" ({LATENESS_ADVICE})" if result.late_jobs else ""
            verdict = f"{self._no_order()} keeps to all windows and loads{advice}"
            raise SolveError(f"{verdict}; in the least late one found, {violations}", result)
        return result
