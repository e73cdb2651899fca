"""Windows and loads that plainly cannot be met. Each refusal rests on a proof, so most impossible problems pass."""

import math
from collections.abc import Callable
from itertools import islice

import numpy as np

from ..arrays import Array, row_blocks
from ..errors import InputError
from .costs import MAX_TIMED_MATRIX
from .instance import Instance
from .times import spelled
from .user_times import Timed

Spell = Callable[..., str]  # jobs' names, joined by "before"
LATENESS_ADVICE = "a price for lateness (--lateness) gives a plan anyway"
MOST_SUSPECTS = 5  # pairs whose direct arc is too slow, for which all detours are tried


def refuse_contradictions(instance: Instance, timed: Timed, chains: list[list[int]], spell: Spell) -> None:
    """`chains` are jobs that follow each other directly."""
    check = _Check(instance, timed, spell)
    check.loads()
    check.hours()
    for chain in (chain for chain in chains if len(chain) > 1):
        check.loads_of_chain(chain)
    if not timed.schedule.has_deadlines:
        return
    try:
        check.windows()
        for chain in (chain for chain in chains if len(chain) > 1):
            check.chain(chain)
        if instance.n <= MAX_TIMED_MATRIX:
            check.rules()
            check.pairs()
    except InputError as error:
        raise InputError(f"{error}; {LATENESS_ADVICE}") from None


