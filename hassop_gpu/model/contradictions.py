"""Refusing time windows and loads that plainly cannot be met.

The checks propagate lower bounds on the start times, along chains and rules, and compare them with the deadlines. Each
refusal rests on a proof, so most impossible problems pass, and are left to the search.
"""

import math
from itertools import pairwise

import numpy as np

from ..arrays import Array, row_blocks
from ..errors import InputError
from .chains import Spell
from .costs import MAX_TIMED_MATRIX
from .instance import Instance
from .times import spell_number
from .user_times import UserTimes

LATENESS_ADVICE = "a price for lateness (--lateness) gives a plan anyway"
MAX_SUSPECTS = 5  # Each check tries all detours for at most this many pairs whose direct arc is too slow.
ROUNDING = 1 + 1e-9  # A sum of durations may exceed the working hours by this factor.


def refuse_contradictions(instance: Instance, times: UserTimes, chains: list[list[int]], spell: Spell) -> None:
    """Raise InputError if the windows or loads cannot be met. `chains` lists jobs that follow each other directly."""
    chains = [chain for chain in chains if len(chain) > 1]
    checks = _TimeChecks(instance, times, spell)
    _check_loads(instance, times, spell)
    checks.check_working_hours()
    for chain in chains:
        _check_loads_of_chain(chain, times, spell)
    if not times.schedule.has_deadlines:
        return
    try:
        checks.check_windows()
        for chain in chains:
            checks.check_chain(chain)
        if instance.n <= MAX_TIMED_MATRIX:
            checks.propagate_from_start()
            checks.propagate_along_rules()
            checks.check_pairs()
            checks.check_return()
    except InputError as error:
        raise InputError(f"{error}; {LATENESS_ADVICE}") from None


def _check_loads(instance: Instance, times: UserTimes, spell: Spell) -> None:
    """Check each job's load, the load after all jobs, and that after the start."""
    schedule = times.schedule
    capacity = spell_number(times.capacity)
    most = times.capacity + schedule.load_tolerance
    job = _first(abs(schedule.loads) > most)
    if job is not None:
        load = spell_number(schedule.loads[job])
        raise InputError(f"the load of {spell(job)}, {load}, is beyond the capacity of {capacity}")
    amounts = {"after all jobs": math.fsum(schedule.loads)}
    if instance.start is not None:
        amounts[f"after {spell(instance.start)}"] = schedule.loads[instance.start]
    for when, amount in amounts.items():
        total = schedule.initial_load + amount
        if not -schedule.load_tolerance <= total <= most:
            limit = "below 0; is there an initial load?" if total < 0 else f"above the capacity of {capacity}"
            raise InputError(f"the load {when} is {spell_number(total, 12)}, which is {limit}")


def _check_loads_of_chain(chain: list[int], times: UserTimes, spell: Spell) -> None:
    needed = np.ptp(np.append(0, np.cumsum(times.schedule.loads[chain])))
    if needed > times.capacity + times.schedule.load_tolerance:
        ends = f"{spell(chain[0])} to {spell(chain[-1])}"
        raise InputError(f"the jobs from {ends} follow each other directly, and need a capacity of {needed:g}")


def _first(is_chosen: Array) -> int | None:
    return int(is_chosen.argmax()) if is_chosen.any() else None


