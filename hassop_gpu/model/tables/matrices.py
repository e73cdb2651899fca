"""A matrix of costs, with names along the top, down the side, both or neither."""

import re

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..assumptions import refuse_unless
from ..costs import check_size
from ..draft import Draft
from ..names import spelling, spellings
from .cells import Row, Table, is_dash, texts
from .columns import Columns, ways_in
from .corners import rows_are_to
from .headings import IDENTIFIERS, heading, is_total
from .numbers import Numbers, is_numeric, is_plainly_numeric
from .totals import matrix_without_totals
from .unused_columns import refuse_unread

MOST_LABELS = 6  # columns


def _is_label(cell: str) -> bool:
    return not (is_numeric(cell) or is_dash(cell) or cell.lower() == "nan")


def _without_titles(table: Table) -> Table:
    rows, start = table.rows, 0
    widest = max(len(row.filled) for row in rows)
    while start < len(rows) - 1 and _is_title(rows[start], rows[start + 1], widest, len(rows) - start):
        start += 1
    return table.below(start, words=3)


def _is_title(row: Row, following: Row, widest: int, count: int) -> bool:
    filled = row.filled
    if len(filled) >= widest - 1 and not (len(filled) == 1 and count > 2):
        return False
    if row[0].startswith("#"):
        return True
    return any(map(_is_label, filled)) and (len(filled) == 1 or count > widest) and filled[-1] != following[0]


def _labels(table: Table, rows: list[Row]) -> tuple[int, int]:
    """Whether there are names along the top and down the side, as 0 or 1. Names may look like numbers."""
    header = rows[0]
    count = len(rows)
    width = max(len(row.cells) for row in rows)
    across, down = header.cells[1:], [row[0] for row in rows[1:]]
    if down and sorted(header.cells) == sorted(down) and width == count:
        return 1, 1
    words_across, words_down = (4 * sum(map(_is_label, cells)) > len(cells) for cells in (across, down))
    if down and sorted(across) == sorted(down) and len(set(down)) == len(down):
        if words_down or _is_label(header[0]):
            return 1, 1
        if not header[0]:
            if not all(is_dash(row[k]) for k, row in enumerate(rows)):
                return 1, 1
            if _could_be_costs(down, rows):
                place = table.place(header, 0)
                raise InputError(f"row {header.line} could hold names or costs; write a word in {place}, or 0")
            if len(down) > 2 or not all(map(str.isdigit, down)):
                symmetric = all(row[k] == rows[k][at] for at, row in enumerate(rows) for k in range(at))
                if not symmetric:
                    return 1, 1
    if words_down and (words_across or count >= width):
        return 1, 1
    if words_down or (count == 1 and width == 2):
        return 0, 1
    if words_across or (_is_label(header[0]) and across and down and rows[1][1] != header[0]):
        return 1, int(count == width or any(map(is_total, [*across, *down])) or not words_across)
    if count == width + 1:
        return 1, 0
    padded = any(re.fullmatch("0[0-9]+", cell) for cell in down)
    counting = down == [str(k) for k in range(1, count)] or down == [str(k) for k in range(2, count + 1)]
    padded |= not any(is_plainly_numeric(row[0]) for row in rows) and is_plainly_numeric(header[1])  # such as 5 mm
    return 0, int(width == count + 1 and (padded or (counting and count > 2)))


def _could_be_costs(down: list[str], rows: list[Row]) -> bool:
    """With an empty diagonal, a symmetric matrix also has the same numbers along its top and down its side."""
    if not all(cell.isdigit() for cell in down):
        return False
    symmetric = all(row[k] == rows[k][at] for at, row in enumerate(rows) for k in range(at))
    counting = bool(np.all(np.diff([*map(int, down)]) == 1))
    return (counting and (symmetric or len(down) < 3)) or (not symmetric and len(down) < 3)


def _split_groups(table: Table) -> tuple[Table, list[str] | None]:
    """Take out a column headed "group" that lies beside the names or the costs. Return the groups too, if any."""
    header = table.rows[0]
    for column in {0, 1, len(header.cells) - 1}:
        if (
            heading(header[column]).is_group
            and len(header.cells) == len(table.rows) + 1
            and not any(row[0] == header[column] for row in table.rows[1:])
        ):
            return table.without([column]), Columns(table).groups(column)
    return table, None


def _with_names_first(table: Table) -> Table:
    """Move the column of names to the front, and drop further labels such as addresses, ids or remarks.

    A further column of numbers could be the costs of a job that has no row, so it is left for the caller to refuse.
    """
    header, body = table.rows[0], table.rows[1:]
    width = len(header.cells)
    if not 0 < width - len(body) <= MOST_LABELS or len(body) < 2:
        return table
    titles = spellings(header.cells)
    for named in dict.fromkeys([*range(width - len(body)), width - 1]):
        names = set(spellings(texts(body, named)))
        further = [k for k, title in enumerate(titles) if k != named and title not in names]
        if len(names) == len(body) == width - 1 - len(further):
            break
    else:
        return table
    if any(k > named and _may_be_costs(header[k], texts(body, k)) for k in further):
        return table
    if further:
        columns = Columns(table)
        columns.used.update(set(range(width)).difference(further))
        refuse_unread(columns)
    if named == width - 1:
        return table.rearranged([named, *(k for k in range(named) if k not in further)], width)
    return table.without(further)


