"""Travel times between jobs: some costs over a speed. Points need no matrix.

Time windows, prices of lateness and loads by number, and what they come to along an order.

With working hours, all times here are working time.

A schedule as a function of the time at which each job is reached. A chain of jobs is then just like one job.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, row_blocks
from .costs import FEW_POINTS, Costs, FamilyCosts, Matrix, Points


@dataclass(frozen=True, eq=False)
class Travel:
    """From the end of one job to the start of another. All are floats."""

    costs: Costs
    speed: float = 1.0

    def between(self, a: Any, b: Any) -> Array:
        return self.costs.between(a, b) / self.speed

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
        """For each job: no way from it that is allowed takes longer."""
        with np.errstate(over="ignore"):
            return _dearest(self.costs) / self.speed

    @property
    def whole(self) -> bool:
        return self.speed == 1 and self.costs.whole

    def negative_arc(self) -> tuple[int, int] | None:
        if _least(self.costs) >= 0:
            return None
        jobs = np.arange(len(self.costs))
        for rows in row_blocks(len(jobs)):
            for a, b in np.argwhere(self.costs.block(jobs[rows], jobs) < 0)[:1]:
                return rows.start + int(a), int(b)
        return None


def _dearest(costs: Costs) -> Array:
    if isinstance(costs, FamilyCosts):
        table = costs.changeovers.astype(float)
        table = np.where(table < math.inf, table, 0)
        own = table.max(axis=1)[costs.leave] if table.ndim else np.full(len(costs), max(table.item(), 0))
        return own if costs.travel is None else own + _dearest(costs.travel)
    if isinstance(costs, Points) and len(costs) > FEW_POINTS:  # no way is longer than the detour over the first point
        hub, distance, rounding = costs.entries[:1], costs.metric.distance, 2 * (costs.metric.rounding is not None)
        return (distance(costs.exits, hub) + distance(hub, costs.entries).max() + rounding) * (1 + 1e-9)
    values = costs.values
    blocks = (values[rows] for rows in row_blocks(len(values)))
    return np.concatenate([block.max(axis=1, where=block < math.inf, initial=0) for block in blocks]).astype(float)


def _least(costs: Costs) -> float:
    if isinstance(costs, FamilyCosts):
        return float(costs.changeovers.min(initial=0)) + (0 if costs.travel is None else _least(costs.travel))
    return float(costs.values.min()) if isinstance(costs, Matrix) else 0.0


TOLERANCE = 1e-11  # of the time up to a deadline, or of the sum of the loads: what rounding may add to fractions
WITHIN_A_UNIT = 0.5  # no tolerance is larger, so whole numbers are exact


class Timetable(NamedTuple):
    """An order's times and loads, by place. A round trip has one more, for its return."""

    starts: Array
    waits: Array
    lateness: Array  # behind a deadline that must be met
    priced_lateness: Array  # and behind one with a price
    loads: Array  # after each job
    overloads: Array  # above the capacity; negative below 0

    @property
    def late_by(self) -> Array:
        return np.maximum(self.lateness, self.priced_lateness)


class Prices(NamedTuple):
    """Deadlines that may be missed. They are infinite for a job that has none."""

    latest: Array
    closing: Array
    each: Array  # what a unit of time late costs


class Parts(NamedTuple):
    """The jobs of another schedule, which follow each other directly in this one's."""

    schedule: "Schedule"
    chains: list[list[int]]

    def expand(self, jobs: Array) -> Array:
        return np.array([part for job in jobs.tolist() for part in self.chains[job]])


