"""Writing files so that a reader sees the old content or the new, never a part, and text stays text."""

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
from .source import bare_name

EARLIER = "earlier"
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
MARK = "Written by hassop"  # for the formats whose layout does not show who wrote them
SAMPLE_BYTES = 1 << 14  # from each end of a file

# For each kind of output: its endings, and a pattern that only our own files of that kind match.
Kind = Mapping[str, str]
ORDER: Kind = {
    ".tour": r"\ANAME: .*\nTYPE: TOUR\nCOMMENT: cost ",
    ".json": r'\A\{"version": \d+, "name": ".*?", "cost": [^,]+, "lower_bound": ',
    ".csv": r"\A\ufeff?position,name,step_cost,running_cost\b",
    ".xlsx": rf"{MARK}\Z",  # the archive's comment, which a spreadsheet drops when it saves the user's edits
    ".geojson": r'\A\{"type": "FeatureCollection", .*?"properties": \{"position": 1, "name": .*?, "step_cost": ',
    ".gpx": r'<gpx [^>]*creator="hassop"',
}
PROBLEM: Kind = {
    ".sop": rf"\ANAME: .*\nTYPE: SOP\nCOMMENT: {MARK}",
    ".json": r'\A\{\n  "version": \d+,\n  "name": ".*",\n  "names": \[\S',
}
PICTURE: Kind = dict.fromkeys((".png", ".svg", ".pdf"), MARK)
BENCH_REPORT: Kind = {".json": r'\A\{"version": \d+, "cpu": ".*?", "gpu": '}


def as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a user's text as a formula, by the apostrophe that marks text."""
    return "'" + value if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def without_controls(value: Any) -> Any:
    """Text as it can be shown on a terminal: control characters, but for tabs and line ends, are spelled out."""
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], value) if isinstance(value, str) else value


def in_xml(text: str) -> str:
    """The characters that XML cannot hold are spelled out."""
    return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], text)


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def check_writable(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    if any(source and os.path.realpath(source) == os.path.realpath(path) for source in inputs):
        raise InputError(f"cannot write {path}: it is an input, and would be lost")
    with _temporary(path):
        pass


def keep_earlier(path: Path) -> Path:
    """Copy a result that is about to be replaced into the folder EARLIER beside it, and return the copy's path."""
    folder = path.parent / EARLIER
    try:
        folder.mkdir(exist_ok=True)
        copies = (folder / f"{path.stem}.{number}{path.suffix}" for number in count(1))
        copy = next(each for each in copies if not os.path.lexists(each))
        with path.open("rb") as source, atomic(copy, None) as target:
            shutil.copyfileobj(source, target)
    except OSError as error:
        raise InputError(f"cannot keep the earlier {path} in {folder}: {error.strerror}") from None
    return copy


@contextmanager
def _temporary(path: Path) -> Iterator[Path]:
    """A new file beside the path's target."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{secrets.token_hex(6)}.hassop-part")
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"cannot write {path}: it is {'read-only' if target.is_file() else 'not a regular file'}")
        temporary.touch(exist_ok=False)
        try:
            yield temporary
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def atomic(path: Path, encoding: str | None = "utf-8") -> Iterator[IO[Any]]:
    """Open a file for writing, in binary if `encoding` is None. It takes the path's place when the block ends well."""
    with _temporary(path) as temporary:
        with (
            open(temporary, "w", encoding=encoding, errors="backslashreplace", newline="")
            if encoding
            else open(temporary, "wb") as file
        ):
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            temporary.chmod(path.stat().st_mode & 0o777)
        os.replace(temporary, os.path.realpath(path))


def check_output(path: Path, kind: Kind, inputs: Iterable[Path | None], force: bool) -> None:
    """Raise InputError if the path cannot be written, or if writing it would lose a file that is not of this kind."""
    name = bare_name(path) if kind is PROBLEM else path
    if (pattern := kind.get(name.suffix.lower())) is None:
        packed = ", with or without .gz" if kind is PROBLEM else ""
        raise InputError(f"cannot write {path}: the name must end in {' or '.join(kind)}{packed}")
    check_writable(path, inputs)
    if not force and path.exists() and path.stat().st_size and not re.search(pattern, _ends_of(path)):
        raise InputError(
            f"{path} is not such an output of hassop, and would be lost; use another name, or replace it with --force"
        )


def _ends_of(path: Path) -> str:
    """Return the beginning and the end of a file. The patterns are ASCII, so other bytes need not come out right."""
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
