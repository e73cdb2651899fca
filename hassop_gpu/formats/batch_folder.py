"""The output folder of a batch, which holds a result for each input and a summary of all.

Each result stores a fingerprint of its input and of the options. A batch resumes by solving only the inputs whose
result is missing, incomplete or has another fingerprint. A result or a summary that a run would lose is backed up
first.
"""

import csv
import hashlib
import json
import os
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..result import FORMAT_VERSION, Result
from .batch_inputs import BatchInput
from .output import TEMPORARY_ENDING, atomic, back_up, check_writable, escape_controls, escape_formula

RESULT_COLUMNS = (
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
LEADING_COLUMNS = ("input", "status", "result", *RESULT_COLUMNS)  # The summaries of all releases begin with these.
COLUMNS = (*LEADING_COLUMNS, "error", "warnings")
INCOMPLETE_STOP_REASONS = ("interrupted", "device_failure")
HEAD_BYTES = 200


class BatchFolder:
    """Saves the results of a batch as they arrive, and collects the rows of its summary.

    The methods take an input's `number`, which is its position in the batch and in the summary.
    """

    def __init__(self, path: Path, settings: bytes, force: bool) -> None:
        """Create the folder if it is missing, and check that the summary can be written.

        `settings` encodes everything that a result depends on, apart from its input. With `force`, nothing is backed
        up.
        """
        self.summary = path / "summary.csv"
        self.backups = 0  # This counts the results that were backed up before they were replaced.
        self._path = path
        self._settings_digest = hashlib.sha256(settings).digest()
        self._force = force
        self._rows: dict[int, tuple[Any, ...]] = {}
        try:
            path.mkdir(parents=True, exist_ok=True)
            for leftover in path.glob(f".*{TEMPORARY_ENDING}"):
                leftover.unlink()
        except OSError as error:
            raise InputError(f"cannot use {path} as the output folder: {error.strerror}") from None
        check_writable(self.summary)
        if os.path.lexists(self.summary) and not _is_summary(self.summary):
            raise InputError(
                f"{self.summary} is not a batch's summary, and would be lost; move it, or use another folder"
            )

    def fingerprint(self, item: BatchInput) -> str:
        """Return a hash of the settings, the input's format and its data."""
        data = item.data if isinstance(item.data, bytes) else b""
        return hashlib.sha256(self._settings_digest + item.name.suffix.lower().encode() + b"\0" + data).hexdigest()

    def reuse(self, number: int, item: BatchInput, fingerprint: str) -> bool:
        """Add the input's stored result to the summary if it is current and complete. Return whether it was."""
        try:
            stored = json.loads(self._result_path(item).read_bytes())
            is_current = stored["version"] == FORMAT_VERSION and stored["fingerprint"] == fingerprint
            is_complete = stored["order"] and stored["stop_reason"] not in INCOMPLETE_STOP_REASONS
            if not (is_current and is_complete and _is_feasible(stored)):
                return False
            self._add_row(number, item, "ok", stored)
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return False
        return True

    def conflict(self, item: BatchInput) -> InputError | None:
        """Return an error if the input's result would replace a file that no batch wrote, or else None."""
        path = self._result_path(item)
        if not os.path.lexists(path) or _is_result(path):
            return None
        return InputError(f"{path} is not a batch's result, and would be lost; move it, or use another folder")

    def record(self, number: int, item: BatchInput, fingerprint: str, outcome: Result | Exception) -> str:
        """Save a result, or the best order that an error carries. Add it to the summary, and return its status."""
        outcome = self.conflict(item) or outcome
        if isinstance(outcome, Result):
            status = "cut short" if outcome.stop_reason in INCOMPLETE_STOP_REASONS else "ok"
            self._add_row(number, item, status, self._save(item, fingerprint, outcome))
            return status
        result = getattr(outcome, "result", None)
        document = None if result is None else self._save(item, fingerprint, result)
        self._add_row(number, item, "error", document, str(outcome))
        return "error"

    def record_unsolved(self, number: int, item: BatchInput) -> None:
        self._add_row(number, item, "not solved", None)

    def write_summary(self) -> None:
        """Write the summary. Back up the old one first if it lists results that have been replaced or left out."""
        if not self._force and self.summary.exists() and (self.backups or self._summary_lists_other_results()):
            back_up(self.summary)
        with atomic(self.summary) as file:
            writer = csv.writer(file)
            writer.writerow(COLUMNS)
            for number in sorted(self._rows):
                writer.writerow(map(_escape, self._rows[number]))

    def _result_path(self, item: BatchInput) -> Path:
        return self._path / f"{item.stem}.json"

    def _save(self, item: BatchInput, fingerprint: str, result: Result) -> dict[str, Any]:
        """Write a result to its file, and return the document that was written."""
        document = result.to_dict() | {"fingerprint": fingerprint}
        path = self._result_path(item)
        if not self._force and _is_worth_keeping(path, document):
            back_up(path)
            self.backups += 1
        with atomic(path) as file:
            print(json.dumps(document), file=file)
        return document

    def _add_row(
        self, number: int, item: BatchInput, status: str, document: dict[str, Any] | None, error: str = ""
    ) -> None:
        row = {"input": item.label, "status": status, "error": error}
        if document:
            row |= {column: document[column] for column in RESULT_COLUMNS}
            row["result"] = self._result_path(item).name
            row["warnings"] = "; ".join(document.get("warnings", ()))
        self._rows[number] = tuple(row.get(column, "") for column in COLUMNS)

    def _summary_lists_other_results(self) -> bool:
        """Return whether the old summary lists a result that the new one will not."""
        listed = {_escape(row[COLUMNS.index("result")]) for row in self._rows.values()}
        with self.summary.open(encoding="utf-8", errors="replace", newline="") as file:
            return any(row["result"] and row["result"] not in listed for row in csv.DictReader(file))


def _escape(cell: Any) -> Any:
    return escape_controls(escape_formula(cell))


def _read_head(path: Path) -> bytes:
    """Return the first bytes of a file, or no bytes if it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(HEAD_BYTES)
    except OSError:
        return b""


def _is_summary(path: Path) -> bool:
    return _read_head(path).startswith(",".join(LEADING_COLUMNS).encode())


def _is_result(path: Path) -> bool:
    """Return whether the file is a batch's result, or the beginning of one that a failing disk has cut short."""
    head = _read_head(path)
    opening = f'{{"version": {FORMAT_VERSION}, "name": '.encode()
    if not head or not head.startswith(opening[: len(head)]):
        return False
    try:
        return "fingerprint" in json.loads(path.read_bytes())
    except ValueError:
        return len(head) <= len(opening) or b'", "cost": ' in path.read_bytes()


def _is_feasible(document: dict[str, Any]) -> bool:
    """Return whether a stored result is feasible. Older releases wrote the key only for problems with times."""
    return bool(document.get("feasible", True))


def _is_worth_keeping(path: Path, new: dict[str, Any]) -> bool:
    """Return whether the path holds a result for another input or other options, or a better one than the new."""
    try:
        old = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return False
    if old["fingerprint"] != new["fingerprint"]:
        return True
    return _is_feasible(old) and (old["cost"] < new["cost"] or not _is_feasible(new))
