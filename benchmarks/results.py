"""Stored results. Each is a JSON file with one table, the runs behind it, and the commit and hardware that gave it."""

import json
import platform
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import loky

RESULTS = Path(__file__).with_name("results")
Row = dict[str, Any]  # From each column's heading to its value


@dataclass
class Table:
    """A table of results.

    Attributes:
        command: What was run, if a command of this runner gave the table.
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
