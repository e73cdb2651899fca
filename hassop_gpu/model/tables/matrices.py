"""A matrix of costs, with names along the top, down the side, both or neither.

Most of the work is to tell the names from the costs, since names may be numbers too.
"""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..arguments import ProblemArguments
from ..assumptions import refuse_unless
from ..costs import check_matrix_size
from ..names import spelling, spellings
from .cells import Row, Table, column_texts, is_dash
from .columns import Columns, names_by_group
from .header_search import cropped
from .headings import IDENTIFIER_WORDS, parse_heading
from .numbers import NumberParser, is_numeric, is_unitless_number
from .totals import matrix_without_totals, mentions_total
from .unused_columns import refuse_unread

MAX_LABEL_COLUMNS = 6
# The corner cell may say in which direction the arcs run, as in "To \ From" or "from → / to ↓".
_ARC_END = re.compile(
    r"(?<![^\W_])(?:from|origin|source|previous|von|(?P<to>to|destination|target|next|nach))s?(?![^\W_])"
)
_DOWN = re.compile(r"[↓⬇▼⇩]|\b(rows?|down|below|vertical)\b")
_ACROSS = re.compile(r"[→➡►▶⇨>]|\b(col(umn)?s?|across|right|horizontal)\b")


class _Margins(NamedTuple):
    """The numbers of rows along the top and of columns down the side that hold names. Each is 0 or 1."""

    top: int
    side: int


_NO_NAMES = _Margins(top=0, side=0)
_SIDE_NAMES = _Margins(top=0, side=1)
_TOP_NAMES = _Margins(top=1, side=0)
_BOTH_NAMES = _Margins(top=1, side=1)
_DESCRIPTIONS = {
    _NO_NAMES: "no names",
    _SIDE_NAMES: "names down the side",
    _TOP_NAMES: "names along the top",
    _BOTH_NAMES: "names on both sides",
}


def read_matrix(table: Table, symmetric: bool, keep_diagonal: bool, rows_are: str | None) -> ProblemArguments:
    """Read a matrix of costs. `rows_are` is "from" or "to", if the user has said which end of an arc the rows are."""
    table, groups = _split_off_groups(matrix_without_totals(_without_titles(table)))
    table = _with_names_first(table)
    margins = _find_margins(table)
    header = table.rows[0]
    body = table.rows[margins.top :]
    if not body:
        raise InputError(f"there are no rows below the header in row {header.line}")
    check_matrix_size(len(body))
    names, job_columns = _names_and_columns(table, margins)
    diagonal = list(zip(body, job_columns, strict=True))
    if names and not margins.side:
        _refuse_possible_list(names, [row[column] for row, column in diagonal], keep_diagonal)

    cells = ((row, k) for row, on_diagonal in diagonal for k in job_columns if k != on_diagonal or keep_diagonal)
    parser = NumberParser(table, cells)
    costs, is_blank = _read_costs(body, job_columns, parser, symmetric)
    if keep_diagonal:
        costs = costs + np.diag([0 if is_dash(row[column]) else parser.cost(row, column) for row, column in diagonal])

    corner = header[0] if margins == _BOTH_NAMES and len(header.cells) > len(body) else ""
    direction = "from the row's job to the column's"
    if rows_are == "to" or (rows_are is None and (costs != costs.T).any() and rows_are_destinations(corner, table)):
        costs = costs.T
        is_blank = is_blank.T
        direction = "from the column's job to the row's"
    arguments = ProblemArguments(
        costs,
        names,
        missing=is_blank if symmetric else None,
        # One letter in the corner is more likely a label than a unit.
        cost_measure=parser.measure("the costs", "" if corner.lower() in ("m", "s", "h", "d") else corner),
        description=f"a matrix with {_DESCRIPTIONS[margins]}, {direction}{parser.unit_remark}",
    )
    if names and groups:
        arguments.ways = names_by_group(groups, names) or None
    return arguments


def _is_label(cell: str) -> bool:
    """Return whether a cell holds a word, and so cannot be a cost."""
    return not (is_numeric(cell) or is_dash(cell) or cell.lower() == "nan")


def _without_titles(table: Table) -> Table:
    rows = table.rows
    widest = max(len(row.filled) for row in rows)
    start = 0
    while start < len(rows) - 1 and _is_title(rows[start], rows[start + 1], widest, len(rows) - start):
        start += 1
    return cropped(table, start, footnote_words=3)


def _is_title(row: Row, following: Row, widest: int, rows_left: int) -> bool:
    """Return whether a row is a title: it is shorter than the matrix's rows, and is no first row of a triangle."""
    filled = row.filled
    if len(filled) >= widest - 1 and not (len(filled) == 1 and rows_left > 2):
        return False
    if row[0].startswith("#"):
        return True
    return any(map(_is_label, filled)) and (len(filled) == 1 or rows_left > widest) and filled[-1] != following[0]


