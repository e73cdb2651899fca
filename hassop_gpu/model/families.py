"""Families of jobs, such as products, tools or colours, and the changeover costs between them."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .costs import Costs, FamilyCosts, travel_of
from .inputs import LARGEST_COST, is_pandas, on_host
from .instance import Instance
from .modes import Modes
from .names import Names, TypedNames, python_scalar

MAX_TABLE = 5000  # A table of changeovers has at most this many families.
LARGEST_INTEGER = 2**62  # A larger changeover becomes a float, so that adding the travel cannot overflow.

Lookup = Callable[[Any, Any], Any]  # It returns the changeover between two labels, or None if that is missing.


class LabelledChangeovers(NamedTuple):
    """A table of changeovers with the labels of its rows, as a file or a frame gives it.

    `missing` marks the cells that were not given, if there are any.
    """

    names: Names
    costs: Any
    missing: Array | None


@dataclass(frozen=True, eq=False)
class Families:
    """The families of a problem's jobs, numbered in the order in which they first appear.

    Attributes:
        labels: The label of each family. A job without a family is alone in one whose label is None.
        of_job: The family of each job.
        changeovers: A matrix between families, or an array with no axes that holds the cost of any change.
        together: Whether each family must be done in one run.
        initial: The label of the family that is set up before the first job. No job need have it.
        from_initial: The changeover from the initial family to each family.
    """

    labels: list[Any]
    of_job: Array
    changeovers: Array
    together: bool
    initial: Any = None
    from_initial: Array | None = None

    @cached_property
    def members(self) -> list[Array]:
        """The jobs of each family."""
        return np.split(np.argsort(self.of_job, kind="stable"), np.cumsum(np.bincount(self.of_job))[:-1])

    def label_of(self, job: int) -> Any:
        return self.labels[self.of_job[job]]

    def labels_of(self, jobs: Array) -> list[Any]:
        return [self.labels[family] for family in self.of_job[jobs].tolist()]

    def added_to(self, costs: Costs | None, jobs: Array) -> Costs:
        """Return some costs with the changeovers added. `jobs` has the job of each of their rows."""
        if costs is not None and not self.changeovers.any():
            return costs
        families = self.of_job[jobs]
        return FamilyCosts(None if costs is None else travel_of(costs), self.changeovers, families, families)

    def changes_along(self, instance: Instance, route: Array) -> tuple[int, int | float]:
        """Return the number of changes of family along a route, and the sum of all its changeovers."""
        jobs = instance.jobs(route)
        families = self.of_job[np.append(jobs, jobs[0]) if instance.round_trip else jobs]
        has_label = np.array([label is not None for label in self.labels])[families]
        count = int(np.count_nonzero((families[:-1] != families[1:]) & has_label[:-1] & has_label[1:]))
        if self.initial is not None and self.label_of(jobs[0]) not in (None, self.initial):
            count += 1
        changeovers_alone = replace(instance, costs=self.added_to(None, instance.job_of_mode), schedule=None)
        return count, changeovers_alone.objective.cost(route)

    def set_up_for(self, initial: Any, changeovers: Any) -> "Families":
        """Return a copy with an initial family. That may be given as a label's text, as on a command line."""
        initial = _checked_label(initial)
        if initial is None or changeovers is None:
            raise InputError("an initial family needs a label, and changeovers")
        if initial not in self.labels:
            by_text = {str(label): label for label in self.labels if label is not None}
            initial = by_text.get(str(initial), initial)
        return replace(self, initial=initial, from_initial=_changeovers_from(initial, changeovers, self.labels))


def families_of(given: Any, changeovers: Any, together: Any, jobs: Names, modes: Modes | None) -> Families | None:
    """Check the user's `families`, `changeovers` and `together`. Return None if there are no families."""
    if not isinstance(together, bool | np.bool_):
        raise InputError(f"together must be true or false, not {together!r}")
    if given is None:
        if changeovers is not None or together:
            raise InputError(f"{'together' if together else 'changeovers'} needs families: a label for each job")
        return None
    job_labels = _label_for_each_job(labels_in(given, jobs), jobs, modes)
    numbers: dict[Any, int] = {}
    of_job = np.array([numbers.setdefault(_NoFamily() if key is None else key, len(numbers)) for key in job_labels])
    labels = [None if isinstance(key, _NoFamily) else key for key in numbers]
    return Families(labels, of_job, _changeovers_between(changeovers, labels), bool(together))


