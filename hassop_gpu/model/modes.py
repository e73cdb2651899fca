"""Jobs that can be done in several modes, which users call ways: rows of the costs, or the two directions of a line."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .costs import Costs, Points, check_point_count
from .inputs import is_pandas
from .names import Names, python_scalar

FORWARD = "forward"
BACKWARD = "backward"


@dataclass(frozen=True, eq=False)
class Modes:
    """The rows and ways that the user gave, and the modes that follow from them. Each job's modes are consecutive.

    Attributes:
        row_names: The names of the user's rows.
        row_costs: The costs between those rows.
        ways: The names of the rows of each job for which the user listed ways. None if there is no such list.
        reversible: Whether each row may be done backwards. None if the user did not say.
        jobs: The names of the jobs.
        first: Job j has the modes from `first[j]` up to `first[j + 1]`.
        labels: The name of each mode in a result, which is that of its row, or its direction.
        costs: The costs between the modes.
        rows: The row of each mode.
    """

    row_names: Names
    row_costs: Costs
    ways: dict[Any, list[Any]] | None
    reversible: Array | None
    jobs: Names
    first: Array
    labels: list[Any]
    costs: Costs
    rows: Array


def modes_of(costs: Costs, row_names: Names, ways: Any, reversible: Any) -> Modes | None:
    """Check the user's `ways` and `reversible`, and return the modes that they give, or None if neither is given."""
    is_reversible = _checked_reversible(reversible, row_names)
    if ways is None and is_reversible is None:
        return None
    if is_reversible is not None and not isinstance(costs, Points):
        raise InputError("reversible applies to a list of points with exits; for a matrix, give each direction a row")
    rows_by_job = _rows_by_job(ways, row_names)
    mode_rows: list[int] = []
    labels: list[Any] = []
    first = [0]
    for job, rows in rows_by_job.items():
        if is_reversible is not None and is_reversible[rows].any():
            if len(rows) > 1:
                raise InputError(f"{job!r} has several ways, so it cannot be reversible too: give each direction a row")
            mode_rows += [rows[0], rows[0]]
            labels += [FORWARD, BACKWARD]
        else:
            mode_rows += rows
            labels += [FORWARD] if ways is None else [row_names.all[row] for row in rows]
        first.append(len(mode_rows))
    listed_ways = None
    if ways is not None:
        listed_ways = {job: [row_names.all[row] for row in rows_by_job[job]] for job in map(python_scalar, ways)}
    row_of_mode = np.array(mode_rows)
    return Modes(
        row_names=row_names,
        row_costs=costs,
        ways=listed_ways,
        reversible=is_reversible,
        costs=_costs_between_modes(costs, row_of_mode, has_directions=is_reversible is not None),
        jobs=Names(rows_by_job, len(rows_by_job)),
        first=np.array(first),
        labels=labels,
        rows=row_of_mode,
    )


def _costs_between_modes(costs: Costs, rows: Array, has_directions: bool) -> Costs:
    """Return the costs between modes, given the row of each. A row that is repeated is its backward mode."""
    if isinstance(costs, Points):
        check_point_count(len(rows) // 2)
    if not np.array_equal(rows, np.arange(len(costs))):
        costs = costs.pick(rows, rows)
    if not (isinstance(costs, Points) and has_directions):
        return costs
    is_backward = np.append(False, np.diff(rows) == 0)[:, None]
    entries = np.where(is_backward, costs.exits, costs.entries)
    exits = np.where(is_backward, costs.entries, costs.exits)
    return Points(entries, exits, costs.metric)


def _checked_reversible(reversible: Any, row_names: Names) -> Array | None:
    """Return whether each row is reversible, or None if the user gave None or False."""
    n = len(row_names.all)
    if reversible is None or isinstance(reversible, bool | np.bool_):
        return np.ones(n, bool) if reversible else None
    if is_pandas(reversible) and row_names.are_labels(reversible.index, "reversible"):
        reversible = reversible.loc[list(row_names.all)]
    if isinstance(reversible, Iterable) and not isinstance(reversible, str | Mapping | set):
        values = list(reversible)
        are_truths = all(isinstance(value, int | np.integer | np.bool_) and value in (0, 1) for value in values)
        if len(values) == n and are_truths:
            return np.array(values, bool)
    raise InputError(f"reversible must be true or false, or a list of {n} such values")


def _rows_by_job(ways: Any, row_names: Names) -> dict[Any, list[int]]:
    """Return the rows of each job. The jobs in `ways` come first, and then each other row as a job by itself."""
    if ways is None:
        ways = {}
    if not isinstance(ways, Mapping):
        raise InputError(f"ways must map each job to a list of its rows' names, not {type(ways).__name__}")
    rows_by_job: dict[Any, list[int]] = {}
    job_of_row: dict[int, Any] = {}
    for job, listed in ways.items():
        rows = list(dict.fromkeys(row_names.jobs_on_side(listed, f"the ways of {job!r}")))
        if not rows:
            raise InputError(f"the job {job!r} has no way")
        for row in rows:
            other = job_of_row.setdefault(row, job)
            if other != job:
                raise InputError(f"the row {row_names.all[row]!r} is a way of two jobs, {other!r} and {job!r}")
        rows_by_job[python_scalar(job)] = rows
    for row, name in enumerate(row_names.all):
        if row not in job_of_row:
            if name in rows_by_job:
                raise InputError(f"{name!r} is a job with ways, but also a row that is not among them")
            rows_by_job[name] = [row]
    return rows_by_job
