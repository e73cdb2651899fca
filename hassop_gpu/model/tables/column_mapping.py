"""The meanings that the user gives to columns, as in `--columns name=CUST,lat=Breite,ignore=group`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ..names import spelling, spellings
from .arc_lists import heads_travel_times
from .cells import Row, Table
from .columns import NO_OPTIONAL_COLUMNS, ColumnRequest
from .header_search import HEADER_ROWS
from .headings import SCHEDULE_FIELDS, Heading, MappedCell, parse_heading

_POSITION_MEANINGS = ("x", "y", "z", "lat", "lon", "lat_lon", "lon_lat", "x_y")
_POSITION_PREFIXES = ("exit_", "pickup_", "dropoff_")
_OTHER_MEANINGS = (
    *("name", "group", "reversible", "family", "from", "to", "cost", "before", "after", "predecessors", "successors"),
    *SCHEDULE_FIELDS,
    *("day", "travel_time", "rows", "ignore", "keep"),
)
_MEANINGS = {
    *_OTHER_MEANINGS,
    *(prefix + meaning for prefix in ("", *_POSITION_PREFIXES) for meaning in _POSITION_MEANINGS),
    *(prefix + meaning for prefix in ("pickup_", "dropoff_") for meaning in SCHEDULE_FIELDS),
}
_SYNONYMS = {"job": "name", "id": "name", "latitude": "lat", "longitude": "lon", "lng": "lon"}
_REPEATABLE = ("ignore", "keep", "predecessors", "successors")
MappingEntry = tuple[str, str]  # An entry of the mapping is a meaning and the text of a heading.


class ColumnMapping:
    """The user's mapping from meanings to headings.

    It holds for all tables of one problem, and each of its headings must be found in at least one of them.

    Attributes:
        request: The optional columns that the user has asked for.
    """

    def __init__(self, given: Any = None, request: ColumnRequest = NO_OPTIONAL_COLUMNS) -> None:
        """Check the mapping, which is `given` in any form that `parse_mapping` accepts."""
        self.request = request
        entries = [(_checked_meaning(key), text.strip()) for key, text in parse_mapping(given)]
        if request.families is not None:
            entries.append(("family", request.families.strip()))
        if request.lateness is not None:
            entries.append(("lateness", request.lateness.strip()))
        for index, (meaning, text) in enumerate(entries):
            if meaning not in _REPEATABLE and meaning in dict(entries[:index]):
                raise InputError(f"columns: {meaning!r} is given twice")
            if any(other == text for _, other in entries[:index]):
                raise InputError(f"columns: {text!r} is given two meanings")
        self._by_meaning = dict(entries)
        rows = self._by_meaning.get("rows")
        if rows not in (None, "from", "to"):
            raise InputError(f"columns: a matrix's rows are either from or to, not {rows!r}")
        self._column_entries = [(meaning, text) for meaning, text in entries if meaning != "rows"]
        self._unused = set(entries)
        self._seen_headings: dict[str, None] = {}  # This is an ordered set, for messages.

    def take(self, meaning: str) -> str | None:
        """Return an entry that names no column, such as a matrix's "rows" or a response's "cost", and mark it used."""
        text = self._by_meaning.get(meaning)
        self._unused.discard((meaning, text or ""))
        return text

    def apply(self, table: Table) -> Table:
        """Return the table with a `MappedCell` for each heading that the user has named.

        Columns that are ignored or only kept are removed, and so are those that `overridden_columns` finds.
        """
        first_rows = table.rows[:HEADER_ROWS]
        if not (self._column_entries and first_rows):
            return table
        widest = max(first_rows, key=lambda row: len(row.filled))
        self._seen_headings |= dict.fromkeys(widest.filled)
        matches = [self._entries_in(row) for row in first_rows]
        entries = max(matches, key=len)
        if not entries:
            return table
        self._unused -= set(entries.values())
        index = matches.index(entries)
        header = table.rows[index]
        cells = list(header.cells)
        for column, (meaning, _) in entries.items():
            if header.cells.count(header[column]) > 1:
                raise InputError(f"columns: {header[column]!r} heads two columns in row {header.line}")
            cells[column] = MappedCell.of(header[column], meaning)
        ignored = {column for column, (meaning, _) in entries.items() if meaning == "ignore"}
        kept = {column for column, (meaning, _) in entries.items() if meaning == "keep"}
        kept |= overridden_columns(cells) - self._possible_travel_times(cells)
        rows = [*table.rows[:index], Row(header.line, cells), *table.rows[index + 1 :]]
        table = replace(table, rows=rows).ignoring(ignored)
        # Removing the ignored columns has moved the later ones to the left.
        return table.without({column - sum(other < column for other in ignored) for column in kept})

    def _possible_travel_times(self, cells: list[str]) -> set[int]:
        """Return the columns that may still give the travel times, although the user has mapped the costs."""
        mapped = {cell.meaning for cell in cells if isinstance(cell, MappedCell)}
        if not self.request.windows or "cost" not in mapped or "travel_time" in mapped:
            return set()
        return {column for column, cell in enumerate(cells) if heads_travel_times(parse_heading(cell))}

    def sheet_tests(self) -> list[Callable[[Table], bool]]:
        """Return a test that prefers the sheet with the column of families, or no test if that is not being sought."""
        entry = ("family", (self.request.families or "").strip())
        if entry not in self._unused:
            return []
        return [lambda head: any(entry in self._entries_in(row).values() for row in head.rows[:HEADER_ROWS])]

    def check_headings(self) -> None:
        """Refuse a heading that was in no table. Call this only when all tables that could hold it have been seen."""
        missing = self._unused.intersection(self._column_entries)
        if missing:
            _, text = min(missing)
            message = f"columns: no column is headed {text!r}"
            if self._seen_headings:
                message += f"; there are {', '.join(map(repr, list(self._seen_headings)[:40]))}"
            raise InputError(message)

    def check_all_used(self) -> None:
        """Refuse any entry that had no effect."""
        self.check_headings()
        if self._unused:
            raise InputError("columns: rows applies to a table that holds a matrix")

    def _entries_in(self, row: Row) -> dict[int, MappingEntry]:
        """Return the entries whose headings are in a row, by column. An exact match comes before another spelling."""
        normalised = spellings(row.cells)
        entries = {}
        for meaning, text in self._column_entries:
            if spelling(text) in normalised:
                column = row.cells.index(text) if text in row.cells else normalised.index(spelling(text))
                entries[column] = (meaning, text)
        return entries


def overridden_columns(cells: list[str]) -> set[int]:
    """Return the columns of a header whose headings claim a meaning that has been mapped to another column."""
    headings = [parse_heading(cell) for cell in cells]
    mapped = [heading for heading in headings if heading.is_mapped and heading.words not in (("ignore",), ("keep",))]
    return {
        column
        for column, heading in enumerate(headings)
        if not heading.is_mapped and any(_is_overridden(heading, other) for other in mapped)
    }


def _is_overridden(heading: Heading, mapped: Heading) -> bool:
    if mapped.schedule_field:
        return heading.schedule_field == mapped.schedule_field and mapped.delivery_end in (None, heading.delivery_end)
    if mapped.axes and heading.axis:
        is_same_end = heading.is_exit == mapped.is_exit and heading.delivery_end == mapped.delivery_end
        is_position = not heading.qualifiers or heading.is_entry or heading.is_exit or bool(heading.delivery_end)
        is_other_system = (heading.axis in ("lat", "lon")) != (mapped.axes[0] in ("lat", "lon"))
        conflicts = heading.axis in mapped.axes or (is_other_system and heading.axis != "z")
        return is_same_end and is_position and conflicts
    if mapped.arc_end:
        return heading.arc_end == mapped.arc_end
    if mapped.is_cost:
        return heading.is_cost
    if mapped.is_before_or_after:
        return heading.rule_role is mapped.rule_role and not heading.is_relation
    if mapped.is_relation:  # A table may have several columns of predecessors or successors.
        return False
    return heading.words == mapped.words or (heading.is_reversible and mapped.is_reversible)


def _checked_meaning(key: str) -> str:
    key = key.strip().lower().replace("-", "_")
    meaning = _SYNONYMS.get(key, key)
    if meaning not in _MEANINGS:
        raise InputError(
            f"columns: {key!r} is no meaning; there are {', '.join(_OTHER_MEANINGS)}, and "
            f"{', '.join(_POSITION_MEANINGS)}, which may follow {', '.join(_POSITION_PREFIXES)}"
        )
    return meaning


def parse_mapping(given: Any) -> list[MappingEntry]:
    """Return the entries in a dictionary, in the text of `--columns`, or in a list of those.

    In the text, a heading may contain commas, since a new entry begins only at a comma that is followed by "word=".
    """
    if given is None:
        return []
    if isinstance(given, Mapping):
        listed = {key: texts if isinstance(texts, list | tuple) else [texts] for key, texts in given.items()}
        return [(str(key), str(text)) for key, texts in listed.items() for text in texts]
    if isinstance(given, list | tuple):
        return [entry for part in given for entry in parse_mapping(part)]
    parts = [part.partition("=") for part in re.split(r",(?=\s*[\w-]+\s*=)", str(given))]
    if not all(text.strip() for _, _, text in parts):
        raise InputError(f"columns must be like name=CUST,lat=Breite, not {given!r}")
    return [(key, text) for key, _, text in parts]