def _may_be_costs(title: str, cells: list[str]) -> bool:
    return not any(map(_is_label, cells)) and not IDENTIFIERS.issuperset(heading(title).words or ("cost",))


def _names(table: Table, top: int, side: int) -> tuple[list[str] | None, list[int]]:
    """The jobs, and the column of each."""
    header, body = table.rows[0], table.rows[top:]
    n, down = len(body), [row[0] for row in body] if side else []
    if stray := [name for name in {*header.cells[side:] * top} ^ {*down} if is_total(name) and top and side]:
        raise InputError(f"the row or column {stray[0]!r} holds totals, not the costs of a job; delete it")
    names = table.unique_names((row, 0) for row in body) if side else None
    if not top:
        return names, list(range(side, side + n))
    corner = len(header.cells) - n
    if corner not in (0, side):
        kinds = "a list of points needs the headings x,y or lat,lon, and one of arcs from,to,cost"
        shape = f"row {header.line} names {len(header.cells) - side} columns for {n} rows"
        raise InputError(f"the matrix is not square: {shape}; {kinds}")
    across = table.unique_names((header, column) for column in range(corner, corner + n))
    names, where = names or across, {name: side + k for k, name in enumerate(across)}
    if where.keys() != set(names) and len(spelled := dict(zip(spellings(where), where.values(), strict=True))) == n:
        by_spelling = {name: spelled[spelling(name)] for name in names if spelling(name) in spelled}
        where = by_spelling if len(set(by_spelling.values())) == n else where
    for row, name in zip(body, names, strict=True):
        if name not in where:
            spare = next(label for label in across if label not in names)
            raise InputError(f"{table.place(row, 0)}: {name!r} heads no column, and the column {spare!r} has no row")
    return names, [where[name] for name in names]


def _costs(table: Table, body: list[Row], order: list[int], number: Numbers, symmetric: bool) -> tuple[Array, Array]:
    """The matrix with a zero diagonal, and the other cells that are blank."""
    n, side = len(body), min(order)
    blank = np.array([[is_dash(row[column]) for column in order] for row in body]) & ~np.eye(n, dtype=bool)
    if not symmetric and n > 2 and (blank ^ blank.T).sum() == n * (n - 1):
        raise InputError("only one half of the matrix is filled; if each way back costs the same, add --symmetric")
    costs = []
    for k, row in enumerate(body):
        if len(row.cells) > side + n:
            kinds = "a matrix is square, and a list needs headings such as x,y or from,to,cost"
            raise InputError(f"row {row.line} has {len(row.cells) - side} costs, but there are {n} rows; {kinds}")
        skipped = (blank[k] & ~blank[:, k] & symmetric).tolist()
        skipped[k] = True
        values = [0 if skip else number.cost(row, column) for column, skip in zip(order, skipped, strict=True)]
        costs.append(np.array(values))
    return np.array(costs), blank


def read_matrix(table: Table, symmetric: bool, keep_diagonal: bool, rows: str | None) -> Draft:
    """`rows` is "from" or "to", if the user has said which they are."""
    table, groups = _split_groups(matrix_without_totals(_without_titles(table)))
    table = _with_names_first(table)
    top, side = _labels(table, table.rows)
    body = table.rows[top:]
    if not body:
        raise InputError(f"there are no rows below the header in row {table.rows[0].line}")
    check_size(len(body))
    names, order = _names(table, top, side)
    diagonal = [row[k].strip("0-x") for row, k in zip(body, order, strict=True)]
    is_varied = len(set(diagonal)) > 2 and not keep_diagonal
    if names and not side and (is_varied or (len(body) == 3 and all(diagonal))):
        refuse_unless(
            "matrix",
            f"{', '.join(names)[:80]} could be the jobs of a matrix, or head a list; for a list, use from,to,cost or "
            "x,y, or say what they mean with --columns",
        )
    cells = ((row, k) for row, own in zip(body, order, strict=True) for k in order if k != own or keep_diagonal)
    number = Numbers(table, cells)
    matrix, blank = _costs(table, body, order, number, symmetric)
    if keep_diagonal:
        own = [0 if is_dash(row[k]) else number.cost(row, k) for row, k in zip(body, order, strict=True)]
        matrix = matrix + np.diag(own)
    labelled = ("no names", "names down the side", "names along the top", "names on both sides")[2 * top + side]
    corner = table.rows[0][0] if top and side and len(table.rows[0].cells) > len(body) else ""
    direction = "from the row's job to the column's"
    if rows == "to" or (rows is None and (matrix != matrix.T).any() and rows_are_to(corner, table)):
        matrix = matrix.T
        blank = blank.T
        direction = "from the column's job to the row's"
    described = f"a matrix with {labelled}, {direction}{number.described}"
    draft = Draft(matrix, names, missing=blank if symmetric else None, described=described)
    draft.cost_measure = number.measure("the costs", "" if corner.lower() in ("m", "s", "h", "d") else corner)
    if names and groups:
        draft.ways = ways_in(groups, names) or None
    return draft
