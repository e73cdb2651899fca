"""Both coordinates in one cell, as in "50.1, 8.6" or "POINT (8.6 50.1)"."""

import re

from ...errors import InputError
from .cells import Row, Table, texts
from .header_search import TITLE_ROWS, find_header
from .headings import Told, heading
from .numbers import is_numeric

_NUMBER = r"[+-]?[0-9]+(?:\.[0-9]+)?"
_PAIR = re.compile(rf"(POINT)?\s*[(\[]?\s*({_NUMBER})°?\s*[,;/\s]\s*({_NUMBER})°?\s*[)\]]?", re.IGNORECASE)
_ON_MAPS = {"coordinate", "coord", "location", "geo", "gp"}
_PLACES = _ON_MAPS | {"position", "geometry", "wkt", "point"}


def pair_columns(table: Table) -> tuple[int, list[int]] | None:
    """The header, and the columns of pairs. "1,5" may be a number, so it takes a fitting heading to make it a pair."""

    def columns_below(header: Row) -> list[int]:
        below = table.rows[table.rows.index(header) + 1 : 2 * TITLE_ROWS]
        firsts = [next(filter(None, texts(below, k)), "") for k in range(min(len(header.cells), 200))]
        labels_matrix = len(set(header.filled).intersection(cell for row in below for cell in row.cells[:3])) > 1
        is_title = len(header.filled) == 1 and any(len(row.filled) > 1 for row in below)
        if labels_matrix or is_title or any(map(_PAIR.fullmatch, header.cells[:200])):
            return []
        return [k for k, cell in enumerate(firsts) if _is_pair(header[k], cell)]

    at = find_header(table, columns_below)
    return (at, found) if at is not None and (found := columns_below(table.rows[at])) else None


def _is_pair(header: str, cell: str) -> bool:
    if not (header and (pair := _PAIR.fullmatch(cell))) or heading(header).timing:
        return False
    is_placed = bool(_PLACES.intersection(heading(header).words[-1:])) and not is_numeric(cell)
    return is_placed or len(_axes_named(header)) == 2 or bool(pair[1]) or ("." in pair[2] and "." in pair[3])


def _axes_named(header: str) -> list[str]:
    """Also in brackets, which otherwise hold a unit."""
    return heading(header).axes or heading(re.sub(r"[()\[\]]|(?<=\bx)(?=y\b)", " ", header.lower())).axes


def with_pairs_split(table: Table) -> Table:
    """Each column of pairs becomes two."""
    if not (found := pair_columns(table)):
        return table
    table = table.below(found[0])
    margin = table.source(0)
    for column in sorted(found[1], reverse=True):
        table = _split(table, column - margin)
    return table


def _split(table: Table, column: int) -> Table:
    header, pairs = table.rows[0][column], [_PAIR.fullmatch(row[column]) for row in table.rows[1:]]
    for row, pair in zip(table.rows[1:], pairs, strict=True):
        if row[column] and not pair:
            raise InputError(f"{table.place(row, column)} holds {row[column][:40]!r}, not two coordinates")
    end = heading(header).delivery_end or "exit" * heading(header).is_exit
    axes = _axes_named(header)
    if len(axes) != 2:
        axes = _likely_axes(table, header, f"{end}_" * bool(end), [pair for pair in pairs if pair])
    halves: list[list[str]] = [[Told.of(header, f"{end} {axis}") for axis in axes]]
    halves += [[pair[2], pair[3]] if pair else ["", ""] for pair in pairs]
    split = table.rearranged([*range(column + 1)], column)
    for row, cells in zip(split.rows, halves, strict=True):
        if row[column]:
            row.cells[column : column + 2] = cells
    return split


def _likely_axes(table: Table, header: str, prefix: str, pairs: list[re.Match[str]]) -> list[str]:
    """Return the axes of pairs whose heading names none, or refuse them.

    Maps write plain pairs with the latitude first, and a "POINT" has the longitude first. Programs write pairs in
    brackets in either order.
    """
    first, second = (max(abs(float(pair[k])) for pair in pairs) for k in (2, 3))
    if min(first, second) > 90 or max(first, second) > 180 or not any("." in pair[0] for pair in pairs):
        return ["x", "y"]
    example = pairs[0]
    if example[1] and second <= 90:
        return ["lon", "lat"]
    is_from_map = _ON_MAPS.intersection(heading(header).words) or re.search(r"\.\d{4}", example[0])
    if first <= 90 and ("gp" in heading(header).words or (is_from_map and not re.search(r"[(\[]", example[0]))):
        return ["lat", "lon"]
    latitudes = {"lat_lon": first, "lon_lat": second, "x_y": 0}
    choices = " or ".join(table.advice(**{prefix + axes: header}) for axes in latitudes if latitudes[axes] <= 90)
    raise InputError(f"the pairs under {header!r} could be degrees in either order, or on a plane: {choices}")
