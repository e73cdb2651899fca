"""`read`: any supported file as a Problem."""

import logging
import os
import re
import unicodedata
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.names import Names
from ..model.problem import Problem, problem_of, rules_of
from ..model.rules import Rules
from . import cells, json_problem, tables, tsplib
from .draft import Draft
from .source import bare_name, blaming, decode, read_bytes

log = logging.getLogger("hassop_gpu")
PathLike = str | os.PathLike[str]
TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")
MATRICES = (".sop", ".atsp", ".tsp")


def read(
    path: PathLike,
    *,
    before: PathLike | Iterable[Any] | None = None,
    start: Hashable | None = None,
    end: Hashable | None = None,
    round_trip: bool | None = None,
    metric: str | None = None,
    encoding: str | None = None,
) -> Problem:
    """Read a TSPLIB, CSV, .xlsx or JSON file, which may be gzipped.

    Args:
        before: More rules: a table with two columns, or pairs of names.
        start, end, round_trip, metric: Replace what the file says, or its format's default.
        encoding: Of text that is neither Unicode nor Windows-1252.

    Raises:
        InputError: With the file, the place in it and the cause.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read needs a file's path, not {type(path).__name__}")
    with blaming(os.fspath(path)):
        draft = draft_of(read_bytes(Path(path)), bare_name(Path(path)), encoding)
    return finish(draft, os.fspath(path), before, start, end, round_trip, metric, encoding)


def draft_of(data: bytes, name: Path, encoding: str | None) -> Draft:
    """The content decides the format where it can, and the file's ending otherwise."""
    suffix = name.suffix.lower()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        draft = tables.parse(cells.load(data, encoding))
    else:
        text = decode(data, encoding)
        del data
        if suffix == ".json" or (suffix not in TABLES and re.match(r"\s*[{\[]", text)):
            draft = json_problem.parse(text)
        elif (
            suffix in MATRICES
            or tsplib.has_header(text)
            or (suffix not in TABLES and re.fullmatch(r"[-+.\d\s]+(EOF\s*)?", text[:4096]))
        ):
            draft = tsplib.parse(text)
        else:
            draft = tables.parse(cells.from_text(text))
    draft.name = draft.name or name.stem
    return draft


def finish(
    draft: Draft,
    origin: str,
    before: PathLike | Iterable[Any] | None = None,
    start: Hashable | None = None,
    end: Hashable | None = None,
    round_trip: bool | None = None,
    metric: str | None = None,
    encoding: str | None = None,
) -> Problem:
    """Check a draft from the file `origin`, with `read`'s additions."""
    with blaming(origin):
        if metric is not None and (draft.costs is not None or draft.metric.startswith("tsplib")):
            raise InputError("a metric applies to a list of points, and this file gives costs")
        draft.metric = metric or draft.metric
        plain = draft.unconstrained()
        rules = draft.rules or Rules.from_pairs(draft.before, plain.names)
    typed = TypedNames(plain.names)
    if isinstance(before, str | os.PathLike):
        rules_file, origin = Path(before), f"{origin} with {os.fspath(before)}"
        with blaming(os.fspath(before)):
            before = tables.rules(cells.load(read_bytes(rules_file) or b",", encoding), typed.is_known, typed.find)
        if not before:
            log.warning("%s holds no rules", rules_file)
    with blaming(origin):
        rules |= rules_of(before, plain.names)
        first = draft.start if start is None else typed.find(start, "start")
        last = draft.end if end is None else typed.find(end, "end")
        named = plain.constrained(rules, first, last, draft.round_trip if round_trip is None else round_trip)
    return problem_of(named, draft.name)


class TypedNames:
    """Finds names by how they are typed: in a text file or on a command line, job 7 is "7"."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._typed = {unicodedata.normalize("NFC", str(name)): name for name in names.all}

    def is_known(self, text: str) -> bool:
        return unicodedata.normalize("NFC", text) in self._typed

    def find(self, text: Any, where: str) -> Any:
        if text not in self._names and self.is_known(str(text)):
            return self._typed[unicodedata.normalize("NFC", str(text))]
        return self._names.all[self._names.job(text, where)]
