"""Columns that are aligned by spaces, under headings that may have spaces of their own, such as "READY TIME"."""

import re
from collections import Counter

from ..errors import InputError
from ..model.tables.cells import Row, Table
from ..model.tables.header_search import TITLE_ROWS
from ..model.tables.headings import heading
from ..model.tables.numbers import is_numeric
from ..model.tables.point_lists import is_point_header

_SECOND_WORD = re.compile(r"(time|date|no|nr|id|name|number|coord)\W*|[(\[].*", re.IGNORECASE)


def join_headings(table: Table, text: str) -> None:
    """Mend the header of a list that has more words than its rows have cells."""
    lines = text.split("\n", 2 * TITLE_ROWS)
    for at, header in enumerate(table.rows[:TITLE_ROWS]):
        body = table.rows[at + 1 : at + 1 + TITLE_ROWS]
        is_list = is_point_header(header) or any(heading(cell).timing for cell in header.cells)
        if not is_list or not body or any(map(is_numeric, header.cells)) or header.line > len(lines) - 1:
            continue
        width, line = Counter(len(row.cells) for row in body).most_common(1)[0][0], lines[header.line - 1].strip()
        if len(header.cells) <= width or max(len(row.cells) for row in table.rows[at + 1 :]) > width or '"' in line:
            return
        by_gaps = re.split(r"\s{2,}", line)
        for cells in (by_gaps, _by_second_words(header.cells), _by_second_words(by_gaps)):
            if len(cells) == width:
                table.rows[at] = Row(header.line, cells)
                return
        fault = f"row {header.line} has {len(header.cells)} words for {width} columns"
        raise InputError(f"{fault}, so it is not clear which heading is whose; join each heading's words with _")


def _by_second_words(words: list[str]) -> list[str]:
    joined = words[:1]
    for word in words[1:]:
        if _SECOND_WORD.fullmatch(word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined
