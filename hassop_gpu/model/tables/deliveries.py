"""A list of deliveries: each row is two stops, and the rule that its pickup comes before its drop-off."""

import numpy as np

from ...errors import InputError
from ..costs import check_points
from ..draft import Draft
from ..metrics import metric_named
from .columns import Columns
from .point_lists import positions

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


def read_deliveries(columns: Columns, metric: str | None) -> Draft:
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
    named = columns.name_column()
    own = range(len(firsts)) if named is None else columns.table.names_in(columns.body, named)
    names: list[str] = []
    points, rules = [], []
    for row, name, first, second in zip(columns.body, own, firsts, seconds, strict=True):
        if any(row[column] for column in dropoffs):
            rules.append(stops := (f"{name} pickup", f"{name} dropoff"))
            names += stops
            points += [first, second]
        else:
            names.append(str(name))
            points.append(first)
    columns.warn_of_unread()
    described = (
        f"two stops for each row: a pickup at {columns.titles(pickups)} before a dropoff at {columns.titles(dropoffs)}"
    )
    metric = "great-circle" if axes[0] == "lat" else "euclidean"
    return Draft(None, names, points=np.array(points), metric=metric, before=rules, described=described)
