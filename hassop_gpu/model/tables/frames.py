"""Data frames, as the tables that they would be in a file."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...errors import InputError
from ..draft import Draft
from ..families import Labelled
from ..hours import is_weekday
from ..inputs import match_columns
from ..names import Names, plain, spellings
from .arc_lists import is_arc_header, read_arcs
from .cells import Row, Table
from .columns import Columns
from .corners import rows_are_to
from .headings import Heading, Told, heading
from .point_lists import is_point_header, read_points
from .shift_lists import read_shifts
from .totals import without_totals
from .unused_columns import DEADLINES, refuse_unread


def is_frame(table: Any) -> bool:
    return hasattr(table, "columns") and hasattr(table, "index")


def _value(cell: Any) -> Any:
    """None for a missing value. A column with gaps holds whole numbers as floats, which they are no longer."""
    cell = plain(cell)
    if isinstance(cell, float):
        return None if cell != cell else int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell
    return None if type(cell).__name__ in ("NAType", "NaTType") else cell


def _row(line: int, cells: Iterable[Any]) -> Row:
    values = [_value(cell) for cell in cells]
    return Row(line, ["" if value is None else str(value).strip() for value in values], values)


def table_of(frame: Any, what: str, with_index: bool = False) -> Table:
    frame = frame.reset_index() if with_index and any(name is not None for name in frame.index.names) else frame
    rows = [_row(line, cells) for line, cells in enumerate(frame.itertuples(index=False, name=None), 1)]
    return Table([_row(0, frame.columns), *rows], origin=what, is_frame=True)


def _labels(axis: Any) -> list[Any] | None:
    """None if they only count from 0."""
    labels = [plain(label) for label in axis]
    return None if all(type(label) is int for label in labels) and labels == list(range(len(labels))) else labels


def _matched(labels: list[Any] | None, names: Any, n: int) -> tuple[Any, Any]:
    """The names, and the row of each: by label if they are the labels in some order, and else by position."""
    if names is None or labels is None:
        return labels if names is None else names, slice(None)
    wanted, rows = Names(names, n).all, {label: row for row, label in enumerate(labels)}
    rows = {str(label): row for label, row in rows.items()} | rows
    found = [rows.get(name, rows.get(str(name))) for name in wanted]
    if None not in found and len(set(found)) == n:
        return wanted, found
    spelled = {key: row for row, key in enumerate(spellings(labels))}
    for place, (row, key) in enumerate(zip(found, spellings(wanted), strict=True)):
        if (spelled.get(key, place) if row is None else row) != place:
            odd = wanted[found.index(None)] if None in found else wanted[place]
            raise InputError(
                f"names: {odd!r} is no label of the frame, although {wanted[place]!r} matches one in another place; "
                "spell the names as the labels, or to rename the rows in turn, relabel the frame"
            )
    return wanted, slice(None)


def costs_in(frame: Any, names: Any, arguments: Mapping[str, Any]) -> Draft:
    """Read a matrix that is labelled on either axis or both, or a list of arcs or points."""
    header = _row(0, frame.columns)
    down = _labels(frame.index)
    across = _labels(frame.columns)
    is_square = frame.shape[0] == frame.shape[1] and down is not None
    if not is_square and is_point_header(header):
        return points_in(frame, None, None, names, arguments)
    if not is_square and is_arc_header(header):
        draft = read_arcs(Columns(table_of(frame, "the frame")), False, False)
        values, down = draft.filled_costs(), list(draft.names or ())
    else:
        if down is None and frame.shape[1] == frame.shape[0] + 1:  # the names were read as a column
            frame = frame.set_index(frame.columns[0])
            down, across = [plain(label) for label in frame.index], _labels(frame.columns)
        mixed = len(set(frame.dtypes)) > 1 and len(frame) <= 2000  # pandas would round large integers to floats
        values = frame.to_numpy(object if mixed else None)
        if down is None and across is not None and sorted(map(str, across)) == sorted(map(str, range(len(frame)))):
            down = list(range(len(frame)))
        if across is None and down is not None and set(down) == set(range(frame.shape[1])):
            across = list(range(frame.shape[1]))
        if down is not None and across is not None and (order := match_columns(down, across)) != sorted(order):
            values = values[:, order]
        down = across if down is None else down
        corner = " \\ ".join(str(axis.name) for axis in (frame.index, frame.columns) if axis.name is not None)
        if frame.index.name is not None and not _is_symmetric(values) and rows_are_to(corner, Table([], is_frame=True)):
            values = values.T
    names, rows = _matched(down, names, len(values))
    return Draft(values if isinstance(rows, slice) else values[np.ix_(rows, rows)], names)


def _is_symmetric(values: Any) -> bool:
    try:
        return bool(np.array_equal(values, values.T))
    except TypeError:  # pandas' NA cannot be compared; the check of the costs names its cell
        return False


def _plain_points(frame: Any, arguments: Mapping[str, Any]) -> tuple[Any, list[Any] | None]:
    """Coordinates by position, without the columns that are known to be something else; and the labels."""
    ids = [label for label in frame.columns if isinstance(label, str) and heading(label).is_identifier]
    labels = _labels(frame.index)
    if labels is None and ids:
        labels = [plain(label) for label in frame[ids[0]]]
    titles = [label for label in frame.columns if isinstance(label, str) and label not in ids]
    others = [label for label in titles[2:] if heading(label).seems_meaningful and not heading(label).is_spatial]
    if len(axes := [label for label in titles if label not in others]) > 2:
        raise InputError(
            f"it is not known which of {str(axes)[1:-1]} are coordinates; call them x, y and z, or if all are, pass "
            "frame.to_numpy()"
        )
    if others:
        columns = Columns(table_of(frame[others], "the frame"), partial(_is_supplied, arguments))
        refuse_unread(columns)
        _refuse_unpassed_times(columns, arguments)
    return frame.drop(columns=ids + others).to_numpy(), labels


def _is_supplied(arguments: Mapping[str, Any], title: Heading) -> bool:
    """Return whether one of the call's other arguments stands for a frame's column, or was taken from it."""
    given = {key for key, value in arguments.items() if value is not None}
    sources = [getattr(value, "columns", [getattr(value, "name", None)]) for value in arguments.values()]
    if any(title.text == label for labels in sources for label in labels):
        return True
    if title.timing == "load" or "capacity" in title.words:
        return "loads" in given
    if title.is_group:
        return "ways" in given
    if title.timing == "earliest":
        return "windows" in given
    if title.timing == "duration":
        return "durations" in given
    return bool(given & {"windows", "due"}) and (title.timing in DEADLINES or title.is_entry or title.is_exit)


def _refuse_unpassed_times(columns: Columns, arguments: Mapping[str, Any]) -> None:
    """Beside deadlines, a frame's durations and earliest starts matter too. Only arguments make them count."""
    if arguments.get("windows") is None and arguments.get("due") is None:
        return
    for column in columns.unread():
        argument = {"duration": "durations", "earliest": "part of windows"}.get(columns.headings[column].timing or "")
        if argument and any(row[column] for row in columns.body):
            raise columns.unread_error(column, f"to read it, pass it as {argument}")


