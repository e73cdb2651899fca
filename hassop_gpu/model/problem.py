"""A problem in the user's terms, and checking an order against it.

A `Problem` holds two things: the presolve of its instance, which has the costs and constraints by index, and the
labels that translate between those indices and the user's names.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .arguments import ProblemArguments
from .assumptions import assuming
from .builder import ProblemBuilder, rules_of
from .instance import Instance
from .labels import ProblemLabels
from .names import some_of
from .presolve import Presolve
from .tables import frames
from .timing import TimeArguments


def _time_argument(name: str) -> Any:
    """Return a property that gives one of the arguments for times and loads back, in the user's form."""

    def as_given(problem: "Problem") -> Any:
        times = problem._labels.times
        return None if times is None else times.as_given(name)

    return property(as_given)


class Problem:
    """A set of jobs to put in order, where `costs[a][b]` is paid when b directly follows a.

    Args:
        costs: A square table: lists, a NumPy or CuPy array, or a pandas frame, whose labels become the names.
            The diagonal is ignored, and `inf` forbids an arc. A SciPy sparse matrix holds the allowed arcs.
            Jobs with times need no costs, and their arcs are then free.
        before: The rules "a before b", as pairs of names, a frame with headings, or a NetworkX DiGraph. Either side
            of a pair may be a list or a set.
        names: The name of each row. By default the names are the indices from 0.
        start, end: The jobs that must come first and last. By default any job may.
        round_trip: Whether the arc from the last job back to the first is paid too.
        name: A title for results and plots. The search never sees it.
        ways: For each job that can be done in several ways, the names of their rows. Any other row is a job by itself.
        directly_before: The pairs (a, b) that must follow each other with nothing between them.
        families: A label for each job, such as its product or tool. A rule may name a family.
        changeovers: What a change of family adds to an arc's cost. It is one number for all changes, a mapping of
            pairs, a frame, or a matrix if the families are numbers from 0. `costs` may then be None.
        together: Whether each family must be done in one run.
        windows: The (earliest, latest) start of each job, where None leaves an end open. Times are numbers, times of
            day or dates, as text or as objects. Beside times of day or dates, all numbers are minutes.
        due: The time by which each job must be finished.
        durations: The duration of each job, or one for all.
        travel_times: A square table of the times between jobs. By default they are the costs.
        loads: What each job adds to the load, which begins at `initial_load` and stays between 0 and `capacity`.
        lateness: The price of one unit of time late, for each job or for all. With `inf`, a deadline must be met.
        working_hours: Periods (from, to), or a pattern such as "Mon-Fri 06:00-22:00". Work and travel pause outside.
        begin: The time from which the first job may start.
        initial_family: The family for which the machine is set up at that time.
        initial_times: How long the change from that family to each job takes. By default it takes as long as it costs.
        time_zone: The zone of the working hours and of dates that have none, such as "Europe/Berlin".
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
        timing = TimeArguments(
            windows=windows,
            due=due,
            durations=durations,
            travel_times=travel_times,
            loads=loads,
            capacity=capacity,
            initial_load=initial_load,
            lateness=lateness,
            working_hours=working_hours,
            begin=begin,
            initial_times=initial_times,
            time_zone=time_zone,
        )
        if costs is None and families is None and not timing.has_times:
            raise InputError("the costs must be a square table of numbers, not None")
        with assuming(assume):
            if frames.is_frame(costs):
                arguments = frames.read_costs(costs, names, {**timing._asdict(), "families": families, "ways": ways})
            else:
                arguments = ProblemArguments(costs, _listed(names))
            arguments.families = _listed_once(families)
            arguments.changeovers = changeovers_in(changeovers)
            arguments.together = together
            arguments.initial_family = initial_family
            arguments.timing = timing
            self._labels, self._presolve = _build(arguments, ways, before, directly_before, start, end, round_trip)

    @classmethod
    def from_points(
        cls,
        points: Any,
        exits: Any = None,
        metric: str | None = None,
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
        """Return a problem whose costs are the distances from each job's exit to the next job's point.

        Arguments that are not listed here are those of `Problem`.

        Args:
            points: The coordinates of each job. A frame's headings are read as those of a file are, and `families`
                and `ways` may then be headings.
            exits: The coordinates at which each job ends. By default it ends at its point.
            metric: "euclidean", "manhattan", "chebyshev", or "great-circle", which gives the kilometres between
                (latitude, longitude) in degrees. The default is "euclidean", unless a frame's headings say otherwise.
            reversible: Whether all jobs, or which ones, may also be done from their exit to their point.
            speed: Travel times are the costs divided by this. With times of day or dates it is for each hour, and may
                have a unit, as in "30 km/h".
        """
        timing = TimeArguments(
            windows=windows,
            due=due,
            durations=durations,
            travel_times=travel_times,
            speed=speed,
            loads=loads,
            capacity=capacity,
            initial_load=initial_load,
            lateness=lateness,
            working_hours=working_hours,
            begin=begin,
            initial_times=initial_times,
            time_zone=time_zone,
        )
        with assuming(assume):
            if frames.is_frame(points):
                others = {"families": families, "ways": ways, "reversible": reversible, "exits": exits, "names": names}
                points, column = frames.without_column(points, families, "families")
                arguments = frames.read_point_frame(points, exits, metric, names, timing._asdict() | others, column)
            else:
                arguments = ProblemArguments(None, _listed(names), points=[] if points is None else points, exits=exits)
            if arguments.families is None:
                arguments.families = _listed_once(families)
            arguments.changeovers = changeovers_in(changeovers)
            arguments.together = together
            arguments.initial_family = initial_family
            arguments.timing = timing
            if metric is not None:
                arguments.metric = metric
            if reversible is not False:
                arguments.reversible = reversible
            labels, presolve = _build(arguments, ways, before, directly_before, start, end, round_trip)
        return problem_of(labels, presolve, name, cls)

    def __len__(self) -> int:
        return self._instance.n

    def __repr__(self) -> str:
        title = f"Problem {self.name}" if self.name else "Problem"
        return f"<{title}: {len(self)} jobs, {self._instance.rules.count} rules>"

    @property
    def costs(self) -> Array:
        """The matrix, including any changeovers. It is made on first use, which raises InputError if it cannot fit."""
        labels = self._labels
        if labels.modes is None:
            return self._instance.costs.matrix
        if labels.families is None:
            return labels.modes.row_costs.matrix
        return labels.families.added_to(labels.modes.row_costs, labels.jobs_of_rows()).matrix

    @property
    def names(self) -> tuple[Any, ...]:
        return self._labels.names.all

    @property
    def before(self) -> list[tuple[Any, Any]]:
        """The rules, as pairs of names."""
        names = self.names
        return [(names[a], names[b]) for a, b in self._instance.rules.pairs()]

    @property
    def start(self) -> Any:
        """The name of the job that must come first, or None."""
        job = self._instance.start
        return None if job is None else self.names[job]

    @property
    def end(self) -> Any:
        """The name of the job that must come last, or None."""
        job = self._instance.end
        return None if job is None else self.names[job]

    @property
    def round_trip(self) -> bool:
        return self._instance.round_trip

    @property
    def ways(self) -> dict[Any, list[Any]] | None:
        """The ways of each job as results name them, or None if the problem has none."""
        modes = self._labels.modes
        if modes is None:
            return None
        instance = self._instance
        return {name: [modes.labels[mode] for mode in instance.modes(job)] for job, name in enumerate(self.names)}

    @property
    def directly_before(self) -> list[tuple[Any, Any]]:
        names = self.names
        links = self._instance.links
        return [] if links is None else [(names[a], names[b]) for a, b in links.pairs()]

    @property
    def families(self) -> list[Any] | None:
        """The family of each job, or None if the problem has none."""
        families = self._labels.families
        return None if families is None else families.labels_of(np.arange(len(self)))

    @property
    def together(self) -> bool:
        return self._instance.groups is not None

    @property
    def initial_family(self) -> Any:
        families = self._labels.families
        return None if families is None else families.initial

    # Each of these is in the form in which the user gave it, or is None if the problem does not have it.
    windows = _time_argument("windows")
    due = _time_argument("due")
    durations = _time_argument("durations")
    travel_times = _time_argument("travel_times")
    speed = _time_argument("speed")
    loads = _time_argument("loads")
    capacity = _time_argument("capacity")
    initial_load = _time_argument("initial_load")
    lateness = _time_argument("lateness")
    working_hours = _time_argument("working_hours")
    begin = _time_argument("begin")
    initial_times = _time_argument("initial_times")
    time_zone = _time_argument("time_zone")

    def check(self, order: Iterable[Hashable], ways: Iterable[Any] | None = None) -> int | float:
        """Return the cost of an order of names, or raise InputError with the rule, arc or window that it breaks.

        `ways` has the way at each place, as in a Result. Without it, the cheapest ways for this order are taken.
        """
        route = route_of(self, order, ways)
        cost = checked_cost(self, route)
        if cost == math.inf:
            raise InputError(f"the order uses forbidden arcs: {describe_forbidden_arcs(self, route)}")
        violations = describe_violations(self, route, shown=1)
        if violations:
            raise InputError(violations)
        return cost

    @property
    def _instance(self) -> Instance:
        return self._presolve.original


# The functions below serve the rest of the package. As methods they would be part of the public interface.


def instance_of(problem: Problem) -> Instance:
    """Return the problem by index, as the user gave it."""
    return problem._instance


def labels_of(problem: Problem) -> ProblemLabels:
    """Return the user's names for the indices of the problem's instance."""
    return problem._labels


def presolve_of(problem: Problem) -> Presolve:
    """Return the reductions that give the instance which the solver searches."""
    return problem._presolve


def problem_of(labels: ProblemLabels, presolve: Presolve, name: str, kind: type[Problem] = Problem) -> Problem:
    """Return the problem that consists of what a `ProblemBuilder` has made."""
    problem = object.__new__(kind)
    problem.name = name
    problem._labels = labels
    problem._presolve = presolve
    return problem


def route_of(problem: Problem, order: Iterable[Hashable], ways: Iterable[Any] | None = None) -> Array:
    """Return the route of an order of names, in the named ways or else in the cheapest ones."""
    jobs = problem._labels.jobs_in(order, problem.round_trip)
    if ways is None:
        return problem._instance.cheapest_route(jobs)
    return problem._labels.modes_in(ways, jobs, problem._instance)


def check_constraints(problem: Problem, route: Array) -> None:
    """Raise InputError if a route, which may leave jobs out, breaks an end, a rule, a link or a family's run."""
    labels = problem._labels
    violation = problem._instance.objective.violation(route)
    if violation:
        family = labels.families and labels.families.label_of(violation.jobs[0])
        raise InputError(violation.text.format(*map(labels.spell, violation.jobs), family=family))


