"""Checking the arguments of a problem, and building its instance and labels from them.

Every problem takes this path, whether it comes from a file, a frame or Python's own values.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from .arguments import ProblemArguments
from .chains import chains_of, kept_together
from .contradictions import LATENESS_ADVICE, refuse_contradictions
from .costs import MAX_TIMED_MATRIX, MAX_TIMED_POINTS, Costs, check_point_count, needs_matrix, no_costs
from .doubts import refuse_doubts
from .families import families_of, labels_in
from .inputs import checked_points, cost_matrix, is_pandas, on_host, precision_of
from .instance import Instance
from .labels import ProblemLabels
from .modes import modes_of
from .names import Names, TypedNames
from .presolve import Presolve, can_bind
from .rules import Rules
from .tables import frames
from .tables.rule_lists import read_rules
from .timing import checked_times


class ProblemBuilder:
    """Checks a problem's arguments in two steps, because further rules can only be read once the names are known.

    The constructor checks the jobs with their costs, families and times, and makes the `labels`. `finish` then adds
    the rules and the ends. `has_start` says whether it will be given a first job.
    """

    def __init__(self, arguments: ProblemArguments, has_start: bool) -> None:
        instance, labels = _jobs_and_costs(arguments)
        if arguments.initial_family is not None:
            instance, labels = _with_initial_family(arguments, instance, labels)
        if arguments.timing.is_given:
            instance, labels = _with_times(arguments, instance, labels, has_start)
        self.labels = replace(labels, records=arguments.records)
        self._arguments = arguments
        self._instance = instance
        self._rules = (arguments.rules or Rules.of(instance.n)) | rules_of(arguments.before, self.labels.rule_names)
        self._links = rules_of(arguments.directly_before, self.labels.names, "directly_before")

    def finish(
        self, rules: Rules, links: Rules, start: Hashable | None, end: Hashable | None, round_trip: bool
    ) -> Presolve:
        """Add further constraints, and check the whole problem. `links` put a job directly before another."""
        if not isinstance(round_trip, bool | np.bool_):
            raise InputError(f"round_trip must be true or false, not {round_trip!r}")
        first = None if start is None else self.labels.names.job(start, "start")
        last = None if end is None else self.labels.names.job(end, "end")
        if first is not None and first == last:
            # An order that ends where it starts is a round trip.
            last = None
            round_trip = True
        families = self.labels.families
        instance = replace(
            self._instance,
            rules=self._rules | rules,
            links=(self._links | links) or None,
            groups=families.of_job if families and families.together else None,
            start=first,
            end=last,
            round_trip=bool(round_trip),
        )
        try:
            presolve = check_and_presolve(instance, self.labels)
        except InputError as error:
            if self._arguments.time_units.hint and LATENESS_ADVICE in str(error):
                raise InputError(f"{error}; {self._arguments.time_units.hint}") from None
            raise
        refuse_doubts(instance, self.labels, self._arguments)
        return presolve


def rules_of(given: Any, names: Names, what: str = "before") -> Rules:
    """Return the rules in a list of pairs, an array, a frame or a directed graph. `what` is the argument's name."""
    if isinstance(given, Rules):
        return given
    if frames.is_frame(given):
        given = read_rules(
            frames.table_of(given, what, len(given.columns) == 1), TypedNames(names.with_sets_as_names())
        )[0]
    elif hasattr(given, "is_directed"):
        if not given.is_directed():
            raise InputError(f"{what} must be a directed graph, since a rule has a direction")
        given = list(given.edges())
    elif hasattr(given, "to_numpy"):
        given = given.to_numpy()
    return Rules.from_pairs(() if given is None else on_host(given), names, what)


def check_and_presolve(instance: Instance, labels: ProblemLabels) -> Presolve:
    """Return the presolve of an instance. Raise InputError if its constraints contradict each other."""
    _check_rules_and_ends(instance, labels)
    chains = chains_of(instance, labels.spell) if instance.links else None
    _check_entry(instance, labels)
    if labels.times and can_bind(instance):
        _check_timed_size(instance)
        refuse_contradictions(instance, labels.times, chains.members if chains else [], labels.spell)
    _check_jobs_without_family(instance, labels)
    grouped = instance
    if labels.families and labels.families.together:
        grouped = kept_together(instance, labels.families, labels.spell)
        if chains:
            chains = chains_of(grouped, labels.spell)
    return Presolve(instance, grouped, chains, has_modes=labels.modes is not None)


def _jobs_and_costs(arguments: ProblemArguments) -> tuple[Instance, ProblemLabels]:
    """Return the instance and the labels of the given costs, modes and families."""
    if arguments.costs is None and arguments.points is None:
        if arguments.families is not None:
            return _from_families_alone(arguments)
        names = arguments.row_names()
        families_of(
            None, arguments.changeovers, arguments.together, names, None
        )  # This refuses options that need families.
        return Instance(no_costs(len(names.all)), Rules.of(len(names.all))), ProblemLabels(names)
    instance, labels = _from_costs_or_points(arguments)
    families = families_of(arguments.families, arguments.changeovers, arguments.together, labels.names, labels.modes)
    if families is None:
        return instance, labels
    costs = families.added_to(instance.costs, instance.job_of_mode)
    return replace(instance, costs=costs), replace(labels, families=families)


