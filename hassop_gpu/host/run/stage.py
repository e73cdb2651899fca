"""The search from one start: the colonies on the back end, and beside them the host's work of set-up and beam.

That work may run on another thread. It changes nothing here, but leaves its *findings* to be taken in between rounds,
so that timing cannot change the outcome of a repeatable run.
"""

import math
import weakref
from collections import deque
from fractions import Fraction

from ...arrays import Array
from ...bounds.prover import Prover
from ...bounds.results import Pass, PlainBound
from ...construct.best_modes import mode_pairs, with_best_modes
from ...families.runs import with_runs_reordered
from ...prepare.workers import Overdue
from ...searches.beam.parts import with_tails_reordered
from ...searches.beam.sharing import BeamSearch, Slice
from ...searches.search import Search
from .bounding import Bounding
from .context import Context
from .setup import ExactRoute, GoodRoute, Pieces, Product, Setup

STUCK_STEPS = 30  # for each job
LATEST_SET_UP = 0.7  # of the time limit: for ants that have been put off
MOST_FOR_TAILS = 0.1  # of the time limit: a beam that ends early leaves the rest to the ants
POLISHING = 0.2  # seconds, at most, at a time
REORDERED_EVERY, REORDERING_EFFORT = 16, 1 << 20  # better routes, and the beam's work
POLISHED_PAIRS = 20_000  # for each better route


