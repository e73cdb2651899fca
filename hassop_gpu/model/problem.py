"""A problem in the user's own terms, and checking an order against it."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

from ..arrays import Array
from ..errors import InputError
from .assumptions import assuming
from .doubts import refuse_doubts
from .draft import Draft
from .inputs import on_host
from .named import Named
from .names import Names, TypedNames
from .rules import Rules
from .tables import frames
from .tables.rule_lists import read_rules
from .timing import Timing


class _Unstated(str):
    """A default that a frame's own headings may override."""


_EUCLIDEAN = _Unstated("euclidean")


def _timing(name: str) -> Any:
    return property(lambda problem: (timed := problem._named.timed) and timed.as_given(name))


class Problem:
    """Jobs to put in order: `costs[a][b]` is paid when b directly follows a, and each `(a, b)` of `before` must hold.

    Args:
        costs: A square table: lists, a NumPy or CuPy array, or a pandas frame, whose labels become the names.
            The diagonal is ignored, and `inf` forbids an arc. A SciPy sparse matrix holds the allowed arcs.
            Jobs with times need none, and their arcs are then free.
        before: Pairs of names, a frame with headings, or a NetworkX DiGraph. A pair's sides may be lists or sets.
        names: One for each row; by default the indices from 0.
        start, end: The jobs that must come first and last; by default any may.
        round_trip: Also pay for the way from the last job back to the first.
        name: A title for results and plots. The search never sees it.
        ways: For each job that can be done in several ways, the names of their rows. Any other row is a job of its own.
        directly_before: Pairs (a, b) with nothing between them.
        families: A label for each job, such as its product or tool. A rule may name a family.
        changeovers: Added to each arc's cost: a number for each change of family, a mapping of pairs, a frame, or a
            matrix if the families are numbers from 0. `costs` may then be None.
        together: Each family is done in one run.
        windows: For each job, its (earliest, latest) start. None leaves an end open. Times are numbers; or times of day
            or dates, as text or objects, and then all numbers are minutes.
        due: For each job, when it must be finished.
        durations: Of each job, or one for all.
        travel_times: A square table; by default the costs.
        loads: What each job adds to the load, which begins at `initial_load` and stays between 0 and `capacity`.
        lateness: What a unit of time late costs, for each job or for all. With `inf`, a deadline must be met.
        working_hours: Periods (from, to), or a pattern such as "Mon-Fri 06:00-22:00". All else pauses outside them.
        begin: When the first job may start.
        initial_family: The family that the machine is set up for then.
        initial_times: With `travel_times`, how long the change from that family to each job takes. By default it takes
            as long as it costs.
        time_zone: Of the working hours, and of dates that have none, such as "Europe/Berlin".
        assume: What is meant where the input is refused as doubtful. The refusal gives the name, such as "zero-costs".
    """

    def __init__(
        self,
        costs: Any = None,
        before: Iterable[Any] | None = (),
        names: Iterable[Hashable] | None = None,
        start: Hashable | None = None,
        end: Hashable | None = None,
        round_trip: bool = False,
        *,
        name: str = "",
        ways: Mapping[Any, Iterable[Hashable]] | None = None,
        directly_before: Iterable[Any] | None = (),
        families: Any = None,
        changeovers: Any = None,
        together: bool = False,
        windows: Any = None,
        due: Any = None,
        durations: Any = None,
        travel_times: Any = None,
        loads: Any = None,
        capacity: float | None = None,
        initial_load: float | None = None,
        lateness: Any = None,
        working_hours: Any = None,
        begin: Any = None,
        initial_family: Any = None,
        initial_times: Any = None,
        time_zone: Any = None,
        assume: str | Iterable[str] | None = None,
    ) -> None:
        self.name = name
        timing = Timing(
            windows, due, durations, travel_times, None, loads, capacity, initial_load, lateness, working_hours, begin,
            initial_times, time_zone,
        )  # fmt: skip
        if costs is None and families is None and not timing.has_times:
            raise InputError("the costs must be a square table of numbers, not None")
        with assuming(assume):
            if frames.is_frame(costs):
                draft = frames.costs_in(costs, names, {**timing._asdict(), "families": families, "ways": ways})
            else:
                draft = Draft(costs, _listed(names))
            draft.families = _listed_once(families)
            draft.changeovers = changeovers_in(changeovers)
            draft.together = together
            draft.initial_family = initial_family
            draft.timing = timing
            self._named = _finished(draft, ways, before, directly_before, start, end, round_trip)

    @classmethod
    def from_points(
        cls,
        points: Any,
        exits: Any = None,
        metric: str = _EUCLIDEAN,
        *,
        before: Iterable[Any] | None = (),
        names: Iterable[Hashable] | None = None,
        start: Hashable | None = None,
        end: Hashable | None = None,
        round_trip: bool = False,
        name: str = "",
        reversible: bool | Iterable[bool] = False,
        ways: Mapping[Any, Iterable[Hashable]] | str | None = None,
        directly_before: Iterable[Any] | None = (),
        families: Any = None,
        changeovers: Any = None,
        together: bool = False,
        windows: Any = None,
        due: Any = None,
        durations: Any = None,
        travel_times: Any = None,
        speed: float | str | None = None,
        loads: Any = None,
        capacity: float | None = None,
        initial_load: float | None = None,
        lateness: Any = None,
        working_hours: Any = None,
        begin: Any = None,
        initial_family: Any = None,
        initial_times: Any = None,
        time_zone: Any = None,
        assume: str | Iterable[str] | None = None,
    ) -> "Problem":
        """A problem whose costs are distances: from each job's exit, by default its point, to the next job's point.

        `metric` is "euclidean", "manhattan", "chebyshev", or "great-circle": km between (latitude, longitude) in
        degrees. A frame's headings are read as in a file. `reversible` says whether all jobs, or which, may also be
        done from their exit to their point. With a frame, `families` and `ways` may be headings. Travel times are the
        costs over `speed`, which is for each hour if times are times of day or dates; it may then have a unit, as
        "30 km/h".
        """
        stated = None if metric is _EUCLIDEAN else metric
        timing = Timing(
            windows, due, durations, travel_times, speed, loads, capacity, initial_load, lateness, working_hours, begin,
            initial_times, time_zone,
        )  # fmt: skip
        with assuming(assume):
            if frames.is_frame(points):
                others = {"families": families, "ways": ways, "reversible": reversible, "exits": exits, "names": names}
                points, column = frames.without_column(points, families, "families")
                draft = frames.points_in(points, exits, stated, names, timing._asdict() | others, column)
            else:
                draft = Draft(None, _listed(names), points=[] if points is None else points, exits=exits)
            draft.families = _listed_once(families) if draft.families is None else draft.families
            draft.changeovers = changeovers_in(changeovers)
            draft.together = together
            draft.initial_family = initial_family
            draft.timing = timing
            draft.metric = draft.metric if stated is None else stated
            draft.reversible = draft.reversible if reversible is False else reversible
            return problem_of(_finished(draft, ways, before, directly_before, start, end, round_trip), name, cls)

    def __len__(self) -> int:
        return self._named.instance.n

    def __repr__(self) -> str:
        title = f"Problem {self.name}" if self.name else "Problem"
        return f"<{title}: {len(self)} jobs, {self._named.instance.rules.count} rules>"

    @property
    def costs(self) -> Array:
        """The matrix, with any changeovers. It may be made on first use, and is an InputError if it cannot fit."""
        named = self._named
        if named.ways and named.families:
            return named.families.added_to(named.ways.row_costs, named.jobs_of_rows()).matrix
        return (named.ways.row_costs if named.ways else named.instance.costs).matrix

    @property
    def names(self) -> tuple[Any, ...]:
        return self._named.names.all

    @property
    def before(self) -> list[tuple[Any, Any]]:
        """The rules, as pairs of names."""
        names = self.names
        return [(names[a], names[b]) for a, b in self._named.instance.rules.pairs()]

    @property
    def start(self) -> Any:
        return None if (job := self._named.instance.start) is None else self.names[job]

    @property
    def end(self) -> Any:
        return None if (job := self._named.instance.end) is None else self.names[job]

    @property
    def round_trip(self) -> bool:
        return self._named.instance.round_trip

    @property
    def ways(self) -> dict[Any, list[Any]] | None:
        """Each job's ways, as results name them; None if the problem has none."""
        ways, instance = self._named.ways, self._named.instance
        if ways is None:
            return None
        return {name: [ways.labels[way] for way in instance.modes(job)] for job, name in enumerate(self.names)}

    @property
    def directly_before(self) -> list[tuple[Any, Any]]:
        names, chains = self.names, self._named.chains
        return [] if chains is None else [(names[a], names[b]) for a, b in chains.links.pairs()]

    @property
    def families(self) -> list[Any] | None:
        """Each job's; None if the problem has none."""
        families = self._named.families
        return None if families is None else [families.labels[family] for family in families.of_job.tolist()]

    @property
    def together(self) -> bool:
        return self._named.grouped is not None

    @property
    def initial_family(self) -> Any:
        return None if (families := self._named.families) is None else families.initial

    # Times are in the user's own form. Each of these is None if the problem does not have it.
    windows = _timing("windows")
    due = _timing("due")
    durations = _timing("durations")
    travel_times = _timing("travel_times")
    speed = _timing("speed")
    loads = _timing("loads")
    capacity = _timing("capacity")
    initial_load = _timing("initial_load")
    lateness = _timing("lateness")
    working_hours = _timing("working_hours")
    begin = _timing("begin")
    initial_times = _timing("initial_times")
    time_zone = _timing("time_zone")

    def check(self, order: Iterable[Hashable], ways: Iterable[Any] | None = None) -> int | float:
        """The cost of an order of names. Raises InputError with what it breaks: a rule, an arc or a window.

        `ways` has the way at each place, as in a Result. Without it, the cheapest ways for this order are taken.
        """
        route = self._named.route(order, ways)
        cost = self._named.checked_cost(route)
        if cost == math.inf:
            raise InputError(f"the order uses forbidden arcs: {self._named.forbidden_in(route)}")
        if faults := self._named.faults_in(route, 1):
            raise InputError(faults)
        return cost


