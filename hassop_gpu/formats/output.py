"""Writing files so that a reader sees the old content or the new, never a part, and text stays text."""

import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import IO, Any

from ..errors import InputError

EARLIER = "earlier"
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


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
