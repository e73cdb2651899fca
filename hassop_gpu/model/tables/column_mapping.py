"""What the user says that columns mean, as in `--columns name=CUST,lat=Breite,ignore=group`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ..names import spelling, spellings
from .arc_lists import heads_travel_times
from .cells import Row, Table
from .header_search import TITLE_ROWS
from .headings import TIMINGS, Heading, Told, heading
from .time_columns import NOTHING_MORE, Wanted

_AXES = ("x", "y", "z", "lat", "lon", "lat_lon", "lon_lat", "x_y")
_PREFIXES = ("exit_", "pickup_", "dropoff_")
_OTHERS = ("name", "group", "reversible", "family", "from", "to", "cost", "before", "after",
           "predecessors", "successors", *TIMINGS, "day", "travel_time", "rows", "ignore", "keep")  # fmt: skip
_MEANINGS = {*_OTHERS, *(prefix + axis for prefix in ("", *_PREFIXES) for axis in _AXES)}
_MEANINGS |= {prefix + meaning for prefix in _PREFIXES[1:] for meaning in TIMINGS}
_SYNONYMS = {"job": "name", "id": "name", "latitude": "lat", "longitude": "lon", "lng": "lon"}
_REPEATABLE = ("ignore", "keep", "predecessors", "successors")


class Meanings:
    """They hold for all tables of a problem. Each heading must be found in one of them."""

    def __init__(self, given: Any = None, wanted: Wanted = NOTHING_MORE) -> None:
        self.wanted = wanted
        pairs = [(_meaning(key), text.strip()) for key, text in pairs_in(given)]
        pairs += [] if wanted.families is None else [("family", wanted.families.strip())]
        pairs += [] if wanted.lateness is None else [("lateness", wanted.lateness.strip())]
        for k, (meaning, text) in enumerate(pairs):
            if meaning not in _REPEATABLE and meaning in dict(pairs[:k]):
                raise InputError(f"columns: {meaning!r} is given twice")
            if any(other == text for _, other in pairs[:k]):
                raise InputError(f"columns: {text!r} is given two meanings")
        self._rows = dict(pairs).get("rows")
        if self._rows not in (None, "from", "to"):
            raise InputError(f"columns: a matrix's rows are either from or to, not {self._rows!r}")
        self._pairs = [pair for pair in pairs if pair[0] != "rows"]
        self._unused, self._headings = set(pairs), dict[str, None]()

    def take(self, meaning: str) -> str | None:
        """What was said of something that is not a column: a matrix's "rows", or the "cost" in a reply."""
        text = self._rows if meaning == "rows" else dict(self._pairs).get(meaning)
        self._unused.discard((meaning, text or ""))
        return text

    def applied(self, table: Table) -> Table:
        """The header's cells get their meanings. Ignored and kept columns are taken out, and so are rivals."""
        head = table.rows[:TITLE_ROWS] if self._pairs else []
        found = [self._found_in(row) for row in head]
        self._headings |= dict.fromkeys(max(head, key=lambda row: len(row.filled)).filled if head else ())
        if not any(found):
            return table
        at = found.index(told := max(found, key=len))
        self._unused -= set(told.values())
        header = table.rows[at]
        for text in (header[k] for k in told if header.cells.count(header[k]) > 1):
            raise InputError(f"columns: {text!r} heads two columns in row {header.line}")
        cells = [Told.of(cell, told[k][0]) if k in told else cell for k, cell in enumerate(header.cells)]
        rows = [*table.rows[:at], Row(header.line, cells), *table.rows[at + 1 :]]
        ignored = {k for k, (meaning, _) in told.items() if meaning == "ignore"}
        kept = {k for k, (meaning, _) in told.items() if meaning == "keep"}
        kept |= rivals_in(cells).difference(self._travel_times(cells))
        table = replace(table, rows=rows).ignoring(ignored)
        return table.without({k - sum(other < k for other in ignored) for k in kept})

    def _travel_times(self, cells: list[str]) -> list[int]:
        """Beside another column that the user has made the costs, those that could be the travel times."""
        told = {cell.meaning for cell in cells if isinstance(cell, Told)}
        is_sought = self.wanted.windows and "cost" in told and "travel_time" not in told
        return [k for k, cell in enumerate(cells) if is_sought and heads_travel_times(heading(cell))]

    def tests_for_sheet(self) -> list[Callable[[Table], bool]]:
        """Until the column of families has been found, a sheet that has it comes first."""
        pair = ("family", (self.wanted.families or "").strip())
        if pair not in self._unused:
            return []
        return [lambda head: any(pair in self._found_in(row).values() for row in head.rows[:TITLE_ROWS])]

    def check_headings(self) -> None:
        """Once all tables have been seen."""
        for _, text in sorted(self._unused.intersection(self._pairs)):
            known = ", ".join(map(repr, list(self._headings)[:40]))
            raise InputError(f"columns: no column is headed {text!r}" + (f"; there are {known}" if known else ""))

    def check_all_used(self) -> None:
        self.check_headings()
        if self._unused:
            raise InputError("columns: rows applies to a table that holds a matrix")

    def _found_in(self, row: Row) -> dict[int, tuple[str, str]]:
        spelled = spellings(row.cells)
        return {
            row.cells.index(text) if text in row.cells else spelled.index(spelling(text)): (meaning, text)
            for meaning, text in self._pairs
            if spelling(text) in spelled
        }


