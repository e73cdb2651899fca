"""Users' costs between families, in any form, as one checked array.

Jobs in families: products, tools or colours, with a cost for changing between them.
"""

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
from .inputs import LARGEST_COST, on_host
from .instance import Instance
from .modes import Modes
from .names import Names, TypedNames, plain

MAX_TABLE = 5000  # families


class Labelled(NamedTuple):
    """A table from a file or a frame."""

    names: Names
    costs: Any
    missing: Array | None


def changeovers_of(given: Any, labels: list[Any]) -> Array:
    """The changeovers from each of these families to each; or, with no axes, what each change costs.

    A label of None is no family: a change to or from it is free.
    """
    given = plain(on_host(0 if given is None else given))
    if isinstance(given, numbers.Number) and not isinstance(given, bool | complex):
        cost = _checked(given, "changeovers")
        if None not in labels or cost == 0:
            return np.array(cost)
        _check_count(labels)
        is_family = np.array([label is not None for label in labels])
        return np.where(is_family[:, None] & is_family & ~np.eye(len(labels), dtype=bool), cost, 0)
    return _table(labels, _lookup(given, labels))


def changeovers_from(initial: Any, given: Any, labels: list[Any]) -> Array:
    """The changeovers from one family, which no job need have, to each of these."""
    given = plain(on_host(given))
    if isinstance(given, numbers.Number):
        return np.array([0 if label in (None, initial) else _checked(given, "changeovers") for label in labels])
    cost_of = _lookup(given, labels if initial in labels else [*labels, initial])
    return np.array([_between(initial, label, cost_of) for label in labels])


def _lookup(given: Any, labels: list[Any]) -> Callable[[Any, Any], Any]:
    """A function of two families, which gives None for a pair that is missing."""
    if isinstance(given, Labelled):
        return _cell_of(given, labels)
    if isinstance(given, Mapping):
        pairs = _pairs(given)
        return lambda a, b: pairs.get((a, b))
    return _cell_of(_numbered(given, [label for label in labels if label is not None]), labels)


def _check_count(labels: list[Any]) -> None:
    if len(labels) > MAX_TABLE:
        raise InputError(
            f"{len(labels):,} families are more than the limit of {MAX_TABLE:,}, unless each job has one and all "
            "changes cost the same"
        )


def _table(labels: list[Any], cost_of: Callable[[Any, Any], Any]) -> Array:
    _check_count(labels)
    return np.array([[_between(a, b, cost_of) for b in labels] for a in labels])


def _between(a: Any, b: Any, cost_of: Callable[[Any, Any], Any]) -> int | float:
    """Within a family, a missing pair means 0."""
    cost = 0 if a is None or b is None else plain(cost_of(a, b))
    if type(cost) is int and abs(cost) < 2**62:
        return cost
    if (cost is None or cost != cost) and a != b:
        raise InputError(f"the changeover from {a!r} to {b!r} is missing; give a cost, or inf to forbid it")
    return 0 if cost is None or cost != cost else _checked(cost, f"the changeover from {a!r} to {b!r}")


def _checked(cost: Any, what: str) -> int | float:
    if not isinstance(cost, numbers.Number) or isinstance(cost, bool | complex):
        raise InputError(f"{what} is {cost!r}, not a number")
    number: Any = cost
    if number != math.inf and not abs(number) <= LARGEST_COST:
        raise InputError(f"{what} is {cost}; a cost is a number within ±{LARGEST_COST:g}, or inf to forbid the change")
    return number if isinstance(cost, int) and abs(cost) < 2**62 else float(number)


def _pairs(given: Mapping[Any, Any]) -> dict[Any, Any]:
    """The changeovers by pair, from {(a, b): cost}, or {a: {b: cost}}."""
    if given and all(isinstance(row, Mapping) for row in given.values()):
        return {(a, b): cost for a, row in given.items() for b, cost in row.items()}
    for key in given:
        if not (isinstance(key, tuple) and len(key) == 2):
            raise InputError(f"changeovers must map pairs of families (a, b) to costs, but has the key {key!r}")
    return dict(given)


def _cell_of(table: Labelled, labels: list[Any]) -> Callable[[Any, Any], Any]:
    typed = TypedNames(table.names)
    spelled = {label: label if typed.is_exact(label) else str(label) for label in labels if label is not None}
    rows = {label: typed.job(name, "the changeovers lack a family") for label, name in spelled.items()}

    def cell(a: Any, b: Any) -> Any:
        return None if table.missing is not None and table.missing[rows[a], rows[b]] else table.costs[rows[a]][rows[b]]

    return cell


def _numbered(given: Any, labels: list[Any]) -> Labelled:
    """A bare matrix. Families that are numbers from 0 index it; others only if their order leaves no doubt."""
    is_table = isinstance(given, list | tuple | np.ndarray) and getattr(given, "ndim", 2) == 2
    if not (is_table and all(isinstance(row, list | tuple | np.ndarray) and len(row) == len(given) for row in given)):
        raise InputError("changeovers must be a number, a mapping of pairs to costs, a frame or a square matrix")
    if all(type(label) is int and 0 <= label < len(given) for label in labels):
        return Labelled(Names(None, len(given)), given, None)
    is_sorted = len(set(map(type, labels))) == 1 and labels == sorted(labels)
    if len(labels) != len(given) or not is_sorted:
        raise InputError(
            f"it is not clear which of the {len(labels)} families each of the changeovers' {len(given)} rows is for; "
            "number the families from 0, or give a mapping of pairs or a frame with labels"
        )
    return Labelled(Names(labels, len(labels)), given, None)


