"""The one place where files become text: gzip, byte-order marks, code pages and line ends."""

import codecs
import gzip
import logging
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ..errors import InputError

log = logging.getLogger("hassop_gpu")

MAX_BYTES = 1 << 32
FREE_BYTES = 1 << 25  # a compressed file may unpack to this, or to MAX_RATIO times its size
MAX_RATIO = 150
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Put a file or line in front of the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def bare_name(path: Path) -> Path:
    """The file's name without `.gz`."""
    return Path(path.stem if path.suffix.lower() == ".gz" else path.name)


def check_expansion(packed: int, unpacked: int) -> None:
    if unpacked > min(MAX_BYTES, max(FREE_BYTES, MAX_RATIO * packed)):
        raise InputError(
            f"its {packed:,} bytes unpack to more than {MAX_RATIO} times as many; if that is right, unpack it first"
        )


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            if size > MAX_BYTES:
                raise InputError(f"the file has {size:,} bytes, more than the limit of {MAX_BYTES:,}")
            if path.is_char_device() and not file.isatty():
                raise InputError("this is a device, not a file")
            data = _unpack(file, size) if file.peek(2)[:2] == b"\x1f\x8b" and file.seekable() else file.read()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged or cut short ({error})") from None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    if data.startswith(b"version https://git-lfs"):
        raise InputError("this is a Git LFS pointer, not the data; fetch the file with `git lfs pull`")
    return data


def _unpack(file: IO[bytes], size: int) -> bytes:
    """Measure first, so that a bomb is refused before any of it is kept."""
    with gzip.open(file) as stream:
        unpacked = 0
        while chunk := stream.read(1 << 20):
            unpacked += len(chunk)
            check_expansion(size, unpacked)
        stream.seek(0)
        return stream.read()


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends. Bytes that are neither marked nor UTF-8 are read as Windows-1252, with a warning."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data[:256])
    try:
        text = data.decode(marked or encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if marked or encoding or re.search(b"[\x81\x8d\x8f\x90\x9d\x00]", data):
            expected = marked or encoding or "UTF-8 or Windows-1252"
            raise InputError(f"line {line} is not {expected} text; save it as UTF-8, or give its encoding") from None
        text = data.decode("cp1252")
        sample = data[max(error.start - 8, 0) : error.start + 8].decode("cp1252")
        log.warning(
            "line %d is not UTF-8, and is read as Windows-1252 (%r); if that is wrong, give the encoding", line, sample
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError("this is not a text file")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if 4 * abs(even - odd) <= len(head):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
