"""A list of deliveries: each row is two stops, and the rule that its pickup comes before its drop-off."""

import numpy as np

from ...errors import InputError
from ..costs import check_points
from ..draft import Draft
from ..metrics import metric_named
from ..timing import Timing
from ..units import Measure
from .columns import Columns
from .optional_columns import take_timing
from .point_lists import distance_unit, positions
from .time_columns import Wanted
from .unused_columns import refuse_unread

ENDS = ("pickup", "dropoff")


def lists_deliveries(columns: Columns) -> bool:
    """With coordinates of its own beside them, a row is one stop."""
    located = [each for each in columns.headings if each.axis]
    return {each.delivery_end for each in located} >= set(ENDS) and all(each.qualifiers for each in located)


def _end_columns(columns: Columns, end: str, axes: list[str]) -> list[int]:
    found = []
    for axis in axes:
        fitting = [k for k, each in enumerate(columns.headings) if (each.delivery_end, each.axis) == (end, axis)]
        if (column := columns.take(fitting, f"{end}_{axis}")) is None:
            raise InputError(f"no column is known as {end}_{axis}; name it with --columns {end}_{axis}=HEADING")
        found.append(column)
    return found


def read_deliveries(columns: Columns, metric: str | None, wanted: Wanted) -> Draft:
    """A row with no drop-off, such as a depot's, is one stop."""
    check_points(2 * len(columns.body))
    columns.check_shape()
    given = {each.axis for each in columns.headings if each.delivery_end}
    axes = ["lat", "lon"] if "lat" in given else ["x", "y"] + ["z"] * ("z" in given)
    is_map = axes[0] == "x" and metric is not None and metric_named(metric).on_globe
    pickups, dropoffs = (_end_columns(columns, end, ["y", "x"] if is_map else axes) for end in ENDS)
    axes = ["lat", "lon"] if is_map else axes
    firsts, seconds = positions(columns, axes, pickups, [*dropoffs])
    assert seconds is not None
    timings, units, timed = take_timing(columns, wanted, ENDS)
    named = columns.name_column()
    own = range(len(firsts)) if named is None else columns.table.names_in(columns.body, named)
    names: list[str] = []
    stops, rules = [], []  # each stop's row, and which of its ends it is
    for at, (row, name) in enumerate(zip(columns.body, own, strict=True)):
        if any(row[column] for column in dropoffs):
            rules.append(pair := (f"{name} pickup", f"{name} dropoff"))
            names += pair
            stops += [(at, 0), (at, 1)]
        else:
            names.append(str(name))
            stops.append((at, 0))
    refuse_unread(columns, wanted)
    described = (
        f"two stops for each row: a pickup at {columns.titles(pickups)} before a dropoff at {columns.titles(dropoffs)}"
    )
    rows, ends = np.array(stops).T
    return Draft(
        None, names, points=np.stack([firsts, seconds])[ends, rows], before=rules, described=described + timed,
        metric="great-circle" if axes[0] == "lat" else "euclidean", timing=_by_stop(timings, stops), time_units=units,
        cost_measure=Measure("the distances", distance_unit(columns, pickups[0])),
        records=(columns.records(names, [columns.body[at] for at, _ in stops]),),
    )  # fmt: skip


def _by_stop(timings: list[Timing], stops: list[tuple[int, int]]) -> Timing:
    """A row's load is taken on at its pickup, and off at its drop-off. Its price of lateness holds for both."""
    pickups, dropoffs = timings
    dropoffs = dropoffs._replace(loads=pickups.loads and [-load for load in pickups.loads], lateness=pickups.lateness)
    fields = zip(pickups, dropoffs, strict=True)
    return Timing(*([both[end] and both[end][at] for at, end in stops] if any(both) else None for both in fields))
