"""A list of deliveries, in which each row gives two stops and the rule that its pickup comes before its drop-off."""

import numpy as np

from ...errors import InputError
from ..arguments import ProblemArguments
from ..costs import check_point_count
from ..metrics import metric_named
from ..timing import TimeArguments
from .columns import ColumnRequest, Columns
from .optional_columns import take_schedule
from .point_lists import default_metric, distance_measure, read_positions
from .unused_columns import refuse_unread

ENDS = ("pickup", "dropoff")
PICKUP, DROPOFF = range(2)
Stop = tuple[int, int]  # A stop is the index of its row, and `PICKUP` or `DROPOFF`.


def lists_deliveries(columns: Columns) -> bool:
    """Return whether the rows have positions for both ends. With a plain position beside those, a row is one stop."""
    coordinates = [heading for heading in columns.headings if heading.axis]
    has_both_ends = {heading.delivery_end for heading in coordinates} >= set(ENDS)
    return has_both_ends and all(heading.qualifiers for heading in coordinates)


def read_deliveries(columns: Columns, metric: str | None, request: ColumnRequest) -> ProblemArguments:
    """Read a list of deliveries. A row with no drop-off, such as a depot's, is one stop."""
    check_point_count(2 * len(columns.body))
    columns.check_shape()
    axes, headed_axes = _choose_axes(columns, metric)
    pickup_columns = [_take_coordinate_column(columns, "pickup", axis) for axis in headed_axes]
    dropoff_columns = [_take_coordinate_column(columns, "dropoff", axis) for axis in headed_axes]
    pickups, dropoffs = read_positions(columns, axes, pickup_columns, dropoff_columns)
    assert dropoffs is not None
    schedule = take_schedule(columns, request, ENDS)
    name_column = columns.take_name_column()
    row_names = range(len(pickups)) if name_column is None else columns.table.names_in(columns.body, name_column)
    names: list[str] = []
    stops: list[Stop] = []
    rules = []
    for index, (row, name) in enumerate(zip(columns.body, row_names, strict=True)):
        if any(row[column] for column in dropoff_columns):
            pair = (f"{name} pickup", f"{name} dropoff")
            rules.append(pair)
            names += pair
            stops += [(index, PICKUP), (index, DROPOFF)]
        else:
            names.append(str(name))
            stops.append((index, PICKUP))
    refuse_unread(columns, request)
    rows, ends = np.array(stops).T
    return ProblemArguments(
        None,
        names,
        points=np.stack([pickups, dropoffs])[ends, rows],
        metric=default_metric(axes),
        before=rules,
        timing=_timing_by_stop(schedule.timings, stops),
        time_units=schedule.units,
        cost_measure=distance_measure(columns, pickup_columns[0]),
        records=(columns.records(names, [columns.body[index] for index, _ in stops]),),
        description=(
            f"two stops for each row: a pickup at {columns.quote(pickup_columns)} before a dropoff at "
            f"{columns.quote(dropoff_columns)}{schedule.description}"
        ),
    )


def _choose_axes(columns: Columns, metric: str | None) -> tuple[list[str], list[str]]:
    """Return the axes, and what the headings call each. With a metric on the globe, y is the latitude."""
    headed = {heading.axis for heading in columns.headings if heading.delivery_end}
    if "lat" in headed:
        return ["lat", "lon"], ["lat", "lon"]
    if metric is not None and metric_named(metric).on_globe:
        return ["lat", "lon"], ["y", "x"]
    axes = ["x", "y", "z"] if "z" in headed else ["x", "y"]
    return axes, axes


def _take_coordinate_column(columns: Columns, end: str, axis: str) -> int:
    candidates = [k for k, each in enumerate(columns.headings) if each.delivery_end == end and each.axis == axis]
    column = columns.take(candidates, f"{end}_{axis}")
    if column is None:
        raise InputError(f"no column is known as {end}_{axis}; name it with --columns {end}_{axis}=HEADING")
    return column


def _timing_by_stop(timings: list[TimeArguments], stops: list[Stop]) -> TimeArguments:
    """Merge the timings of the pickups and the drop-offs, which have an entry for each row, into one for the stops.

    A row's load is taken on at its pickup and off at its drop-off. Its price of lateness holds for both.
    """
    pickups, dropoffs = timings
    unloads = None if pickups.loads is None else [-load for load in pickups.loads]
    dropoffs = dropoffs._replace(loads=unloads, lateness=pickups.lateness)
    fields = {}
    for field, by_end in zip(TimeArguments._fields, zip(pickups, dropoffs, strict=True), strict=True):
        if any(by_end):
            fields[field] = [by_end[end][index] if by_end[end] else None for index, end in stops]
    return TimeArguments(**fields)
