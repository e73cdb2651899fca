"""The activity that builds a subproblem's search and its prover, as the plan says.

The work is written as generators, which yield between short pieces of it. The ants can therefore begin before all of
it is done, and a limit can end it at any piece.
"""

import math
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...backends.rounds import Report
from ...bounds.cheapest_arcs import cheapest_arcs_bound, least_fixed_cost
from ...bounds.exact_modes import exact_route
from ...bounds.exact_schedule import exact_schedule
from ...bounds.group_penalty import with_group_penalties
from ...bounds.prover import Prover
from ...bounds.results import GlobalBound, PassResult
from ...model.costs import travel_of
from ...model.instance import Instance
from ...plan.plan import When
from ...prepare.band import bandwidth_of
from ...prepare.graph import Graph, build_graph
from ...prepare.scaling import scale
from ...prepare.workers import Overdue, Workers
from ...searches.kind import SearchInputs
from ...searches.search import Search
from ..activity import Claim, Outcome, Resource, Slice, Work
from ..speeds import Effort
from ..subproblem import Subproblem

CLAIM = Claim(Resource.HOST, nominal_speed=1000, reserved_share=0.95)  # Its unit of work is one piece.
CLAIM_BESIDE_BEAM = CLAIM._replace(reserved_share=0.25)  # The beam's own steps on the host then come first.
ASSIGNMENT_SHARE = 0.15  # The assignment solver may take this share of a time limit.
HEAD_START_SHARE = 0.02  # A beam with a head start waits for it only this long.
LATEST_SET_UP = 0.7  # After this share of the time limit, ants that have waited for the beam are not set up any more.
STUCK_SOLUTIONS = 30  # After this many solutions for each job, the ants count as stuck on forbidden arcs.


class OptimalRoute(NamedTuple):
    """A route that dynamic programming has proved to be the best from this start."""

    route: Array


class Finished:
    """Marks the end of a generator's pieces."""


Product = Search | Prover | PassResult | GlobalBound | OptimalRoute
Pieces = Iterator[Product | None]  # It raises Overdue if the run ends in the middle of a piece.


class SetupActivity:
    """Runs one piece of the set-up in each slice, and hands what it builds to the subproblem."""

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem = subproblem
        self._builder = SetupBuilder(subproblem)
        self._waiting: deque[Pieces] = deque()
        self._unfinished = 0
        self._is_levelled = False
        self._ants_wait_for_beam = subproblem.context.plan.setup.beam_leads
        self._waits_for_head_start = subproblem.context.plan.setup.beam_has_head_start
        self._add(self._builder.pieces())

    @property
    def has_given_up_on_ants(self) -> bool:
        """Whether the beam has ended too late for the ants to be set up, so that nothing is left to do."""
        return self._ants_wait_for_beam and self._subproblem.is_set_up and not self._subproblem.is_beam_active

    def claim(self) -> Claim | None:
        if not self._waiting:
            return None
        return CLAIM_BESIDE_BEAM if self._subproblem.is_set_up else CLAIM

    def start(self, granted: Slice) -> Work:
        return self._next_piece()

    def complete(self) -> None:
        """Do all that is queued at once, without a scheduler."""
        while self._waiting:
            self.finish(self._next_piece(), None)

    def _next_piece(self) -> Work:
        try:
            return Work(Effort(1), result=next(self._waiting[0]))
        except Overdue:
            return Work(Effort(1))
        except StopIteration:
            self._waiting.popleft()
            return Work(Effort(), result=Finished())

    def finish(self, work: Work, report: Report | None) -> Outcome:
        subproblem = self._subproblem
        match work.result:
            case Search() as search:
                if search.good_route is not None:
                    subproblem.consider(search.good_route)
                search.begin(subproblem.route)
                subproblem.search = search
            case Prover() as prover:
                subproblem.prover = prover
                subproblem.has_news = True
                prover.update_upper_bound(subproblem.instance.jobs(subproblem.route))
                if prover.branching_result:
                    subproblem.take_pass(prover.branching_result)
            case PassResult() as result:
                subproblem.take_pass(result)
            case GlobalBound(value):
                subproblem.raise_global_bound(value)
            case OptimalRoute(route):
                subproblem.is_solved_exactly = True
                subproblem.consider(route)
            case Finished():
                self._unfinished -= 1
                subproblem.is_set_up = not self._unfinished
        return Outcome(work.effort)

    def queue_later_work(self, has_wide_pass_begun: bool) -> None:
        """Queue what has waited for the beam, or another search if the state of the subproblem calls for one."""
        subproblem = self._subproblem
        if self._unfinished:
            return
        is_beam_done = not subproblem.is_beam_active
        if self._waits_for_head_start:
            if has_wide_pass_begun or is_beam_done:
                self._waits_for_head_start = False
                self._add(self._builder.pieces_after_head_start(subproblem.prover), pauses_others=False)
        elif self._ants_wait_for_beam and is_beam_done and subproblem.budget.time_used() < LATEST_SET_UP:
            self._ants_wait_for_beam = False
            self._add(self._builder.another_search(False, subproblem.prover))
        elif subproblem.context.plan.levels_costs and subproblem.search:
            # While forbidden arcs will not go, all other arcs count alike, which frees the ants to roam.
            has_tried = self._is_levelled or subproblem.search.solutions > STUCK_SOLUTIONS * subproblem.instance.n
            is_stuck = has_tried and subproblem.grade.cost == math.inf
            if is_stuck != self._is_levelled:
                self._is_levelled = is_stuck
                self._add(self._builder.another_search(is_stuck, subproblem.prover))

    def _add(self, pieces: Pieces, pauses_others: bool = True) -> None:
        self._subproblem.is_set_up = not pauses_others
        self._unfinished += 1
        self._waiting.append(pieces)


