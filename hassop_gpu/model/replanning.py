"""Starting from an earlier plan, of which some jobs may be gone and the first ones may be frozen."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..notices import warn
from .builder import check_and_presolve
from .inputs import on_host
from .names import Names, python_scalar, some_of, spellings
from .presolve import Presolve
from .problem import Problem, check_constraints, instance_of, labels_of, presolve_of
from .rules import Rules

SHOWN_JOBS = 30  # A warning lists at most this many dropped jobs.


@dataclass(frozen=True)
class WarmStart:
    """What a run begins with.

    Attributes:
        problem: The user's problem, against which the result is checked.
        initial: The jobs that are left of the earlier plan, in its order.
        frozen: The jobs with which the order must begin.
        frozen_presolve: The presolve of the problem with the constraints that keep the frozen jobs in place.
        warnings: The warnings so far. The run appends its own.
    """

    problem: Problem
    initial: Array | None = None
    frozen: Array | None = None
    frozen_presolve: Presolve | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def presolve(self) -> Presolve:
        """The presolve whose `solvable` instance the search is given."""
        return self.frozen_presolve or presolve_of(self.problem)


def warm_start_of(problem: Problem, initial: Iterable[Hashable] | None, freeze: int | None) -> WarmStart:
    """Check an initial order of names, and freeze its first `freeze` jobs."""
    if initial is None:
        if freeze:
            raise InputError("freeze keeps the first jobs of an initial order, but none is given (--initial)")
        return WarmStart(problem)
    instance = instance_of(problem)
    labels = labels_of(problem)
    warnings: list[str] = []
    try:
        kept = _without_unknown_jobs(labels.names, initial, bool(freeze), warnings)
        jobs = labels.jobs_in(kept, instance.round_trip)
        check_constraints(problem, instance.route(jobs))
    except InputError as error:
        raise InputError(f"the initial order cannot be used: {error}") from None
    if not freeze:
        return WarmStart(problem, jobs, warnings=warnings)
    if freeze > len(jobs):
        raise InputError(f"{freeze:,} jobs cannot be frozen, as the initial order has only {len(jobs):,}")
    frozen = jobs[:freeze]
    if instance.start not in (None, jobs[0]):
        frozen = np.append(instance.start, frozen)
    try:
        return WarmStart(problem, jobs, frozen, presolve_frozen(problem, frozen), warnings)
    except InputError as error:
        raise InputError(f"with the first {freeze:,} jobs of the initial order frozen, {error}") from None


def presolve_frozen(problem: Problem, jobs: Array) -> Presolve:
    """Return the presolve of a problem whose orders must all begin with these jobs. They become one chain."""
    instance = instance_of(problem)
    labels = labels_of(problem)
    if instance.end in jobs.tolist() and len(jobs) < instance.n:
        raise InputError(f"the end, {labels.spell(instance.end)}, would come before other jobs; freeze fewer")
    links = Rules.of(instance.n, jobs[:-1], jobs[1:])
    if instance.links:
        links |= instance.links
    end = None if instance.n == 1 else instance.end
    return check_and_presolve(replace(instance, links=links or None, start=int(jobs[0]), end=end), labels)


def _without_unknown_jobs(
    names: Names, order: Iterable[Hashable], freezes: bool, warnings: list[str]
) -> Iterable[Hashable]:
    """Drop the jobs that the problem lacks. An order of which no job is known is kept, for the caller to refuse."""
    order = on_host(order)
    if isinstance(order, str) or not isinstance(order, Iterable):
        return order
    listed = list(order)
    gone = [python_scalar(name) for name in listed if name not in names]
    if not 0 < len(gone) < len(listed):
        return listed
    kept = [name for name in listed if name in names]
    if freezes:
        _refuse_misspelt(gone, list(set(names.all).difference(kept)))
    shown = some_of(gone, repr, SHOWN_JOBS)
    warn(f"dropped from the initial order, as the problem does not have them: {shown}", warnings)
    return kept


def _refuse_misspelt(gone: list[Hashable], new: list[Hashable]) -> None:
    """Refuse a job that only seems to be gone, since dropping it would freeze another in its place."""
    new_by_spelling = dict(zip(spellings(new), new, strict=True))
    for name, spelling in zip(gone, spellings(gone), strict=True):
        if spelling in new_by_spelling:
            raise InputError(f"it has {name!r} where the problem has {new_by_spelling[spelling]!r}; spell them alike")
