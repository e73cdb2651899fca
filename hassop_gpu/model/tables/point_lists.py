"""A list of points, which has a row for each job or mode, with where it starts and perhaps where it ends."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..arguments import ProblemArguments
from ..costs import check_point_count
from ..metrics import metric_named
from ..units import METRES, Measure, cost_unit_in
from .cells import Row, column_texts
from .columns import NO_OPTIONAL_COLUMNS, ColumnRequest, Columns, names_by_group
from .headings import MAX_HEADINGS, parse_heading
from .numbers import NumberParser, float_reads_all, is_numeric
from .optional_columns import hint_at_families, take_families, take_schedule
from .rule_lists import take_relations
from .totals import mentions_total
from .unused_columns import refuse_unread

_DEGREE_LIMITS = {"lat": 90, "lon": 360}
_PLANE_LIMIT = 1e150  # The square of a larger coordinate could overflow.


def is_point_header(row: Row) -> bool:
    axes = {parse_heading(cell).axis for cell in row.filled[:MAX_HEADINGS]}
    return axes >= {"x", "y"} or axes >= {"lat", "lon"}


def read_points(
    columns: Columns, metric: str | None, names: list[Any] | None = None, request: ColumnRequest = NO_OPTIONAL_COLUMNS
) -> ProblemArguments:
    """Read a list of points. If `names` are given for its rows, as by a frame's index, no column is read for them."""
    check_point_count(len(columns.body))
    axes, entry_columns, exit_columns = _take_coordinate_columns(columns, metric)
    if not columns.headings[-1].is_relation or not columns.body:  # A last column of rules may spill into further cells.
        columns.check_shape()
    families = take_families(columns, request)
    schedule = take_schedule(columns, request)
    group_column = _find_group_column(columns)
    groups = None if group_column is None else columns.take_groups(group_column)
    reversible_column = columns.take(columns.where(lambda heading: heading.is_reversible), "reversible")
    last = columns.body[-1]
    if any(map(mentions_total, last.cells)) and not all(is_numeric(last[k]) for k in entry_columns):
        raise last.total_error("a point")
    points, exits = read_positions(columns, axes, entry_columns, exit_columns)
    name_column = columns.take_name_column() if names is None else None
    if name_column is not None:
        names = columns.table.names_in(columns.body, name_column)
    arguments = ProblemArguments(
        None,
        names,
        points=points,
        exits=exits,
        metric=default_metric(axes),
        families=families,
        timing=schedule.timings[0],
        time_units=schedule.units,
        cost_measure=distance_measure(columns, entry_columns[0]),
        records=(columns.records(names),),
    )

    row_jobs = list(range(len(points))) if names is None else names
    if groups is not None:
        arguments.ways = names_by_group(groups, row_jobs)
        row_jobs = [name if group is None else group for group, name in zip(groups, row_jobs, strict=True)]
    elif names is None:
        arguments.doubt_about_numbering = columns.doubt_about_numbering()
    if reversible_column is not None:
        arguments.reversible = columns.booleans(reversible_column)
    arguments.before, rule_columns = take_relations(columns, row_jobs, families)
    hint_at_families(columns, arguments)
    refuse_unread(columns, request, needs_positions=True)

    remark = " as latitude and longitude" if axes[0] == "lat" else ""
    parts = [f"points from {columns.quote(entry_columns)}{remark}"]
    sources: dict[str, Sequence[int | None]] = {
        "exits": exit_columns,
        "names": [name_column],
        "jobs with several ways": [] if groups is None else [group_column],
        "rules": rule_columns,
    }
    for what, source in sources.items():
        if quoted := columns.quote(column for column in source if column is not None):
            parts.append(f"{what} from {quoted}")
    arguments.description = "; ".join(parts) + schedule.description
    return arguments


def default_metric(axes: list[str]) -> str:
    return "great-circle" if axes[0] == "lat" else "euclidean"


def distance_measure(columns: Columns, column: int) -> Measure:
    """Return the unit of the distances, which is that in a coordinate's heading, as in "x (mm)"."""
    unit = cost_unit_in(columns.header[column])
    return Measure("the distances", unit if unit in METRES else "")


def _find_group_column(columns: Columns) -> int | None:
    candidates = columns.where(lambda heading: heading.is_group)
    mapped = [column for column in candidates if columns.headings[column].is_mapped]
    return next(iter(mapped or candidates), None)


