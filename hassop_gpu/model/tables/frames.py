"""Data frames, which are read as the tables that they would be in a file.

pandas is never imported, since it is optional. A frame differs from a file in two ways. Its index may hold the names.
Its times and loads count only if they are also passed as arguments, so several functions take the rest of the call's
arguments as `other_arguments`, by name, to tell whether a column has been accounted for.
"""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...errors import InputError
from ..arguments import ProblemArguments
from ..families import LabelledChangeovers
from ..hours import is_weekday
from ..inputs import match_columns
from ..names import Names, python_scalar, spellings
from .arc_lists import is_arc_header, read_arcs
from .cells import Row, Table
from .columns import Columns
from .headings import Heading, MappedCell, parse_heading
from .matrices import rows_are_destinations
from .point_lists import is_point_header, read_points
from .shift_lists import read_shifts
from .totals import without_totals
from .unused_columns import DEADLINE_FIELDS, refuse_unread

_MAX_OBJECT_ROWS = 2000  # A larger matrix would take too long to convert cell by cell.
_ARGUMENT_FOR_FIELD = {"duration": "durations", "earliest": "part of windows"}


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "index")


def table_of(frame: Any, what: str, with_index: bool = False) -> Table:
    """Return a frame as a table that is called `what` in messages. `with_index` makes a named index a column."""
    if with_index and any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    rows = [_row(line, cells) for line, cells in enumerate(frame.itertuples(index=False, name=None), 1)]
    return Table([_header_of(frame), *rows], origin=what, is_frame=True)


def read_costs(frame: Any, names: Any, other_arguments: Mapping[str, Any]) -> ProblemArguments:
    """Read a matrix that is labelled on either axis or both, or a list of arcs or points."""
    header = _header_of(frame)
    is_matrix = _is_labelled_square(frame)
    if not is_matrix and is_point_header(header):
        return read_point_frame(frame, None, None, names, other_arguments)
    labels: list[Any] | None
    if not is_matrix and is_arc_header(header):
        arcs = read_arcs(Columns(table_of(frame, "the frame")), symmetric=False, keep_diagonal=False)
        costs = arcs.filled_costs()
        labels = list(arcs.names or ())
    else:
        costs, labels = _read_matrix(frame)
    names, rows = _match_names(labels, names, len(costs))
    return ProblemArguments(costs if isinstance(rows, slice) else costs[np.ix_(rows, rows)], names)


def read_point_frame(
    frame: Any,
    exits: Any,
    metric: str | None,
    names: Any,
    other_arguments: Mapping[str, Any],
    families: list[Any] | None = None,
) -> ProblemArguments:
    """Read a list of points.

    `exits` may be a second frame, or an array in the first one's order of rows and columns. The argument `ways` may
    be the heading of a column of groups.
    """
    if is_point_header(_header_of(frame)):
        arguments = _read_headed_points(frame, metric, names, other_arguments)
    else:
        arguments = _read_points_by_position(frame, other_arguments)
    if exits is not None:
        if arguments.exits is not None:
            raise InputError("there are exits in the frame, and also in `exits`; keep one")
        arguments.exits = _aligned_exits(frame, exits, metric, arguments)
    arguments.families = None if families is None else np.array(families, object)
    labels = None if arguments.names is None else list(arguments.names)
    return arguments.renamed(*_match_names(labels, names, len(frame)))


def read_changeovers(frame: Any) -> LabelledChangeovers:
    """Read the costs between families, from a labelled matrix or a list of arcs."""
    if _is_labelled_square(frame) or not is_arc_header(_header_of(frame)):
        return read_costs(frame, None, {}).as_changeovers()
    columns = Columns(table_of(frame, "the changeovers"))
    return read_arcs(columns, symmetric=False, keep_diagonal=True).as_changeovers()


def read_working_hours(given: Any) -> Any:
    """Return a frame of working hours as periods or as a pattern, and anything else as it is."""
    if not is_frame(given):
        return given
    rows = list(given.itertuples(index=False, name=None))
    index_has_days = given.index.name is not None and any(is_weekday(str(label)) for label in given.index[:1])
    column_has_days = any(is_weekday(str(row[0])) for row in rows[:1])
    if len(given.columns) == 2 and not (index_has_days or column_has_days):
        return rows
    return read_shifts(table_of(given, "the working hours", with_index=index_has_days))


def without_column(frame: Any, heading: Any, argument: str) -> tuple[Any, list[Any] | None]:
    """Return the frame without the column that an argument names, and its values. Only text names a column."""
    if not isinstance(heading, str):
        return frame, None
    _check_heading(frame, heading, argument)
    return frame.drop(columns=heading), frame[heading].tolist()


