"""A list of arcs: a row for each allowed step, with its cost."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..costs import check_size
from ..doubts import refuse_pairs_listed_once, refuse_two_spellings
from ..draft import Draft
from ..units import MINUTES, Measure, cost_unit_in
from .cells import Row
from .columns import Columns
from .headings import Heading, Role, heading, headings_of, is_total
from .numbers import Numbers, is_numeric
from .unused_columns import refuse_unread

ACCEPTED = "accepted are cost, distance, time, duration, weight, length, or a unit such as minutes or km"


def is_arc_header(row: Row) -> bool:
    headings = headings_of(row.filled[:200])
    return {each.arc_end for each in headings} >= {"from", "to"} or (
        _is_by_position(headings) and not any(map(is_numeric, row.filled))
    )


def _is_by_position(headings: list[Heading]) -> bool:
    """As in "job 1, job 2, cost"."""
    return (
        len(headings) == 3
        and headings[0].role is headings[1].role is Role.NEUTRAL
        and headings[2].cost_rank > 0
        and _is_pair(headings[0].words, headings[1].words)
    )


def _is_pair(first: tuple[str, ...], second: tuple[str, ...]) -> bool:
    """They differ only in how they are counted, unlike "id, name"."""
    return bool(first and second) and first[:-1] == second[:-1] and len(first[-1]) == len(second[-1]) == 1


def _end_column(columns: Columns, end: str) -> int:
    """The plainest heading wins; of an id and a name, the first."""
    found = columns.where(lambda each: each.arc_end == end) or [int(end == "to")]
    found = (
        [k for k in found if columns.headings[k].words == (end,)]
        or [k for k in found if len(columns.headings[k].words) == 1]
        or found
    )
    if len({tuple(columns.headings[k].core) for k in found}) == 1 and len(
        {columns.headings[k].words for k in found}
    ) == len(found):
        columns.used.update(found)
        return found[0]
    return columns.take(found, end) or 0


def heads_travel_times(heading: Heading) -> bool:
    is_time = cost_unit_in(heading.text) in MINUTES or bool({"time", "duration"}.intersection(heading.words))
    return is_time and heading.cost_rank > 0


def _travel_column(columns: Columns, price: int) -> int | None:
    """Unless the costs are times themselves."""
    told = columns.where(lambda each: each.is_told and each.words == ("travel", "time"))
    is_time = heads_travel_times(heading(str(columns.header[price])))
    return columns.take(told or ([] if is_time else columns.where(heads_travel_times)), "travel_time")


def _read_travel_times(columns: Columns, column: int, ends: list[int], jobs: dict[Any, int]) -> tuple[Array, Measure]:
    number, times = Numbers(columns.table, ((row, column) for row in columns.body)), np.full((len(jobs),) * 2, np.inf)
    np.fill_diagonal(times, 0)
    for row in columns.body:
        if row[column] or row[ends[0]] != row[ends[1]]:
            times[jobs[row.name(ends[0])], jobs[row.name(ends[1])]] = number(row, column)
    measure = number.measure(columns.titles([column]), f"time {columns.header[column]}")
    return times, measure if measure.is_time else measure._replace(unit="")


def _refuse_other_costs(columns: Columns, price: int) -> None:
    """Refuse a second column that could be the one to minimise, unless the first is plainly headed "cost"."""
    for other in columns.where(lambda each: each.cost_rank):
        if columns.headings[price].words != ("cost",) and any(is_numeric(row[other]) for row in columns.body):
            choices = " or ".join(columns.advice("cost", column) for column in (price, other))
            raise InputError(f"{columns.spell(price)} and {columns.spell(other)} could both be the costs: {choices}")
        columns.used.add(other)


def read_arcs(columns: Columns, symmetric: bool, keep_diagonal: bool, has_times: bool = False) -> Draft:
    """An arc that is not listed is forbidden. If the problem `has_times`, a second column may give the travel times."""
    table, ends = columns.table, [_end_column(columns, end) for end in ("from", "to")]
    candidates = columns.where(lambda each: not (each.is_told and each.words == ("travel", "time")))
    rank = max((columns.headings[k].cost_rank for k in candidates), default=0)
    price = columns.take([k for k in candidates if columns.headings[k].cost_rank == rank > 0], "cost")
    if price is None:
        others = columns.where(lambda each: True)
        found = f"none of {columns.titles(others)} is known to head the costs" if others else "there is no third column"
        numeric = [k for k in others if columns.body and is_numeric(columns.body[0][k])]
        advice = "".join(f"; or: {columns.advice('cost', k)}" for k in numeric[:3])
        raise InputError(f"{columns.titles(ends)} head a list of arcs or of rules, but {found}; {ACCEPTED}{advice}")
    columns.body = [row for row in columns.body if (row[ends[0]] and row[ends[1]]) or not any(map(is_total, row.cells))]
    columns.check_shape()
    table.unify_accents(columns.body, ends)
    number = Numbers(table, ((row, price) for row in columns.body))
    jobs: dict[Any, int] = {}
    arcs: dict[tuple[int, int], tuple[int | float, int]] = {}
    for row in columns.body:
        a, b = (jobs.setdefault(table.name(row, end), len(jobs)) for end in ends)
        if a != b or keep_diagonal:
            cost = number.cost(row, price)
            if arcs.setdefault((a, b), (cost, row.line))[0] != cost:
                arc = f"{row[ends[0]]!r} to {row[ends[1]]!r}"
                raise InputError(f"rows {arcs[a, b][1]} and {row.line} give different costs for {arc}")
    check_size(n := len(jobs))
    values = np.array([cost for cost, _ in arcs.values()] or np.zeros(0, int))
    costs, missing = np.zeros((n, n), values.dtype), ~np.eye(n, dtype=bool)
    cells = tuple(np.array(list(arcs), int).reshape(-1, 2).T)
    costs[cells], missing[cells] = values, False

    travel = _travel_column(columns, price) if has_times else None
    _refuse_other_costs(columns, price)
    refuse_unread(columns)
    refuse_two_spellings(list(jobs), missing)
    if not symmetric:
        refuse_pairs_listed_once(missing)
    forbidden = 0 if symmetric else int(missing.sum())
    described = f"a list of arcs, from {columns.titles([*ends, price])}{number.described}"
    draft = Draft(
        costs,
        list(jobs),
        missing=missing,
        cost_measure=number.measure(columns.titles([price]), columns.header[price]),
        described=described + f"; {forbidden:,} arcs are not listed, and so forbidden" * bool(forbidden),
    )
    if travel is not None:
        draft.leg_times, draft.leg_measure = _read_travel_times(columns, travel, ends, jobs)
        draft.described += f"; travel times from {columns.titles([travel])}"
    return draft