def _from_families_alone(arguments: ProblemArguments) -> tuple[Instance, ProblemLabels]:
    """Return the instance and the labels of a problem whose only costs are its changeovers."""
    if (arguments.changeovers is None and not arguments.timing.has_times) or arguments.ways or arguments.reversible:
        raise InputError("families with no other costs need changeovers, and cannot have ways")
    given_names = arguments.names
    if given_names is None and (isinstance(arguments.families, Mapping) or is_pandas(arguments.families)):
        given_names = list(arguments.families.keys())
    n = len(labels_in(arguments.families, None) if given_names is None else given_names)
    check_point_count(n)
    if n == 0:
        raise InputError("the families are empty: a problem needs at least one job")
    names = Names(given_names, n)
    families = families_of(arguments.families, arguments.changeovers, arguments.together, names, None)
    assert families is not None
    return Instance(families.added_to(None, np.arange(n)), Rules.of(n)), ProblemLabels(names, families=families)


def _from_costs_or_points(arguments: ProblemArguments) -> tuple[Instance, ProblemLabels]:
    costs: Costs
    if arguments.costs is None:
        costs = checked_points(arguments.points, arguments.exits, arguments.metric)
        row_names = Names(arguments.names, len(costs))
        plot_points = None
    else:
        costs, row_names = cost_matrix(arguments.filled_costs(), arguments.names)
        plot_points = arguments.points
    modes = modes_of(costs, row_names, arguments.ways, arguments.reversible)
    if modes is None:
        return Instance(costs, Rules.of(len(costs))), ProblemLabels(row_names, plot_points=plot_points)
    n = len(modes.jobs.all)
    first_modes = modes.first if len(modes.labels) > n else None
    return Instance(modes.costs, Rules.of(n), first_modes=first_modes), ProblemLabels(modes.jobs, modes)


def _with_initial_family(
    arguments: ProblemArguments, instance: Instance, labels: ProblemLabels
) -> tuple[Instance, ProblemLabels]:
    if labels.families is None:
        raise InputError("an initial family needs families: a label for each job")
    families = labels.families.set_up_for(arguments.initial_family, arguments.changeovers)
    assert families.from_initial is not None
    entry_costs = families.from_initial[families.of_job[instance.job_of_mode]]
    return replace(instance, entry_costs=entry_costs), replace(labels, families=families)


def _with_times(
    arguments: ProblemArguments, instance: Instance, labels: ProblemLabels, has_start: bool
) -> tuple[Instance, ProblemLabels]:
    if labels.modes is not None:
        raise InputError("time windows and loads cannot be combined with ways or reversible jobs")
    precision = precision_of(arguments.costs, arguments.points)
    times = checked_times(arguments.timing, instance.costs, labels.names, instance.entry_costs, precision, has_start)
    return replace(instance, schedule=times.schedule), replace(labels, times=times)


def _check_rules_and_ends(instance: Instance, labels: ProblemLabels) -> None:
    rules = instance.rules
    cycle = rules.cycle()
    if cycle:
        raise InputError(f"the rules form a cycle: {labels.spell(*cycle)}")
    for job, role in instance.fixed_ends:
        broken = rules.against_end(np.arange(rules.n) == job, role == "start")
        if broken:
            raise InputError(f"the rule {labels.spell(*broken)} cannot hold, as {labels.spell(job)} is the {role}")


def _check_entry(instance: Instance, labels: ProblemLabels) -> None:
    """Check that an order can begin after the initial family, if there is one."""
    if instance.entry_costs is None:
        return
    if instance.start is None:
        if instance.round_trip:
            raise InputError("a round trip from an initial family needs its start")
    elif instance.entry_costs[instance.route(np.array(instance.start))] == math.inf:
        start = labels.spell(instance.start)
        raise InputError(f"the change from the initial family to the start, {start}, is forbidden")


def _check_timed_size(instance: Instance) -> None:
    assert instance.schedule is not None
    if needs_matrix(instance.costs) or needs_matrix(instance.schedule.travel.costs):
        limit = MAX_TIMED_MATRIX
        qualifier = " for a matrix"
    else:
        limit = MAX_TIMED_POINTS
        qualifier = ""
    if instance.n > limit:
        raise InputError(
            f"{instance.n:,} jobs are more than the limit of {limit:,}{qualifier} with time "
            "windows or loads that could be missed"
        )


def _check_jobs_without_family(instance: Instance, labels: ProblemLabels) -> None:
    if labels.families is None:
        return
    for label, jobs in zip(labels.families.labels, labels.families.members, strict=True):
        if label is None and jobs[0] not in (instance.start, instance.end):
            raise InputError(f"{labels.spell(jobs[0])} has no family; only the start and the end may lack one")
