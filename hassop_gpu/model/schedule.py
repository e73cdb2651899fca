"""Time windows, prices of lateness and loads by index, and what they come to along an order.

All values are floats, and an open end is infinite. With working hours, all times here are working time. A *hard*
deadline must be met, and a *soft* one may be missed at a price.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, row_blocks
from .costs import FEW_POINTS, Costs, FamilyCosts, Matrix, Points

TOLERANCE = 1e-11  # Rounding may add this share of the time up to a deadline, or of the sum of the loads.
MAX_TIME_TOLERANCE = 0.5  # No tolerance reaches 1, so whole numbers are compared exactly.
MAX_LOAD_TOLERANCE = 0.1
HUGE = 1e300  # This stands in for infinity where a difference of two values must be a number.


@dataclass(frozen=True, eq=False)
class Travel:
    """The times from the end of one job to the start of another, as costs divided by a speed.

    The methods are those of the costs, but return floats. Points need no matrix.
    """

    costs: Costs
    speed: float = 1.0

    def between(self, a: Any, b: Any) -> Array:
        return self.costs.between(a, b) / self.speed

    def time(self, a: int, b: int) -> float:
        """Return the travel time of one arc."""
        return float(self.between(np.array(a), np.array(b)))

    def block(self, rows: Array, columns: Array) -> Array:
        return self.costs.block(rows, columns).astype(float) / self.speed

    def pick(self, leave: Array, enter: Array) -> "Travel":
        return Travel(self.costs.pick(leave, enter), self.speed)

    @cached_property
    def matrix(self) -> Array:
        jobs = np.arange(len(self.costs))
        return np.concatenate([self.block(jobs[rows], jobs) for rows in row_blocks(len(jobs))])

    @cached_property
    def longest(self) -> Array:
        """An upper bound, for each job, on the time of any allowed arc out of it."""
        with np.errstate(over="ignore"):
            return _upper_bounds(self.costs) / self.speed

    @property
    def whole(self) -> bool:
        return self.speed == 1 and self.costs.whole

    def negative_arc(self) -> tuple[int, int] | None:
        """Return an arc whose time is negative, or None."""
        if _lower_bound(self.costs) >= 0:
            return None
        jobs = np.arange(len(self.costs))
        for rows in row_blocks(len(jobs)):
            arcs = np.argwhere(self.costs.block(jobs[rows], jobs) < 0)
            if len(arcs):
                return rows.start + int(arcs[0, 0]), int(arcs[0, 1])
        return None


def _upper_bounds(costs: Costs) -> Array:
    """Return an upper bound on the finite costs of each row, without making the matrix of many points."""
    if isinstance(costs, FamilyCosts):
        table = costs.changeovers.astype(float)
        table = np.where(table < math.inf, table, 0)
        bounds = table.max(axis=1)[costs.leave] if table.ndim else np.full(len(costs), max(table.item(), 0))
        return bounds if costs.travel is None else bounds + _upper_bounds(costs.travel)
    if isinstance(costs, Points) and len(costs) > FEW_POINTS:
        # By the triangle inequality, no arc is longer than the detour over the first point.
        hub = costs.entries[:1]
        detours = costs.metric.distance(costs.exits, hub) + costs.metric.distance(hub, costs.entries).max()
        rounding = 0 if costs.metric.rounding is None else 2
        return (detours + rounding) * (1 + 1e-9)
    values = costs.values
    blocks = (values[rows] for rows in row_blocks(len(values)))
    return np.concatenate([block.max(axis=1, where=block < math.inf, initial=0) for block in blocks]).astype(float)


def _lower_bound(costs: Costs | None) -> float:
    if isinstance(costs, FamilyCosts):
        return float(costs.changeovers.min(initial=0)) + _lower_bound(costs.travel)
    return float(costs.values.min()) if isinstance(costs, Matrix) else 0.0


class Timeline(NamedTuple):
    """The times and loads at each place of an order. The times of a round trip have one more entry, for its return.

    Attributes:
        lateness: By how much the hard deadline is missed.
        priced_lateness: By how much the soft deadline is missed.
        loads: The load after the job.
        overloads: By how much that is above the capacity. It is negative if the load is below 0.
    """

    starts: Array
    waits: Array
    lateness: Array
    priced_lateness: Array
    loads: Array
    overloads: Array

    @property
    def late_by(self) -> Array:
        return np.maximum(self.lateness, self.priced_lateness)


class SoftDeadlines(NamedTuple):
    """Each job's deadlines that may be missed, which are infinite if it has none.

    `latest` and `closing` are as in a `Schedule`. `weights` are the prices of one unit of time late.
    """

    latest: Array
    closing: Array
    weights: Array


class ChainedJobs(NamedTuple):
    """The original schedule behind one whose jobs are chains, and the original jobs of each chain."""

    schedule: "Schedule"
    chains: list[list[int]]

    def expand(self, jobs: Array) -> Array:
        """Return the original jobs of an order of chains."""
        return np.array([original for job in jobs.tolist() for original in self.chains[job]])


@dataclass(frozen=True, eq=False)
class Schedule:
    """The constraints on times and loads, with an entry in each array for each job.

    Attributes:
        earliest, latest: The window in which the job must start.
        opening: When the job starts if it is the first.
        closing: When a round trip that begins with the job must be back.
        loads: What the job adds to the load.
        least_loads, most_loads: The limits on the load after the job.
        soft_deadlines: The soft deadlines, if there are any.
        horizon: The end of the working hours, which `latest` and `closing` already respect.
        lead_in: With an initial family, the time at which that is left and the time from there to each job.
        time_precision, load_precision: The relative precision of the user's type, if it is coarser than a double.
        chained: The original jobs, if these jobs are chains. Those decide what is late, and have the soft deadlines.
    """

    travel: Travel
    durations: Array
    earliest: Array
    latest: Array
    opening: Array
    closing: Array
    loads: Array
    least_loads: Array
    most_loads: Array
    initial_load: float
    soft_deadlines: SoftDeadlines | None = None
    horizon: float = math.inf
    lead_in: tuple[float, Array] | None = None
    time_precision: float = 0.0
    load_precision: float = 0.0
    chained: ChainedJobs | None = None

    @property
    def n(self) -> int:
        return len(self.durations)

    @property
    def original(self) -> "Schedule":
        """The schedule of the original jobs, which is this one unless its jobs are chains."""
        return self.chained.schedule if self.chained else self

    @property
    def has_loads(self) -> bool:
        return bool(self.loads.any() or self.least_loads.any() or np.ptp(np.minimum(self.most_loads, HUGE)))

    @property
    def has_deadlines(self) -> bool:
        """Whether there is any hard deadline."""
        return bool((self.latest < math.inf).any() or (self.closing < math.inf).any())

    @cached_property
    def latest_end(self) -> float:
        """An upper bound on the time at which any order ends."""
        return float(self.opening.max() + (self.travel.longest + self.durations).sum())

    @cached_property
    def time_range(self) -> tuple[float, float]:
        """The range of times that tells orders apart. All earlier times are alike, and no later deadline is missed."""
        deadlines = np.append(self.latest, self.closing)
        first = float(self.opening.min())
        last = float(deadlines.max(where=deadlines <= self.latest_end, initial=first))
        longest_order = self.latest_end - float(self.opening.max())
        return max(first, float(min(deadlines.min(), last)) - longest_order), last

    @cached_property
    def _smallest_time(self) -> float:
        """The smallest magnitude of any time other than 0."""
        times = np.abs(np.concatenate([self.opening, self.latest, self.closing]))
        return float(times.min(where=times > 0, initial=HUGE))

    def tolerance(self, deadlines: Array) -> Array:
        """Return by how much rounding errors may carry a time past each deadline.

        A huge time that stands for "none" does not widen the tolerance of other deadlines. A schedule of chains gets
        half the tolerance, so that the original schedule accepts whatever it does.
        """
        sizes = np.minimum(np.abs(deadlines), HUGE)
        spans = np.minimum(np.abs(deadlines - self.opening.min()), sizes + 1000 * self._smallest_time)
        rounding = TOLERANCE * np.minimum(spans, HUGE) + 16 * np.spacing(sizes) + self.time_precision * sizes
        tolerance = np.minimum(rounding, MAX_TIME_TOLERANCE)
        return tolerance / 2 if self.chained else tolerance

    @cached_property
    def load_tolerance(self) -> float:
        """By how much rounding errors may carry a load past its limits."""
        if self.chained:
            return self.chained.schedule.load_tolerance / 2
        total = float(np.abs(self.loads).sum()) + self.initial_load
        return min((TOLERANCE + self.load_precision) * total, MAX_LOAD_TOLERANCE)

    @cached_property
    def has_whole_charges(self) -> bool:
        """Whether the lateness of every order costs a whole number."""
        original = self.original
        if original.soft_deadlines is None:
            return True
        numbers = np.concatenate([original.durations, original.earliest, original.opening, *original.soft_deadlines])
        return original.travel.whole and not (numbers[np.isfinite(numbers)] % 1).any()

    def along(self, jobs: Array, round_trip: bool) -> Timeline:
        """Return the times and loads of an order. If its jobs are chains, the places are those of the original jobs."""
        if self.chained:
            return self.chained.schedule.along(self.chained.expand(jobs), round_trip)
        starts, waits = self._starts_and_waits(np.append(jobs, jobs[0]) if round_trip else jobs)

        def lateness_behind(latest: Array, closing: Array) -> Array:
            deadlines = np.append(latest[jobs], closing[jobs[:1]]) if round_trip else latest[jobs]
            excess = np.subtract(starts, deadlines, where=deadlines < math.inf, out=np.zeros(len(starts)))
            return np.where(excess > self.tolerance(deadlines), excess, 0)

        priced = (
            lateness_behind(self.soft_deadlines.latest, self.soft_deadlines.closing)
            if self.soft_deadlines
            else np.zeros(len(starts))
        )
        if round_trip:
            priced[0] = 0  # The return is at least as late, and a job is only charged once.
        loads = self.initial_load + np.cumsum(self.loads[jobs])
        overloads = loads - np.clip(loads, self.least_loads[jobs], self.most_loads[jobs])
        overloads = np.where(abs(overloads) > self.load_tolerance, overloads, 0)
        return Timeline(starts, waits, lateness_behind(self.latest, self.closing), priced, loads, overloads)

    def _starts_and_waits(self, stops: Array) -> tuple[Array, Array]:
        durations = self.durations[stops[:-1]].tolist()
        travel_times = self.travel.between(stops[:-1], stops[1:]).tolist()
        earliest_starts = self.earliest[stops[1:]].tolist()
        starts = [float(self.opening[stops[0]])]
        waits = [0.0]
        for duration, travel_time, earliest in zip(durations, travel_times, earliest_starts, strict=True):
            arrival = starts[-1] + duration + travel_time
            starts.append(max(arrival, earliest))
            waits.append(max(earliest - arrival, 0.0))
        return np.array(starts), np.array(waits)

    def lateness(self, jobs: Array, round_trip: bool) -> float:
        """Return by how much an order misses the hard deadlines and the limits on loads. It is 0 if it is feasible."""
        timeline = self.along(jobs, round_trip)
        return float(timeline.lateness.sum() + np.abs(timeline.overloads).sum())

    def lateness_costs(self, jobs: Array, round_trip: bool) -> list[float]:
        """Return the cost of each soft deadline that an order misses."""
        if self.chained:
            return self.chained.schedule.lateness_costs(self.chained.expand(jobs), round_trip)
        if self.soft_deadlines is None:
            return []
        lateness = self.along(jobs, round_trip).priced_lateness
        weights = self.soft_deadlines.weights[np.append(jobs, jobs[0])[: len(lateness)]]
        is_charged = (lateness > 0) & (weights > 0)
        return (weights[is_charged] * lateness[is_charged]).tolist()

    def least_lateness_cost(self) -> float:
        """Return a lower bound on the cost of lateness, by letting each job start as soon as any order could."""
        original = self.original
        if original.soft_deadlines is None:
            return 0.0
        deadlines = np.maximum(original.soft_deadlines.latest, -HUGE)
        lateness = np.maximum(original.earliest, original.opening.min()) - np.minimum(deadlines, HUGE)
        return math.fsum(
            original.soft_deadlines.weights * np.where(lateness > 2 * original.tolerance(deadlines), lateness, 0)
        )

    def with_chains_contracted(self, chains: list[list[int]]) -> "Schedule":
        """Return the schedule that has one job for each chain of jobs that follow each other directly."""
        firsts = np.array([chain[0] for chain in chains])
        lasts = np.array([chain[-1] for chain in chains])
        durations, earliest, latest = np.array([self._times_of_chain(chain) for chain in chains]).T
        loads, least_loads, most_loads = map(np.array, zip(*map(self._loads_of_chain, chains), strict=True))
        return Schedule(
            travel=self.travel.pick(lasts, firsts),
            durations=durations,
            earliest=earliest,
            latest=latest,
            opening=np.maximum(self.opening[firsts], earliest),
            closing=self.closing[firsts],
            loads=loads,
            least_loads=least_loads,
            most_loads=most_loads,
            initial_load=self.initial_load,
            horizon=self.horizon,
            time_precision=self.time_precision,
            chained=ChainedJobs(self, chains),
        )

    def _times_of_chain(self, chain: list[int]) -> tuple[float, float, float]:
        """Return a chain's duration, and its earliest and latest start.

        The chain starts no earlier than is of use, and its duration includes the waiting that is left.
        """
        duration = self.durations[chain[0]]
        earliest = self.earliest[chain[0]]
        latest = self.latest[chain[0]]
        for previous, job in pairwise(chain):
            offset = duration + self.travel.time(previous, job)
            latest = max(min(latest, self.latest[job] - offset), earliest)
            wait = max(self.earliest[job] - offset - latest, 0) if self.earliest[job] > -math.inf else 0
            earliest = max(earliest, self.earliest[job] - offset - wait)
            duration = offset + wait + self.durations[job]
        return duration, earliest, latest

    def _loads_of_chain(self, chain: list[int]) -> tuple[float, float, float]:
        """Return what a chain adds to the load, and the limits after it that keep each of its jobs within theirs."""
        added = np.cumsum(self.loads[chain])
        least = (self.least_loads[chain] + added[-1] - added).max()
        most = (self.most_loads[chain] + added[-1] - added).min()
        return added[-1], least, most


@dataclass(frozen=True, eq=False)
class Arrivals:
    """A schedule as a function of the time at which each job is reached. In this form a chain is just like one job.

    A job is done at `max(arrival, earliest) + duration`. Its lateness costs a constant, plus what its *hinges* charge.
    A hinge charges `weight * max(arrival - deadline, 0)`.

    Attributes:
        opening: The arrival at the job if it is the first.
        latest: The hard deadline of the arrival, with the tolerance added.
        hinge_jobs: The job of each hinge, in ascending order.
        closing: The hard deadline for the return of a round trip that begins with the job.
        priced_closing, closing_weights: The soft deadline for that return, and its price.
    """

    opening: Array
    earliest: Array
    durations: Array
    latest: Array
    hinge_jobs: Array
    hinge_deadlines: Array
    hinge_weights: Array
    closing: Array
    priced_closing: Array
    closing_weights: Array

    @property
    def deadlines(self) -> Array:
        """The first deadline of each job, whether hard or soft."""
        deadlines = self.latest.copy()
        np.minimum.at(deadlines, self.hinge_jobs, self.hinge_deadlines)
        return deadlines


def arrivals_of(schedule: Schedule, is_least_late: bool = False) -> Arrivals:
    """Return a schedule in terms of arrivals.

    With `is_least_late`, the hard deadlines become soft ones with a price of 1, and the other soft ones are dropped.
    """
    original = schedule.original
    never = np.full(original.n, math.inf)
    if is_least_late:
        latest = never
        closing = never
        soft = SoftDeadlines(original.latest, original.closing, np.ones(original.n))
    else:
        latest = original.latest + original.tolerance(original.latest) / 2
        closing = original.closing + original.tolerance(original.closing) / 2
        soft = original.soft_deadlines or SoftDeadlines(never, never, np.zeros(original.n))

    # `jobs` lists the original jobs chain by chain, and `firsts` and `lasts` are each chain's places in it.
    if schedule.chained:
        jobs = np.concatenate(schedule.chained.chains)
        lengths = np.array([len(chain) for chain in schedule.chained.chains])
    else:
        jobs = np.arange(original.n)
        lengths = np.ones(original.n, int)
    lasts = np.cumsum(lengths) - 1
    firsts = lasts + 1 - lengths

    # A job's offset is the time from the arrival at its chain to its start, if no job waits.
    offsets = np.zeros(original.n)
    earliest = original.earliest[jobs]
    for first, last in zip(firsts[lengths > 1], lasts[lengths > 1], strict=True):
        tails = jobs[first:last]
        heads = jobs[first + 1 : last + 1]
        offsets[first + 1 : last + 1] = np.cumsum(original.durations[tails] + original.travel.between(tails, heads))
        chain = slice(first, last + 1)
        earliest[chain] = np.maximum.accumulate(earliest[chain] - offsets[chain])

    deadlines = np.maximum(soft.latest[jobs] - offsets, earliest)
    weights = soft.weights[jobs]
    is_hinge = (deadlines < math.inf) & (weights > 0)
    first_jobs = jobs[firsts]
    return Arrivals(
        opening=original.opening[first_jobs],
        earliest=earliest[lasts],
        durations=offsets[lasts] + original.durations[jobs[lasts]],
        latest=np.minimum.reduceat(latest[jobs] - offsets, firsts),
        hinge_jobs=np.repeat(np.arange(len(firsts)), lengths)[is_hinge],
        hinge_deadlines=deadlines[is_hinge],
        hinge_weights=weights[is_hinge],
        closing=closing[first_jobs],
        priced_closing=soft.closing[first_jobs],
        closing_weights=soft.weights[first_jobs],
    )