def _check_heading(frame: Any, heading: str, argument: str) -> None:
    if heading not in frame.columns:
        raise InputError(
            f"{argument}: no column is headed {heading!r}; there are {', '.join(map(repr, frame.columns))}"
        )


def _cell_value(cell: Any) -> Any:
    """Return a cell as a Python value, or None if it is missing.

    A column with gaps holds whole numbers as floats. They become integers again, so that they can be names.
    """
    cell = python_scalar(cell)
    if not isinstance(cell, float):
        return None if type(cell).__name__ in ("NAType", "NaTType") else cell
    if math.isnan(cell):
        return None
    return int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell


def _row(line: int, cells: Iterable[Any]) -> Row:
    values = [_cell_value(cell) for cell in cells]
    return Row(line, ["" if value is None else str(value).strip() for value in values], values)


def _header_of(frame: Any) -> Row:
    return _row(0, frame.columns)


def _labels(axis: Any) -> list[Any] | None:
    """Return the labels of an axis, or None if they only count from 0."""
    labels = [python_scalar(label) for label in axis]
    is_default = all(type(label) is int for label in labels) and labels == list(range(len(labels)))
    return None if is_default else labels


def _is_labelled_square(frame: Any) -> bool:
    return frame.shape[0] == frame.shape[1] and _labels(frame.index) is not None


def _match_names(labels: list[Any] | None, names: Any, n: int) -> tuple[Any, Any]:
    """Return the jobs' names, and an index that puts the frame's rows in their order.

    If the `names` argument has the frame's `labels` in some order, the rows are matched by label. Otherwise they are
    renamed by position, and the index is a whole slice. Names that match the labels only in part are refused.
    """
    by_position = slice(None)
    if names is None:
        return labels, by_position
    if labels is None:
        return names, by_position
    names = Names(names, n).all
    row_of = {str(label): row for row, label in enumerate(labels)} | {label: row for row, label in enumerate(labels)}
    rows = [row_of.get(name, row_of.get(str(name))) for name in names]
    if None not in rows and len(set(rows)) == n:
        return names, rows
    row_by_spelling = {key: row for row, key in enumerate(spellings(labels))}
    for position, (row, key) in enumerate(zip(rows, spellings(names), strict=True)):
        matching_row = row_by_spelling.get(key, position) if row is None else row
        if matching_row != position:
            unmatched = names[rows.index(None)] if None in rows else names[position]
            raise InputError(
                f"names: {unmatched!r} is no label of the frame, although {names[position]!r} matches one in another "
                "place; spell the names as the labels, or to rename the rows in turn, relabel the frame"
            )
    return names, by_position


def _read_matrix(frame: Any) -> tuple[Any, list[Any] | None]:
    """Return a matrix's costs, with its columns in the order of its rows, and its labels if either axis has any."""
    down = _labels(frame.index)
    if down is None and frame.shape[1] == frame.shape[0] + 1:  # The names were read as a column.
        frame = frame.set_index(frame.columns[0])
        down = [python_scalar(label) for label in frame.index]
    across = _labels(frame.columns)
    # pandas would round large integers to floats if the columns have different types.
    is_mixed = len(set(frame.dtypes)) > 1 and len(frame) <= _MAX_OBJECT_ROWS
    costs = frame.to_numpy(object if is_mixed else None)
    # An axis that counts from 0 does hold labels if the other axis has the same numbers.
    if down is None and across is not None and sorted(map(str, across)) == sorted(map(str, range(len(frame)))):
        down = list(range(len(frame)))
    if across is None and down is not None and set(down) == set(range(frame.shape[1])):
        across = list(range(frame.shape[1]))
    if down is not None and across is not None:
        order = match_columns(down, across)
        if order != sorted(order):
            costs = costs[:, order]
    if frame.index.name is not None and not _is_symmetric(costs):
        corner = " \\ ".join(str(axis.name) for axis in (frame.index, frame.columns) if axis.name is not None)
        if rows_are_destinations(corner, Table([], is_frame=True)):
            costs = costs.T
    return costs, across if down is None else down


def _is_symmetric(costs: Any) -> bool:
    try:
        return bool(np.array_equal(costs, costs.T))
    except TypeError:  # pandas' NA cannot be compared. The check of the costs will name its cell.
        return False