class _TimeChecks:
    """The checks on times. They share a lower bound on each job's start, which the propagating checks raise."""

    def __init__(self, instance: Instance, times: UserTimes, spell: Spell) -> None:
        schedule = times.schedule
        self._instance = instance
        self._times = times
        self._schedule = schedule
        self._spell = spell
        self._latest = schedule.latest + schedule.tolerance(schedule.latest)
        self._soonest = np.maximum(schedule.earliest, schedule.opening.min())
        if instance.start is not None:
            self._soonest[instance.start] = schedule.opening[instance.start]

    def check_working_hours(self) -> None:
        """Check that all the work, and each job, fits before the working hours are over."""
        schedule = self._schedule
        spell_length = self._times.form.spell_length
        work = math.fsum(schedule.durations)
        available = schedule.horizon - schedule.opening.min()
        if work > available * ROUNDING:
            raise InputError(
                f"the jobs take {spell_length(work)}, but the working hours have only {spell_length(available)} left"
            )
        job = _first(self._soonest + schedule.durations > schedule.horizon * ROUNDING)
        if job is not None:
            raise InputError(f"{self._spell(job)} cannot be finished before the working hours are over")

    def check_windows(self) -> None:
        """Check that no job's window is empty."""
        job = _first(self._soonest > self._latest)
        if job is None:
            return
        times = self._times
        form = times.form
        duration = self._schedule.durations[job]
        begins = f"{self._spell(job)} cannot start before {times.spell(self._soonest[job])}"
        if times.due[job] - duration < times.latest[job]:
            due = form.spell(times.due[job])
            raise InputError(f"{begins} and takes {form.spell_length(duration)}, but is due at {due}")
        advice = "; write a time on the next day as 25:00 or later" if form.kind == "clock" else ""
        raise InputError(f"{begins}, but must start by {form.spell(times.latest[job])}{advice}")

    def check_chain(self, chain: list[int]) -> None:
        """Check that a chain is on time if it starts as soon as it can."""
        schedule = self._schedule
        time = self._soonest[chain[0]]
        for previous, job in pairwise(chain):
            arrival = time + schedule.durations[previous] + schedule.travel.time(previous, job)
            time = max(arrival, schedule.earliest[job])
            if time > self._latest[job]:
                raise self._too_late(job, time, f"directly after {self._spell(previous)}")

    def propagate_from_start(self) -> None:
        """Raise each job's bound to the time in which it can be reached from a fixed start."""
        start = self._instance.start
        if start is None:
            return
        self._soonest = np.maximum(self._soonest, self._soonest_after(start))
        job = _first(self._soonest > self._latest)
        if job is not None:
            raise self._too_late(job, self._soonest[job], f"after the start at {self._spell(start)}")

    def propagate_along_rules(self) -> None:
        """Raise each job's bound to the time at which its predecessors can be finished and left."""
        n = self._instance.n
        rules = self._instance.rules.with_barriers
        if not rules:
            return
        bounds = np.append(self._soonest, [-math.inf] * (rules.n - n))
        causes = np.full(rules.n, -1)
        # The smallest entry of each row is the zero on the diagonal.
        shortest_arcs = np.partition(self._schedule.travel.matrix, 1, axis=1)[:, 1]
        for job in rules.topological_order():
            if job >= n:
                # A barrier takes no time, and passes on the job that held it up.
                ready = bounds[job]
                cause = causes[job]
            elif bounds[job] > self._latest[job]:
                raise self._too_late(job, bounds[job], f"with the rule {self._spell(causes[job], job)}")
            else:
                ready = bounds[job] + (self._schedule.durations[job] + shortest_arcs[job])
                cause = job
            successors = rules.successors(job)
            delayed = successors[bounds[successors] < ready]
            bounds[delayed] = ready
            causes[delayed] = cause
        self._soonest = bounds[:n]

    def check_pairs(self) -> None:
        """Check for a rule or an end that leaves too little time, and for two jobs of which neither can come first."""
        spell = self._spell
        rules = self._instance.rules
        end = self._instance.end
        is_too_slow = self._slow_arcs()
        suspects = []
        for rule in np.flatnonzero(is_too_slow[rules.earlier, rules.later])[:MAX_SUSPECTS]:
            pair = rules.earlier[rule], rules.later[rule]
            suspects.append((*pair, f"with the rule {spell(*pair)}"))
        if end is not None:
            for job in np.flatnonzero(is_too_slow[:, end])[:MAX_SUSPECTS]:
                suspects.append((job, end, f"as the end, after {spell(job)}"))
        for earlier, later, cause in suspects:
            time = self._soonest_after(earlier)[later]
            if time > self._latest[later]:
                raise self._too_late(later, time, cause)
        for one, other in np.argwhere(np.triu(is_too_slow & is_too_slow.T))[:MAX_SUSPECTS]:
            if self._is_late_after(other, one) and self._is_late_after(one, other):
                raise InputError(f"{spell(one)} and {spell(other)} cannot both be on time, whichever comes first")

    def check_return(self) -> None:
        """Check that a round trip from a fixed start can be back in time after each job."""
        start = self._instance.start
        if not self._instance.round_trip or start is None:
            return
        schedule = self._schedule
        closing = schedule.closing[start] + schedule.tolerance(schedule.closing)[start]
        direct_returns = self._soonest + schedule.durations + schedule.travel.matrix[:, start]
        for job in np.flatnonzero(direct_returns > closing)[:MAX_SUSPECTS]:
            if job == start:
                continue
            time = self._soonest_after(job)[start]
            if time > closing:
                back = f"back at {self._spell(start)} before {self._times.spell(time)}"
                deadline = self._times.spell(schedule.closing[start], is_end=True)
                raise InputError(f"after {self._spell(job)} the trip cannot be {back}, but must by {deadline}")

    def _slow_arcs(self) -> Array:
        """Return, for each arc, whether taking it directly always makes its second job late."""
        travel_times = self._schedule.travel.matrix
        finishes = self._soonest + self._schedule.durations
        is_too_slow = np.empty(travel_times.shape, bool)
        for rows in row_blocks(self._instance.n):
            is_too_slow[rows] = finishes[rows, None] + travel_times[rows] > self._latest
        np.fill_diagonal(is_too_slow, False)
        return is_too_slow

    def _is_late_after(self, job: int, source: int) -> bool:
        return bool(self._soonest_after(source)[job] > self._latest[job])

    def _soonest_after(self, source: int) -> Array:
        """Return each job's soonest start after `source`, by Dijkstra's algorithm, since a detour may be quicker."""
        schedule = self._schedule
        starts = np.full(self._instance.n, math.inf)
        starts[source] = self._soonest[source]
        is_open = np.ones(self._instance.n, bool)
        job = source
        while is_open[job]:
            is_open[job] = False
            arrivals = starts[job] + schedule.durations[job] + schedule.travel.matrix[job]
            np.minimum(starts, np.maximum(arrivals, schedule.earliest), out=starts)
            job = int(np.where(is_open, starts, math.inf).argmin())
        return starts

    def _too_late(self, job: int, time: float, cause: str) -> InputError:
        soonest = f"start before {self._times.spell(time)}" if time < math.inf else "be reached"
        deadline = self._times.spell(self._schedule.latest[job], is_end=True)
        return InputError(f"{cause}, {self._spell(job)} cannot {soonest}, but must start by {deadline}")