def checked_cost(problem: Problem, route: Array) -> int | float:
    """Return the cost of a route, which is infinite if it uses a forbidden arc.

    Raise InputError unless it has each job once and passes `check_constraints`. Windows and loads are not checked.
    """
    instance = problem._instance
    spell = problem._labels.spell
    visits = np.bincount(instance.jobs(route), minlength=instance.n)
    if not visits.all():
        raise InputError(f"the order lacks {some_of(np.flatnonzero(visits == 0), spell)}")
    if len(route) > len(visits):
        raise InputError(f"{spell(visits.argmax())} is in the order twice")
    check_constraints(problem, route)
    return instance.objective.cost(route)


def describe_violations(problem: Problem, route: Array, shown: int = 10) -> str:
    """Return a message on the first `shown` missed deadlines and broken limits on loads. It is empty if none is."""
    labels = problem._labels
    if labels.times is None:
        return ""
    return labels.times.describe_violations(route, problem.round_trip, labels.spell, shown)


def describe_forbidden_arcs(problem: Problem, route: Array) -> str:
    """Return a list, for a message, of the forbidden arcs of a route whose cost is infinite."""
    spell = problem._labels.spell
    jobs = problem._instance.jobs(route)
    places = np.flatnonzero(problem._instance.objective.steps(route) == math.inf)
    if not len(places):
        return f"the initial family to {spell(jobs[0])}"
    return some_of(places, lambda place: f"{spell(jobs[place])} to {spell(jobs[(place + 1) % len(jobs)])}")


