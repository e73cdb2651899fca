"""Raising a stage's lower bound while its search goes on: the plan's methods, and their share of the time."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from ...arrays import Array
from ...bounds.between_families import changeover_bounds
from ...bounds.cheapest_arcs import least_changeovers, least_fixed_cost, plain_bound
from ...bounds.held_karp import Ascent, Stops
from ...bounds.lp_bound import linear_bounds
from ...bounds.parameters import DEFAULTS
from ...bounds.prover import Prover
from ...bounds.results import Method, Pass, Piece, PlainBound
from ...model.costs import FamilyCosts, Points, travel_of
from ...plan.raising import Raising
from ...prepare.point_index import PointIndex
from ...runtime.limits import Limits
from ...runtime.pacing import ROUND_SECONDS
from ...searches.beam.sharing import Slice
from .context import Context

WORK_PER_SECOND = 1e9
WORK_PER_ITERATION = 100_000  # in a repeatable run
LAST_PIECE = 0.98  # of the time limit
MOST_SHARE = 0.9  # of the host's thread


class Bounding:
    def __init__(self, context: Context, prover: Prover | None, best_route: Callable[[], Array]) -> None:
        self._limits = context.limits
        self._allowance = Allowance(context.plan.raising, context.limits)
        self._pieces: Method | None = _methods(context, prover, best_route, self._allowance)

    @property
    def is_active(self) -> bool:
        return self._pieces is not None

    def work(self, part: Slice | None, keep: Callable[[Pass | PlainBound], object]) -> float:
        """Do the pieces that are due, and `keep` their findings. Returns the seconds that they took."""
        limits, allowance = self._limits, self._allowance
        spent = 0.0
        allowance.earn(part)
        while self._pieces and allowance.credit > 0 and limits.time_used() < LAST_PIECE and not limits.is_overdue():
            before = limits.clock.seconds()
            if (piece := next(self._pieces, None)) is None:
                self._pieces = None
                break
            seconds = piece.work / WORK_PER_SECOND if limits.repeatable else limits.clock.seconds() - before
            spent += seconds
            allowance.spend(piece, seconds)
            if piece.finding:
                keep(piece.finding)
        return spent


class Allowance:
    """The methods' share of the run's time."""

    def __init__(self, plan: Raising, limits: Limits) -> None:
        self.credit = 0.0  # in seconds, as measured or as counted
        self.threads = 1.0  # what the back end is worth
        self._plan = plan
        self._limits = limits
        self._share = DEFAULTS.share
        self._credited_until: float | None = None
        self._work, self._seconds = 0.02 * WORK_PER_SECOND, 0.02  # so far, with a guess to begin with

    def earn(self, part: Slice | None) -> None:
        if not self._limits.repeatable:
            now, most = self._limits.clock.seconds(), 2 * ROUND_SECONDS
            self.threads = part.threads / part.runs if part else self.threads
        elif part is not None:
            now, most = part.iterations.stop * WORK_PER_ITERATION / WORK_PER_SECOND, math.inf
        else:
            return
        if now >= self._plan.from_seconds:
            passed = 0.0 if self._credited_until is None else now - self._credited_until
            self.credit = min(self.credit + min(self._share * self.threads, MOST_SHARE) * passed, most)
            self._credited_until = now

    def spend(self, piece: Piece, seconds: float) -> None:
        self.credit -= seconds
        self._work += piece.work
        self._seconds += seconds
        self._share = DEFAULTS.proving_share if piece.is_proving or self._plan.is_wanted else DEFAULTS.share

    def work_left(self) -> float:
        """More threads make a method's part of the run larger, but it still has only one."""
        limits, now = self._limits, self._credited_until or 0.0
        if limits.repeatable:
            return (limits.iterations or math.inf) * WORK_PER_ITERATION - now * WORK_PER_SECOND
        return ((limits.seconds or 0) - now) * self._work / self._seconds


def _methods(context: Context, prover: Prover | None, best_route: Callable[[], Array], allowance: Allowance) -> Method:
    instance, plan, work_left = context.instance, context.plan.raising, allowance.work_left
    travel, changeovers, beside = travel_of(instance.costs), Fraction(0), least_fixed_cost(instance)
    if isinstance(instance.costs, FamilyCosts):
        changeovers = least_changeovers(instance, instance.costs)
        beside = beside if travel is None else plain_bound(replace(instance, costs=travel))
    if plan.between_families and (isinstance(instance.costs, FamilyCosts) or context.families is not None):
        found = yield from changeover_bounds(
            instance, context.families, best_route(), work_left, plan.pass_bytes, beside
        )
        changeovers = changeovers if found is None else max(changeovers, found)
    if plan.by_trees and isinstance(travel, Points):
        yield from _ascent(context, travel, least_fixed_cost(instance) + changeovers, allowance)
    if plan.by_programme and prover:
        yield from linear_bounds(prover, work_left, plan.pass_bytes * plan.has_passes, plan.is_wanted)


def _ascent(context: Context, travel: Points, beside: Fraction, allowance: Allowance) -> Method:
    stops, points = Stops.of(context.instance, travel), context.points
    if type(points) is not PointIndex or len(stops.pairs):  # other lists favour a job's own family
        points = stops.new_index()
    points.finish_listing(lambda: False)
    yield Piece(0)
    is_wanted = context.plan.raising.is_wanted
    part = DEFAULTS.proving_share / 2 if is_wanted else min(DEFAULTS.ascent_part * allowance.threads, 0.3)
    yield from Ascent(stops, points).bounds(part * allowance.work_left(), beside)
