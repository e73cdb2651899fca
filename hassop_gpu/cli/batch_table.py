"""The compact form of a batch's table of instances, which the subcommand `batch` prints."""

from collections.abc import Callable
from typing import Any

from ..formats.batch_statistics import InstanceRow
from ..result import format_number
from .main import printable

MAX_PRINTED_ROWS = 50
# For each printed column of the table, this has its heading and the function that formats its cells.
PRINTED_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "input": ("input", printable),
    "runs": ("runs", str),
    "best": ("best", format_number),
    "mean": ("mean", format_number),
    "standard_deviation": ("std dev", lambda value: format_number(float(f"{value:.3g}"))),
    "mean_seconds": ("seconds", "{:.2f}".format),
    "best_known": ("best known", format_number),
    "best_gap": ("best gap", "{:z.2%}".format),
    "mean_gap": ("mean gap", "{:z.2%}".format),
    "runs_at_best_known": ("reached", str),
}


def print_instances(rows: list[InstanceRow]) -> None:
    """Print the main columns of the table after a blank line, unless it has too many rows. Omit empty columns."""
    if not 0 < len(rows) <= MAX_PRINTED_ROWS:
        return
    columns = []
    for key, (heading, text_of) in PRINTED_COLUMNS.items():
        if all(row.get(key) is None for row in rows):
            continue
        cells = [heading, *("-" if row.get(key) is None else text_of(row[key]) for row in rows)]
        width = max(map(len, cells))
        align = str.ljust if key == "input" else str.rjust
        columns.append([align(cell, width) for cell in cells])
    print()
    for line in zip(*columns, strict=True):
        print("  ".join(line))
