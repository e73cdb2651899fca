"""An earlier plan as the place to start from: some of its jobs may be gone, and its first ones may be frozen."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..notices import warn
from .inputs import on_host
from .named import Named
from .names import plain, some_of, spellings
from .problem import Problem, named_of

SHOWN_JOBS = 30


@dataclass(frozen=True)
class Start:
    """What a run begins with."""

    problem: Problem  # the user's own, against which the result is checked
    initial: Array | None = None  # the jobs that are left of the earlier plan
    frozen: Array | None = None  # the jobs with which the order must begin
    with_frozen: Named | None = None  # the problem with constraints that keep them there
    warnings: list[str] = field(default_factory=list)  # the run adds its own

    @property
    def searched(self) -> Named:
        """The problem that the search is given."""
        return self.with_frozen or named_of(self.problem)


def start_of(problem: Problem, initial: Iterable[Hashable] | None, freeze: int | None) -> Start:
    named = named_of(problem)
    if initial is None:
        if freeze:
            raise InputError("freeze keeps the first jobs of an initial order, but none is given (--initial)")
        return Start(problem)
    warnings: list[str] = []
    try:
        jobs = named.jobs(_without_gone(named, initial, bool(freeze), warnings))
        named.check_rules(named.instance.route(jobs))
    except InputError as error:
        raise InputError(f"the initial order cannot be used: {error}") from None
    if not freeze:
        return Start(problem, jobs, warnings=warnings)
    if freeze > len(jobs):
        raise InputError(f"{freeze:,} jobs cannot be frozen, as the initial order has only {len(jobs):,}")
    frozen = jobs[:freeze]
    if named.instance.start not in (None, jobs[0]):
        frozen = np.append(named.instance.start, frozen)
    try:
        return Start(problem, jobs, frozen, named.frozen(frozen), warnings)
    except InputError as error:
        raise InputError(f"with the first {freeze:,} jobs of the initial order frozen, {error}") from None


def _without_gone(named: Named, order: Iterable[Hashable], freezes: bool, warnings: list[str]) -> Iterable[Hashable]:
    """Drop the jobs that the problem lacks. An order of which no job is known is kept, and refused by the caller."""
    order = on_host(order)
    if isinstance(order, str) or not isinstance(order, Iterable):
        return order
    listed = list(order)
    gone = [plain(name) for name in listed if name not in named.names]
    if not 0 < len(gone) < len(listed):
        return listed
    kept = [name for name in listed if name in named.names]
    if freezes:
        _refuse_misspelt(gone, list(set(named.names.all).difference(kept)))
    shown = some_of(gone, repr, SHOWN_JOBS)
    warn(f"dropped from the initial order, as the problem does not have them: {shown}", warnings)
    return kept


def _refuse_misspelt(gone: list[Hashable], new: list[Hashable]) -> None:
    """Refuse a job that only seems to be gone, since dropping it would freeze another in its place."""
    new_by_spelling = dict(zip(spellings(new), new, strict=True))
    for name, spelling in zip(gone, spellings(gone), strict=True):
        if spelling in new_by_spelling:
            raise InputError(f"it has {name!r} where the problem has {new_by_spelling[spelling]!r}; spell them alike")