def _take_coordinate_columns(columns: Columns, metric: str | None) -> tuple[list[str], list[int], list[int]]:
    """Return the axes, the column of each for the entries, and the columns for the exits.

    The axes are x, y and perhaps z, or else lat and lon. There may be no exits, and they need not have a z.
    """
    axes = _choose_axes(columns)
    headed_axes = axes
    if axes[0] == "x" and metric is not None and metric_named(metric).on_globe:
        axes = ["lat", "lon"]
        headed_axes = ["y", "x"]  # On a map, y is the latitude.
    entries, exits = zip(*(_take_axis_columns(columns, axis) for axis in headed_axes), strict=True)
    entry_columns = [column for column in entries if column is not None]
    exit_columns = [column for column in exits if column is not None]
    if None in entries or (exit_columns and None in exits[:2]):
        raise InputError(
            f"points need the columns {', '.join(headed_axes)}, and exits exit_{headed_axes[0]} and "
            f"exit_{headed_axes[1]}; there are {columns.quote(entry_columns + exit_columns)}"
        )
    return axes, entry_columns, exit_columns


def _choose_axes(columns: Columns) -> list[str]:
    """Return the axes of the plane or those of the globe, whichever have the plainer headings. Refuse a tie."""

    def fewest_qualifiers(axis: str) -> float:
        return min((len(heading.qualifiers) for heading in columns.headings if heading.axis == axis), default=math.inf)

    on_plane = max(fewest_qualifiers("x"), fewest_qualifiers("y"))
    on_globe = max(fewest_qualifiers("lat"), fewest_qualifiers("lon"))
    if on_plane == on_globe:
        texts = {heading.axis: heading.text for heading in reversed(columns.headings)}
        plane = columns.table.advice(x=texts["x"], y=texts["y"])
        globe = columns.table.advice(lat=texts["lat"], lon=texts["lon"])
        raise InputError(f"there are both x, y and lat, lon columns; keep one pair: {plane} or {globe}")
    if on_globe < on_plane:
        return ["lat", "lon"]
    return ["x", "y", "z"] if fewest_qualifiers("z") <= on_plane else ["x", "y"]


def _take_axis_columns(columns: Columns, axis: str) -> tuple[int | None, int | None]:
    """Take the entry's and the exit's column on one axis, such as "x, exit x", "start x, stop x" or "x1, x2"."""
    candidates = columns.where(lambda heading: heading.axis == axis)
    qualifiers = {k: columns.headings[k].qualifiers for k in candidates}
    entries = [k for k in candidates if not qualifiers[k]] or [k for k in candidates if columns.headings[k].is_entry]
    exits = [k for k in candidates if columns.headings[k].is_exit]
    rest = [k for k in candidates if k not in entries + exits]
    numbered = [k for k in rest if len(qualifiers[k]) == 1 and qualifiers[k][0].isdigit()]
    if entries and not exits:
        # "stop x" is an exit beside "start x", but not beside a plain "x".
        exits = [k for k in rest if qualifiers[k] == ["2"] or (qualifiers[k] == ["stop"] and qualifiers[entries[0]])]
    elif len(candidates) == len(numbered) == 2:
        numbered.sort(key=lambda k: int(qualifiers[k][0]))
        entries = numbered[:1]
        exits = numbered[1:]
    elif not entries:
        entries = rest
    return columns.take(entries, axis), columns.take(exits, f"exit_{axis}")


def read_positions(
    columns: Columns, axes: list[str], entry_columns: list[int], exit_columns: list[int]
) -> tuple[Array, Array | None]:
    """Return the entries, and the exits if there are columns for them. Both have shape (rows, axes).

    A row whose exit is blank ends where it starts.
    """
    table = columns.table
    in_degrees = axes[0] == "lat"
    all_columns = entry_columns + exit_columns
    texts = [columns.texts(column) for column in all_columns]
    # Most long lists have simple numbers, which need no inference of their notation.
    are_simple = float_reads_all(list(chain.from_iterable(texts)), in_degrees)
    cells = ((row, column) for row in columns.body for column in all_columns)
    parser = NumberParser(table, () if are_simple else cells, in_degrees)

    def read(rows: list[Row], indices: list[int], texts: list[list[str]]) -> Array:
        if are_simple and all(map(all, texts)):
            values = np.column_stack([np.fromiter(map(float, column), float) for column in texts])
        else:
            values = np.array([[parser(row, k) for k in indices] for row in rows], float).reshape(-1, len(indices))
        limits = [_DEGREE_LIMITS.get(axis, _PLANE_LIMIT) for axis in axes[: len(indices)]]
        out_of_range = np.argwhere(np.abs(values) > limits)
        if len(out_of_range):
            index, axis = out_of_range[0]
            row = rows[index]
            if any(map(mentions_total, row.cells)):
                raise row.total_error("a point")
            raise InputError(f"{table.place(row, indices[axis])}: {row[indices[axis]]} is beyond ±{limits[axis]:g}")
        return values

    entries = read(columns.body, entry_columns, texts[: len(entry_columns)])
    if not exit_columns:
        return entries, None
    with_exit = [index for index, row in enumerate(columns.body) if any(row[column] for column in exit_columns)]
    rows = [columns.body[index] for index in with_exit]
    exits = entries.copy()
    exits[with_exit, : len(exit_columns)] = read(rows, exit_columns, [column_texts(rows, k) for k in exit_columns])
    return entries, exits
