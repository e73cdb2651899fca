"""The best-known costs of a batch's inputs, and the gaps to them. They serve the summaries, and never the solver.

A row of the user's table names an input by its file's name, with or without folders and ending. Where several rows and
inputs share a name, the folders decide first, and then the ending.
"""

import json
import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..model.assumptions import assuming
from .batch_inputs import BatchInput
from .best_known_table import ListedCost, read_listed_costs
from .reader import ReadOptions
from .source import errors_prefixed

LEAST_DECIMALS = 2  # A cost such as 45.5 is taken to have this many decimals, since spreadsheets drop final zeros.
SUM_TOLERANCE = 1e-9  # Rounding can change a sum of fractional costs by this share of it.


@dataclass(frozen=True)
class BestKnown:
    """What a table of best-known costs says about the inputs of a batch."""

    path: Path
    source: str  # This says which column the costs come from.
    costs: dict[str, int | float]  # The keys are the stems of the inputs.
    missing: list[str]  # These are the labels of the inputs that have no cost.


class InputName(NamedTuple):
    """One of the names by which a table may call an input."""

    stem: str
    label: str
    path: tuple[str, ...]  # These are the parts of its absolute path.
    has_ending: bool


class Match(NamedTuple):
    """A row of the table, and an input that it may mean."""

    row: ListedCost
    name: InputName


def gap_to(best_known: int | float, cost: int | float) -> float | None:
    """Return the share of the best-known cost's magnitude by which a cost exceeds it, or None if that is undefined."""
    if cost == best_known:
        return 0.0
    return (cost - best_known) / abs(best_known) if best_known else None


def reaches(best_known: int | float, cost: int | float) -> bool:
    """Return whether a cost is at most the best-known one. If that has decimals, it is taken to be rounded to them."""
    if isinstance(best_known, float):
        decimals = -int(Decimal(str(best_known)).as_tuple().exponent)
        cost = round(cost, max(decimals, LEAST_DECIMALS))
    tolerance = SUM_TOLERANCE * abs(best_known) if isinstance(cost, float) else 0
    return cost <= best_known + tolerance


def read_best_known(path: Path, items: Iterable[BatchInput], reading: ReadOptions) -> BestKnown:
    """Read the table, and find each input in it. Of the `reading`, only the encoding and the assumptions apply.

    Raises:
        InputError: The table is faulty or ambiguous, or lists none of the inputs.
    """
    labels = {}
    inputs: dict[str, list[InputName]] = defaultdict(list)
    for item in items:
        labels[item.stem] = item.label
        parts = _parts_of(os.path.abspath(item.label))
        for name, has_ending in _names_of(item).items():
            if key := _parts_of(name)[-1]:
                inputs[key].append(InputName(item.stem, item.label, parts, has_ending))
    with assuming(reading.assume), errors_prefixed(path):
        rows, source = read_listed_costs(path, reading.encoding, lambda cell: _parts_of(cell)[-1] in inputs)
        _refuse_conflicting_rows(rows)
        matches = _match_rows(rows, inputs)
        if not matches:
            message = "it lists none of the inputs"
            if rows and labels:
                label = next(iter(labels.values()))
                message += f": row {rows[0].line} names {rows[0].name[:60]!r}, whereas the first input is {label}"
            raise InputError(message)
    costs = {name.stem: row.cost for row, name in matches if row.cost is not None}
    return BestKnown(path, source, costs, [label for stem, label in labels.items() if stem not in costs])


def _parts_of(name: str) -> tuple[str, ...]:
    """Return the folders and the last part of a name or a path, in lower case and without `.gz`."""
    text = unicodedata.normalize("NFC", name).casefold().removesuffix(".gz")
    return tuple(text.replace("\\", "/").removeprefix("./").split("/"))


def _names_of(item: BatchInput) -> dict[str, bool]:
    """Return the names of an input, without folders, and for each whether it has the ending.

    Line 7 of `more.jsonl` is `more.jsonl:7` and `more-7`, and also has the name that its problem states.
    """
    names = {}
    if not item.name.suffix[1:].isdigit():  # A file that is called `br17.10` is not the instance `br17`.
        names[item.name.stem] = False
    if item.is_line and isinstance(item.data, bytes):
        with suppress(ValueError, KeyError, TypeError, RecursionError):  # A bad line is reported in its turn.
            names[str(json.loads(item.data)["name"])] = False
    names[Path(item.label).name] = True
    return names


def _refuse_conflicting_rows(rows: list[ListedCost]) -> None:
    """Raise an InputError if two rows give different costs for the same name."""
    first_rows: dict[tuple[str, ...], ListedCost] = {}
    for row in rows:
        if row.cost is not None:
            first = first_rows.setdefault(_parts_of(row.name), row)
            if first.cost != row.cost:
                cause = f"{row.name!r} costs {first.cost} in row {first.line}, but {row.cost} in row {row.line}"
                raise InputError(f"{cause}; delete one of them")


def _closeness(match: Match) -> tuple[int, bool]:
    """Return how well a row fits an input that it names. A row with another folder fits less than one without any."""
    row, name = match
    row_folders = _parts_of(row.name)[:-1]
    shared = len(os.path.commonprefix([row_folders[::-1], name.path[:-1][::-1]]))
    if row_folders and not shared:
        return -1, name.has_ending
    return shared, name.has_ending


def _closest(matches: list[Match]) -> list[Match]:
    """Return the matches in which row and input fit best."""
    best = max(map(_closeness, matches), default=None)
    return [match for match in matches if _closeness(match) == best]


def _match_rows(rows: list[ListedCost], inputs: dict[str, list[InputName]]) -> list[Match]:
    """Return a match for each input that is listed.

    A row counts only for the inputs that it fits best, and an input takes the row that fits it best. A tie that could
    give an input the wrong cost is refused.
    """
    by_input: dict[str, list[Match]] = defaultdict(list)
    for row in rows:
        for match in _closest([Match(row, name) for name in inputs.get(_parts_of(row.name)[-1], [])]):
            by_input[match.name.stem].append(match)
    chosen = [_choose_row(_closest(matches)) for matches in by_input.values()]
    first_names: dict[ListedCost, InputName] = {}
    for row, name in chosen:
        first = first_names.setdefault(row, name)
        if first.path != name.path and row.cost is not None:
            cause = f"{row.name!r} in row {row.line} could be {first.label} or {name.label}"
            raise InputError(f"{cause}; add the folder or the ending to that name")
    return chosen


def _choose_row(ties: list[Match]) -> Match:
    """Return one of the matches that fit an input equally well. Raise an InputError if their costs differ."""
    first, *others = [match for match in ties if match.row.cost is not None] or ties
    for row, name in others:
        if row.cost != first.row.cost:
            rows = f"{first.row.name!r} in row {first.row.line} or {row.name!r} in row {row.line}"
            raise InputError(f"{name.label} could be {rows}, whose costs differ; delete one of them")
    return first