def _read_headed_points(
    frame: Any, metric: str | None, names: Any, other_arguments: Mapping[str, Any]
) -> ProblemArguments:
    """Read points whose headings name the axes. A column of ids names them, unless the index has a name or words."""
    labels = _labels(frame.index)
    index_has_names = labels is not None and (frame.index.name is not None or not isinstance(labels[0], int))
    table = without_totals(table_of(frame, "the frame"))
    group_heading = other_arguments.get("ways")
    if isinstance(group_heading, str):
        _check_heading(frame, group_heading, "ways")
        table.rows[0].cells[list(frame.columns).index(group_heading)] = MappedCell.of(group_heading, "group")
    columns = Columns(table, partial(_is_supplied, other_arguments))
    column_has_names = any(heading.is_identifier for heading in columns.headings) and not index_has_names
    if labels is None and names is not None and not column_has_names:
        labels = list(Names(names, len(frame)).all)
    arguments = read_points(columns, metric, None if column_has_names else labels)
    _refuse_unpassed_times(columns, other_arguments)
    arguments.names = arguments.names or labels
    return arguments


def _read_points_by_position(frame: Any, other_arguments: Mapping[str, Any]) -> ProblemArguments:
    """Read points whose headings name no axes. Each column is a coordinate, unless its heading says otherwise."""
    headings = [parse_heading(label) for label in frame.columns if isinstance(label, str)]
    ids = [heading.text for heading in headings if heading.is_identifier]
    labels = _labels(frame.index)
    if labels is None and ids:
        labels = [python_scalar(label) for label in frame[ids[0]]]
    headings = [heading for heading in headings if not heading.is_identifier]
    others = [heading.text for heading in headings[2:] if heading.may_constrain and not heading.is_spatial]
    axes = [heading.text for heading in headings if heading.text not in others]
    if len(axes) > 2:
        raise InputError(
            f"it is not known which of {', '.join(map(repr, axes))} are coordinates; call them x, y and z, or if all "
            "are, pass frame.to_numpy()"
        )
    if others:
        columns = Columns(table_of(frame[others], "the frame"), partial(_is_supplied, other_arguments))
        refuse_unread(columns)
        _refuse_unpassed_times(columns, other_arguments)
    return ProblemArguments(None, labels, points=frame.drop(columns=ids + others).to_numpy())


def _is_supplied(other_arguments: Mapping[str, Any], heading: Heading) -> bool:
    """Return whether one of the call's other arguments stands for a frame's column, or was taken from it."""
    for value in other_arguments.values():
        labels = getattr(value, "columns", [getattr(value, "name", None)])  # A series has its column's name.
        if any(heading.text == label for label in labels):
            return True
    given = {name for name, value in other_arguments.items() if value is not None}
    field = heading.schedule_field
    if field == "load" or "capacity" in heading.words:
        return "loads" in given
    if heading.is_group:
        return "ways" in given
    if field == "earliest":
        return "windows" in given
    if field == "duration":
        return "durations" in given
    return bool(given & {"windows", "due"}) and (field in DEADLINE_FIELDS or heading.is_entry or heading.is_exit)


def _refuse_unpassed_times(columns: Columns, other_arguments: Mapping[str, Any]) -> None:
    """Refuse a frame's durations and earliest starts if deadlines were passed as arguments, but these were not."""
    if other_arguments.get("windows") is None and other_arguments.get("due") is None:
        return
    for column in columns.unread():
        argument = _ARGUMENT_FOR_FIELD.get(columns.headings[column].schedule_field or "")
        if argument and any(columns.texts(column)):
            raise columns.unread_error(column, f"to read it, pass it as {argument}")


def _aligned_exits(frame: Any, exits: Any, metric: str | None, arguments: ProblemArguments) -> Any:
    """Return the exits as an array whose rows and axes match those of the points in `arguments`."""
    if not is_frame(exits):
        axes = [parse_heading(str(label)).axis for label in frame.columns]
        is_longitude_first = list(filter(None, axes)) == ["lon", "lat"]
        return np.asarray(exits)[:, ::-1] if is_longitude_first and np.ndim(exits) == 2 else exits
    if len(exits) == len(frame) and frame.index.is_unique and set(exits.index) == set(frame.index):
        exits = exits.loc[frame.index]
    # Headings such as "exit_x" are renamed to their axes, so that the frame can be read as a list of points.
    axis_of = {label: parse_heading(str(label)).axis or label for label in exits.columns}
    other = read_point_frame(exits.rename(columns=axis_of), None, metric, None, {})
    if other.names is None or arguments.names is None or len(exits) != len(frame):
        return other.points
    _, rows = _match_names(list(other.names), arguments.names, len(frame))
    return other.points[rows]
