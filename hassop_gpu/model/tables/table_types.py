"""Which kind of table it is: its headings decide."""

from itertools import dropwhile

from ...errors import InputError
from ..draft import Draft
from ..names import spellings
from .arc_lists import is_arc_header, read_arcs
from .cells import Row, Table, is_dash
from .column_mapping import Meanings
from .columns import Columns
from .coordinate_pairs import pair_columns, with_pairs_split
from .delivery_lists import lists_deliveries, read_deliveries
from .header_search import TITLE_ROWS, find_header, without_titles
from .headings import heading
from .job_lists import heads_families, lists_timed_jobs, read_jobs
from .matrices import read_matrix
from .numbers import is_numeric
from .point_lists import is_point_header, read_points
from .rule_lists import is_rule_header
from .totals import without_totals

HEAD_ROWS = 100  # that tell a table's kind
WIDEST_LIST = 60  # columns


def list_header(table: Table) -> int | None:
    """The row that heads a list of points or arcs. A matrix whose jobs are called x and y has none."""

    def heads_list(row: Row) -> bool:
        if not (is_point_header(row) or is_arc_header(row)):
            return False
        at = table.rows.index(row)
        below = table.rows[at + 1 : at + 2 + len(row.cells)]
        is_inside = at > 0 and any(map(is_numeric, row.filled)) and len(table.rows[at - 1].cells) >= len(row.cells)
        return not (is_inside or _is_title(row, below) or _labels_matrix(row, below) or _is_square_below(row, below))

    at = find_header(table, heads_list)
    return at if at is not None and (is_point_header(table.rows[at]) or is_arc_header(table.rows[at])) else None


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
    if pair_columns(table):
        return True
    rows = table.rows[:50]
    counts = [sum(map(is_numeric, row.filled)) for row in rows]
    square = sum(count > 0 for count in counts) > 1 and (max(counts) > 1 or max(len(row.filled) for row in rows) > 2)
    return square and not (holds_rules(table) and max(counts) < 3)


def holds_rules(table: Table) -> bool:
    return any(is_rule_header(row) for row in table.rows[:TITLE_ROWS] if len(row.filled) < 30)


def interpret(table: Table, meanings: Meanings, metric: str | None, symmetric: bool, keep_diagonal: bool) -> Draft:
    if not table.rows:
        raise InputError("the table is empty")
    table = table if list_header(table) is not None else with_pairs_split(table)
    if (at := list_header(table)) is None:
        if meanings.wanted.families and not keep_diagonal and heads_families(table):  # else it is their matrix's corner
            return _in_sheet(read_jobs(table, meanings.wanted, is_alone=True), table)
        if (meanings.wanted.windows or meanings.wanted.loads) and not keep_diagonal and lists_timed_jobs(table):
            return _in_sheet(read_jobs(table, meanings.wanted, is_alone=True), table)
        if holds_rules(table) and not any(is_numeric(cell) for row in table.rows[:50] for cell in row.cells):
            raise InputError("this looks like a table of rules, which has no costs; give it with --before")
        refuse_unknown_list(table)
        draft = read_matrix(table, symmetric, keep_diagonal, meanings.take("rows"))
    elif lists_arcs(table):
        draft = read_arcs(Columns(without_titles(table, at)), symmetric, keep_diagonal, meanings.wanted.windows)
    else:
        columns = Columns(without_totals(without_titles(table, at)))
        if lists_deliveries(columns):
            draft = read_deliveries(columns, metric, meanings.wanted)
        else:
            draft = read_points(columns, metric, wanted=meanings.wanted)
    return _in_sheet(draft, table)


def _in_sheet(draft: Draft, table: Table) -> Draft:
    draft.described += f"; in the sheet {table.sheet!r}" if table.sheet else ""
    return draft


def refuse_unknown_list(table: Table) -> None:
    """A list whose headings are not known must not pass for a matrix, even if it happens to be square."""
    width = max(len(row.cells) for row in table.rows[:HEAD_ROWS])
    below_titles = dropwhile(lambda row: len(row.filled) < max(width - 1, 2), table.rows[:HEAD_ROWS])
    wide = [row for row in below_titles if len(row.filled) > 1]
    rows = wide[:1] + ([row for row in wide[1:] if any(map(is_numeric, row.filled))] or wide[1:])
    if len(rows) < 2 or width > WIDEST_LIST:
        return
    header, body = rows[0], rows[1:]
    if not any(map(is_numeric, header.filled)):
        labels = spellings(cell for row in body for cell in (*row.cells[:3], row.cells[-1]))
        if len(set(spellings(header.filled)).intersection(labels)) > 1:
            return
        has_axis = any(heading(cell).axis in ("lat", "lon") or heading(cell).is_told for cell in header.filled[1:])
        is_diagonal_varied = len({row[k] for k, row in enumerate(body)}) > 1 and not heading(header[1]).is_group
        has_words = any(
            all(_is_word(row[k]) for row in body) for k in range(1, width) if not heading(header[k]).is_group
        )
        has_times = any(heading(cell).timing for cell in header.filled[1:])
        if len(body) > width or has_words or has_times or (has_axis and is_diagonal_varied and len(body) >= width):
            raise InputError(_why_no_list(table, header, body, has_times))
    elif len(rows) > width + 1 and all(len(row.cells) == width and is_numeric(row[width - 1]) for row in rows):
        raise InputError(
            f"rows of {width} cells with no header are not a square matrix; "
            "put a header above them: x,y or lat,lon for points, or from,to,cost for arcs"
        )


def _is_word(cell: str) -> bool:
    return not (is_numeric(cell) or is_dash(cell))


def _why_no_list(table: Table, header: Row, body: list[Row], has_times: bool) -> str:
    fault = (
        f"this is no matrix, and its headings {', '.join(map(repr, header.filled))} are not known as those of "
        "points (x,y or lat,lon) or arcs (from,to,cost)"
    )
    if has_times:
        return (
            f"{fault}; to read it as jobs with times and no positions, add --windows or --lateness, and perhaps "
            "--families with --changeovers; or name the positions with --columns x=HEADING,y=HEADING"
        )
    if sum(is_numeric(cell) for cell in body[0].cells) < 2 and len({row[0] for row in body}) == len(body):
        return (
            f"{fault}: the list has no positions; add coordinates, since addresses are not looked up, or give it with "
            "--jobs beside a file of costs, or with --families and --changeovers; or name columns with --columns"
        )
    return f"{fault}; say what they mean, as in {_guess(table, header, body)}"


def _guess(table: Table, header: Row, body: list[Row]) -> str:
    """The flag for the likeliest reading. It is only shown."""
    columns = [k for k, cell in enumerate(header.cells) if cell]
    numeric = [k for k in columns if is_numeric(body[0][k]) and not heading(header[k]).is_identifier]
    fractional = [k for k in numeric if not all(row[k].isdigit() for row in body)]
    repeated = [k for k in columns if k not in fractional and len({row[k] for row in body}) < len(body)]
    if numeric and len(repeated) > 1 and numeric[-1] not in repeated[:2]:
        return table.advice(**{"from": header[repeated[0]], "to": header[repeated[1]], "cost": header[numeric[-1]]})
    pair = [header[k] for k in (fractional if len(fractional) > 1 else numeric)[:2]]
    if len(pair) < 2:
        return "--columns x=HEADING,y=HEADING"
    return f"{table.advice(x=pair[0], y=pair[1])} or {table.advice(lat=pair[0], lon=pair[1])}"
