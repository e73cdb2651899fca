"""Splitting cells that hold both coordinates, such as "50.1, 8.6" or "POINT (8.6 50.1)", into two columns."""

import re

from ...errors import InputError
from .cells import Row, Table, column_texts
from .header_search import HEADER_ROWS, cropped, find_header
from .headings import MAX_HEADINGS, MappedCell, parse_heading
from .numbers import is_numeric

_NUMBER = r"[+-]?[0-9]+(?:\.[0-9]+)?"
_PAIR = re.compile(
    rf"(?P<wkt>POINT)?\s*[(\[]?\s*(?P<first>{_NUMBER})°?\s*[,;/\s]\s*(?P<second>{_NUMBER})°?\s*[)\]]?", re.IGNORECASE
)
_MAP_WORDS = {"coordinate", "coord", "location", "geo", "gp"}  # A heading's "GPS" is parsed as the plural of "gp".
_POSITION_WORDS = _MAP_WORDS | {"position", "geometry", "wkt", "point"}


def find_pair_columns(table: Table) -> tuple[int, list[int]] | None:
    """Return the index of the header and the columns that hold pairs, or None if there are no such columns."""

    def pair_columns_below(header: Row) -> list[int]:
        below = table.rows[table.rows.index(header) + 1 : 2 * HEADER_ROWS]
        headings = header.cells[:MAX_HEADINGS]
        labels_matrix = len(set(header.filled).intersection(cell for row in below for cell in row.cells[:3])) > 1
        is_title = len(header.filled) == 1 and any(len(row.filled) > 1 for row in below)
        if labels_matrix or is_title or any(map(_PAIR.fullmatch, headings)):
            return []
        first_cells = [next(filter(None, column_texts(below, column)), "") for column in range(len(headings))]
        return [column for column, cell in enumerate(first_cells) if _is_pair(header[column], cell)]

    index = find_header(table, pair_columns_below)
    if index is None:
        return None
    columns = pair_columns_below(table.rows[index])
    return (index, columns) if columns else None


def with_pairs_split(table: Table) -> Table:
    """Return the table with two columns in place of each column of pairs."""
    found = find_pair_columns(table)
    if found is None:
        return table
    header, columns = found
    table = cropped(table, header)
    margin = table.file_column(0)
    for column in sorted(columns, reverse=True):
        table = _split_column(table, column - margin)
    return table


def _is_pair(heading_text: str, cell: str) -> bool:
    """Return whether a cell holds two coordinates. "1,5" may be a number, so it needs a heading that names the axes."""
    pair = _PAIR.fullmatch(cell)
    if not (heading_text and pair):
        return False
    heading = parse_heading(heading_text)
    if heading.schedule_field:
        return False
    is_headed_as_position = not _POSITION_WORDS.isdisjoint(heading.words[-1:]) and not is_numeric(cell)
    both_have_decimals = "." in pair["first"] and "." in pair["second"]
    return is_headed_as_position or len(_named_axes(heading_text)) == 2 or bool(pair["wkt"]) or both_have_decimals


def _named_axes(heading_text: str) -> list[str]:
    """Return the axes that a heading names, even as "xy" or in brackets, which otherwise hold a unit."""
    unbracketed = re.sub(r"[()\[\]]|(?<=\bx)(?=y\b)", " ", heading_text.lower())
    return parse_heading(heading_text).axes or parse_heading(unbracketed).axes


def _split_column(table: Table, column: int) -> Table:
    heading = parse_heading(table.rows[0][column])
    pairs = [_PAIR.fullmatch(row[column]) for row in table.rows[1:]]
    for row, pair in zip(table.rows[1:], pairs, strict=True):
        if row[column] and not pair:
            raise InputError(f"{table.place(row, column)} holds {row[column][:40]!r}, not two coordinates")
    prefix = ""
    if heading.delivery_end:
        prefix = f"{heading.delivery_end}_"
    elif heading.is_exit:
        prefix = "exit_"
    axes = _named_axes(heading.text)
    if len(axes) != 2:
        axes = _infer_axes(table, heading.text, prefix, [pair for pair in pairs if pair])
    new_cells: list[list[str]] = [[MappedCell.of(heading.text, prefix + axis) for axis in axes]]
    new_cells += [[pair["first"], pair["second"]] if pair else ["", ""] for pair in pairs]
    # The column is doubled first, so that both halves keep its place in the file for messages.
    doubled = table.rearranged(list(range(column + 1)), column)
    for row, cells in zip(doubled.rows, new_cells, strict=True):
        if row[column]:
            row.cells[column : column + 2] = cells
    return doubled


def _infer_axes(table: Table, heading_text: str, prefix: str, pairs: list[re.Match[str]]) -> list[str]:
    """Return the axes of pairs whose heading names none, or refuse them.

    Maps write plain pairs with the latitude first, and a "POINT" has the longitude first. Programs write pairs in
    brackets in either order.
    """
    largest_first = max(abs(float(pair["first"])) for pair in pairs)
    largest_second = max(abs(float(pair["second"])) for pair in pairs)
    fit_globe = min(largest_first, largest_second) <= 90 and max(largest_first, largest_second) <= 180
    if not fit_globe or not any("." in pair[0] for pair in pairs):
        return ["x", "y"]
    example = pairs[0]
    if example["wkt"] and largest_second <= 90:
        return ["lon", "lat"]
    heading = parse_heading(heading_text)
    is_from_map = heading.has_any(*_MAP_WORDS) or re.search(r"\.\d{4}", example[0])
    is_bracketed = re.search(r"[(\[]", example[0])
    if largest_first <= 90 and ("gp" in heading.words or (is_from_map and not is_bracketed)):
        return ["lat", "lon"]
    largest_latitudes = {"lat_lon": largest_first, "lon_lat": largest_second, "x_y": 0}
    possible = [axes for axes, latitude in largest_latitudes.items() if latitude <= 90]
    choices = " or ".join(table.advice(**{prefix + axes: heading_text}) for axes in possible)
    raise InputError(f"the pairs under {heading_text!r} could be degrees in either order, or on a plane: {choices}")
