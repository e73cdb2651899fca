"""An instance with its names: what files, plots and results need of a problem."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .costs import Costs
from .instance import Instance
from .names import Names
from .rules import Rules


@dataclass(frozen=True, eq=False)
class Named:
    instance: Instance
    names: Names
    drawing: Array | None = None  # positions that only serve plots

    @classmethod
    def unconstrained(cls, costs: Costs, names: Names) -> "Named":
        return cls(Instance(costs, Rules.of(len(costs))), names)

    def constrained(self, rules: Rules, start: Hashable | None, end: Hashable | None, round_trip: bool) -> "Named":
        if not isinstance(round_trip, bool | np.bool_):
            raise InputError(f"round_trip must be true or false, not {round_trip!r}")
        if cycle := rules.cycle():
            raise InputError(f"the rules form a cycle: {self.rule(*cycle)}")
        first = None if start is None else self.names.job(start, "start")
        last = None if end is None else self.names.job(end, "end")
        if first is not None and first == last:  # ending where it starts is a round trip
            last, round_trip = None, True
        if first is not None and rules.waiting[first]:
            rule = self.rule(rules.earlier[(rules.later == first).argmax()], first)
            raise InputError(f"the rule {rule} cannot hold, as {self.rule(first)} is the start")
        if last is not None and len(rules.after(last)):
            rule = self.rule(last, rules.after(last)[0])
            raise InputError(f"the rule {rule} cannot hold, as {self.rule(last)} is the end")
        instance = replace(self.instance, rules=rules, start=first, end=last, round_trip=bool(round_trip))
        return replace(self, instance=instance)

    def rule(self, *jobs: Any) -> str:
        return " before ".join(repr(self.names.all[job]) for job in jobs)

    def order(self, route: Array) -> list[Any]:
        names = self.names.all
        return [names[job] for job in self.instance.jobs(route).tolist()]

    def route(self, order: Iterable[Hashable]) -> Array:
        """Of an order of names, which may leave jobs out. A round trip may repeat its first job last."""
        if isinstance(order, str) or not isinstance(order, Iterable):
            raise InputError(f"an order must be a list of names, not {order!r}")
        jobs = [self.names.job(name, f"place {place} of the order") for place, name in enumerate(order, 1)]
        if self.instance.round_trip and len(jobs) > 1 and jobs[0] == jobs[-1]:
            jobs.pop()
        places: dict[int, int] = {}
        for place, job in enumerate(jobs, 1):
            if places.setdefault(job, place) != place:
                raise InputError(f"{self.rule(job)} is in the order twice, at places {places[job]} and {place}")
        return np.array(jobs, np.int64)

    def check_rules(self, route: Array) -> None:
        """Of a route that may leave jobs out."""
        instance, jobs = self.instance, self.instance.jobs(route)
        for job, place, role in ((instance.start, 0, "start"), (instance.end, -1, "end")):
            if job is not None and job in jobs and jobs[place] != job:
                raise InputError(f"the order must {role} with {self.rule(job)}, not {self.rule(jobs[place])}")
        if broken := instance.rules.broken_by(jobs):
            raise InputError(f"the order breaks the rule {self.rule(*broken)}")

    def checked_cost(self, route: Array) -> int | float:
        """Infinite if the route uses a forbidden arc. Any other fault is an InputError."""
        visits = np.bincount(self.instance.jobs(route), minlength=self.instance.n)
        if not visits.all():
            raise InputError(f"the order lacks {_some(np.flatnonzero(visits == 0), self.rule)}")
        if len(route) > len(visits):
            raise InputError(f"{self.rule(visits.argmax())} is in the order twice")
        self.check_rules(route)
        return self.instance.cost(route)

    def forbidden_in(self, route: Array) -> str:
        jobs, places = self.instance.jobs(route), np.flatnonzero(self.instance.steps(route) == math.inf)
        return _some(places, lambda k: f"{self.rule(jobs[k])} to {self.rule(jobs[(k + 1) % len(jobs)])}")


def _some(items: Array, spell: Any, shown: int = 10) -> str:
    return ", ".join(map(spell, items[:shown])) + (f" and {len(items) - shown} more" if len(items) > shown else "")
