"""Time windows and loads by number, and what they come to along an order."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array

MAX_JOBS = 5000
TOLERANCE = 1e-11  # of the span of the windows, or of the sum of the loads: what rounding may add to fractions


class Timetable(NamedTuple):
    """An order's times and loads, by place. A round trip has one more, for its return."""

    starts: Array
    waits: Array
    lateness: Array
    loads: Array  # after each job
    overloads: Array  # above the capacity; negative below 0


@dataclass(frozen=True, eq=False)
class Schedule:
    """All are floats, and an open end is infinite."""

    travel: Array  # from the end of one job to the start of another
    durations: Array
    earliest: Array
    latest: Array  # of the start
    opening: Array  # when each job starts if it is the first
    closing: Array  # and when a round trip from it must be back
    loads: Array
    least_loads: Array  # after each job
    most_loads: Array
    initial_load: float
    precision: float = 1  # the share of the tolerance that applies

    @property
    def has_loads(self) -> bool:
        return bool(self.loads.any() or self.least_loads.any() or np.ptp(np.minimum(self.most_loads, 1e300)))

    @cached_property
    def time_range(self) -> tuple[float, float]:
        """No job starts earlier, and no later deadline could be missed."""
        longest = self.travel.max(axis=1, where=self.travel < math.inf, initial=0) + self.durations
        end, deadlines = float(self.opening.max() + longest.sum()), np.append(self.latest, self.closing)
        first = float(self.opening.min())
        return first, float(deadlines.max(where=deadlines <= end, initial=first))

    @cached_property
    def time_tolerance(self) -> float:
        first, last = self.time_range
        return self.precision * (TOLERANCE * (last - first) + 16 * math.ulp(max(-first, last)))

    @cached_property
    def load_tolerance(self) -> float:
        return self.precision * TOLERANCE * min(float(np.abs(self.loads).sum()) + self.initial_load, 0.1 / TOLERANCE)

    def along(self, jobs: Array, round_trip: bool) -> Timetable:
        stops = np.append(jobs, jobs[0]) if round_trip else jobs
        earliest, latest = self.earliest[stops], self.latest[stops]
        if round_trip:
            latest[-1] = self.closing[jobs[0]]
        legs = self.durations[stops[:-1]].tolist(), self.travel[stops[:-1], stops[1:]].tolist(), earliest[1:].tolist()
        starts, waits = [float(self.opening[jobs[0]])], [0.0]
        for duration, travel, opens in zip(*legs, strict=True):
            arrival = starts[-1] + duration + travel
            starts.append(max(arrival, opens))
            waits.append(max(opens - arrival, 0.0))
        late = np.subtract(starts, latest, where=latest < math.inf, out=np.zeros(len(stops)))
        loads = self.initial_load + np.cumsum(self.loads[jobs])
        over = loads - np.clip(loads, self.least_loads[jobs], self.most_loads[jobs])
        late = np.where(late > min(self.time_tolerance, 0.5), late, 0)
        over = np.where(abs(over) > self.load_tolerance, over, 0)
        return Timetable(np.array(starts), np.array(waits), late, loads, over)

    def lateness(self, jobs: Array, round_trip: bool) -> float:
        """An order's lateness, with the overloads; 0 for a feasible order.

        What a job inherits from a later one before it does not count.
        """
        table = self.along(jobs, round_trip)
        return float(_own_lateness(table).sum() + np.abs(table.overloads).sum())

    def joined(self, chains: list[list[int]]) -> "Schedule":
        """A copy with one job for each chain of jobs that follow each other directly.

        It starts no earlier than is of use, and its duration includes the waiting that is left.
        """
        firsts, lasts = (np.array([chain[k] for chain in chains]) for k in (0, -1))
        windows = np.array([self._window_of(chain) for chain in chains]).T
        sums = [np.cumsum(self.loads[chain]) for chain in chains]
        least = [(self.least_loads[chain] + own[-1] - own).max() for chain, own in zip(chains, sums, strict=True)]
        most = [(self.most_loads[chain] + own[-1] - own).min() for chain, own in zip(chains, sums, strict=True)]
        return Schedule(
            self.travel[np.ix_(lasts, firsts)], windows[0], windows[1], windows[2],
            np.maximum(self.opening[firsts], windows[1]), self.closing[firsts],
            np.array([own[-1] for own in sums]), np.array(least), np.array(most), self.initial_load, self.precision / 2,
        )  # fmt: skip

    def _window_of(self, chain: list[int]) -> tuple[float, float, float]:
        """A chain's duration, and its earliest and latest start."""
        duration = self.durations[chain[0]]
        earliest = self.earliest[chain[0]]
        latest = self.latest[chain[0]]
        for previous, job in zip(chain, chain[1:], strict=False):
            offset = duration + self.travel[previous, job]
            latest = max(min(latest, self.latest[job] - offset), earliest)
            wait = max(self.earliest[job] - offset - latest, 0)
            earliest = max(earliest, self.earliest[job] - offset - wait)
            duration = offset + wait + self.durations[job]
        return duration, earliest, latest


def _own_lateness(table: Timetable) -> Array:
    """Each job's lateness, as if each late job had started at its deadline, as the search counts it."""
    own, saved = np.zeros(len(table.starts)), 0.0
    for place in range(len(own)) if table.lateness.any() else ():
        if table.lateness[place] > saved:
            own[place], saved = table.lateness[place] - saved, table.lateness[place]
        elif table.waits[place] > 0:
            saved = 0.0
    return own
