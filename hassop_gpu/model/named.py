"""An instance with its names: what files, plots and results need of a problem."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .chains import Chains, chains_of, kept_together
from .contradictions import refuse_contradictions
from .costs import MAX_TIMED_MATRIX, MAX_TIMED_POINTS, Matrix, needs_matrix
from .families import Families
from .inputs import on_host
from .instance import Instance, Objective
from .modes import Modes
from .names import Names, some_of
from .presolve import Sample, can_bind, needs_added_start, sample_of, with_entry_paid
from .records import Records
from .rules import Rules
from .times import spelled
from .user_times import JUST_BEFORE, Timed


@dataclass(frozen=True, eq=False)
class Named:
    instance: Instance
    names: Names
    ways: Modes | None = None
    chains: Chains | None = None
    drawing: Array | None = None  # positions that only serve plots
    families: Families | None = None
    timed: Timed | None = None
    grouped: Instance | None = None  # if families stay together: the instance with its groups, and their rules
    records: tuple[Records, ...] = ()

    @property
    def solvable(self) -> Instance:
        """What the solver gets."""
        return self._joined if self.sample is None else self.sample.instance

    @cached_property
    def _joined(self) -> Instance:
        instance = (self.grouped or self.instance) if self.chains is None else self.chains.instance
        instance = _with_untravelled_arcs_forbidden(instance)
        return with_entry_paid(instance if self._can_bind else replace(instance, schedule=None))

    @cached_property
    def _can_bind(self) -> bool:
        return can_bind(self.instance)

    @cached_property
    def sample(self) -> Sample | None:
        return sample_of(self._joined)

    def own_route(self, solved: Array) -> Array:
        """The user's route, from one of the `solvable` instance."""
        route = solved if self.sample is None else self.sample.modes[solved]
        if needs_added_start(self.instance if self.chains is None else self.chains.instance):
            route = route[1:]
        return route if self.chains is None else self.chains.expand(route)

    def constrained(
        self, rules: Rules, links: Rules, start: Hashable | None, end: Hashable | None, round_trip: bool
    ) -> "Named":
        """`links` put one job directly before another."""
        if not isinstance(round_trip, bool | np.bool_):
            raise InputError(f"round_trip must be true or false, not {round_trip!r}")
        if cycle := rules.cycle():
            raise InputError(f"the rules form a cycle: {self.rule(*cycle)}")
        first = None if start is None else self.names.job(start, "start")
        last = None if end is None else self.names.job(end, "end")
        if first is not None and first == last:  # ending where it starts is a round trip
            last, round_trip = None, True
        for job, role in ((first, "start"), (last, "end")):
            if job is not None and (broken := rules.against_end(np.arange(rules.n) == job, role == "start")):
                raise InputError(f"the rule {self.rule(*broken)} cannot hold, as {self.rule(job)} is the {role}")
        instance = replace(self.instance, rules=rules, start=first, end=last, round_trip=bool(round_trip))
        chains, grouped = chains_of(instance, links, self.rule) if links else None, None
        if instance.entry is not None:
            self._check_entry(instance)
        if self.timed and can_bind(instance):
            _check_timed_size(instance)
            refuse_contradictions(instance, self.timed, chains.members if chains else [], self.rule)
        if self.families:
            for job in (own[0] for label, own in self._by_family() if label is None and own[0] not in (first, last)):
                raise InputError(f"{self.rule(job)} has no family; only the start and the end may lack one")
        if self.families and self.families.together:
            grouped = kept_together(instance, self.families, links, self.rule)
            chains = chains and chains_of(grouped, links, self.rule)
        return replace(self, instance=instance, chains=chains, grouped=grouped)

    def _check_entry(self, instance: Instance) -> None:
        assert instance.entry is not None
        if instance.round_trip and instance.start is None:
            raise InputError("a round trip from an initial family needs its start")
        if instance.start is not None and instance.entry[instance.route(np.array(instance.start))] == math.inf:
            raise InputError(
                f"the change from the initial family to the start, {self.rule(instance.start)}, is forbidden"
            )

    def frozen(self, jobs: Array) -> "Named":
        """A copy whose orders all begin with these jobs."""
        instance, names = self.instance, self.names.all
        links = Rules.of(instance.n, jobs[:-1], jobs[1:]) | (self.chains.links if self.chains else Rules.of(instance.n))
        if instance.end in jobs.tolist() and len(jobs) < instance.n:
            raise InputError(f"the end, {self.rule(instance.end)}, would come before other jobs; freeze fewer")
        end = None if instance.end is None or instance.n == 1 else names[instance.end]
        return self.constrained(instance.rules, links, names[jobs[0]], end, instance.round_trip)

    def _by_family(self) -> Iterable[tuple[Any, Array]]:
        return zip(self.families.labels, self.families.members, strict=True) if self.families else ()

    @cached_property
    def subjects(self) -> Names:
        """What rules may speak of: the jobs, and families by their labels."""
        return self.names.with_sets({label: own for label, own in self._by_family() if label is not None})

    def jobs_of_rows(self) -> Array:
        """The job of each row that the user gave."""
        jobs = np.arange(len(self.ways.row_costs) if self.ways else self.instance.n)
        if self.ways:
            jobs[self.ways.rows] = self.instance.owners
        return jobs

    def changes(self, route: Array) -> tuple[int, int | float] | tuple[None, None]:
        """The number of changes between families, and the sum of all changeovers."""
        instance = self.instance
        if self.families is None:
            return None, None
        count = self.families.count_changes(instance.jobs(route), instance.round_trip)
        alone = replace(instance, costs=self.families.added_to(None, instance.owners), schedule=None)
        return count, alone.objective.cost(route)

    def rule(self, *jobs: Any) -> str:
        return " before ".join(repr(self.names.all[job]) for job in jobs)

    def order(self, route: Array) -> list[Any]:
        names = self.names.all
        return [names[job] for job in self.instance.jobs(route).tolist()]

    def labels(self, route: Array) -> list[Any] | None:
        return None if self.ways is None else [self.ways.labels[way] for way in route.tolist()]

    def route(self, order: Iterable[Hashable], labels: Iterable[Any] | None = None) -> Array:
        """An order as a route, with the ways of these labels, or else the cheapest."""
        jobs = self.jobs(order)
        if labels is None:
            return self.instance.cheapest_route(jobs)
        if self.ways is None:
            raise InputError("the order has ways, but the problem has none")
        labels = on_host(labels)
        if isinstance(labels, str) or not isinstance(labels, Iterable):
            raise InputError(f"ways must be a list with one for each place of the order, not {labels!r}")
        labels, route = list(labels), []
        if not 0 <= len(labels) - len(jobs) <= self.instance.round_trip or labels[len(jobs) :] not in ([], labels[:1]):
            raise InputError(f"there are {len(labels)} ways for the {len(jobs)} jobs of the order")
        for place, (job, label) in enumerate(zip(jobs.tolist(), labels, strict=False), 1):
            own = {str(self.ways.labels[way]): way for way in self.instance.modes(job)}
            if str(label) not in own:
                raise InputError(
                    f"place {place}: {label!r} is no way of {self.rule(job)}, which has {some_of(list(own), repr)}"
                )
            route.append(own[str(label)])
        return np.array(route, np.int64)

    def jobs(self, order: Iterable[Hashable]) -> Array:
        """The numbers of an order of names, which may leave jobs out. A round trip may repeat its first job last."""
        order = on_host(order)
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

    @property
    def objective(self) -> Objective:
        """The objective of the problem as the user gave it."""
        groups = self.families.of_job if self.families and self.families.together else None
        return Objective(self.instance, groups, self.chains.links if self.chains else None)

    def check_rules(self, route: Array) -> None:
        """Check the rules of a route that may leave jobs out."""
        if fault := self.objective.fault(route):
            family = self.families and self.families.label_of(fault.jobs[0])
            raise InputError(fault.text.format(*map(self.rule, fault.jobs), family=family))

    def checked_cost(self, route: Array) -> int | float:
        """Infinite if the route uses a forbidden arc. Any other fault is an InputError."""
        visits = np.bincount(self.instance.jobs(route), minlength=self.instance.n)
        if not visits.all():
            raise InputError(f"the order lacks {some_of(np.flatnonzero(visits == 0), self.rule)}")
        if len(route) > len(visits):
            raise InputError(f"{self.rule(visits.argmax())} is in the order twice")
        self.check_rules(route)
        return self.instance.objective.cost(route)

    def faults_in(self, route: Array, shown: int = 10) -> str:
        """The jobs that are late, and those after which the load is out of its range; empty if there are none."""
        if self.timed is None:
            return ""
        timed = self.timed
        table = timed.schedule.along(route, self.instance.round_trip)

        def late(place: int) -> str:
            amount, start = table.lateness[place], table.starts[place]
            job = self.rule(route[place]) if place < len(route) else f"the return to {self.rule(route[0])}"
            deadline = (timed.schedule.latest if place < len(route) else timed.schedule.closing)[
                route[place % len(route)]
            ]
            when = f" (at {timed.spell(start)}, not by {timed.spell(deadline, True)})" if amount < math.inf else ""
            is_just_late = timed.hours and amount < 2 * JUST_BEFORE
            return f"{job} is {'' if is_just_late else timed.form.spell_length(amount) + ' '}late{when}"

        def overloaded(place: int) -> str:
            excess, load = table.overloads[place], spelled(table.loads[place], 12)
            limit = "below 0" if excess < 0 else f"{spelled(excess, 6)} above the capacity"
            return f"the load after {self.rule(route[place])} is {load}, which is {limit}"

        kinds = (np.flatnonzero(table.lateness), late), (np.flatnonzero(table.overloads), overloaded)
        return "; ".join(some_of(places, spell, shown) for places, spell in kinds if len(places))

    def forbidden_in(self, route: Array) -> str:
        jobs = self.instance.jobs(route)
        places = np.flatnonzero(self.instance.objective.steps(route) == math.inf)
        if not len(places):
            return f"the initial family to {self.rule(jobs[0])}"
        return some_of(places, lambda k: f"{self.rule(jobs[k])} to {self.rule(jobs[(k + 1) % len(jobs)])}")


def _with_untravelled_arcs_forbidden(instance: Instance) -> Instance:
    """An infinite travel time forbids its arc."""
    times = instance.schedule and instance.schedule.travel.costs
    if not (isinstance(times, Matrix) and times.has_forbidden) or times is instance.costs:
        return instance
    values = np.where(times.values == np.inf, np.inf, instance.costs.matrix)
    return replace(instance, costs=Matrix(values, values.dtype, instance.costs.whole, True))


def _check_timed_size(instance: Instance) -> None:
    assert instance.schedule is not None
    has_matrix = any(needs_matrix(costs) for costs in (instance.costs, instance.schedule.travel.costs))
    if instance.n > (limit := MAX_TIMED_MATRIX if has_matrix else MAX_TIMED_POINTS):
        raise InputError(
            f"{instance.n:,} jobs are more than the limit of {limit:,}{' for a matrix' * has_matrix} with time "
            "windows or loads that could be missed"
        )
