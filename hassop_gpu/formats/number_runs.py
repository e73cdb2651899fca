"""Long runs of numbers, separated by white space, parsed quickly."""

import re

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.tables.numbers import NUMBER, number

CHUNK = 1 << 18
LARGEST = 10**18
_TO_SPACES = bytes.maketrans(b"\t\n", b"  ")
_SPACE = re.compile(r"\s")


def parse(text: str, start: int, stop: int) -> Array:
    """The numbers of `text[start:stop]`, as int64 if they all are integers that fit, or else as float64."""
    parts = []
    while start < stop:
        space = _SPACE.search(text, min(start + CHUNK, stop), stop)
        end = space.start() if space else stop
        part = _integers(text[start:end])
        parts.append(_any_numbers(text, start, end) if part is None else part)
        start = end
    return (
        np.concatenate(parts, dtype=np.result_type(np.int64, *{part.dtype for part in parts}))
        if parts
        else np.zeros(0, np.int64)
    )


def _integers(chunk: str) -> Array | None:
    """By NumPy's parser; None unless each token is an integer that fits. It would take "1-2" and clip large ones."""
    data = f" {chunk} ".encode().translate(_TO_SPACES)
    if data.translate(None, b"0123456789- ") or data.isspace():
        return None
    if b"-" in data and (data.count(b"-") != data.count(b" -") or b"- " in data):
        return None
    values = np.fromstring(data, np.int64, sep=" ")
    return values if -LARGEST < values.min() and values.max() < LARGEST else None


def _any_numbers(text: str, start: int, stop: int) -> Array:
    tokens = text[start:stop].replace("\u2212", "-").split()
    for token in tokens:
        if not NUMBER.fullmatch(token):
            found = re.compile(rf"(?<!\S){re.escape(token)}(?!\S)").search(text, start, stop)
            line = text.count("\n", 0, found.start() if found else start) + 1
            raise InputError(f"line {line}: {token[:40]!r} is not a number")
    values = np.array([number(token) for token in tokens] or np.zeros(0, np.int64))
    return values if values.dtype == np.int64 else values.astype(np.float64)
