"""A list of arcs, which has a row for each allowed step from one job to another, with its cost."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..arguments import ProblemArguments
from ..costs import check_matrix_size
from ..doubts import refuse_pairs_listed_once, refuse_two_spellings
from ..units import MINUTES, Measure, cost_unit_in
from .cells import Row
from .columns import Columns
from .headings import MAX_HEADINGS, Heading, RuleRole, parse_header, parse_heading
from .numbers import NumberParser, is_numeric
from .totals import mentions_total
from .unused_columns import refuse_unread

_ACCEPTED = "accepted are cost, distance, time, duration, weight, length, or a unit such as minutes or km"


def read_arcs(columns: Columns, symmetric: bool, keep_diagonal: bool, has_times: bool = False) -> ProblemArguments:
    """Read a list of arcs, in which an arc that is not listed is forbidden.

    If the problem `has_times`, a further column may give the travel times.
    """
    tail = _take_end_column(columns, "from")
    head = _take_end_column(columns, "to")
    cost_column = _take_cost_column(columns, [tail, head])
    columns.body = [row for row in columns.body if (row[tail] and row[head]) or not any(map(mentions_total, row.cells))]
    columns.check_shape()
    columns.table.unify_accents(columns.body, [tail, head])
    parser = NumberParser(columns.table, ((row, cost_column) for row in columns.body))
    jobs, costs, missing = _read_costs(columns, tail, head, cost_column, parser, keep_diagonal)

    time_column = _take_travel_time_column(columns, cost_column) if has_times else None
    # Any other column that could hold costs has lost to one that is plainly headed "cost".
    columns.used.update(columns.where(lambda heading: heading.is_cost))
    refuse_unread(columns)
    refuse_two_spellings(list(jobs), missing)
    described = f"a list of arcs, from {columns.quote([tail, head, cost_column])}{parser.unit_remark}"
    if not symmetric:
        refuse_pairs_listed_once(missing)
        if missing.any():
            described += f"; {int(missing.sum()):,} arcs are not listed, and so forbidden"
    measure = parser.measure(columns.quote([cost_column]), columns.header[cost_column])
    arguments = ProblemArguments(costs, list(jobs), missing=missing, cost_measure=measure, description=described)
    if time_column is not None:
        arguments.arc_times, arguments.arc_time_measure = _read_travel_times(columns, tail, head, time_column, jobs)
        arguments.description += f"; travel times from {columns.quote([time_column])}"
    return arguments


def is_arc_header(row: Row) -> bool:
    """Return whether a row heads a list of arcs, by naming both ends or as in "job 1, job 2, cost"."""
    headings = parse_header(row.filled[:MAX_HEADINGS])
    if {heading.arc_end for heading in headings} >= {"from", "to"}:
        return True
    if len(headings) != 3:
        return False
    first, second, third = headings
    return _are_enumerated(first, second) and third.is_cost and not any(map(is_numeric, row.filled))


def _are_enumerated(first: Heading, second: Heading) -> bool:
    """Return whether two neutral headings differ only in a last letter or digit, unlike "id" and "name"."""
    return first.words[:-1] == second.words[:-1] and all(
        heading.rule_role is RuleRole.NEUTRAL and heading.words and len(heading.words[-1]) == 1
        for heading in (first, second)
    )


def heads_travel_times(heading: Heading) -> bool:
    """Return whether a heading could be that of costs which are times."""
    return heading.is_cost and (cost_unit_in(heading.text) in MINUTES or heading.has_any("time", "duration"))


def _take_end_column(columns: Columns, end: str) -> int:
    """Take the column of one end, "from" or "to". The plainest heading wins, and of "from id, from name" the first."""
    headings = columns.headings
    candidates = columns.where(lambda heading: heading.arc_end == end)
    if not candidates:  # The header is like "job 1, job 2, cost".
        candidates = [0 if end == "from" else 1]
    exact = [k for k in candidates if headings[k].words == (end,)]
    single_words = [k for k in candidates if len(headings[k].words) == 1]
    candidates = exact or single_words or candidates
    share_core = len({tuple(headings[k].core) for k in candidates}) == 1
    are_distinct = len({headings[k].words for k in candidates}) == len(candidates)
    if share_core and are_distinct:
        columns.used.update(candidates)
    else:
        columns.take(candidates, end)  # This refuses them, since there are several.
    return candidates[0]


def _take_cost_column(columns: Columns, ends: list[int]) -> int:
    """Take the column that is headed "cost", or else the only one whose heading has a word such as "distance"."""
    candidates = columns.where(lambda heading: heading.words == ("cost",))
    if not candidates:
        candidates = columns.where(lambda heading: heading.is_cost and not heading.is_mapped_to("travel", "time"))
    column = columns.take(candidates, "cost")
    if column is not None:
        return column
    others = columns.remaining()
    fault = f"none of {columns.quote(others)} is known to head the costs" if others else "there is no third column"
    numeric = [k for k in others if columns.body and is_numeric(columns.body[0][k])]
    advice = "".join(f"; or: {columns.advice('cost', k)}" for k in numeric[:3])
    raise InputError(f"{columns.quote(ends)} head a list of arcs or of rules, but {fault}; {_ACCEPTED}{advice}")


def _take_travel_time_column(columns: Columns, cost_column: int) -> int | None:
    """Take the column of travel times. Unless the user has mapped one, costs that are times serve as those."""
    candidates = columns.where(lambda heading: heading.is_mapped_to("travel", "time"))
    cost_heading = parse_heading(str(columns.header[cost_column]))  # This parses its own text, even if it is mapped.
    if not candidates and not heads_travel_times(cost_heading):
        candidates = columns.where(heads_travel_times)
    return columns.take(candidates, "travel_time")


def _read_costs(
    columns: Columns, tail: int, head: int, cost_column: int, parser: NumberParser, keep_diagonal: bool
) -> tuple[dict[Any, int], Array, Array]:
    """Return the index of each job by its name, the matrix of costs, and a mask of the arcs that are not listed."""
    table = columns.table
    jobs: dict[Any, int] = {}
    arcs: dict[tuple[int, int], tuple[int | float, int]] = {}  # Each arc has its cost, and the line that gave it.
    for row in columns.body:
        origin = jobs.setdefault(table.name(row, tail), len(jobs))
        destination = jobs.setdefault(table.name(row, head), len(jobs))
        if origin != destination or keep_diagonal:
            cost = parser.cost(row, cost_column)
            first_cost, first_line = arcs.setdefault((origin, destination), (cost, row.line))
            if first_cost != cost:
                arc = f"{row[tail]!r} to {row[head]!r}"
                raise InputError(f"rows {first_line} and {row.line} give different costs for {arc}")
    n = len(jobs)
    check_matrix_size(n)
    values = np.array([cost for cost, _ in arcs.values()] or np.zeros(0, int))
    origins, destinations = np.array(list(arcs), int).reshape(-1, 2).T
    costs = np.zeros((n, n), values.dtype)
    costs[origins, destinations] = values
    missing = ~np.eye(n, dtype=bool)
    missing[origins, destinations] = False
    return jobs, costs, missing


def _read_travel_times(
    columns: Columns, tail: int, head: int, column: int, jobs: dict[Any, int]
) -> tuple[Array, Measure]:
    """Return the matrix of travel times, with infinity for the arcs that are not listed, and its unit."""
    parser = NumberParser(columns.table, ((row, column) for row in columns.body))
    times = np.full((len(jobs), len(jobs)), np.inf)
    np.fill_diagonal(times, 0)
    for row in columns.body:
        if row[column] or row[tail] != row[head]:
            times[jobs[row.value(tail)], jobs[row.value(head)]] = parser(row, column)
    # The word "time" makes a heading's "(m)" mean minutes, and not metres.
    measure = parser.measure(columns.quote([column]), f"time {columns.header[column]}")
    return times, measure if measure.is_time else measure._replace(unit="")