def _listed(names: Any) -> Any:
    """Return the names as a list. Anything that is no collection is left for `Names` to refuse."""
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else names


def _listed_once(families: Any) -> Any:
    """Return an iterator as a list, since the families are read more than once."""
    return list(families) if isinstance(families, Iterator) else families


def changeovers_in(given: Any) -> Any:
    """Return a frame of changeovers as a table with labels, and any other form as it is."""
    return frames.read_changeovers(given) if frames.is_frame(given) else given


def _build(
    arguments: ProblemArguments, ways: Any, before: Any, directly_before: Any, start: Any, end: Any, round_trip: bool
) -> tuple[ProblemLabels, Presolve]:
    """Add the last arguments of a constructor to the others, and build the parts of the problem from them."""
    arguments.timing = arguments.timing._replace(
        working_hours=frames.read_working_hours(arguments.timing.working_hours)
    )
    # Ways that are a frame's heading have been read from its column already.
    is_heading = isinstance(ways, str) and arguments.ways is not None
    if ways is not None and not is_heading:
        arguments.ways = ways
    builder = ProblemBuilder(arguments, has_start=start is not None)
    rules = rules_of(before, builder.labels.rule_names)
    links = rules_of(directly_before, builder.labels.names, "directly_before")
    return builder.labels, builder.finish(rules, links, start, end, round_trip)
