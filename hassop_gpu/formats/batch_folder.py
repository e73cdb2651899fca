"""A batch's output folder: a result for each input, what tells whether it is still current, and the summary.

A result or a summary that a run would lose is first copied into the folder `earlier`.
"""

import csv
import hashlib
import json
import os
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..result import FORMAT_VERSION, Result
from .batch_inputs import Input
from .output import as_text, atomic, check_writable, keep_earlier, without_controls

FROM_RESULT = (
    "name",
    "cost",
    "lower_bound",
    "gap",
    "optimal",
    "stop_reason",
    "iterations",
    "solutions",
    "seconds",
    "backend",
)
COLUMNS = ("input", "status", "result", *FROM_RESULT, "error", "warnings")
CUT_SHORT = ("interrupted", "device_failure")


def _head(path: Path) -> bytes | None:
    """None if there is nothing there."""
    try:
        with path.open("rb") as file:
            return file.read(200)
    except OSError:
        return b"?" if os.path.lexists(path) else None


def _is_summary(path: Path) -> bool:
    return (_head(path) or b"").startswith(",".join(COLUMNS[: COLUMNS.index("error")]).encode())


def _is_result(path: Path) -> bool:
    """A whole one, or the beginning of one that a failing disk has cut short."""
    head, usual = _head(path) or b"", f'{{"version": {FORMAT_VERSION}, "name": '.encode()
    if not (head and head.startswith(usual[: len(head)])):
        return False
    try:
        return "fingerprint" in json.loads(path.read_bytes())
    except ValueError:
        return len(head) <= len(usual) or b'", "cost": ' in path.read_bytes()


def _would_be_lost(path: Path, new: dict[str, Any]) -> bool:
    """Return whether the path holds a result for another input or other options, or a cheaper one than the new."""
    try:
        old = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return False
    if old["fingerprint"] != new["fingerprint"]:
        return True
    return bool(old.get("feasible", True) and (old["cost"] < new["cost"] or not new.get("feasible", True)))


class Folder:
    def __init__(self, path: Path, settings: bytes, force: bool) -> None:
        """`settings` stands for everything but the input that a result depends on. `force` keeps no earlier work."""
        self._force = force
        self.kept = 0  # the number of results that were copied before they were replaced
        self._path, self._settings = path, hashlib.sha256(settings).digest()
        try:
            path.mkdir(parents=True, exist_ok=True)
            for leftover in path.glob(".*.hassop-part"):
                leftover.unlink()
        except OSError as error:
            raise InputError(f"cannot use {path} as the output folder: {error.strerror}") from None
        self.summary = path / "summary.csv"
        check_writable(self.summary)
        if _head(self.summary) is not None and not _is_summary(self.summary):
            raise InputError(
                f"{self.summary} is not a batch's summary, and would be lost; move it, or use another folder"
            )
        self._rows: dict[int, tuple[Any, ...]] = {}

    def fingerprint(self, item: Input) -> str:
        data = item.data if isinstance(item.data, bytes) else b""
        return hashlib.sha256(self._settings + item.name.suffix.lower().encode() + b"\0" + data).hexdigest()

    def reuse(self, number: int, item: Input, fingerprint: str) -> bool:
        """Whether a whole result for this very input and these options is there. If so, it gets its row."""
        try:
            stored = json.loads((self._path / f"{item.stem}.json").read_bytes())
            current = stored["version"] == FORMAT_VERSION and stored["fingerprint"] == fingerprint and stored["order"]
            if not current or stored["stop_reason"] in CUT_SHORT or not stored.get("feasible", True):
                return False
            self._enter(number, item, "ok", stored)
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return False
        return True

    def obstacle(self, item: Input) -> InputError | None:
        """The error for an input whose result would replace a file that no batch wrote."""
        path = self._path / f"{item.stem}.json"
        if _head(path) is None or _is_result(path):
            return None
        return InputError(f"{path} is not a batch's result, and would be lost; move it, or use another folder")

    def record(self, number: int, item: Input, fingerprint: str, outcome: Result | Exception) -> str:
        """Save what there is of an outcome, and return its status."""
        outcome = self.obstacle(item) or outcome
        result = outcome if isinstance(outcome, Result) else getattr(outcome, "result", None)
        document = None if result is None else result.to_dict() | {"fingerprint": fingerprint}
        if document:
            path = self._path / f"{item.stem}.json"
            if not self._force and _would_be_lost(path, document):
                keep_earlier(path)
                self.kept += 1
            with atomic(path) as file:
                print(json.dumps(document), file=file)
        if isinstance(outcome, Result):
            return self._enter(number, item, "cut short" if outcome.stop_reason in CUT_SHORT else "ok", document)
        return self._enter(number, item, "error", document, str(outcome))

    def leave_out(self, number: int, item: Input) -> None:
        self._enter(number, item, "not solved", None)

    def _enter(self, number: int, item: Input, status: str, document: dict[str, Any] | None, error: str = "") -> str:
        figures = [document[key] if document else "" for key in FROM_RESULT]
        warnings = "; ".join(document.get("warnings", ())) if document else ""
        self._rows[number] = (item.label, status, f"{item.stem}.json" if document else "", *figures, error, warnings)
        return status

    def _leaves_out_results(self) -> bool:
        """Return whether the summary that is there lists a result that the new one will not."""
        listed = {without_controls(as_text(row[COLUMNS.index("result")])) for row in self._rows.values()}
        with self.summary.open(encoding="utf-8", errors="replace", newline="") as file:
            return any(row["result"] and row["result"] not in listed for row in csv.DictReader(file))

    def write_summary(self) -> None:
        if not self._force and self.summary.exists() and (self.kept or self._leaves_out_results()):
            keep_earlier(self.summary)
        with atomic(self.summary) as file:
            writer = csv.writer(file)
            writer.writerow(COLUMNS)
            writer.writerows(
                [without_controls(as_text(cell)) for cell in self._rows[number]] for number in sorted(self._rows)
            )