def rivals_in(cells: list[str]) -> set[int]:
    """The columns whose own headings claim a meaning that has been given to another."""
    headings = [heading(cell) for cell in cells]
    told = [each for each in headings if each.is_told and each.words not in (("ignore",), ("keep",))]
    return {k for k, each in enumerate(headings) if not each.is_told and any(_is_rival(each, one) for one in told)}


def _is_rival(own: Heading, told: Heading) -> bool:
    if told.timing:
        return own.timing == told.timing and told.delivery_end in (None, own.delivery_end)
    if told.axes and own.axis:
        is_same_end = (own.is_exit, own.delivery_end) == (told.is_exit, told.delivery_end)
        is_same_system = (own.axis in ("lat", "lon")) == (told.axes[0] in ("lat", "lon"))
        is_plain = not own.qualifiers or own.is_entry or own.is_exit or bool(own.delivery_end)
        return is_same_end and is_plain and (own.axis in told.axes or not (is_same_system or own.axis == "z"))
    if told.arc_end or told.cost_rank:
        return own.arc_end == told.arc_end if told.arc_end else own.cost_rank > 0
    if told.is_bare:
        return own.role is told.role and not own.is_relation
    return not told.is_relation and (own.words == told.words or (own.is_reversible and told.is_reversible))


def _meaning(key: str) -> str:
    key = key.strip().lower().replace("-", "_")
    if (meaning := _SYNONYMS.get(key, key)) not in _MEANINGS:
        raise InputError(
            f"columns: {key!r} is no meaning; there are {', '.join(_OTHERS)}, and {', '.join(_AXES)}, "
            f"which may follow {', '.join(_PREFIXES)}"
        )
    return meaning


def pairs_in(given: Any) -> list[tuple[str, str]]:
    """From a mapping, the flag's text, or a list of those. A heading may have commas in it."""
    if isinstance(given, Mapping):
        listed = {key: texts if isinstance(texts, list | tuple) else [texts] for key, texts in given.items()}
        return [(str(key), str(text)) for key, texts in listed.items() for text in texts]
    if isinstance(given, list | tuple) or given is None:
        return [pair for each in given or () for pair in pairs_in(each)]
    parts = [part.partition("=") for part in re.split(r",(?=\s*[\w-]+\s*=)", str(given))]
    if not all(text.strip() for _, _, text in parts):
        raise InputError(f"columns must be like name=CUST,lat=Breite, not {given!r}")
    return [(key, text) for key, _, text in parts]
