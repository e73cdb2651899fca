"""The activity that improves the lower bound while the search goes on. It runs the plan's methods one after another."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from ...backends.rounds import Report
from ...bounds.between_families import changeover_bounds
from ...bounds.cheapest_arcs import cheapest_arcs_bound, least_changeovers, least_fixed_cost
from ...bounds.held_karp import HeldKarpAscent, SymmetricRelaxation
from ...bounds.lp_bound import lp_bounds
from ...bounds.results import STEP_WORK, BoundStep, BoundSteps, GlobalBound, PassResult
from ...model.costs import FamilyCosts, Points, travel_of
from ...prepare.point_index import PointIndex
from ..activity import Claim, Outcome, Resource, Slice, Work
from ..budget import Budget
from ..speeds import Effort
from ..subproblem import Subproblem

WORK_PER_SECOND = 1e9
USUAL_SHARE = 0.25  # The methods get this share of the machine while they last.
PROVING_SHARE = 0.7  # They get this share while a proof seems within reach, or if the user waits for a gap.
ASCENT_PART = 0.24  # Held and Karp's ascent is planned to last for this part of the run.
WANTED_ASCENT_PART = 0.5  # It gets this part if the user waits for a gap.
LAST_STEP = 0.98  # No step begins after this share of the time limit.


@dataclass
class Forecast:
    """The speed and the share of the latest slice, by which a method sizes its work."""

    budget: Budget
    throughput: float = WORK_PER_SECOND
    share: float = USUAL_SHARE

    def work_left(self) -> float:
        """Return the work that a whole thread could do in the rest of the run."""
        return self.budget.seconds_left() * self.throughput


class BoundsActivity:
    """A bound saves no cost, so this activity claims no gain. It reserves a share of the machine instead."""

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem = subproblem
        self._plan = subproblem.context.plan.bound_methods
        self._forecast = Forecast(subproblem.budget)
        self._steps = _all_methods(subproblem, self._forecast)
        self._is_done = not self._plan.has_methods
        self._is_proving = False

    def claim(self) -> Claim | None:
        subproblem = self._subproblem
        budget = subproblem.budget
        if self._is_done or not subproblem.is_set_up or subproblem.grade.cost == math.inf:
            return None
        if budget.elapsed() < self._plan.from_seconds or budget.time_used() >= LAST_STEP:
            return None
        share = PROVING_SHARE if self._is_proving or self._plan.is_wanted else USUAL_SHARE
        return Claim(Resource.HOST, WORK_PER_SECOND, reserved_share=share)

    def start(self, granted: Slice) -> Work:
        """Run steps until one has a result, or they add up to the slice."""
        self._forecast.throughput = granted.speeds[Resource.HOST].throughput
        self._forecast.share = granted.shares[Resource.HOST]
        wanted = min(granted.seconds * self._forecast.throughput, STEP_WORK)
        done = 0
        for step in self._steps:
            done += step.work
            self._is_proving = step.is_proving
            if step.result or not 0 < done < wanted:
                return Work(Effort(done), result=step.result)
        self._is_done = True
        return Work(Effort(done))

    def finish(self, work: Work, report: Report | None) -> Outcome:
        match work.result:
            case PassResult() as finished:
                self._subproblem.take_pass(finished)
            case GlobalBound(value):
                self._subproblem.raise_global_bound(value)
        return Outcome(work.effort)


def _all_methods(subproblem: Subproblem, forecast: Forecast) -> BoundSteps:
    """Run the bound between families, then Held and Karp's ascent, then the LP relaxation, as far as they apply."""
    instance = subproblem.instance
    families = subproblem.context.families
    plan = subproblem.context.plan.bound_methods
    travel = travel_of(instance.costs)
    changeovers = Fraction(0)
    other_costs = least_fixed_cost(instance)
    if isinstance(instance.costs, FamilyCosts):
        changeovers = least_changeovers(instance, instance.costs)
        if travel is not None:
            other_costs = cheapest_arcs_bound(replace(instance, costs=travel))
    if plan.between_families and (isinstance(instance.costs, FamilyCosts) or families is not None):
        found = yield from changeover_bounds(
            instance, families, subproblem.route, forecast.work_left, plan.pass_bytes, other_costs
        )
        if found is not None:
            changeovers = max(changeovers, found)
    if plan.by_held_karp and isinstance(travel, Points):
        yield from _held_karp(subproblem, travel, least_fixed_cost(instance) + changeovers, forecast)
    if plan.by_lp and subproblem.prover:
        pass_bytes = plan.pass_bytes if plan.has_passes else 0
        yield from lp_bounds(subproblem.prover, forecast.work_left, pass_bytes, plan.is_wanted)


def _held_karp(subproblem: Subproblem, travel: Points, other_costs: Fraction, forecast: Forecast) -> BoundSteps:
    """Run the ascent on the distances. Every order pays `other_costs` on top of those."""
    stops = SymmetricRelaxation.of(subproblem.instance, travel)
    points = subproblem.context.points
    if type(points) is not PointIndex or len(stops.pairs):  # Other lists of neighbours favour a job's own family.
        points = stops.new_index()
    points.finish_listing(lambda: False)
    yield BoundStep(0)
    part = WANTED_ASCENT_PART if subproblem.context.plan.bound_methods.is_wanted else ASCENT_PART
    yield from HeldKarpAscent(stops, points).bounds(part * forecast.share * forecast.work_left(), other_costs)
