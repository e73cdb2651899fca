"""An earlier plan as the place to start from: some of its jobs may be gone, and its first ones may be frozen."""

import logging
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .matrix import on_host
from .named import Named
from .names import plain, some_of
from .problem import Problem, named_of, problem_of

log = logging.getLogger("hassop_gpu")


class Start(NamedTuple):
    problem: Problem  # in which the frozen jobs must come first
    initial: Array | None  # the jobs that are left of the earlier plan


def start_of(problem: Problem, initial: Iterable[Hashable] | None, freeze: int | None) -> Start:
    named = named_of(problem)
    if initial is None:
        if freeze:
            raise InputError("freeze keeps the first jobs of an initial order, but none is given (--initial)")
        return Start(problem, None)
    try:
        jobs = named.jobs(_without_gone(named, initial))
        named.check_rules(named.instance.route(jobs))
    except InputError as error:
        raise InputError(f"the initial order cannot be used: {error}") from None
    if not freeze:
        return Start(problem, jobs)
    if freeze > len(jobs):
        raise InputError(f"{freeze:,} jobs cannot be frozen, as the initial order has only {len(jobs):,}")
    first = named.instance.start
    try:
        frozen = named.frozen(jobs[:freeze] if first in (None, jobs[0]) else np.append(first, jobs[:freeze]))
    except InputError as error:
        raise InputError(f"with the first {freeze:,} jobs of the initial order frozen, {error}") from None
    return Start(problem_of(frozen, problem.name), jobs)


def _without_gone(named: Named, order: Iterable[Hashable]) -> Iterable[Hashable]:
    """An order of which no job is known is left as it is, since it must be another problem's."""
    order = on_host(order)
    if isinstance(order, str) or not isinstance(order, Iterable):
        return order
    listed = list(order)
    gone = [plain(name) for name in listed if name not in named.names]
    if not 0 < len(gone) < len(listed):
        return listed
    log.warning("dropped from the initial order, as the problem does not have them: %s", some_of(gone, repr, 30))
    return [name for name in listed if name in named.names]
