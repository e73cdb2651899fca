"""Jobs that can be done in several ways: rows of the costs, or the two directions of a line."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .costs import Costs, Points, check_points
from .names import Names, plain

FORWARD, BACKWARD = "forward", "backward"


@dataclass(frozen=True, eq=False)
class Modes:
    """What the user gave, and the ways that follow from it, job by job."""

    row_names: Names
    row_costs: Costs
    groups: dict[Any, list[Any]] | None
    reversible: Array | None  # for each row
    jobs: Names
    first: Array  # job j has the ways from [j] up to [j + 1]
    labels: list[Any]
    costs: Costs  # between ways
    rows: Array  # of each way


def modes_of(costs: Costs, rows: Names, groups: Any, reversible: Any) -> Modes | None:
    turns = _truths(reversible, rows)
    if groups is None and turns is None:
        return None
    if turns is not None and not isinstance(costs, Points):
        raise InputError("reversible applies to a list of points with exits; for a matrix, give each direction a row")
    members = {} if groups is None else _members(groups, rows)
    grouped = {row for each in members.values() for row in each}
    for row, name in enumerate(rows.all):
        if row not in grouped:
            if name in members:
                raise InputError(f"{name!r} is a job with ways, but also a row that is not among them")
            members[name] = [row]
    picked: list[int] = []
    labels: list[Any] = []
    first = [0]
    for job, own in members.items():
        if turns is not None and turns[own].any():
            if len(own) > 1:
                raise InputError(f"{job!r} has several ways, so it cannot be reversible too: give each direction a row")
            picked += own * 2
            labels += [FORWARD, BACKWARD]
        else:
            picked += own
            labels += [FORWARD] if groups is None else [rows.all[row] for row in own]
        first.append(len(picked))
    if isinstance(costs, Points):
        check_points(len(picked) // 2)
    order = np.array(picked)
    between = costs if np.array_equal(order, np.arange(len(costs))) else costs.pick(order, order)
    if isinstance(between, Points) and turns is not None:
        back = np.append(False, np.diff(order) == 0)[:, None]
        between = Points(
            np.where(back, between.exits, between.entries),
            np.where(back, between.entries, between.exits),
            between.metric,
        )
    listed = None if groups is None else {plain(job): [rows.all[row] for row in members[plain(job)]] for job in groups}
    return Modes(rows, costs, listed, turns, Names(members, len(members)), np.array(first), labels, between, order)


def _truths(reversible: Any, rows: Names) -> Array | None:
    n = len(rows.all)
    if reversible is None or isinstance(reversible, bool | np.bool_):
        return np.ones(n, bool) if reversible else None
    if hasattr(reversible, "loc") and rows.are_labels(reversible.index, "reversible"):
        reversible = reversible.loc[list(rows.all)]
    values = (
        list(reversible)
        if isinstance(reversible, Iterable) and not isinstance(reversible, str | Mapping | set)
        else None
    )
    if (
        values is None
        or len(values) != n
        or not all(isinstance(each, int | np.integer | np.bool_) and each in (0, 1) for each in values)
    ):
        raise InputError(f"reversible must be true or false, or a list of {n} such values")
    return np.array(values, bool)


def _members(groups: Any, rows: Names) -> dict[Any, list[int]]:
    if not isinstance(groups, Mapping):
        raise InputError(f"ways must map each job to a list of its rows' names, not {type(groups).__name__}")
    members: dict[Any, list[int]] = {}
    owners: dict[int, Any] = {}
    for job, listed in groups.items():
        own = members[plain(job)] = list(dict.fromkeys(rows.group(listed, f"the ways of {job!r}")))
        if not own:
            raise InputError(f"the job {job!r} has no way")
        for row in own:
            if owners.setdefault(row, job) != job:
                raise InputError(f"the row {rows.all[row]!r} is a way of two jobs, {owners[row]!r} and {job!r}")
    return members