class SetupBuilder:
    """Builds the graph of rules, the prover and the search. Jobs are numbered along the subproblem's first route."""

    def __init__(self, subproblem: Subproblem) -> None:
        context = subproblem.context
        self._context = context
        self._plan = context.plan.setup
        self._workers = Workers(context.plan.machine.threads, context.budget.is_overdue)
        self._order = context.instance.jobs(subproblem.route)
        self._has_fixed_start = subproblem.has_fixed_start
        self._instance = context.instance
        if context.instance.rules.sets:  # The searches need each rule between sets tied to one job of the route.
            self._instance = replace(context.instance, rules=context.instance.rules.pinned(self._order))

    @cached_property
    def _graph(self) -> Graph:
        return build_graph(self._instance, self._order, self._has_fixed_start, self._plan.closes_rules)

    def pieces(self) -> Pieces:
        """Build the search and the first bounds, in the order that the plan gives."""
        plan = self._plan
        instance = self._instance
        if plan.beam_leads or plan.beam_has_head_start:
            yield from self._bounds()
            return
        if self._context.points:
            self._context.points.finish_listing(self._workers.is_overdue)
        if plan.assignment is When.FIRST and plan.gives_duals:
            yield from self._bounds()
        else:
            search = self._search(instance, None)
            if plan.assignment is When.FIRST:
                yield from self._bounds()
            yield search
        if not plan.gives_duals or instance.schedule:
            yield GlobalBound(cheapest_arcs_bound(instance, self._cheapest_arcs()))
        if plan.assignment is When.BESIDE:
            yield from self._bounds()
        if plan.has_exact and instance.schedule:
            route = yield from exact_schedule(instance, self._order, self._has_fixed_start)
            if route is not None:
                yield OptimalRoute(route)

    def pieces_after_head_start(self, prover: Prover | None) -> Pieces:
        """Complete the assignment, and build the search unless that waits for the beam to end."""
        if prover:
            allowance = partial(self._context.budget.assignment_allowance, ASSIGNMENT_SHARE)
            yield (yield from prover.resume_set_up(allowance, self._plan.gives_duals))
        if not self._plan.beam_leads:
            yield from self.another_search(False, prover)

    def another_search(self, is_levelled: bool, prover: Prover | None) -> Pieces:
        """Build the search later or again, on the true costs or with all allowed arcs alike."""
        if is_levelled:
            yield self._search(self._instance.with_unit_costs(), None)
        else:
            yield self._search(self._instance, prover if self._plan.gives_duals else None)

    def _cheapest_arcs(self) -> Array | None:
        """Return the cost of each job's cheapest arc, if that is known without reading a whole matrix."""
        if self._context.points:
            return self._context.points.cheapest()
        travel = travel_of(self._instance.costs)
        return travel.cheapest if travel and self._instance.schedule else None

    def _bounds(self) -> Pieces:
        """Build the prover, and then a search on the assignment's duals if the plan has one and it is still needed."""
        optimal = None
        if self._plan.has_exact and self._graph.has_modes:
            start = int(self._order[0]) if self._has_fixed_start else None
            optimal = yield from exact_route(self._instance, start)
        prover = yield from self._prover()
        is_pinned = self._instance is not self._context.instance
        yield None if is_pinned else prover  # Pinning narrows the problem, so its bounds would not hold.
        if optimal is not None:
            yield OptimalRoute(optimal)
        elif self._plan.gives_duals and not self._plan.beam_has_head_start:
            yield self._search(self._instance, prover)

    def _prover(self) -> Generator[None, None, Prover | None]:
        """Solve the assignment problem. Return None if its band of costs turns out to be too large."""
        relaxed = self._instance.relaxed()
        graph = self._graph
        if graph.has_modes:
            graph = build_graph(relaxed, self._order, self._has_fixed_start, True)
        relaxed, penalty, rounding = with_group_penalties(relaxed, graph)
        bandwidth = bandwidth_of(graph.blocked) if len(graph.links) else graph.n
        if graph.n * min(2 * bandwidth, graph.n) > self._plan.most_cells:
            return None
        scaled = scale(relaxed, graph, self._workers, bandwidth)
        prover = Prover(graph, scaled, least_fixed_cost(self._instance) - penalty, rounding)
        plan = self._plan
        share = HEAD_START_SHARE if plan.beam_has_head_start else ASSIGNMENT_SHARE
        allowance = partial(self._context.budget.assignment_allowance, share)
        centres_duals = plan.gives_duals and not plan.beam_has_head_start
        keeps_others_waiting = self._workers.threads > 1 and not self._context.budget.is_counted
        yield from prover.set_up(allowance, plan.has_branching, self._workers, centres_duals, keeps_others_waiting)
        return prover

    def _search(self, instance: Instance, duals_from: Prover | None) -> Search:
        context = self._context
        rules = context.instance.rules
        most_rules = None
        if rules.sets:
            most_rules = max(rules.in_degrees.max(), np.diff(rules.starts).max()) + len(rules.sets)
        inputs = SearchInputs(
            instance=instance,
            graph=self._graph,
            points=context.points,
            potentials=duals_from.potentials() if duals_from else None,
            families=context.families,
            grades_forbidden=context.plan.grades_forbidden,
            most_rules=most_rules,
            seed=context.budget.options.seed,
            workers=self._workers,
            weights=context.weights,
        )
        return context.plan.search.set_up(inputs)
