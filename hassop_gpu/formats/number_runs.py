"""A fast parser for long runs of numbers that are separated by white space, such as a TSPLIB matrix."""

import re

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.tables.numbers import NUMBER, parse_number

CHUNK_LENGTH = 1 << 18  # The text is parsed in chunks of about this many characters, which limits the memory.
_INTEGER_LIMIT = 10**18  # NumPy clips an integer that does not fit, so a value from this size on may be wrong.
_TO_SPACES = bytes.maketrans(b"\t\n", b"  ")
_SPACE = re.compile(r"\s")


def parse(text: str, start: int, stop: int) -> Array:
    """Return the numbers in `text[start:stop]`, as int64 if they all are integers that fit, or else as float64."""
    chunks = [np.zeros(0, np.int64)]
    while start < stop:
        space = _SPACE.search(text, min(start + CHUNK_LENGTH, stop), stop)
        end = space.start() if space else stop
        integers = _parse_integers(text[start:end])
        chunks.append(_parse_any_numbers(text, start, end) if integers is None else integers)
        start = end
    return np.concatenate(chunks)


def _parse_integers(chunk: str) -> Array | None:
    """Return the integers in a chunk by NumPy's fast parser, or None unless each token is an integer that fits."""
    data = f" {chunk} ".encode().translate(_TO_SPACES)
    if data.translate(None, b"0123456789- ") or data.isspace():
        return None
    # NumPy would accept "1-2" and "- 2", so each minus sign must begin a number.
    if b"-" in data and (data.count(b"-") != data.count(b" -") or b"- " in data):
        return None
    values = np.fromstring(data, np.int64, sep=" ")
    return values if values.min() > -_INTEGER_LIMIT and values.max() < _INTEGER_LIMIT else None


def _parse_any_numbers(text: str, start: int, stop: int) -> Array:
    """Return the numbers in a chunk token by token, or raise an InputError with the line of the first bad token."""
    tokens = text[start:stop].replace("\u2212", "-").split()
    for token in tokens:
        if not NUMBER.fullmatch(token):
            found = re.compile(rf"(?<!\S){re.escape(token)}(?!\S)").search(text, start, stop)
            line = text.count("\n", 0, found.start() if found else start) + 1
            raise InputError(f"line {line}: {token[:40]!r} is not a number")
    values = np.array([parse_number(token) for token in tokens] or np.zeros(0, np.int64))
    return values if values.dtype == np.int64 else values.astype(np.float64)
