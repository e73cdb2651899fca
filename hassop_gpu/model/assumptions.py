"""Readings of doubtful input that only the user can confirm, with `--assume` or `assume=`.

Input that has several meanings is refused, and the refusal names the assumption that settles it. The assumptions hold
for everything that is read inside an `assuming` block, however deep in the readers the doubt arises.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from ..errors import InputError

# These are the names of the assumptions, each with what the user confirms by it.
ASSUMPTIONS = {
    "negative-costs": "it is a real cost",
    "zero-costs": "those steps are really free",
    "zero-position": "it is really there",
    "one-way": "each way back is really forbidden",
    "exact-names": "the names are meant as they stand",
    "no-totals": "it holds no totals",
    "notes": "it is only a note",
    "matrix": "it is a matrix",
    "many-dimensions": "each row is really one point",
    "decimals": "it has decimals",
    "thousands": "the mark separates thousands",
    "blank-is-zero": "a blank means 0",
    "all-rows": "the hidden rows count",
    "visible-rows": "they do not count",
    "unused-sheets": "that sheet is of no concern",
    "clock-times": "they are times of day",
    "plain-times": "they are plain numbers",
    "same-day": "all times are on one day",
    "24-hour-clock": "it is meant on the 24-hour clock",
    "24-hour-days": "a day is 24 hours of work",
    "same-unit": "that is meant",
}
OPPOSITES = (("decimals", "thousands"), ("all-rows", "visible-rows"), ("clock-times", "plain-times"))
_assumed: ContextVar[frozenset[str]] = ContextVar("assumed", default=frozenset())
_is_verbatim: ContextVar[bool] = ContextVar("is_verbatim", default=False)


@contextmanager
def assuming(given: Any) -> Iterator[None]:
    """Make the given assumptions inside a block. They are in any form that `checked_assumptions` accepts."""
    token = _assumed.set(checked_assumptions(given))
    try:
        yield
    finally:
        _assumed.reset(token)


@contextmanager
def verbatim(is_on: bool = True) -> Iterator[None]:
    """Raise no doubts inside a block, whose input was not typed by a person. A stored problem is read so."""
    token = _is_verbatim.set(is_on)
    try:
        yield
    finally:
        _is_verbatim.reset(token)


def is_verbatim() -> bool:
    return _is_verbatim.get()


def is_assumed(name: str) -> bool:
    return name in _assumed.get()


def refuse_unless(name: str, cause: str) -> None:
    """Raise an InputError with the cause, unless the user has made this assumption."""
    if not (is_assumed(name) or is_verbatim()):
        raise InputError(f"{cause}; {_advice(name)}")


def choice_between(first: str, second: str, cause: str) -> str:
    """Return which of two opposite assumptions the user has made. Raise an InputError with the cause if neither."""
    for name in (first, second):
        if is_assumed(name):
            return name
    raise InputError(f"{cause}; {_advice(first)}; {_advice(second)}")


def _advice(name: str) -> str:
    return f'if {ASSUMPTIONS[name]}: --assume {name} (in Python, assume="{name}")'


def checked_assumptions(given: Any) -> frozenset[str]:
    """Return the assumptions in one name, several names with commas between them, a list of those, or None."""
    if not given:
        return frozenset()
    texts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    names = frozenset(name.strip() for text in texts for name in str(text).split(","))
    unknown = names - ASSUMPTIONS.keys()
    if unknown:
        raise InputError(f"assume: {min(unknown)!r} is not one of {', '.join(ASSUMPTIONS)}")
    for first, second in OPPOSITES:
        if {first, second} <= names:
            raise InputError(f"assume: {first} and {second} contradict each other")
    return names