@dataclass(frozen=True, eq=False)
class Schedule:
    """All are floats, and an open end is infinite."""

    travel: Travel
    durations: Array
    earliest: Array
    latest: Array  # of the start
    opening: Array  # when each job starts if it is the first
    closing: Array  # and when a round trip from it must be back
    loads: Array
    least_loads: Array  # after each job
    most_loads: Array
    initial_load: float
    prices: Prices | None = None
    horizon: float = math.inf  # the end of the working hours. It is part of `latest` and `closing`.
    lead_in: tuple[float, Array] | None = None  # with an initial family: when that is left, and the time to each job
    time_precision: float = 0.0  # of the user's type, as a share of a number, if that is coarser than a double
    load_precision: float = 0.0
    parts: Parts | None = None  # they decide what is late, and have the prices

    @property
    def n(self) -> int:
        return len(self.durations)

    @property
    def own(self) -> "Schedule":
        """That of the user's own jobs."""
        return self.parts.schedule if self.parts else self

    @property
    def has_loads(self) -> bool:
        return bool(self.loads.any() or self.least_loads.any() or np.ptp(np.minimum(self.most_loads, 1e300)))

    @property
    def has_deadlines(self) -> bool:
        """Whether it has any that must be met."""
        return bool((self.latest < math.inf).any() or (self.closing < math.inf).any())

    @cached_property
    def end(self) -> float:
        """No order ends later."""
        return float(self.opening.max() + (self.travel.longest + self.durations).sum())

    @cached_property
    def time_range(self) -> tuple[float, float]:
        """The times that tell orders apart: all that is earlier is alike, and no later deadline could be missed."""
        deadlines = np.append(self.latest, self.closing)
        first, length = float(self.opening.min()), self.end - float(self.opening.max())
        last = float(deadlines.max(where=deadlines <= self.end, initial=first))
        return max(first, float(min(deadlines.min(), last)) - length), last

    @cached_property
    def _least_time(self) -> float:
        """The least in size, but for 0."""
        times = np.abs(np.concatenate([self.opening, self.latest, self.closing]))
        return float(times.min(where=times > 0, initial=1e300))

    def tolerance(self, deadlines: Array) -> Array:
        """By how much rounding may pass each. A huge time that stands for "none" widens no other's."""
        sizes = np.minimum(np.abs(deadlines), 1e300)
        spans = np.minimum(np.abs(deadlines - self.opening.min()), sizes + 1000 * self._least_time)
        rounding = TOLERANCE * np.minimum(spans, 1e300) + 16 * np.spacing(sizes) + self.time_precision * sizes
        return np.minimum(rounding, WITHIN_A_UNIT) / (2 if self.parts else 1)

    @cached_property
    def load_tolerance(self) -> float:
        if self.parts:
            return self.parts.schedule.load_tolerance / 2
        return min((TOLERANCE + self.load_precision) * (float(np.abs(self.loads).sum()) + self.initial_load), 0.1)

    @cached_property
    def has_whole_charges(self) -> bool:
        """Whether the lateness of every order costs a whole number."""
        own = self.own
        if own.prices is None:
            return True
        numbers = np.concatenate([own.durations, own.earliest, own.opening, *own.prices])
        return own.travel.whole and not (numbers[np.isfinite(numbers)] % 1).any()

    def along(self, jobs: Array, round_trip: bool) -> Timetable:
        """With `parts`, its places are theirs."""
        if self.parts:
            return self.parts.schedule.along(self.parts.expand(jobs), round_trip)
        stops = np.append(jobs, jobs[0]) if round_trip else jobs
        legs = self.durations[stops[:-1]], self.travel.between(stops[:-1], stops[1:]), self.earliest[stops[1:]]
        times, waits = [float(self.opening[jobs[0]])], [0.0]
        for duration, travel, opens in zip(*(each.tolist() for each in legs), strict=True):
            arrival = times[-1] + duration + travel
            times.append(max(arrival, opens))
            waits.append(max(opens - arrival, 0.0))
        starts = np.array(times)

        def behind(latest: Array, closing: Array) -> Array:
            deadlines = np.append(latest[jobs], closing[jobs[:1]]) if round_trip else latest[jobs]
            late = np.subtract(starts, deadlines, where=deadlines < math.inf, out=np.zeros(len(stops)))
            return np.where(late > self.tolerance(deadlines), late, 0)

        priced = behind(self.prices.latest, self.prices.closing) if self.prices else np.zeros(len(stops))
        priced[0] *= not round_trip  # the return is at least as late, and a job is only charged once
        loads = self.initial_load + np.cumsum(self.loads[jobs])
        over = loads - np.clip(loads, self.least_loads[jobs], self.most_loads[jobs])
        over = np.where(abs(over) > self.load_tolerance, over, 0)
        return Timetable(starts, np.array(waits), behind(self.latest, self.closing), priced, loads, over)

    def lateness(self, jobs: Array, round_trip: bool) -> float:
        """By how much an order misses the deadlines that must be met, and the limits on loads; 0 if it is feasible."""
        table = self.along(jobs, round_trip)
        return float(table.lateness.sum() + np.abs(table.overloads).sum())

    def charges(self, jobs: Array, round_trip: bool) -> list[float]:
        """What each late job of an order costs."""
        if self.parts:
            return self.parts.schedule.charges(self.parts.expand(jobs), round_trip)
        if self.prices is None:
            return []
        late = self.along(jobs, round_trip).priced_lateness
        prices = self.prices.each[np.append(jobs, jobs[0])[: len(late)]]
        is_charged = (late > 0) & (prices > 0)
        return (prices[is_charged] * late[is_charged]).tolist()

    def least_charge(self) -> float:
        """No order's lateness costs less: each job starts as soon as any can."""
        own = self.own
        if own.prices is None:
            return 0.0
        deadlines = np.maximum(own.prices.latest, -1e300)
        late = np.maximum(own.earliest, own.opening.min()) - np.minimum(deadlines, 1e300)
        return math.fsum(own.prices.each * np.where(late > 2 * own.tolerance(deadlines), late, 0))

    def joined(self, chains: list[list[int]]) -> "Schedule":
        """A copy with one job for each chain of jobs that follow each other directly.

        It starts no earlier than is of use, and its duration includes the waiting that is left.
        """
        firsts, lasts = (np.array([chain[k] for chain in chains]) for k in (0, -1))
        durations, earliest, latest = np.array([self._window_of(chain) for chain in chains]).T
        sums = [np.cumsum(self.loads[chain]) for chain in chains]
        least = [(self.least_loads[chain] + own[-1] - own).max() for chain, own in zip(chains, sums, strict=True)]
        most = [(self.most_loads[chain] + own[-1] - own).min() for chain, own in zip(chains, sums, strict=True)]
        return Schedule(
            self.travel.pick(lasts, firsts), durations, earliest, latest,
            np.maximum(self.opening[firsts], earliest), self.closing[firsts],
            np.array([own[-1] for own in sums]), np.array(least), np.array(most), self.initial_load,
            horizon=self.horizon, time_precision=self.time_precision, parts=Parts(self, chains),
        )  # fmt: skip

    def _window_of(self, chain: list[int]) -> tuple[float, float, float]:
        """A chain's duration, and its earliest and latest start."""
        duration = self.durations[chain[0]]
        earliest = self.earliest[chain[0]]
        latest = self.latest[chain[0]]
        for previous, job in zip(chain, chain[1:], strict=False):
            offset = duration + float(self.travel.between(np.array(previous), np.array(job)))
            latest = max(min(latest, self.latest[job] - offset), earliest)
            wait = max(self.earliest[job] - offset - latest, 0) if self.earliest[job] > -math.inf else 0
            earliest = max(earliest, self.earliest[job] - offset - wait)
            duration = offset + wait + self.durations[job]
        return duration, earliest, latest


