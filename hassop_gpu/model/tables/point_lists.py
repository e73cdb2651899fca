"""A list of points: a row for each job or way, with where it starts and perhaps where it ends."""

from itertools import chain
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..costs import check_points
from ..draft import Draft
from ..metrics import metric_named
from ..names import Names, TypedNames
from ..units import METRES, Measure, cost_unit_in
from .cells import Row, texts
from .columns import Columns, ways_in
from .headings import heading, is_total
from .numbers import Numbers, are_plain, is_numeric
from .optional_columns import hint_at_families, take_families, take_timing
from .rule_lists import rules_beside
from .time_columns import NOTHING_MORE, Wanted
from .unused_columns import refuse_unread

_LIMITS = {"lat": 90, "lon": 360}


def is_point_header(row: Row) -> bool:
    axes = {heading(cell).axis for cell in row.filled[:200]}
    return axes >= {"x", "y"} or axes >= {"lat", "lon"}


def _axis_columns(columns: Columns, axis: str) -> tuple[int | None, int | None]:
    """The entry's and the exit's."""
    found = columns.where(lambda each: each.axis == axis)
    words = {column: columns.headings[column].qualifiers for column in found}
    entries = [k for k in found if not words[k]] or [k for k in found if columns.headings[k].is_entry]
    exits = [k for k in found if columns.headings[k].is_exit]
    rest = [k for k in found if k not in entries + exits]
    numbered = sorted((int(words[k][0]), k) for k in rest if len(words[k]) == 1 and words[k][0].isdigit())
    if entries and not exits:
        exits = [k for k in rest if words[k] == ["2"] or (words[k] == ["stop"] and words[entries[0]])]
    elif len(found) == len(numbered) == 2:
        entries, exits = [numbered[0][1]], [numbered[1][1]]
    elif not entries:
        entries = rest
    return columns.take(entries, axis), columns.take(exits, f"exit_{axis}")


def coordinate_columns(columns: Columns, metric: str | None) -> tuple[list[str], list[int], list[int | None]]:
    """The axes, with latitude first, and their columns for entries and for exits."""

    def plainest(axis: str) -> int:
        return min((len(each.qualifiers) for each in columns.headings if each.axis == axis), default=99)

    flat, round_ = (max(map(plainest, pair)) for pair in (("x", "y"), ("lat", "lon")))
    if flat == round_:
        titles = {each.axis: each.text for each in reversed(columns.headings)}
        choices = (
            columns.table.advice(**{axis: titles[axis] for axis in pair}) for pair in (("x", "y"), ("lat", "lon"))
        )
        raise InputError(f"there are both x, y and lat, lon columns; keep one pair: {' or '.join(choices)}")
    axes = ["lat", "lon"] if round_ < flat else ["x", "y"] + ["z"] * (plainest("z") <= flat)
    if axes[0] == "x" and metric is not None and metric_named(metric).on_globe:
        axes = ["y", "x"]  # as on any map
    entries, exits = zip(*(_axis_columns(columns, axis) for axis in axes), strict=True)
    if None in entries or (exits[0] is None) != (exits[1] is None) or (exits[0] is None and any(exits)):
        found = columns.titles(k for k in (*entries, *exits) if k is not None)
        raise InputError(
            f"points need the columns {', '.join(axes)}, and exits exit_{axes[0]} and exit_{axes[1]}; there are {found}"
        )
    return ["lat", "lon"] if axes[0] == "y" else axes, list(entries), list(exits)


def positions(
    columns: Columns, axes: list[str], entries: list[int], exits: list[int | None]
) -> tuple[Array, Array | None]:
    table, leaving = columns.table, [column for column in exits if column is not None]
    cells = ((row, column) for row in columns.body for column in entries + leaving)
    written = [texts(columns.body, column) for column in entries + leaving]
    is_plain = are_plain(list(chain.from_iterable(written)), axes[0] == "lat")
    number = Numbers(table, () if is_plain else cells, axes[0] == "lat")

    def read(rows: list[Row], among: list[int]) -> Array:
        given = written[: len(entries)] if among is entries else [texts(rows, column) for column in among]
        if is_plain and all(map(all, given)):
            values = np.column_stack([np.fromiter(map(float, each), float) for each in given])
        else:
            values = np.array([[number(row, k) for k in among] for row in rows], float).reshape(-1, len(among))
        limits = [_LIMITS.get(axis, 1e150) for axis in axes[: len(among)]]
        for k, axis in np.argwhere(np.abs(values) > limits)[:1]:
            if any(map(is_total, rows[k].cells)):
                raise rows[k].total_error("a point")
            raise InputError(f"{table.place(rows[k], among[axis])}: {rows[k][among[axis]]} is beyond ±{limits[axis]:g}")
        return values

    points = read(columns.body, entries)
    if not leaving:
        return points, None
    ends = points.copy()
    given = [k for k, row in enumerate(columns.body) if any(row[column] for column in leaving)]
    ends[given, : len(leaving)] = read([columns.body[k] for k in given], leaving)
    return points, ends


def distance_unit(columns: Columns, column: int) -> str:
    return unit if (unit := cost_unit_in(columns.header[column])) in METRES else ""


def read_points(
    columns: Columns, metric: str | None, labels: list[Any] | None = None, wanted: Wanted = NOTHING_MORE
) -> Draft:
    """`labels` name the rows, if they have names from elsewhere."""
    check_points(len(columns.body))
    axes, entries, exits = coordinate_columns(columns, metric)
    if not columns.headings[-1].is_relation or not columns.body:
        columns.check_shape()
    families = take_families(columns, wanted)
    (timing,), units, timed = take_timing(columns, wanted)
    group = min(columns.where(lambda each: each.is_group), key=lambda k: not columns.headings[k].is_told, default=None)
    groups = None if group is None else columns.groups(group)
    reversible = columns.take(columns.where(lambda each: each.is_reversible), "reversible")
    if any(map(is_total, (last := columns.body[-1]).cells)) and not all(is_numeric(last[k]) for k in entries):
        raise last.total_error("a point")
    points, ends = positions(columns, axes, entries, exits)
    named = columns.name_column() if labels is None else None
    if named is not None:
        labels = columns.table.names_in(columns.body, named)
    draft = Draft(None, labels, points=points, exits=ends, metric="great-circle" if axes[0] == "lat" else "euclidean")
    draft.families, draft.timing, draft.time_units = families, timing, units
    draft.cost_measure = Measure("the distances", distance_unit(columns, entries[0]))
    draft.records = (columns.records(labels),)
    own = list(range(len(points))) if labels is None else labels
    if groups is not None:
        draft.ways = ways_in(groups, own)
        own = [name if group is None else group for group, name in zip(groups, own, strict=True)]
    elif labels is None:
        draft.doubt_about_numbering = columns.doubt_about_numbering()
    if reversible is not None:
        draft.reversible = columns.truths(reversible)
    listed = ""
    if columns.where(lambda each: True):
        jobs = list(dict.fromkeys([*own, *filter(None, families or ())]))
        draft.before, listed = rules_beside(columns, own, TypedNames(Names(jobs, len(jobs))))
    hint_at_families(columns, draft)
    refuse_unread(columns, wanted, needs_positions=True)
    parts = {
        "points": columns.titles(entries) + " as latitude and longitude" * (axes[0] == "lat"),
        "exits": columns.titles(k for k in exits if k is not None),
        "names": "" if named is None else columns.titles([named]),
        "jobs with several ways": "" if group is None or groups is None else columns.titles([group]),
        "rules": listed,
    }
    draft.described = "; ".join(f"{what} from {titles}" for what, titles in parts.items() if titles) + timed
    return draft