class _NoFamily:
    """A key that equals no other, for a job without a family."""


def labels_in(given: Any, jobs: Names | None) -> list[Any]:
    """Return the labels in a list, or in a mapping or a series by the jobs' names. A blank label becomes None."""
    if jobs is not None and is_pandas(given) and jobs.are_labels(given.index, "families"):
        given = given.loc[list(jobs.all)]
    if jobs is not None and isinstance(given, Mapping):
        by_job = {jobs.job(name, "families"): label for name, label in given.items()}
        given = [by_job.get(job) for job in range(len(jobs.all))]
    given = on_host(given)
    is_sequence = isinstance(given, Iterable) and not isinstance(given, str | bytes | set | Mapping)
    if not is_sequence or getattr(given, "ndim", 1) != 1:
        raise InputError(f"families must be a list with a label for each job, not {type(given).__name__}")
    labels = given.tolist() if hasattr(given, "tolist") else list(given)
    if set(map(type, labels)) <= {str, int} and "" not in labels:
        return labels
    return list(map(_checked_label, labels))


def _checked_label(value: Any) -> Any:
    """Return a label, or None for a blank. A whole float becomes an integer, as in a column that has blanks."""
    value = python_scalar(value)
    if isinstance(value, list | set | dict | np.ndarray):
        raise InputError(f"{value!r} cannot be a family: use text or a number")
    if type(value).__name__ == "NAType" or value != value or value == "":
        return None
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _label_for_each_job(labels: list[Any], jobs: Names, modes: Modes | None) -> list[Any]:
    """Return the label of each job. With ways, the user may have given a label for each row instead."""
    if modes is None or modes.ways is None or len(labels) != len(modes.row_names.all):
        if len(labels) != len(jobs.all):
            raise InputError(f"there are {len(labels)} labels in families for {len(jobs.all)} jobs")
        return labels
    job_labels = []
    for name, rows in zip(jobs.all, np.split(modes.rows, modes.first[1:-1]), strict=True):
        distinct = list(dict.fromkeys(labels[row] for row in rows))
        if len(distinct) > 1:
            raise InputError(f"the ways of {name!r} are in two families, {distinct[0]!r} and {distinct[1]!r}")
        job_labels.append(distinct[0])
    return job_labels


def _changeovers_between(given: Any, labels: list[Any]) -> Array:
    """Return the matrix of changeovers between some families, or an array with no axes if all changes cost the same.

    A change to or from a label of None is free.
    """
    given = python_scalar(on_host(0 if given is None else given))
    if isinstance(given, numbers.Number) and not isinstance(given, bool | complex):
        cost = _checked_cost(given, "changeovers")
        if None not in labels or cost == 0:
            return np.array(cost)
        _check_table_size(labels)
        has_label = np.array([label is not None for label in labels])
        return np.where(has_label[:, None] & has_label & ~np.eye(len(labels), dtype=bool), cost, 0)
    lookup = _lookup_in(given, labels)
    _check_table_size(labels)
    return np.array([[_changeover(a, b, lookup) for b in labels] for a in labels])


def _changeovers_from(initial: Any, given: Any, labels: list[Any]) -> Array:
    """Return the changeovers from one family, which need not be among the `labels`, to each of those."""
    given = python_scalar(on_host(given))
    if isinstance(given, numbers.Number):
        return np.array([0 if label in (None, initial) else _checked_cost(given, "changeovers") for label in labels])
    lookup = _lookup_in(given, labels if initial in labels else [*labels, initial])
    return np.array([_changeover(initial, label, lookup) for label in labels])