def changeovers_in(frame: Any) -> Labelled:
    """A matrix with labels, or a list of arcs, between families."""
    if frame.shape[0] == frame.shape[1] and _labels(frame.index) or not is_arc_header(_row(0, frame.columns)):
        return costs_in(frame, None, {}).as_changeovers()
    return read_arcs(Columns(table_of(frame, "the changeovers")), False, True).as_changeovers()


def working_hours_in(given: Any) -> Any:
    """Return a frame of working hours as periods or as a pattern, and anything else as it is."""
    if not is_frame(given):
        return given
    rows = list(given.itertuples(index=False, name=None))
    has_days = given.index.name is not None and any(is_weekday(str(label)) for label in given.index[:1])
    if len(given.columns) == 2 and not has_days and not any(is_weekday(str(row[0])) for row in rows[:1]):
        return rows
    return read_shifts(table_of(given, "the working hours", has_days))


def _check_heading(frame: Any, title: str, what: str) -> None:
    if title not in frame.columns:
        raise InputError(f"{what}: no column is headed {title!r}; there are {', '.join(map(repr, frame.columns))}")


def without_column(frame: Any, heading: Any, what: str) -> tuple[Any, list[Any] | None]:
    """If `heading` is text: the frame without that column, and the column's values."""
    if not isinstance(heading, str):
        return frame, None
    _check_heading(frame, heading, what)
    return frame.drop(columns=heading), frame[heading].tolist()


def points_in(
    frame: Any, exits: Any, metric: str | None, names: Any, arguments: Mapping[str, Any],
    families: list[Any] | None = None,
) -> Draft:  # fmt: skip
    """Read a list of points. `exits` may be a second frame, or an array in the first one's order of rows and columns.

    `arguments` are the call's others, by name. Its `ways` may be the heading of a column of groups.
    """
    header, labels = _row(0, frame.columns), _labels(frame.index)
    if not is_point_header(header):
        points, labels = _plain_points(frame, arguments)
        draft = Draft(None, labels, points=points)
    else:
        own_names = labels is not None and (frame.index.name is not None or not isinstance(labels[0], int))
        table = without_totals(table_of(frame, "the frame"))
        if isinstance(group := arguments.get("ways"), str):
            _check_heading(frame, group, "ways")
            table.rows[0].cells[list(frame.columns).index(group)] = Told.of(group, "group")
        columns = Columns(table, partial(_is_supplied, arguments))
        has_names = any(each.is_identifier for each in columns.headings) and not own_names
        if labels is None and names is not None and not has_names:
            labels = list(Names(names, len(frame)).all)
        draft = read_points(columns, metric, None if has_names else labels)
        _refuse_unpassed_times(columns, arguments)
        draft.names = draft.names or labels
    if exits is not None:
        if draft.exits is not None:
            raise InputError("there are exits in the frame, and also in `exits`; keep one")
        draft.exits = _exits_beside(frame, exits, metric, draft)
    draft.families = None if families is None else np.array(families, object)
    given, rows = _matched(None if draft.names is None else list(draft.names), names, len(frame))
    return draft.renamed(given, rows)


def _exits_beside(frame: Any, exits: Any, metric: str | None, draft: Draft) -> Any:
    if not is_frame(exits):
        axes = [each.axis for each in map(heading, map(str, frame.columns)) if each.axis]
        return np.asarray(exits)[:, ::-1] if axes == ["lon", "lat"] and np.ndim(exits) == 2 else exits
    if len(exits) == len(frame) and frame.index.is_unique and set(exits.index) == set(frame.index):
        exits = exits.loc[frame.index]
    plain_axes = {label: heading(str(label)).axis for label in exits.columns if heading(str(label)).axis}
    other = points_in(exits.rename(columns=plain_axes), None, metric, None, {})
    if other.names is None or draft.names is None or len(exits) != len(frame):
        return other.points
    return other.points[_matched(list(other.names), draft.names, len(frame))[1]]