def _split_off_groups(table: Table) -> tuple[Table, list[str] | None]:
    """Remove a column headed "group" from beside the names or the costs. Return the table and each row's group."""
    header = table.rows[0]
    for column in {0, 1, len(header.cells) - 1}:
        if (
            parse_heading(header[column]).is_group
            and len(header.cells) == len(table.rows) + 1
            and not any(row[0] == header[column] for row in table.rows[1:])
        ):
            return table.without([column]), Columns(table).take_groups(column)
    return table, None


def _with_names_first(table: Table) -> Table:
    """Move the column of names to the front, and drop further labels such as addresses, ids or remarks.

    A further column of numbers could be the costs of a job that has no row, so it is left for the caller to refuse.
    """
    header = table.rows[0]
    body = table.rows[1:]
    width = len(header.cells)
    label_columns = width - len(body)
    if not 0 < label_columns <= MAX_LABEL_COLUMNS or len(body) < 2:
        return table
    headings = spellings(header.cells)
    for name_column in dict.fromkeys([*range(label_columns), width - 1]):
        names = set(spellings(column_texts(body, name_column)))
        further = [k for k, heading in enumerate(headings) if k != name_column and heading not in names]
        if len(names) == len(body) and len(further) == label_columns - 1:
            break
    else:
        return table
    if any(k > name_column and _may_be_costs(header[k], column_texts(body, k)) for k in further):
        return table
    if further:
        columns = Columns(table)
        columns.used.update(set(range(width)).difference(further))
        refuse_unread(columns)
    if name_column == width - 1:
        return table.rearranged([name_column, *(k for k in range(name_column) if k not in further)], width)
    return table.without(further)


def _may_be_costs(heading_text: str, cells: list[str]) -> bool:
    words = parse_heading(heading_text).words
    is_headed_as_ids = bool(words) and IDENTIFIER_WORDS.issuperset(words)
    return not is_headed_as_ids and not any(map(_is_label, cells))


def _find_margins(table: Table) -> _Margins:
    """Return on which sides the matrix has names. Matching margins decide first, then words, and then the shape."""
    rows = table.rows
    header = rows[0]
    height = len(rows)
    width = max(len(row.cells) for row in rows)
    across = header.cells[1:]
    down = [row[0] for row in rows[1:]]
    if down and sorted(header.cells) == sorted(down) and width == height:  # The header has no corner cell.
        return _BOTH_NAMES
    has_words_across = _has_many_labels(across)
    has_words_down = _has_many_labels(down)
    margins_match = bool(down) and sorted(across) == sorted(down) and len(set(down)) == len(down)
    if margins_match and (has_words_down or _is_label(header[0]) or _are_numeric_names(table, down)):
        return _BOTH_NAMES
    if has_words_down and (has_words_across or height >= width):
        return _BOTH_NAMES
    if has_words_down or (height == 1 and width == 2):
        return _SIDE_NAMES
    if has_words_across:
        has_side = height == width or any(map(mentions_total, [*across, *down]))
        return _BOTH_NAMES if has_side else _TOP_NAMES
    # A word in the corner makes the margins names, unless it only marks the diagonal.
    if _is_label(header[0]) and across and down and rows[1][1] != header[0]:
        return _BOTH_NAMES
    if height == width + 1:
        return _TOP_NAMES
    if width == height + 1 and _first_column_holds_ids(rows):
        return _SIDE_NAMES
    return _NO_NAMES


def _has_many_labels(cells: list[str]) -> bool:
    """Return whether more than a quarter of the cells hold words."""
    return 4 * sum(map(_is_label, cells)) > len(cells)


def _are_numeric_names(table: Table, down: list[str]) -> bool:
    """Return whether numbers that stand both along the top and `down` the side are names. Refuse them if unsure.

    They are names only if the corner is empty. Even then they may be costs, since a symmetric matrix with an empty
    diagonal looks the same.
    """
    rows = table.rows
    if rows[0][0]:
        return False
    if not all(is_dash(row[k]) for k, row in enumerate(rows)):
        return True
    is_symmetric = all(row[k] == rows[k][index] for index, row in enumerate(rows) for k in range(index))
    if all(map(str.isdigit, down)):
        are_consecutive = all(int(second) == int(first) + 1 for first, second in pairwise(down))
        is_tiny = len(down) < 3
        if (are_consecutive and is_symmetric) or (is_tiny and not is_symmetric):
            place = table.place(rows[0], 0)
            raise InputError(f"row {rows[0].line} could hold names or costs; write a word in {place}, or 0")
    return not is_symmetric


def _first_column_holds_ids(rows: list[Row]) -> bool:
    """Return whether a numeric first column holds names such as "007" or "5 mm", or counts the rows from 0 or 1."""
    down = [row[0] for row in rows[1:]]
    if any(re.fullmatch("0[0-9]+", cell) for cell in down):
        return True
    if not any(is_unitless_number(row[0]) for row in rows) and is_unitless_number(rows[0][1]):
        return True
    return len(rows) > 2 and any(down == [str(first + k) for k in range(1, len(rows))] for first in (0, 1))


