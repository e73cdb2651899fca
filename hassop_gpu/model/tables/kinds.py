"""Which kind of table it is: its headings decide."""

from ...errors import InputError
from ..draft import Draft
from .arc_lists import is_arc_header, read_arcs
from .cells import Row, Table, is_dash
from .columns import Columns
from .headings import heading
from .matrices import read_matrix
from .numbers import is_numeric
from .point_lists import is_point_header, read_points
from .rule_lists import TITLE_ROWS, is_rule_header


def list_header(table: Table) -> int | None:
    """The row that heads a list of points or arcs. A matrix whose jobs are called x and y has none."""
    for at, row in enumerate(table.rows[:TITLE_ROWS]):
        if is_point_header(row) or is_arc_header(row):
            below = table.rows[at + 1 : at + 2 + len(row.cells)]
            is_inside = at > 0 and any(map(is_numeric, row.filled)) and len(table.rows[at - 1].cells) >= len(row.cells)
            if not (is_inside or _is_title(row, below) or _labels_matrix(row, below) or _is_square_below(row, below)):
                return at
    return None


def _is_title(row: Row, below: list[Row]) -> bool:
    return bool(below) and len(below[0].filled) > len(row.filled) + 1 and not any(map(is_numeric, below[0].filled))


def _labels_matrix(row: Row, below: list[Row]) -> bool:
    return len(below) >= len(row.filled) - 1 and {each.filled[0] for each in below} >= set(row.filled[1:])


def _is_square_below(header: Row, below: list[Row]) -> bool:
    """Whether it heads a matrix with an empty diagonal, whose jobs are called "Part X" or "start" by chance."""
    headings = [heading(cell) for cell in header.cells]
    is_plain = {"x", "y"} <= {each.text.lower() for each in headings} or any(
        each.cost_rank or each.axis == "lat" for each in headings
    )
    diagonal = [row[k] for k, row in enumerate(below)]
    return not is_plain and len(below) == len(headings) > 2 and all(cell == "0" or is_dash(cell) for cell in diagonal)


def lists_arcs(table: Table) -> bool:
    at = list_header(table)
    if at is None or not is_arc_header(row := table.rows[at]):
        return False
    return not is_point_header(row) or any(heading(cell).cost_rank > 1 for cell in row.cells)


def holds_problem(table: Table) -> bool:
    """Whether a sheet is meant as one, rightly or not, and is no cover or list of rules."""
    at = list_header(table)
    if at is not None:
        return len(table.rows[at].filled) > 2 or is_point_header(table.rows[at])
    rows = table.rows[:50]
    counts = [sum(map(is_numeric, row.filled)) for row in rows]
    square = sum(count > 0 for count in counts) > 1 and (max(counts) > 1 or max(len(row.filled) for row in rows) > 2)
    return square and not (holds_rules(table) and max(counts) < 3)


def holds_rules(table: Table) -> bool:
    return any(is_rule_header(row) for row in table.rows[:TITLE_ROWS] if len(row.filled) < 30)


def interpret(table: Table, metric: str | None = None, symmetric: bool = False, keep_diagonal: bool = False) -> Draft:
    if not table.rows:
        raise InputError("the table is empty")
    if (at := list_header(table)) is None:
        if holds_rules(table) and not any(is_numeric(cell) for row in table.rows[:50] for cell in row.cells):
            raise InputError("this looks like a table of rules, which has no costs; give it with --before")
        draft = read_matrix(table, symmetric, keep_diagonal)
    elif lists_arcs(table):
        draft = read_arcs(Columns(table.below(at)), symmetric, keep_diagonal)
    else:
        draft = read_points(Columns(table.below(at)), metric)
    draft.described += f"; in the sheet {table.sheet!r}" if table.sheet else ""
    return draft