class Stage:
    def __init__(self, context: Context, route: Array, has_fixed_start: bool) -> None:
        self._context = context
        self.instance = context.instance
        self._setup = Setup(context, route, has_fixed_start)
        self.route = route  # the best so far
        self.grade = self.first_grade = self.instance.objective.grade(route)
        self.search: Search | None = None
        self.prover: Prover | None = None
        self.beam: BeamSearch | None = None
        self.plain_bound: Fraction | None = None
        self.is_exact = False  # whether the route is known to be the best from this start
        self.changes = 0  # it grows with anything that could move the bound or meet it
        self._to_do: deque[Pieces] = deque([self._setup.pieces()])
        self._findings: deque[Product | Pass] = deque()
        self._bounding: Bounding | None = None
        self._improvements = 0
        self._is_levelled = False
        self._awaits_tails = False  # which are reordered once the beam is done
        self._has_put_off_ants = context.plan.bounds.beam_leads

    @property
    def is_set_up(self) -> bool:
        return not self._to_do

    @property
    def has_host_work(self) -> bool:
        return bool(self._to_do or self._findings) or (self.beam is not None and self.beam.has_host_work)

    @property
    def is_bounding(self) -> bool:
        return self._bounding is not None and self._bounding.is_active

    @property
    def owes_pass(self) -> bool:
        """Whether a pass of the user's width is still to come."""
        plan = self._context.plan.beam
        if plan is None or plan.width is None:
            return False
        return bool(self._to_do or self._findings) or (self.beam is not None and self.beam.owes_pass)

    @property
    def is_idle(self) -> bool:
        """Whether the beam, which has led, is done, and the ants have not been begun."""
        is_beam_busy = self._awaits_tails or (self.beam is not None and self.beam.is_active)
        return self._has_put_off_ants and not self.has_host_work and not is_beam_busy

    def work_on_host(self, beams: Slice | None) -> bool:
        """A piece of the set-up; once that is done, a round's slice of the bounds and the beam.

        Returns whether there was any.
        """
        finding: Product | Pass | None
        if self._to_do:
            try:
                finding = next(self._to_do[0])
            except Overdue:
                return False
            except StopIteration:
                self._to_do.popleft()
                return self.work_on_host(beams)
        else:
            spent = self._bounding.work(beams, self._findings.append) if self._bounding else 0.0
            if not (self.beam and self.beam.has_host_work):
                return spent > 0
            finding = self.beam.work(beams and beams._replace(seconds=max(beams.seconds - spent, 0)))
        if finding is not None:
            self._findings.append(finding)
        return True

    def take_findings(self) -> None:
        while self._findings:
            self.changes += 1
            match finding := self._findings.popleft():
                case Search():
                    if finding.good_route is not None:
                        self._consider(finding.good_route)
                    finding.begin(self.route)
                    self.search = finding
                case Prover():
                    self._take_prover(finding)
                case Pass():
                    self.take_pass(finding)
                case PlainBound(value):
                    self.plain_bound = value if self.plain_bound is None else max(value, self.plain_bound)
                case ExactRoute(route):
                    self.is_exact = True
                    self._consider(route)
                case GoodRoute(route):
                    self._share(route)
        if self._awaits_tails and self.beam and not self.beam.is_active:
            self._awaits_tails = False
            if self.beam.keeps_up:  # or else the time is better spent on the end of the ants' annealing
                routes = with_tails_reordered(self.instance, self.route, self._context.limits, MOST_FOR_TAILS)
                self._to_do.append(map(GoodRoute, routes))
        is_ready = not (self._to_do or self._bounding) and self.grade.cost < math.inf
        if is_ready and self._context.plan.raising.has_methods:
            stage = weakref.proxy(self)  # a cycle would keep a finished stage's memory until garbage is collected
            self._bounding = Bounding(self._context, self.prover, lambda: stage.route)
        if self.is_idle and self._context.limits.time_used() < LATEST_SET_UP:
            self._has_put_off_ants = False
            self._to_do.append(self._setup.another_search(False, self.prover))
        if self._context.plan.levels_costs and self.search and not self._to_do:
            self._choose_costs(self.search)

    def take_route(self, route: Array, polishes: bool) -> None:
        """Consider a route that the colonies have found, and polish it if it is the best.

        Ants change one way at a time, and never those of the ends, so the host finds the best ways for their order.
        With many ways, it does so less often. Nor can they move a long run of a family, so the host tries that too.
        """
        if not self._consider(route) or not polishes:
            return
        self._improvements += 1
        if (pairs := mode_pairs(self.instance)) and self._improvements % (1 + pairs // POLISHED_PAIRS) == 0:
            self._share(with_best_modes(self.instance, route, POLISHING))
        families = self._context.families
        if self._context.plan.reorders_runs and families is not None and self._improvements % REORDERED_EVERY == 0:
            self._share(with_runs_reordered(self._setup.instance, self.route, families, REORDERING_EFFORT))

    def _take_prover(self, prover: Prover) -> None:
        self.prover = prover
        prover.consider(self.instance.jobs(self.route))
        if prover.first_pass:
            self.take_pass(prover.first_pass)
        if plan := self._context.plan.beam:
            self.beam = BeamSearch(plan, prover, self._context.limits, is_alone=self._has_put_off_ants)
            self._awaits_tails = plan.tails_share > 0

    def take_pass(self, finished: Pass) -> None:
        assert self.prover is not None
        self.changes += 1
        if (jobs := self.prover.take_pass(finished)) is not None:
            self._share(with_best_modes(self.instance, self.instance.route(jobs), POLISHING))

    def _share(self, route: Array) -> None:
        """Give the colonies a route that the host has found, if it is the best."""
        if self._consider(route) and self.search:
            self.search.adopt(route)

    def _consider(self, route: Array) -> bool:
        """Returns whether it is now the best."""
        objective = self.instance.objective
        if objective.splits(route):
            return False
        self.changes += 1
        if self.prover:
            self.prover.consider(self.instance.jobs(route))
        if not (grade := objective.grade(route)).replaces(self.grade):
            return False
        self.route, self.grade = route, grade
        return True

    def _choose_costs(self, search: Search) -> None:
        """Where forbidden arcs will not go, all others count alike until they do, which frees the ants to roam."""
        has_tried = self._is_levelled or search.solutions > STUCK_STEPS * self.instance.n
        if (is_stuck := self.grade.cost == math.inf and has_tried) != self._is_levelled:
            self._is_levelled = is_stuck
            self._to_do.append(self._setup.another_search(is_stuck, self.prover))
