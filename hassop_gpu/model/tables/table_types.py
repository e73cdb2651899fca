"""Deciding from its headings which type of table this is, and handing it to the reader for that type."""

from itertools import dropwhile

from ...errors import InputError
from ..arguments import ProblemArguments
from ..names import spellings
from .arc_lists import is_arc_header, read_arcs
from .cells import Row, Table, is_dash
from .column_mapping import ColumnMapping
from .columns import ColumnRequest, Columns
from .coordinate_pairs import find_pair_columns, with_pairs_split
from .delivery_lists import lists_deliveries, read_deliveries
from .header_search import HEADER_ROWS, find_header, without_titles
from .headings import parse_heading
from .job_lists import has_family_column, lists_timed_jobs, read_jobs
from .matrices import read_matrix
from .numbers import is_numeric
from .point_lists import is_point_header, read_points
from .rule_lists import is_rule_header
from .totals import without_totals

HEAD_ROWS = 100  # This many first rows, called the table's head, are enough to tell its type.
MAX_LIST_COLUMNS = 60  # A table with more columns is taken for a matrix.
_SAMPLED_ROWS = 50  # This many rows are searched for numbers.


def interpret(
    table: Table, mapping: ColumnMapping, metric: str | None, symmetric: bool, between_families: bool
) -> ProblemArguments:
    """Read the table that holds a problem's costs or positions, whatever its type.

    If the costs are `between_families`, the diagonal counts: it is the cost between two jobs of one family.
    """
    if not table.rows:
        raise InputError("the table is empty")
    request = mapping.request
    header = find_list_header(table)
    if header is None:
        table = with_pairs_split(table)
        header = find_list_header(table)
    if header is not None and lists_arcs(table):
        arguments = read_arcs(Columns(without_titles(table, header)), symmetric, between_families, request.windows)
    elif header is not None:
        columns = Columns(without_totals(without_titles(table, header)))
        if lists_deliveries(columns):
            arguments = read_deliveries(columns, metric, request)
        else:
            arguments = read_points(columns, metric, request=request)
    # In a matrix between families, the heading of the families may stand in the corner. That makes it no list of jobs.
    elif not between_families and _lists_jobs(table, request):
        arguments = read_jobs(table, request, is_only_table=True)
    else:
        if holds_rules(table) and not any(_has_numbers(row) for row in table.rows[:_SAMPLED_ROWS]):
            raise InputError("this looks like a table of rules, which has no costs; give it with --before")
        refuse_unknown_list(table)
        arguments = read_matrix(table, symmetric, between_families, mapping.take("rows"))
    if table.sheet:
        arguments.description += f"; in the sheet {table.sheet!r}"
    return arguments


def _lists_jobs(table: Table, request: ColumnRequest) -> bool:
    if request.families and has_family_column(table):
        return True
    return (request.windows or request.loads) and lists_timed_jobs(table)


def _has_numbers(row: Row) -> bool:
    return any(map(is_numeric, row.filled))


def find_list_header(table: Table) -> int | None:
    """Return the index of the row that heads a list of points or arcs. A matrix of jobs called x and y has none."""

    def heads_list(row: Row) -> bool:
        if not _has_list_headings(row):
            return False
        index = table.rows.index(row)
        below = table.rows[index + 1 : index + 2 + len(row.cells)]
        is_data = index > 0 and _has_numbers(row) and len(table.rows[index - 1].cells) >= len(row.cells)
        return not (is_data or _is_title(row, below) or _labels_rows(row, below) or _has_empty_diagonal(row, below))

    index = find_header(table, heads_list)
    if index is None or not _has_list_headings(table.rows[index]):
        return None
    return index


def _has_list_headings(row: Row) -> bool:
    return is_point_header(row) or is_arc_header(row)


def _is_title(row: Row, below: list[Row]) -> bool:
    """Return whether the next row is much wider and has no numbers, so that it is the real header."""
    return bool(below) and len(below[0].filled) > len(row.filled) + 1 and not _has_numbers(below[0])


def _labels_rows(header: Row, below: list[Row]) -> bool:
    """Return whether the headings also label the rows below, as in a matrix."""
    return len(below) >= len(header.filled) - 1 and {row.filled[0] for row in below} >= set(header.filled[1:])


def _has_empty_diagonal(header: Row, below: list[Row]) -> bool:
    """Return whether a row heads a square with an empty diagonal, whose jobs are called "Part X" or "start"."""
    headings = [parse_heading(cell) for cell in header.cells]
    has_plain_axes = {"x", "y"} <= {heading.text.lower() for heading in headings}
    if has_plain_axes or any(heading.is_cost or heading.axis == "lat" for heading in headings):
        return False
    diagonal = [row[k] for k, row in enumerate(below)]
    return len(below) == len(headings) > 2 and all(cell == "0" or is_dash(cell) for cell in diagonal)


def lists_arcs(table: Table) -> bool:
    """Return whether a table is a list of arcs.

    A header such as "from, to, x, y" could head arcs or points, and so could "x, y" with one more column. It heads
    arcs if it has a column "cost". If it has a column such as "distance" instead, the user must say.
    """
    index = find_list_header(table)
    if index is None or not is_arc_header(table.rows[index]):
        return False
    header = table.rows[index]
    headings = [parse_heading(cell) for cell in header.filled]
    if not is_point_header(header) or any(heading.words == ("cost",) for heading in headings):
        return True
    for heading in headings:
        if heading.is_cost and len(heading.words) == 1 and not (heading.is_mapped or heading.is_spatial):
            for_arcs = table.advice(cost=heading.text)
            for_points = table.advice(**{heading.schedule_field or "keep": heading.text})
            raise InputError(
                f"row {header.line} could head a list of arcs or one of points; for arcs: {for_arcs}; "
                f"for points: {for_points}"
            )
    return False