def named_of(problem: Problem) -> Named:
    """The way in for the rest of the package."""
    return problem._named


def problem_of(named: Named, name: str, kind: type[Problem] = Problem) -> Problem:
    problem = object.__new__(kind)
    problem._named, problem.name = named, name
    return problem


def _listed(names: Any) -> Any:
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else names


def _listed_once(families: Any) -> Any:
    return list(families) if isinstance(families, Iterator) else families


def changeovers_in(given: Any) -> Any:
    return frames.changeovers_in(given) if frames.is_frame(given) else given


def _finished(
    draft: Draft, ways: Any, before: Any, directly_before: Any, start: Any, end: Any, round_trip: bool
) -> Named:
    draft.timing = draft.timing._replace(working_hours=frames.working_hours_in(draft.timing.working_hours))
    is_heading = isinstance(ways, str) and draft.ways is not None
    draft.ways = draft.ways if ways is None or is_heading else ways
    plain = draft.unconstrained(start is not None)
    rules = rules_of(draft.before, plain.subjects) | rules_of(before, plain.subjects)
    named = plain.constrained(rules, rules_of(directly_before, plain.names, "directly_before"), start, end, round_trip)
    refuse_doubts(named, draft)
    return named


def rules_of(given: Any, names: Names, what: str = "before") -> Rules:
    if isinstance(given, Rules):
        return given
    if frames.is_frame(given):
        given = read_rules(frames.table_of(given, what, len(given.columns) == 1), TypedNames(names.flat()))[0]
    elif hasattr(given, "is_directed"):
        if not given.is_directed():
            raise InputError(f"{what} must be a directed graph, since a rule has a direction")
        given = list(given.edges())
    elif hasattr(given, "to_numpy"):
        given = given.to_numpy()
    return Rules.from_pairs(() if given is None else on_host(given), names, what)
