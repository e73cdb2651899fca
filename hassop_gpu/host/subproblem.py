"""A subproblem is one version of the problem, with a fixed first job if it needs one, under one plan.

Most runs have a single subproblem, and `strategy` lists the exceptions. The activities that work on a subproblem
hand their orders and bounds to it, and find there what the others have built.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from ..arrays import Array
from ..backends.rounds import Report
from ..bounds.prover import Prover
from ..bounds.results import PassResult
from ..construct.best_modes import with_best_modes
from ..families.detection import families_in
from ..model.arc_weights import ArcWeights
from ..model.instance import Instance
from ..plan.plan import Plan
from ..prepare.point_index import PointIndex, new_point_index
from ..searches.search import RoundResult, Search
from .budget import Budget
from .incumbent import Incumbent

MODES_SECONDS = 0.2  # Choosing the best modes for an order takes at most this long during the search.


@dataclass(frozen=True)
class Context:
    """A version of the problem with its plan and budget, and what has been prepared for all of its starts."""

    instance: Instance
    plan: Plan
    budget: Budget
    points: PointIndex | None
    families: Array | None  # This holds each job's family, as given or as detected.
    weights: ArcWeights | None

    @classmethod
    def of(cls, instance: Instance, plan: Plan, budget: Budget, weights: ArcWeights | None = None) -> "Context":
        construction = plan.construction
        if plan.expands_sets:
            instance = replace(instance, rules=instance.rules.expanded())
        points = new_point_index(instance, plan.machine.threads) if construction.has_points else None
        families = instance.groups
        if construction.follows_families:
            families = families_in(instance, construction.seeks_families)
        return cls(instance, plan, budget, points, families, weights)


@dataclass(frozen=True)
class Goal:
    """What to search next, and for how long.

    Attributes:
        context: The version of the problem. The search ends with a proof, or when this context's budget is spent.
        route: The order to begin with.
        ends_early: Returns whether to move on before that.
        is_last: Returns whether the run ends with this search.
    """

    context: Context
    route: Array
    ends_early: Callable[[], bool] = lambda: False
    is_last: Callable[[], bool] = lambda: False


class Subproblem:
    """The state that the activities share. Each better order goes on to the run's incumbent."""

    def __init__(self, goal: Goal, has_fixed_start: bool, incumbent: Incumbent) -> None:
        self.goal = goal
        self.context = goal.context
        self.instance = goal.context.instance
        self.budget = goal.context.budget
        self.has_fixed_start = has_fixed_start
        self.route = goal.route
        self.grade = self.instance.objective.grade(goal.route)
        self.first_grade = self.grade
        self.is_set_up = False
        self.is_beam_active = False
        self.search: Search | None = None
        self.prover: Prover | None = None
        self.global_bound: Fraction | None = None  # Unlike the prover's, this bound holds for every start.
        self.is_solved_exactly = False
        self.has_news = True  # Something has happened that may have raised the bound or met it.
        self._incumbent = incumbent
        self._offer_route(age=0)

    @property
    def is_relaxed(self) -> bool:
        """Whether this version of the problem leaves out the times and loads."""
        return self.instance.schedule is not self._incumbent.instance.schedule

    def consider(self, route: Array, age: int = 0) -> bool:
        """Take a route that was found `age` iterations ago, and return whether it is now the best."""
        objective = self.instance.objective
        if objective.split_group(route):
            return False
        self.has_news = True
        if self.prover:
            self.prover.update_upper_bound(self.instance.jobs(route))
        grade = objective.grade(route)
        if not grade.replaces(self.grade):
            return False
        self.route = route
        self.grade = grade
        self._offer_route(age)
        return True

    def take_report(self, search: Search, report: Report) -> RoundResult:
        """Count the work of a round of the ants, and take the better order that it may have brought."""
        news = search.read(report)
        self.budget.counts.iterations += news.iterations
        self.budget.counts.solutions += news.solutions
        if news.route is not None:
            self.consider(news.route, news.age)
        return news

    def share(self, route: Array) -> None:
        """Take a route that was found on the host, and pass it on to the ants if it is the best."""
        if self.consider(route) and self.search:
            self.search.adopt(route)

    def take_pass(self, finished: PassResult) -> None:
        """Take the bound and the order of a pass of the beam, or of another attempt at a proof."""
        assert self.prover is not None
        self.has_news = True
        jobs = self.prover.take_pass(finished)
        if jobs is not None:
            self.share(with_best_modes(self.instance, self.instance.route(jobs), MODES_SECONDS))

    def raise_global_bound(self, bound: Fraction) -> None:
        self.has_news = True
        if self.global_bound is None or bound > self.global_bound:
            self.global_bound = bound

    def reduced_cost(self) -> int:
        """Return the best order's cost above the assignment's bound, in the prover's unit, or 0 without a prover.

        Gains are fractions of this cost, so adding a constant to all arcs does not change them.
        """
        return self.prover.best if self.prover else 0

    def gain_since(self, reduced_cost: int) -> float:
        return 1 - self.reduced_cost() / reduced_cost if reduced_cost > 0 else 0.0

    def _offer_route(self, age: int) -> None:
        grade = self.grade
        if self.is_relaxed:
            grade = self._incumbent.instance.objective.grade(self.route)
        self._incumbent.offer(self.route, grade, age)
        if self._incumbent.route is self.route or self.is_relaxed:
            self.budget.note_improvement(age)
