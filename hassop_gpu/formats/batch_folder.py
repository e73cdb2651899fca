"""The output folder of a batch, which holds a result for each run, a summary of all, and a table of the instances.

Each result stores a fingerprint of its input and of the options. A batch resumes by solving only the runs whose
result is missing, incomplete or has another fingerprint. A result or a summary that a run would lose is backed up
first.
"""

import csv
import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..result import FORMAT_VERSION, Result
from .batch_inputs import BatchInput, BatchRun
from .batch_statistics import GAP_COLUMNS, INSTANCE_COLUMNS, InstanceRow, InstanceStatistics
from .best_known import BestKnown, gap_to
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
COLUMNS = (*LEADING_COLUMNS, "error", "warnings", "seed")
BEST_KNOWN_COLUMNS = ("best_known", "gap_to_best_known")
INCOMPLETE_STOP_REASONS = ("interrupted", "device_failure")
HEAD_BYTES = 200


class BatchFolder:
    """Saves the results of a batch as they arrive, and collects the rows of its tables."""

    def __init__(self, path: Path, settings: bytes, force: bool, has_seeds: bool, best_known: BestKnown | None) -> None:
        """Create the folder if it is missing, and check that the tables can be written.

        `settings` encodes everything that a result depends on, apart from its input and a run's own seed. With `force`,
        nothing is backed up. The table of instances is written if the batch `has_seeds` or `best_known` costs.
        """
        self.summary = path / "summary.csv"
        self.instances = path / "instances.csv"
        self.backups = 0  # This counts the results that were backed up before they were replaced.
        self._path = path
        self._settings_digest = hashlib.sha256(settings).digest()
        self._force = force
        self._best_known = best_known
        self._columns = (*COLUMNS, *BEST_KNOWN_COLUMNS) if best_known else COLUMNS
        self._rows: dict[int, tuple[Any, ...]] = {}
        self._statistics = InstanceStatistics() if has_seeds or best_known else None
        try:
            path.mkdir(parents=True, exist_ok=True)
            for leftover in path.glob(f".*{TEMPORARY_ENDING}"):
                leftover.unlink()
        except OSError as error:
            raise InputError(f"cannot use {path} as the output folder: {error.strerror}") from None
        self._check_table(self.summary, LEADING_COLUMNS)
        if self._statistics:
            self._check_table(self.instances, INSTANCE_COLUMNS)

    def fingerprints(self, item: BatchInput, seeds: Sequence[int | None]) -> list[str]:
        """Return a hash for each seed, of the settings, the input's format, its data and the seed if it is not None."""
        data = item.data if isinstance(item.data, bytes) else b""
        common = hashlib.sha256(self._settings_digest + item.name.suffix.lower().encode() + b"\0" + data).hexdigest()
        return [common if seed is None else hashlib.sha256(f"{common} {seed}".encode()).hexdigest() for seed in seeds]

    def reuse(self, run: BatchRun, fingerprint: str) -> bool:
        """Add the run's stored result to the summary if it is current and complete. Return whether it was."""
        try:
            stored = json.loads((self._path / run.result_name).read_bytes())
            is_current = stored["version"] == FORMAT_VERSION and stored["fingerprint"] == fingerprint
            is_complete = stored["order"] and stored["stop_reason"] not in INCOMPLETE_STOP_REASONS
            if not (is_current and is_complete and _is_feasible(stored)):
                return False
            self._add_row(run, "ok", stored)
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return False
        return True

    def conflict(self, run: BatchRun) -> InputError | None:
        """Return an error if the run's result would replace a file that no batch wrote, or else None."""
        path = self._path / run.result_name
        if not os.path.lexists(path) or _is_result(path):
            return None
        return InputError(f"{path} is not a batch's result, and would be lost; move it, or use another folder")

    def record(self, run: BatchRun, fingerprint: str, outcome: Result | Exception) -> str:
        """Save a result, or the best order that an error carries. Add it to the summary, and return its status."""
        outcome = self.conflict(run) or outcome
        if isinstance(outcome, Result):
            status = "cut short" if outcome.stop_reason in INCOMPLETE_STOP_REASONS else "ok"
            self._add_row(run, status, self._save(run, fingerprint, outcome))
            return status
        result = getattr(outcome, "result", None)
        document = None if result is None else self._save(run, fingerprint, result)
        self._add_row(run, "error", document, str(outcome))
        return "error"

    def record_unsolved(self, run: BatchRun) -> None:
        self._add_row(run, "not solved", None)

    def write_tables(self) -> list[InstanceRow]:
        """Write the summary and the table of instances. Return the rows of the latter, or none if it is not wanted.

        The old tables are backed up first if the summary lists results that have been replaced or left out. An old
        table of instances that is not wanted is backed up and removed. The summary is written last, so that a kill
        cannot leave it beside an older table.
        """
        is_superseded = self.summary.exists() and (self.backups or self._summary_lists_other_results())
        has_old_instances = _has_columns(self.instances, INSTANCE_COLUMNS)
        if not self._force:
            if is_superseded:
                back_up(self.summary)
            if has_old_instances and (is_superseded or not self._statistics):
                back_up(self.instances)
        instance_rows = []
        if self._statistics:
            instance_rows = self._statistics.rows()
            columns = (*INSTANCE_COLUMNS, *GAP_COLUMNS) if self._best_known else INSTANCE_COLUMNS
            _write_table(self.instances, columns, (map(row.get, columns) for row in instance_rows))
        elif has_old_instances:
            self.instances.unlink()
        _write_table(self.summary, self._columns, (self._rows[number] for number in sorted(self._rows)))
        return instance_rows

    def _check_table(self, path: Path, leading_columns: Sequence[str]) -> None:
        """Raise an InputError if a table cannot be written, or would replace a file of the user's."""
        check_writable(path, [self._best_known.path] if self._best_known else [])
        if os.path.lexists(path) and not _has_columns(path, leading_columns):
            raise InputError(f"{path} is not a batch's summary, and would be lost; move it, or use another folder")

    def _save(self, run: BatchRun, fingerprint: str, result: Result) -> dict[str, Any]:
        """Write a result to its file, and return the document that was written."""
        document = result.to_dict() | {"fingerprint": fingerprint}
        path = self._path / run.result_name
        if not self._force and _is_worth_keeping(path, document):
            back_up(path)
            self.backups += 1
        with atomic(path) as file:
            print(json.dumps(document), file=file)
        return document

    def _add_row(self, run: BatchRun, status: str, document: dict[str, Any] | None, error: str = "") -> None:
        best_known = self._best_known.costs.get(run.item.stem) if self._best_known else None
        row = {"input": run.item.label, "status": status, "error": error, "seed": run.seed, "best_known": best_known}
        if document:
            row |= {column: document[column] for column in (*RESULT_COLUMNS, "seed")}
            row["result"] = run.result_name
            row["warnings"] = "; ".join(document.get("warnings", ()))
            if best_known is not None and _is_feasible(document):
                row["gap_to_best_known"] = gap_to(best_known, document["cost"])
        if self._statistics:
            self._statistics.add(run, status, document, best_known)
        self._rows[run.number] = tuple(row.get(column, "") for column in self._columns)

    def _summary_lists_other_results(self) -> bool:
        """Return whether the old summary lists a result that the new one will not."""
        listed = {_escape(row[COLUMNS.index("result")]) for row in self._rows.values()}
        with self.summary.open(encoding="utf-8", errors="replace", newline="") as file:
            return any(row["result"] and row["result"] not in listed for row in csv.DictReader(file))


def _write_table(path: Path, columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write a CSV file atomically. A cell that is None is left blank."""
    with atomic(path) as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows(map(_escape, row) for row in rows)


def _escape(cell: Any) -> Any:
    return escape_controls(escape_formula(cell))


def _read_head(path: Path) -> bytes:
    """Return the first bytes of a file, or no bytes if it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(HEAD_BYTES)
    except OSError:
        return b""


def _has_columns(path: Path, leading_columns: Sequence[str]) -> bool:
    """Return whether the file is a table that begins with these columns, and so was written by a batch."""
    return path.is_file() and _read_head(path).startswith(",".join(leading_columns).encode())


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