def holds_problem(table: Table) -> bool:
    """Return whether a sheet seems meant to hold costs or positions, unlike a cover sheet or a list of rules."""
    index = find_list_header(table)
    if index is not None:
        return len(table.rows[index].filled) > 2 or is_point_header(table.rows[index])
    if find_pair_columns(table):
        return True
    rows = table.rows[:_SAMPLED_ROWS]
    number_counts = [sum(map(is_numeric, row.filled)) for row in rows]
    if sum(count > 0 for count in number_counts) < 2:
        return False
    is_wide = max(number_counts) > 1 or max(len(row.filled) for row in rows) > 2
    return is_wide and not (holds_rules(table) and max(number_counts) < 3)


def holds_rules(table: Table) -> bool:
    """Return whether one of a table's first rows could head precedence rules. A very wide row belongs to a matrix."""
    return any(is_rule_header(row) for row in table.rows[:HEADER_ROWS] if len(row.filled) < 30)


def refuse_unknown_list(table: Table) -> None:
    """Refuse a list whose headings are unknown or missing. It must not pass for a matrix, even if it is square."""
    head = table.rows[:HEAD_ROWS]
    width = max(len(row.cells) for row in head)
    below_titles = dropwhile(lambda row: len(row.filled) < max(width - 1, 2), head)
    rows = [row for row in below_titles if len(row.filled) > 1]
    if len(rows) < 2 or width > MAX_LIST_COLUMNS:
        return
    first = rows[0]
    body = list(filter(_has_numbers, rows[1:])) or rows[1:]
    if not _has_numbers(first):
        if _looks_like_list(first, body, width):
            raise InputError(_unknown_list_message(table, first, body))
    elif len(body) > width and all(len(row.cells) == width and is_numeric(row[width - 1]) for row in (first, *body)):
        raise InputError(
            f"rows of {width} cells with no header are not a square matrix; "
            "put a header above them: x,y or lat,lon for points, or from,to,cost for arcs"
        )


def _looks_like_list(header: Row, body: list[Row], width: int) -> bool:
    """Return whether the rows below a header of words are a list, and not a matrix."""
    row_labels = spellings(cell for row in body for cell in (*row.cells[:3], row.cells[-1]))
    if len(set(spellings(header.filled)).intersection(row_labels)) > 1:
        return False
    if len(body) > width or _has_schedule_heading(header):
        return True
    for column in range(1, width):
        holds_words = not any(is_numeric(row[column]) or is_dash(row[column]) for row in body)
        if holds_words and not parse_heading(header[column]).is_group:
            return True
    headings = map(parse_heading, header.filled[1:])
    has_list_heading = any(heading.axis in ("lat", "lon") or heading.is_mapped for heading in headings)
    is_diagonal_varied = len({row[k] for k, row in enumerate(body)}) > 1 and not parse_heading(header[1]).is_group
    return has_list_heading and is_diagonal_varied and len(body) == width


def _has_schedule_heading(header: Row) -> bool:
    return any(parse_heading(cell).schedule_field for cell in header.filled[1:])


def _unknown_list_message(table: Table, header: Row, body: list[Row]) -> str:
    fault = (
        f"this is no matrix, and its headings {', '.join(map(repr, header.filled))} are not known as those of "
        "points (x,y or lat,lon) or arcs (from,to,cost)"
    )
    if _has_schedule_heading(header):
        return (
            f"{fault}; to read it as jobs with times and no positions, add --windows or --lateness, and perhaps "
            "--families with --changeovers; or name the positions with --columns x=HEADING,y=HEADING"
        )
    if sum(is_numeric(cell) for cell in body[0].cells) < 2 and len({row[0] for row in body}) == len(body):
        return (
            f"{fault}: the list has no positions; add coordinates, since addresses are not looked up, or give it with "
            "--jobs beside a file of costs, or with --families and --changeovers; or name columns with --columns"
        )
    return f"{fault}; say what they mean, as in {_likeliest_mapping(table, header, body)}"


def _likeliest_mapping(table: Table, header: Row, body: list[Row]) -> str:
    """Return the flag for the likeliest reading of an unknown list. It is only suggested, and never applied."""
    columns = [k for k, cell in enumerate(header.cells) if cell]
    numeric = [k for k in columns if is_numeric(body[0][k]) and not parse_heading(header[k]).is_identifier]
    fractional = [k for k in numeric if not all(row[k].isdigit() for row in body)]
    repeated = [k for k in columns if k not in fractional and len({row[k] for row in body}) < len(body)]
    if numeric and len(repeated) > 1 and numeric[-1] not in repeated[:2]:
        return table.advice(**{"from": header[repeated[0]], "to": header[repeated[1]], "cost": header[numeric[-1]]})
    coordinates = fractional if len(fractional) > 1 else numeric
    if len(coordinates) < 2:
        return "--columns x=HEADING,y=HEADING"
    first, second = (header[k] for k in coordinates[:2])
    return f"{table.advice(x=first, y=second)} or {table.advice(lat=first, lon=second)}"