@dataclass(frozen=True, eq=False)
class Families:
    labels: list[Any]  # None for each job that has no family, which only the start and the end may be
    of_job: Array
    changeovers: Array  # as in FamilyCosts
    together: bool
    initial: Any = None  # the label of the one before the first job,
    from_initial: Array | None = None  # and its changeover to each

    def added_to(self, costs: Costs | None, jobs: Array) -> Costs:
        """`jobs` has the job of each of their rows."""
        if costs is not None and not self.changeovers.any():
            return costs
        families = self.of_job[jobs]
        return FamilyCosts(None if costs is None else travel_of(costs), self.changeovers, families, families)

    @cached_property
    def members(self) -> list[Array]:
        return np.split(np.argsort(self.of_job, kind="stable"), np.cumsum(np.bincount(self.of_job))[:-1])

    def label_of(self, job: int) -> Any:
        return self.labels[self.of_job[job]]

    def count_changes(self, jobs: Array, round_trip: bool) -> int:
        has_family = np.array([label is not None for label in self.labels])
        families = self.of_job[np.append(jobs, jobs[0]) if round_trip else jobs]
        is_change = (families[:-1] != families[1:]) & has_family[families[:-1]] & has_family[families[1:]]
        begins_with_one = self.initial is not None and self.label_of(jobs[0]) not in (None, self.initial)
        return int(np.count_nonzero(is_change)) + begins_with_one

    def changes_along(self, instance: Instance, route: Array) -> tuple[int, int | float]:
        """Return the number of changes of family along a route, and the sum of all its changeovers."""
        count = self.count_changes(instance.jobs(route), instance.round_trip)
        changeovers_alone = replace(instance, costs=self.added_to(None, instance.owners), schedule=None)
        return count, changeovers_alone.objective.cost(route)

    def set_up_for(self, initial: Any, changeovers: Any) -> "Families":
        """A copy with an initial family. As on a command line, that may be a label's text."""
        if (initial := _label(initial)) is None or changeovers is None:
            raise InputError("an initial family needs a label, and changeovers")
        spelled = {str(label): label for label in self.labels if label is not None}
        initial = initial if initial in self.labels else spelled.get(str(initial), initial)
        return replace(self, initial=initial, from_initial=changeovers_from(initial, changeovers, self.labels))


def families_of(given: Any, changeovers: Any, together: Any, jobs: Names, ways: Modes | None) -> Families | None:
    if not isinstance(together, bool | np.bool_):
        raise InputError(f"together must be true or false, not {together!r}")
    if given is None:
        if changeovers is not None or together:
            raise InputError(f"{'together' if together else 'changeovers'} needs families: a label for each job")
        return None
    listed = _of_jobs(labels_in(given, jobs), jobs, ways)
    numbers: dict[Any, int] = {}
    of_job = np.array([numbers.setdefault(_Alone() if label is None else label, len(numbers)) for label in listed])
    labels = [None if isinstance(label, _Alone) else label for label in numbers]
    return Families(labels, of_job, changeovers_of(changeovers, labels), bool(together))


class _Alone:
    """The key of a job with no family."""


def labels_in(given: Any, jobs: Names | None) -> list[Any]:
    """Read the labels from a list, or by the jobs' names from a mapping or a series that has them."""
    if jobs is not None and hasattr(given, "loc") and jobs.are_labels(given.index, "families"):
        given = given.loc[list(jobs.all)]
    if jobs is not None and isinstance(given, Mapping):
        found = {jobs.job(name, "families"): label for name, label in given.items()}
        given = [found.get(job) for job in range(len(jobs.all))]
    given = on_host(given)
    if (
        isinstance(given, str | bytes | set | Mapping)
        or not isinstance(given, Iterable)
        or getattr(given, "ndim", 1) != 1
    ):
        raise InputError(f"families must be a list with a label for each job, not {type(given).__name__}")
    labels = given.tolist() if hasattr(given, "tolist") else list(given)
    return labels if set(map(type, labels)) <= {str, int} and "" not in labels else list(map(_label, labels))


def _label(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, list | set | dict | np.ndarray):
        raise InputError(f"{value!r} cannot be a family: use text or a number")
    if type(value).__name__ == "NAType" or value != value or value == "":
        return None
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _of_jobs(labels: list[Any], jobs: Names, ways: Modes | None) -> list[Any]:
    """Each job's label. With ways, there may be a label for each row."""
    if ways is not None and ways.groups is not None and len(labels) == len(ways.row_names.all):
        found = [list(dict.fromkeys(labels[row] for row in rows)) for rows in np.split(ways.rows, ways.first[1:-1])]
        for name, own in zip(jobs.all, found, strict=True):
            if len(own) > 1:
                raise InputError(f"the ways of {name!r} are in two families, {own[0]!r} and {own[1]!r}")
        return [own[0] for own in found]
    if len(labels) != len(jobs.all):
        raise InputError(f"there are {len(labels)} labels in families for {len(jobs.all)} jobs")
    return labels