def _check_table_size(labels: list[Any]) -> None:
    if len(labels) > MAX_TABLE:
        raise InputError(
            f"{len(labels):,} families are more than the limit of {MAX_TABLE:,}, unless each job has one and all "
            "changes cost the same"
        )


def _changeover(a: Any, b: Any, lookup: Lookup) -> int | float:
    """Return the checked changeover between two labels. That within one family is 0 if it is missing."""
    if a is None or b is None:
        return 0
    cost = python_scalar(lookup(a, b))
    if type(cost) is int and abs(cost) < LARGEST_INTEGER:
        return cost
    if cost is not None and cost == cost:
        return _checked_cost(cost, f"the changeover from {a!r} to {b!r}")
    if a != b:
        raise InputError(f"the changeover from {a!r} to {b!r} is missing; give a cost, or inf to forbid it")
    return 0


def _checked_cost(cost: Any, what: str) -> int | float:
    is_number = isinstance(cost, numbers.Number) and not isinstance(cost, bool | complex)
    if not is_number:
        raise InputError(f"{what} is {cost!r}, not a number")
    if cost != math.inf and not abs(cost) <= LARGEST_COST:
        raise InputError(f"{what} is {cost}; a cost is a number within ±{LARGEST_COST:g}, or inf to forbid the change")
    return cost if isinstance(cost, int) and abs(cost) < LARGEST_INTEGER else float(cost)


def _lookup_in(given: Any, labels: list[Any]) -> Lookup:
    """Return the lookup for a table with labels, a mapping, or a bare matrix."""
    if isinstance(given, LabelledChangeovers):
        return _table_lookup(given, labels)
    if isinstance(given, Mapping):
        by_pair = _by_pair(given)
        return lambda a, b: by_pair.get((a, b))
    table = _labelled_matrix(given, [label for label in labels if label is not None])
    return _table_lookup(table, labels)


def _by_pair(given: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return the changeovers by pair, from `{(a, b): cost}` or from `{a: {b: cost}}`."""
    if given and all(isinstance(row, Mapping) for row in given.values()):
        return {(a, b): cost for a, row in given.items() for b, cost in row.items()}
    for key in given:
        if not (isinstance(key, tuple) and len(key) == 2):
            raise InputError(f"changeovers must map pairs of families (a, b) to costs, but has the key {key!r}")
    return dict(given)


def _table_lookup(table: LabelledChangeovers, labels: list[Any]) -> Lookup:
    """Return the lookup for a table, whose rows may have the text of a label. Raise InputError if one has no row."""
    typed = TypedNames(table.names)
    rows = {}
    for label in labels:
        if label is not None:
            name = label if typed.is_exact(label) else str(label)
            rows[label] = typed.job(name, "the changeovers lack a family")

    def lookup(a: Any, b: Any) -> Any:
        if table.missing is not None and table.missing[rows[a], rows[b]]:
            return None
        return table.costs[rows[a]][rows[b]]

    return lookup


def _labelled_matrix(given: Any, labels: list[Any]) -> LabelledChangeovers:
    """Label the rows of a bare matrix. Numbers from 0 index it, and other labels only if their order is clear."""
    is_table = isinstance(given, list | tuple | np.ndarray) and getattr(given, "ndim", 2) == 2
    if not (is_table and all(isinstance(row, list | tuple | np.ndarray) and len(row) == len(given) for row in given)):
        raise InputError("changeovers must be a number, a mapping of pairs to costs, a frame or a square matrix")
    if all(type(label) is int and 0 <= label < len(given) for label in labels):
        return LabelledChangeovers(Names(None, len(given)), given, None)
    is_sorted = len(set(map(type, labels))) == 1 and labels == sorted(labels)
    if len(labels) != len(given) or not is_sorted:
        raise InputError(
            f"it is not clear which of the {len(labels)} families each of the changeovers' {len(given)} rows is for; "
            "number the families from 0, or give a mapping of pairs or a frame with labels"
        )
    return LabelledChangeovers(Names(labels, len(labels)), given, None)
