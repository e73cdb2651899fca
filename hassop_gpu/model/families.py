"""Jobs in families: products, tools or colours, with a cost for changing between them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .changeovers import changeovers_from, changeovers_of
from .costs import Costs, FamilyCosts, travel_of
from .matrix import on_host
from .modes import Modes
from .names import Names, plain


@dataclass(frozen=True, eq=False)
class Families:
    labels: list[Any]  # None for each job that has no family, which only the start and the end may be
    of_job: Array
    changeovers: Array  # as in FamilyCosts
    together: bool
    is_implied: bool = False  # by `jobs` alone, which has always stood for a matrix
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
