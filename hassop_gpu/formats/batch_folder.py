"""A batch's output folder: a result for each input, what tells whether it is still current, and the summary."""

import csv
import hashlib
import json
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..result import FORMAT_VERSION, Result
from .batch_inputs import Input
from .output import as_text, atomic, check_writable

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
COLUMNS = ("input", "status", "result", *FROM_RESULT, "error")
CUT_SHORT = ("interrupted", "device_failure")


class Folder:
    def __init__(self, path: Path, settings: bytes) -> None:
        """`settings` stands for everything but the input that a result depends on."""
        self._path, self._settings = path, hashlib.sha256(settings).digest()
        try:
            path.mkdir(parents=True, exist_ok=True)
            for leftover in path.glob(".*.hassop-part"):
                leftover.unlink()
        except OSError as error:
            raise InputError(f"cannot use {path} as the output folder: {error.strerror}") from None
        self.summary = path / "summary.csv"
        check_writable(self.summary)
        self._rows: dict[int, tuple[Any, ...]] = {}

    def fingerprint(self, item: Input) -> str:
        data = item.data if isinstance(item.data, bytes) else b""
        return hashlib.sha256(self._settings + item.name.suffix.lower().encode() + b"\0" + data).hexdigest()

    def reuse(self, number: int, item: Input, fingerprint: str) -> bool:
        """Whether a whole result for this very input and these options is there. If so, it gets its row."""
        try:
            stored = json.loads((self._path / f"{item.stem}.json").read_bytes())
            current = stored["version"] == FORMAT_VERSION and stored["fingerprint"] == fingerprint and stored["order"]
            if not current or stored["stop_reason"] in CUT_SHORT:
                return False
            self._enter(number, item, "ok", stored)
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return False
        return True

    def record(self, number: int, item: Input, fingerprint: str, outcome: Result | Exception) -> str:
        """Save what there is of an outcome, and return its status."""
        result = outcome if isinstance(outcome, Result) else getattr(outcome, "result", None)
        document = None if result is None else result.to_dict() | {"fingerprint": fingerprint}
        if document:
            with atomic(self._path / f"{item.stem}.json") as file:
                print(json.dumps(document), file=file)
        if isinstance(outcome, Result):
            return self._enter(number, item, "cut short" if outcome.stop_reason in CUT_SHORT else "ok", document)
        return self._enter(number, item, "error", document, str(outcome))

    def leave_out(self, number: int, item: Input) -> None:
        self._enter(number, item, "not solved", None)

    def _enter(self, number: int, item: Input, status: str, document: dict[str, Any] | None, error: str = "") -> str:
        figures = [document[key] if document else "" for key in FROM_RESULT]
        self._rows[number] = (item.label, status, f"{item.stem}.json" if document else "", *figures, error)
        return status

    def write_summary(self) -> None:
        with atomic(self.summary) as file:
            writer = csv.writer(file)
            writer.writerow(COLUMNS)
            writer.writerows(map(as_text, self._rows[number]) for number in sorted(self._rows))
