"""Long runs of numbers, separated by white space, parsed quickly."""

import re

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.tables.numbers import NUMBER, number

CHUNK = 1 << 18
_SPACE = re.compile(r"\s")


def parse(text: str, start: int, stop: int) -> Array:
    """The numbers of `text[start:stop]`, as int64 if they all are integers that fit, or else as float64."""
    parts = []
    while start < stop:
        space = _SPACE.search(text, min(start + CHUNK, stop), stop)
        end = space.start() if space else stop
        part = _short_integers(text[start:end])
        parts.append(_any_numbers(text, start, end) if part is None else part)
        start = end
    return (
        np.concatenate(parts, dtype=np.result_type(np.int64, *{part.dtype for part in parts}))
        if parts
        else np.zeros(0, np.int64)
    )


def _short_integers(chunk: str) -> Array | None:
    """All tokens at once, digit by digit from their ends; None unless each is an integer of at most nine digits."""
    data = f" {chunk} ".encode()
    if data.translate(None, b"0123456789- \t\n"):
        return None
    codes = np.frombuffer(data, np.uint8)
    digits = codes - np.uint8(ord("0"))
    is_digit = digits < 10
    if ((codes[1:-1] == ord("-")) & ((codes[:-2] > ord(" ")) | ~is_digit[2:])).any():
        return None
    at = np.flatnonzero(is_digit[:-1] > is_digit[1:])
    values = digits.take(at).astype(np.int32)
    alive, negative = np.ones(len(at), bool), np.zeros(len(at), bool)
    for power in range(1, 10):
        at -= 1
        digit = digits.take(at, mode="clip")
        negative |= alive & (digit == (ord("-") - ord("0")) % 256)
        alive &= digit < 10
        if not alive.any():
            return values * (1 - 2 * negative.view(np.int8))
        values += (digit * alive) * np.int32(10**power)
    return None


def _any_numbers(text: str, start: int, stop: int) -> Array:
    tokens = text[start:stop].replace("\u2212", "-").split()
    for token in tokens:
        if not NUMBER.fullmatch(token):
            found = re.compile(rf"(?<!\S){re.escape(token)}(?!\S)").search(text, start, stop)
            line = text.count("\n", 0, found.start() if found else start) + 1
            raise InputError(f"line {line}: {token[:40]!r} is not a number")
    values = np.array([number(token) for token in tokens] or np.zeros(0, np.int64))
    return values if values.dtype == np.int64 else values.astype(np.float64)