class _Check:
    def __init__(self, instance: Instance, timed: Timed, spell: Spell) -> None:
        self._instance = instance
        self._timed = timed
        self._own = timed.schedule
        self._spell = spell
        self._time = timed.spell
        self._latest = self._own.latest + self._own.tolerance(self._own.latest)
        self._soonest = np.maximum(self._own.earliest, self._own.opening.min())
        if instance.start is not None:
            self._soonest[instance.start] = self._own.opening[instance.start]

    def loads(self) -> None:
        own = self._own
        capacity = self._timed.capacity
        start = self._instance.start
        for job in np.flatnonzero(abs(own.loads) > capacity + own.load_tolerance)[:1]:
            whose = f"the load of {self._spell(job)}, {spelled(own.loads[job])}"
            raise InputError(f"{whose}, is beyond the capacity of {spelled(capacity)}")
        amounts = {"after all jobs": math.fsum(own.loads)} | (
            {} if start is None else {f"after {self._spell(start)}": own.loads[start]}
        )
        for when, amount in amounts.items():
            if not -own.load_tolerance <= (load := own.initial_load + amount) <= capacity + own.load_tolerance:
                limit = (
                    "below 0; is there an initial load?" if load < 0 else f"above the capacity of {spelled(capacity)}"
                )
                raise InputError(f"the load {when} is {spelled(load, 12)}, which is {limit}")

    def hours(self) -> None:
        own, length = self._own, self._timed.form.spell_length
        work, left = math.fsum(own.durations), own.horizon - own.opening.min()
        if work > left * (1 + 1e-9):
            raise InputError(f"the jobs take {length(work)}, but the working hours have only {length(left)} left")
        for job in np.flatnonzero(self._soonest + own.durations > own.horizon * (1 + 1e-9))[:1]:
            raise InputError(f"{self._spell(job)} cannot be finished before the working hours are over")

    def windows(self) -> None:
        for job in np.flatnonzero(self._soonest > self._latest)[:1]:
            begins = f"{self._spell(job)} cannot start before {self._time(self._soonest[job])}"
            due = self._timed.due[job]
            if due - self._own.durations[job] < self._timed.latest[job]:
                length = self._timed.form.spell_length(self._own.durations[job])
                raise InputError(f"{begins} and takes {length}, but is due at {self._timed.form.spell(due)}")
            advice = "; write a time on the next day as 25:00 or later" * (self._timed.form.kind == "clock")
            raise InputError(f"{begins}, but must start by {self._timed.form.spell(self._timed.latest[job])}{advice}")

    def chain(self, chain: list[int]) -> None:
        own, time = self._own, self._soonest[chain[0]]
        for previous, job in zip(chain, chain[1:], strict=False):
            time = max(
                time + own.durations[previous] + float(own.travel.between(np.array(previous), np.array(job))),
                own.earliest[job],
            )
            if time > self._latest[job]:
                raise self._too_late(job, time, f"directly after {self._spell(previous)}")

    def loads_of_chain(self, chain: list[int]) -> None:
        own = self._own
        carried = np.append(0, np.cumsum(own.loads[chain]))
        if np.ptp(carried) > self._timed.capacity + own.load_tolerance:
            ends = f"{self._spell(chain[0])} to {self._spell(chain[-1])}"
            raise InputError(
                f"the jobs from {ends} follow each other directly, and need a capacity of {np.ptp(carried):g}"
            )

    def rules(self) -> None:
        """The start passes its time on to all others, and each job to those that must follow it."""
        instance = self._instance
        own = self._own
        rules = self._instance.rules.with_barriers
        if (start := instance.start) is not None:
            self._soonest = np.maximum(self._soonest, self._arrivals(start))
            for job in np.flatnonzero(self._soonest > self._latest)[:1]:
                raise self._too_late(job, self._soonest[job], f"after the start at {self._spell(start)}")
        times = np.append(self._soonest, [-math.inf] * (rules.n - instance.n))
        causes = np.full(rules.n, -1)
        shortest = np.partition(own.travel.matrix, 1, axis=1)[:, 1] if instance.n > 1 else np.zeros(1)
        for job in rules.sorted_jobs() if rules else ():
            if job < instance.n and times[job] > self._latest[job]:
                raise self._too_late(job, times[job], f"with the rule {self._spell(causes[job], job)}")
            end = times[job] + (own.durations[job] + shortest[job] if job < instance.n else 0)
            later = rules.after(job)[times[rules.after(job)] < end]
            times[later], causes[later] = end, job if job < instance.n else causes[job]
        self._soonest = times[: instance.n]

    def pairs(self) -> None:
        """A rule, or the end, that leaves too little time for the way; and two jobs of which neither can come first."""
        instance, own, spell = self._instance, self._own, self._spell
        is_slow = np.empty(own.travel.matrix.shape, bool)
        for rows in row_blocks(instance.n):
            is_slow[rows] = (self._soonest + own.durations)[rows, None] + own.travel.matrix[rows] > self._latest
        np.fill_diagonal(is_slow, False)
        a, b = instance.rules.earlier, instance.rules.later
        suspects = [
            (one, other, f"with the rule {spell(one, other)}")
            for one, other in islice(zip(a[is_slow[a, b]], b[is_slow[a, b]], strict=True), MOST_SUSPECTS)
        ]
        if (end := instance.end) is not None:
            suspects += [
                (job, end, f"as the end, after {spell(job)}") for job in np.flatnonzero(is_slow[:, end])[:MOST_SUSPECTS]
            ]
        for one, other, cause in suspects:
            if (time := self._arrivals(one)[other]) > self._latest[other]:
                raise self._too_late(other, time, cause)
        for one, other in np.argwhere(np.triu(is_slow & is_slow.T))[:MOST_SUSPECTS]:
            if self._arrivals(one)[other] > self._latest[other] and self._arrivals(other)[one] > self._latest[one]:
                raise InputError(f"{spell(one)} and {spell(other)} cannot both be on time, whichever comes first")
        if instance.round_trip and (start := instance.start) is not None:
            closing = own.closing[start] + own.tolerance(own.closing)[start]
            for job in np.flatnonzero(self._soonest + own.durations + own.travel.matrix[:, start] > closing)[
                :MOST_SUSPECTS
            ]:
                if job != start and (time := self._arrivals(job)[start]) > closing:
                    back = f"back at {spell(start)} before {self._time(time)}"
                    deadline = self._time(own.closing[start], True)
                    raise InputError(f"after {spell(job)} the trip cannot be {back}, but must by {deadline}")

    def _arrivals(self, source: int) -> Array:
        """The arrival at each job, at the soonest, by any way from one: Dijkstra's algorithm, since a detour may be
        quicker.
        """
        own = self._own
        times = np.full(self._instance.n, math.inf)
        is_open = np.ones(self._instance.n, bool)
        job, times[source] = source, self._soonest[source]
        while is_open[job]:
            is_open[job] = False
            np.minimum(
                times, np.maximum(times[job] + own.durations[job] + own.travel.matrix[job], own.earliest), out=times
            )
            job = int(np.where(is_open, times, math.inf).argmin())
        return times

    def _too_late(self, job: int, time: float, cause: str) -> InputError:
        soonest = f"start before {self._time(time)}" if time < math.inf else "be reached"
        return InputError(
            f"{cause}, {self._spell(job)} cannot {soonest}, but must start by {self._time(self._own.latest[job], True)}"
        )
