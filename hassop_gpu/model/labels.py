"""The user's names for the parts of a problem, and translating between those and the solver's indices."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .families import Families
from .inputs import on_host
from .instance import Instance
from .modes import Modes
from .names import Names, some_of
from .records import Records
from .user_times import UserTimes


@dataclass(frozen=True, eq=False)
class ProblemLabels:
    """What the indices of an `Instance` mean to the user. Messages, results, files and plots need it; searches do not.

    Attributes:
        names: The jobs' names.
        modes: The names of the modes, which users call ways. None if the user gave no ways.
        families: The family of each job, and its label.
        times: The times and loads in the form in which the user gave them.
        records: The user's further columns for each job, which a plan repeats.
        plot_points: Positions that came with a matrix of costs, and only serve plots.
    """

    names: Names
    modes: Modes | None = None
    families: Families | None = None
    times: UserTimes | None = None
    records: tuple[Records, ...] = ()
    plot_points: Array | None = None

    @property
    def row_names(self) -> Names:
        """The names of the rows of the user's costs or points, which are the jobs unless there are ways."""
        return self.modes.row_names if self.modes else self.names

    @cached_property
    def rule_names(self) -> Names:
        """The names that a rule may use: those of the jobs, and the labels of families."""
        if self.families is None:
            return self.names
        members = zip(self.families.labels, self.families.members, strict=True)
        return self.names.with_sets({label: jobs for label, jobs in members if label is not None})

    def spell(self, *jobs: Any) -> str:
        """Return the quoted name of a job for a message. Several jobs are joined by "before", as a rule is."""
        return " before ".join(repr(self.names.all[job]) for job in jobs)

    def order_of(self, jobs: Array) -> list[Any]:
        """Return the names of a sequence of jobs."""
        names = self.names.all
        return [names[job] for job in jobs.tolist()]

    def ways_of(self, route: Array) -> list[Any] | None:
        """Return the names of a route's modes, or None if the problem has no ways."""
        if self.modes is None:
            return None
        return [self.modes.labels[mode] for mode in route.tolist()]

    def jobs_in(self, order: Iterable[Hashable], round_trip: bool) -> Array:
        """Return the indices of an order of names, which may leave jobs out.

        A round trip may repeat its first job at the end.
        """
        order = on_host(order)
        if isinstance(order, str) or not isinstance(order, Iterable):
            raise InputError(f"an order must be a list of names, not {order!r}")
        jobs = [self.names.job(name, f"place {place} of the order") for place, name in enumerate(order, 1)]
        if round_trip and len(jobs) > 1 and jobs[0] == jobs[-1]:
            jobs.pop()
        places: dict[int, int] = {}
        for place, job in enumerate(jobs, 1):
            if places.setdefault(job, place) != place:
                raise InputError(f"{self.spell(job)} is in the order twice, at places {places[job]} and {place}")
        return np.array(jobs, np.int64)

    def modes_in(self, ways: Iterable[Any], jobs: Array, instance: Instance) -> Array:
        """Return the route that does these jobs in the named ways. A round trip may repeat its first way at the end."""
        if self.modes is None:
            raise InputError("the order has ways, but the problem has none")
        ways = on_host(ways)
        if isinstance(ways, str) or not isinstance(ways, Iterable):
            raise InputError(f"ways must be a list with one for each place of the order, not {ways!r}")
        ways = list(ways)
        repeats_first = instance.round_trip and ways[len(jobs) :] == ways[:1] and len(ways) == len(jobs) + 1
        if len(ways) != len(jobs) and not repeats_first:
            raise InputError(f"there are {len(ways)} ways for the {len(jobs)} jobs of the order")
        route = []
        for place, (job, way) in enumerate(zip(jobs.tolist(), ways, strict=False), 1):
            choices = {str(self.modes.labels[mode]): mode for mode in instance.modes(job)}
            if str(way) not in choices:
                known = some_of(list(choices), repr)
                raise InputError(f"place {place}: {way!r} is no way of {self.spell(job)}, which has {known}")
            route.append(choices[str(way)])
        return np.array(route, np.int64)

    def jobs_of_rows(self) -> Array:
        """Return the job of each row of the user's costs or points."""
        if self.modes is None:
            return np.arange(len(self.names.all))
        jobs = np.arange(len(self.modes.row_costs))
        jobs[self.modes.rows] = np.repeat(np.arange(len(self.names.all)), np.diff(self.modes.first))
        return jobs
