"""Stored results, and the manual's tables that show them.

A result is a JSON file in `results/` with one table, the runs behind it, and the commit and hardware that gave it.
A page of the manual shows the file `NAME.json` between the lines `<!-- table: NAME -->` and `<!-- end -->`.
"""

import json
import math
import platform
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from operator import itemgetter
from pathlib import Path
from statistics import stdev
from typing import Any

import loky

from . import ROOT

RESULTS = ROOT / "benchmarks" / "results"
MARKED_TABLE = re.compile(r"^<!-- table: (?P<name>\S+) -->\n.*?^<!-- end -->$", re.DOTALL | re.MULTILINE)
Row = dict[str, Any]  # From each column's heading to its value


@dataclass
class Table:
    """A table of results.

    Attributes:
        command: The command that gave the figures. If they are transcribed, one that measures them again, or None.
        commit, hardware: What it ran on.
        formats: The format specification of each column with numbers. Other columns hold text.
        rows: The figures. A missing value is None.
        transcribed: Whether the figures were copied from the report of an earlier run, which left no records.
        records: What each run gave.
    """

    command: str | None
    commit: str
    hardware: str
    formats: dict[str, str]
    rows: list[Row]
    transcribed: bool = False
    records: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def load(cls, path: Path) -> "Table":
        return cls(**json.loads(path.read_text(encoding="utf-8")))

    def save(self, path: Path) -> None:
        """Write the table as JSON, with a line for each row and record so that changes are easy to read."""
        entries = []
        for key, value in asdict(self).items():
            text = json.dumps(value, ensure_ascii=False)
            if value and isinstance(value, list):
                lines = ",\n".join(f"    {json.dumps(item, ensure_ascii=False)}" for item in value)
                text = f"[\n{lines}\n  ]"
            entries.append(f'  "{key}": {text}')
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8")

    def caption(self) -> str:
        source = f"commit {self.commit}, on {self.hardware}"
        if not self.transcribed:
            return f"From `{self.command}` at {source}."
        if self.command is None:
            return f"Transcribed from runs of {source}."
        return f"Transcribed from runs of {source}. To measure it again: `{self.command}`."


def outdated_pages() -> dict[Path, str]:
    """Return the right text for each page of the manual whose tables differ from the stored results."""
    outdated = {}
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        text = page.read_text(encoding="utf-8")
        right_text = MARKED_TABLE.sub(_marked_table, text)
        if right_text != text:
            outdated[page] = right_text
    return outdated


def _marked_table(match: re.Match[str]) -> str:
    name = match["name"]
    path = RESULTS / f"{name}.json"
    body = f"No result of `python -m benchmarks {name}` is stored."
    if path.exists():
        table = Table.load(path)
        body = f"{markdown(table.rows, table.formats)}\n\n{table.caption()}"
    return f"<!-- table: {name} -->\n\n{body}\n\n<!-- end -->"


def markdown(rows: list[Row], formats: dict[str, str]) -> str:
    """Return the rows as a Markdown table, with numbers aligned to the right."""
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    lines = ["| " + " | ".join(headings) + " |"]
    lines.append("|" + "|".join("--:" if heading in formats else "---" for heading in headings) + "|")
    for row in rows:
        cells = [_cell(row.get(heading), formats.get(heading, "")) for heading in headings]
        lines.append("| " + " | ".join(cells) + " |")
    return "\n".join(lines)


def _cell(value: Any, specification: str) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    return format(value, specification)


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    """Return the quotient, or None if a run gave no figure for it."""
    if numerator is None or not denominator:
        return None
    return numerator / denominator


def standard_error(values: list[float]) -> float:
    """Return the standard error of the values' mean."""
    return stdev(values) / math.sqrt(len(values))


def processors() -> int:
    return int(loky.cpu_count())


def describe_hardware() -> str:
    """Return the number of processors that this process may use, and their model."""
    model = platform.processor() or platform.machine()
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                model = line.partition(":")[2].strip()
    return f"{processors()} processors ({model})"


def grouped(records: list[dict[str, Any]], *keys: str) -> dict[Any, list[dict[str, Any]]]:
    """Return the records by their value for the key, or by a tuple of their values for several keys."""
    groups: dict[Any, list[dict[str, Any]]] = {}
    for record in records:
        groups.setdefault(itemgetter(*keys)(record), []).append(record)
    return groups