@dataclass(frozen=True, eq=False)
class Arrivals:
    """A job is done at `max(arrival, earliest) + duration`.

    Its lateness costs a constant, and what its *hinges* charge: each a weight, for each unit of time by which the
    arrival is after a deadline.
    """

    opening: Array  # the arrival, if it is the first
    earliest: Array
    durations: Array
    latest: Array  # which must be met. The tolerance has been added.
    hinge_jobs: Array  # in ascending order
    hinge_deadlines: Array
    hinge_weights: Array
    closing: Array  # when a round trip from the job must be back,
    priced_closing: Array  # or should be,
    closing_weights: Array  # at this price

    @property
    def deadlines(self) -> Array:
        """The first of each job's, of either kind."""
        deadlines = self.latest.copy()
        np.minimum.at(deadlines, self.hinge_jobs, self.hinge_deadlines)
        return deadlines


def arrivals_of(schedule: Schedule, is_least_late: bool = False) -> Arrivals:
    """If it `is_least_late`, the deadlines that must be met have a price of 1 instead, and there is no other."""
    own = schedule.own
    never = np.full(own.n, math.inf)
    latest, closing = (each + own.tolerance(each) / 2 for each in (own.latest, own.closing))
    prices = own.prices or Prices(never, never, np.zeros(own.n))
    if is_least_late:
        latest, closing, prices = never, never, Prices(own.latest, own.closing, np.ones(own.n))
    parts = np.concatenate(schedule.parts.chains) if schedule.parts else np.arange(own.n)
    lengths = np.array([len(chain) for chain in schedule.parts.chains]) if schedule.parts else np.ones(own.n, int)
    lasts = np.cumsum(lengths) - 1
    firsts = lasts + 1 - lengths
    offsets, earliest = np.zeros(own.n), own.earliest[parts]  # from the chain's arrival, if no part waits
    for first, last in zip(firsts[lengths > 1], lasts[lengths > 1], strict=True):
        tails, heads = parts[first:last], parts[first + 1 : last + 1]
        offsets[first + 1 : last + 1] = np.cumsum(own.durations[tails] + own.travel.between(tails, heads))
        earliest[first : last + 1] = np.maximum.accumulate((earliest - offsets)[first : last + 1])
    deadlines, weights = np.maximum(prices.latest[parts] - offsets, earliest), prices.each[parts]
    is_hinge = (deadlines < math.inf) & (weights > 0)
    heads = parts[firsts]
    return Arrivals(
        own.opening[heads], earliest[lasts], offsets[lasts] + own.durations[parts[lasts]],
        np.minimum.reduceat(latest[parts] - offsets, firsts),
        np.repeat(np.arange(len(firsts)), lengths)[is_hinge], deadlines[is_hinge], weights[is_hinge],
        closing[heads], prices.closing[heads], prices.each[heads],
    )  # fmt: skip
