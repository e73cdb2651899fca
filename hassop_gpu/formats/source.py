"""Reading a file's bytes and decoding them. This is the one place that handles gzip, encodings and line ends."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ..errors import InputError

MAX_BYTES = 1 << 32
# A compressed file may unpack to `MIN_UNPACK_LIMIT`, or to `MAX_COMPRESSION_RATIO` times its size if that is more.
MIN_UNPACK_LIMIT = 1 << 25
MAX_COMPRESSION_RATIO = 150
DEFAULT_ENCODINGS = ("utf-8", "windows-1252")
_GZIP_SIGNATURE = b"\x1f\x8b"


@contextmanager
def errors_prefixed(place: object) -> Iterator[None]:
    """Put a file or a line in front of the message of any InputError that is raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def name_without_gz(path: Path) -> Path:
    """Return a file's name without its folder and without `.gz`."""
    return Path(path.stem if path.suffix.lower() == ".gz" else path.name)


def check_expansion(packed: int, unpacked: int) -> None:
    """Refuse compressed data that would unpack to too many bytes."""
    if unpacked > min(MAX_BYTES, max(MIN_UNPACK_LIMIT, MAX_COMPRESSION_RATIO * packed)):
        raise InputError(
            f"its {packed:,} bytes unpack to more than {MAX_COMPRESSION_RATIO} times as many; "
            "if that is right, unpack it first"
        )


def read_bytes(path: Path) -> bytes:
    """Return a file's content, unpacked if it is gzipped. Raise an InputError for any failure."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            if size > MAX_BYTES:
                raise InputError(f"the file has {size:,} bytes, more than the limit of {MAX_BYTES:,}")
            if path.is_char_device() and not file.isatty():
                raise InputError("this is a device, not a file")
            is_gzipped = file.peek(2).startswith(_GZIP_SIGNATURE) and file.seekable()
            data = _unpack(file, size) if is_gzipped else file.read()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged or cut short ({error})") from None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    if data.startswith(b"version https://git-lfs"):
        raise InputError("this is a Git LFS pointer, not the data; fetch the file with `git lfs pull`")
    return data


def _unpack(file: IO[bytes], size: int) -> bytes:
    """Return the content of a gzip file. It is measured first, so that too large a one is refused before it is kept."""
    with gzip.open(file) as stream:
        unpacked = 0
        while chunk := stream.read(1 << 20):
            unpacked += len(chunk)
            check_expansion(size, unpacked)
        stream.seek(0)
        return stream.read()


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return the text, with "\\n" for each line end. A byte-order mark overrules the `encoding`."""
    from bs4 import UnicodeDammit

    if len(data) < 5 and not data.strip(b"\xef\xbb\xbf\xfe\xff\x00"):  # It has at most a byte-order mark.
        raise InputError("the file is empty")
    try:
        expected = [codecs.lookup(encoding).name] if encoding else list(DEFAULT_ENCODINGS)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    decoded = UnicodeDammit(data, user_encodings=expected)
    text = (decoded.unicode_markup or "").lstrip("\ufeff").rstrip("\x1a\x00")  # DOS ends a text with \x1a.
    is_guess = decoded.original_encoding not in (*expected, decoded.detector.sniffed_encoding)
    if is_guess or decoded.contains_replacement_characters or "\x00" in text:
        raise InputError(f"this is not {' or '.join(expected)} text; save it as UTF-8, or name its --encoding")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def text_stream(stream: Any) -> IO[str]:
    """Return a stream as text, for a file that is too long to decode whole. Bytes that do not fit are escaped."""
    from bs4.dammit import EncodingDetector

    head = stream.peek(4)[:4]
    rest, encoding = EncodingDetector.strip_byte_order_mark(head)
    stream.read(len(head) - len(rest))
    return io.TextIOWrapper(stream, encoding or "utf-8", "surrogateescape")
