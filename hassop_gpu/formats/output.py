"""Safe writing of output files.

A file is replaced atomically, so a reader sees the old content or the new one and never a part. Only a file that this
program wrote is replaced, unless the user forces it. The user's text is escaped where a spreadsheet, a terminal or an
XML parser would take it for something else.
"""

import gzip
import os
import re
import secrets
import shutil
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import IO, Any

from ..errors import InputError
from .source import name_without_gz

BACKUP_FOLDER = "earlier"
TEMPORARY_ENDING = ".hassop-part"
WRITER_MARK = "Written by hassop"  # This goes into the formats whose layout does not show who wrote them.
SAMPLE_BYTES = 1 << 14  # To recognise a file, this much is read from each of its ends.

# A kind of output maps each of its file endings to a pattern that only this program's files of that kind match.
OutputKind = Mapping[str, str]
ORDER: OutputKind = {
    ".tour": r"\ANAME: .*\nTYPE: TOUR\nCOMMENT: cost ",
    ".json": r'\A\{"version": \d+, "name": ".*?", "cost": [^,]+, "lower_bound": ',
    ".csv": r"\A\ufeff?position,name,step_cost,running_cost\b",
    ".xlsx": rf"{WRITER_MARK}\Z",  # A spreadsheet drops this archive comment when it saves the user's edits.
    ".geojson": r'\A\{"type": "FeatureCollection", .*?"properties": \{"position": 1, "name": .*?, "step_cost": ',
    ".gpx": r'<gpx [^>]*creator="hassop"',
}
PROBLEM: OutputKind = {
    ".sop": rf"\ANAME: .*\nTYPE: SOP\nCOMMENT: {WRITER_MARK}",
    ".json": r'\A\{\n  "version": \d+,\n  "name": ".*",\n  "names": \[\S',
}
PICTURE: OutputKind = dict.fromkeys((".png", ".svg", ".pdf"), WRITER_MARK)
BENCH_REPORT: OutputKind = {".json": r'\A\{"version": \d+, "cpu": ".*?", "gpu": '}

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def escape_formula(value: Any) -> Any:
    """Put an apostrophe in front of text that a spreadsheet would run as a formula. Return other values unchanged."""
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def unescape_formula(cell: str) -> str:
    """Remove the apostrophe that `escape_formula` adds."""
    if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS):
        return cell[1:]
    return cell


def escape_controls(value: Any) -> Any:
    """Escape the control characters in text, except tabs and line ends. Return other values unchanged."""
    if isinstance(value, str):
        return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], value)
    return value


def escape_for_xml(text: str) -> str:
    """Escape the characters that XML cannot hold."""
    return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], text)


@contextmanager
def atomic(path: Path, encoding: str | None = "utf-8") -> Iterator[IO[Any]]:
    """Open a temporary file that replaces `path` if the block ends without an error.

    The file is binary if `encoding` is None. It takes over the permissions of the file that it replaces.
    """
    with _temporary_beside(path) as temporary:
        with _open_for_writing(temporary, encoding) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            temporary.chmod(path.stat().st_mode & 0o777)
        os.replace(temporary, os.path.realpath(path))


def has_content(path: Path) -> bool:
    """Return whether a file that is not empty is at the path."""
    return path.exists() and path.stat().st_size > 0


def check_writable(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Raise an InputError if the path cannot be written, or is one of the inputs."""
    if any(source and os.path.realpath(source) == os.path.realpath(path) for source in inputs):
        raise InputError(f"cannot write {path}: it is an input, and would be lost")
    with _temporary_beside(path):
        pass


def check_output(path: Path, kind: OutputKind, inputs: Iterable[Path | None], force: bool) -> None:
    """Raise an InputError if the path cannot be written, or holds a file that is not an output of this kind."""
    may_be_gzipped = kind is PROBLEM
    name = name_without_gz(path) if may_be_gzipped else path
    pattern = kind.get(name.suffix.lower())
    if pattern is None:
        endings = " or ".join(kind)
        if may_be_gzipped:
            endings += ", with or without .gz"
        raise InputError(f"cannot write {path}: the name must end in {endings}")
    check_writable(path, inputs)
    if not force and has_content(path) and not re.search(pattern, _read_ends(path)):
        raise InputError(
            f"{path} is not such an output of hassop, and would be lost; use another name, or replace it with --force"
        )


def back_up(path: Path) -> Path:
    """Copy a file that is about to be replaced into the backup folder beside it, and return the copy's path."""
    folder = path.parent / BACKUP_FOLDER
    try:
        folder.mkdir(exist_ok=True)
        candidates = (folder / f"{path.stem}.{number}{path.suffix}" for number in count(1))
        copy = next(candidate for candidate in candidates if not os.path.lexists(candidate))
        with path.open("rb") as source, atomic(copy, None) as target:
            shutil.copyfileobj(source, target)
    except OSError as error:
        raise InputError(f"cannot keep the earlier {path} in {folder}: {error.strerror}") from None
    return copy


def _open_for_writing(path: Path, encoding: str | None) -> IO[Any]:
    if encoding is None:
        return path.open("wb")
    return path.open("w", encoding=encoding, errors="backslashreplace", newline="")


@contextmanager
def _temporary_beside(path: Path) -> Iterator[Path]:
    """Create an empty file in the folder of the path's target, and remove it afterwards if it is still there.

    An OSError, here or in the block, becomes an InputError that names the path.
    """
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{secrets.token_hex(6)}{TEMPORARY_ENDING}")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        temporary.touch(exist_ok=False)
        try:
            yield temporary
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _read_ends(path: Path) -> str:
    """Return the beginning and the end of a file. The patterns are ASCII, so other bytes need not be decoded right."""
    try:
        with path.open("rb") as file:
            if path.suffix.lower() == ".gz":
                data = gzip.GzipFile(fileobj=file).read(SAMPLE_BYTES)
            else:
                data = file.read(SAMPLE_BYTES)
                file.seek(max(path.stat().st_size - SAMPLE_BYTES, len(data)))
                data += file.read()
    except (OSError, EOFError, zlib.error):
        return ""
    return data.decode(errors="replace")