def _names_and_columns(table: Table, margins: _Margins) -> tuple[list[str] | None, list[int]]:
    """Return the jobs' names in the order of the rows, or None if they have none, and the column of each job."""
    header = table.rows[0]
    body = table.rows[margins.top :]
    n = len(body)
    if margins == _BOTH_NAMES:
        for unmatched in set(header.cells[1:]) ^ {row[0] for row in body}:
            if mentions_total(unmatched):
                raise InputError(f"the row or column {unmatched!r} holds totals, not the costs of a job; delete it")
    names = table.unique_names((row, 0) for row in body) if margins.side else None
    if not margins.top:
        return names, list(range(margins.side, margins.side + n))
    corner_cells = len(header.cells) - n
    if corner_cells not in (0, margins.side):
        advice = "a list of points needs the headings x,y or lat,lon, and one of arcs from,to,cost"
        shape = f"row {header.line} names {len(header.cells) - margins.side} columns for {n} rows"
        raise InputError(f"the matrix is not square: {shape}; {advice}")
    across = table.unique_names((header, column) for column in range(corner_cells, corner_cells + n))
    names = names or across
    column_of = _match_spellings(names, {name: margins.side + k for k, name in enumerate(across)})
    for row, name in zip(body, names, strict=True):
        if name not in column_of:
            spare = next(label for label in across if label not in names)
            raise InputError(f"{table.place(row, 0)}: {name!r} heads no column, and the column {spare!r} has no row")
    return names, [column_of[name] for name in names]


def _match_spellings(names: list[str], column_of: dict[str, int]) -> dict[str, int]:
    """Return the columns under the rows' `names`, if they match the headings one to one apart from their spelling."""
    if column_of.keys() == set(names):
        return column_of
    by_spelling = dict(zip(spellings(column_of), column_of.values(), strict=True))
    matched = {name: by_spelling[spelling(name)] for name in names if spelling(name) in by_spelling}
    return matched if len(set(matched.values())) == len(names) else column_of


def _refuse_possible_list(names: list[str], diagonal: list[str], keep_diagonal: bool) -> None:
    """Refuse a square of numbers under headings if its diagonal looks like data, since it may be a list."""
    entries = [cell.strip("0-x") for cell in diagonal]
    is_varied = len(set(entries)) > 2 and not keep_diagonal
    if is_varied or (len(entries) == 3 and all(entries)):
        refuse_unless(
            "matrix",
            f"{', '.join(names)[:80]} could be the jobs of a matrix, or head a list; for a list, use from,to,cost or "
            "x,y, or say what they mean with --columns",
        )


def _read_costs(body: list[Row], job_columns: list[int], parser: NumberParser, symmetric: bool) -> tuple[Array, Array]:
    """Return the costs with a zero diagonal, and a mask of the blank cells off the diagonal. Both have shape (n, n).

    If the matrix is `symmetric`, a blank cell whose mirror image is filled gets the cost 0 for now.
    """
    n = len(body)
    side = min(job_columns)
    is_blank = np.array([[is_dash(row[column]) for column in job_columns] for row in body]) & ~np.eye(n, dtype=bool)
    if not symmetric and n > 2 and (is_blank ^ is_blank.T).sum() == n * (n - 1):
        raise InputError("only one half of the matrix is filled; if each way back costs the same, add --symmetric")
    costs = []
    for job, row in enumerate(body):
        if len(row.cells) > side + n:
            advice = "a matrix is square, and a list needs headings such as x,y or from,to,cost"
            raise InputError(f"row {row.line} has {len(row.cells) - side} costs, but there are {n} rows; {advice}")
        skipped = (is_blank[job] & ~is_blank[:, job] & symmetric).tolist()
        skipped[job] = True
        values = [0 if skip else parser.cost(row, column) for column, skip in zip(job_columns, skipped, strict=True)]
        costs.append(np.array(values))
    return np.array(costs), is_blank


def rows_are_destinations(corner: str, table: Table) -> bool:
    """Return whether a matrix's corner says that arcs lead from the column to the row. Refuse it if it is unclear.

    An arrow or a word such as "rows" decides. Otherwise the first of two ends names the rows.
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", corner).casefold()
    ends = ["to" if found["to"] else "from" for found in _ARC_END.finditer(text)]
    if not ends or len(set(ends)) < len(ends):
        return False
    down = _DOWN.search(text)
    across = _ACROSS.search(text)
    if down and across and len(ends) == 2:
        row_end = ends[0] if down.start() < across.start() else ends[1]
        return row_end == "to"
    if down and len(ends) == 1:
        return ends == ["to"]
    if across and len(ends) == 1:
        return ends == ["from"]
    if ends == ["to"] or (ends == ["to", "from"] and "\\" not in text):
        if table.is_frame:
            choices = 'name both axes, as in rename_axis(index="from", columns="to")'
        else:
            choices = f"{table.advice(rows='to')} or {table.advice(rows='from')}"
        raise InputError(f"the corner says {corner!r}, so the rows could be where arcs begin or end: {choices}")
    return ends == ["to", "from"]
