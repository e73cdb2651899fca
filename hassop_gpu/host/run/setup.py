"""Setting up one start's search and bounds, as the plan says. It comes in pieces, so that the ants can begin early."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...bounds.cheapest_arcs import least_fixed_cost, plain_bound
from ...bounds.exact_modes import exact_route
from ...bounds.exact_schedule import exact_schedule
from ...bounds.group_penalty import penalised
from ...bounds.prover import Prover
from ...bounds.results import PlainBound
from ...model.costs import travel_of
from ...model.instance import Instance
from ...plan.plan import When
from ...prepare.band import reach_of
from ...prepare.graph import Graph, build_graph
from ...prepare.scaling import scale
from ...prepare.workers import Workers
from ...searches.kind import Inputs
from ...searches.search import Search
from .context import Context


class ExactRoute(NamedTuple):
    """The best one from this start."""

    route: Array


class GoodRoute(NamedTuple):
    route: Array


Product = Search | Prover | PlainBound | ExactRoute | GoodRoute
Pieces = Iterator[Product | None]  # each may finish something, and raises Overdue if the run ends meanwhile


class Setup:
    def __init__(self, context: Context, route: Array, has_fixed_start: bool) -> None:
        """The jobs are numbered along `route`. Rules between sets are pinned to it, and then no proof would hold."""
        given = context.instance
        self._context = context
        self._plan = context.plan.bounds
        self._workers = Workers(context.plan.machine.threads, context.limits.is_overdue)
        self._order = given.jobs(route)
        self._has_fixed_start = has_fixed_start
        self._is_pinned = bool(given.rules.sets)
        self.instance = replace(given, rules=given.rules.pinned(self._order)) if self._is_pinned else given

    @cached_property
    def graph(self) -> Graph:
        return build_graph(self.instance, self._order, self._has_fixed_start, self._plan.closes_rules)

    def pieces(self) -> Pieces:
        plan, instance, points = self._plan, self.instance, self._context.points
        if plan.beam_leads:
            yield from self._bounds()
            return
        if points:
            points.finish_listing(self._workers.is_overdue)
        if plan.assignment is When.FIRST and plan.gives_duals:
            yield from self._bounds()
        else:
            search = self._search(instance, None)
            if plan.assignment is When.FIRST:
                yield from self._bounds()
            yield search
        if not plan.gives_duals or instance.schedule:
            travel = travel_of(instance.costs)
            cheapest = points.cheapest() if points else travel.cheapest if travel and instance.schedule else None
            yield PlainBound(plain_bound(instance, cheapest))
        if plan.assignment is When.BESIDE:
            yield from self._bounds()
        if plan.has_exact and instance.schedule:
            exact = yield from exact_schedule(instance, self._order, self._has_fixed_start)
            yield None if exact is None else ExactRoute(exact)

    def another_search(self, is_levelled: bool, prover: Prover | None) -> Pieces:
        """Set the search up later, or again: on the true costs, or with all allowed arcs alike."""
        if is_levelled:
            yield self._search(self.instance.levelled(), None)
        else:
            yield self._search(self.instance, prover if self._plan.gives_duals else None)

    def _bounds(self) -> Pieces:
        """Find the bounds, and then set up a search on the assignment's duals, if the plan has one and it is needed."""
        exact = None
        if self._plan.has_exact and self.graph.has_modes:
            exact = yield from exact_route(self.instance, int(self._order[0]) if self._has_fixed_start else None)
        prover = yield from self._prover()
        yield None if self._is_pinned else prover
        if exact is not None:
            yield ExactRoute(exact)
        elif self._plan.gives_duals and not self._plan.beam_leads:
            yield self._search(self.instance, prover)

    def _prover(self) -> Generator[None, None, Prover | None]:
        relaxed, graph = self.instance.relaxed(), self.graph
        if graph.has_modes:
            graph = build_graph(relaxed, self._order, self._has_fixed_start, True)
        relaxed, paid, blur = penalised(relaxed, graph)
        reach = reach_of(graph.blocked) if len(graph.links) else graph.n
        if graph.n * min(2 * reach, graph.n) > self._plan.most_cells:
            return None
        scaled = scale(relaxed, graph, self._workers, reach)
        prover = Prover(graph, scaled, least_fixed_cost(self.instance) - paid, blur)
        budget = self._context.limits.bound_budget
        yield from prover.set_up(budget, self._plan.has_branching, self._workers, self._plan.gives_duals)
        return prover

    def _search(self, instance: Instance, duals_from: Prover | None) -> Search:
        context, given = self._context, self._context.instance.rules
        most_rules = max(given.waiting.max(), np.diff(given.starts).max()) + len(given.sets) if given.sets else None
        inputs = Inputs(
            instance=instance,
            graph=self.graph,
            points=context.points,
            potentials=duals_from.potentials() if duals_from else None,
            families=context.families,
            grades_forbidden=context.plan.grades_forbidden,
            most_rules=most_rules,
            seed=context.limits.options.seed,
            workers=self._workers,
        )
        return context.plan.search.set_up(inputs)
