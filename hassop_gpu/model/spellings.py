"""Telling when two texts are one name in two spellings."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from typing import Any

_ACCENT = re.compile("[\\u0300-\\u036f]")
_LEADING_ZEROS = re.compile(r"\x000+(?=\d*\x00)")
_FULL_STOP = re.compile(r"\.(?<=[^\W\d]\.)(?=\x00)")
_SPACING = re.compile(r"[\s_.-](?:(?<!\.)(?:(?<!\d.)[\s_-]*(?=\w)|[\s_-]*(?!\d))|(?<=\d\.)0+(?=\x00))", re.DOTALL)


def spellings(names: Iterable[Any]) -> list[str]:
    """Return what is left of each name when case, accents, spacing and the form of a number are ignored."""
    text = "\0".join(["", *(str(name).replace("\0", "") for name in names), ""]).casefold()  # one pass for all
    if not text.isascii():
        text = _ACCENT.sub("", unicodedata.normalize("NFKD", text))
    return _SPACING.sub("", _LEADING_ZEROS.sub("\0", _FULL_STOP.sub("", text))).split("\0")[1:-1]


def spelling(name: Any) -> str:
    return spellings([name])[0]


def twins_among(names: Collection[Any]) -> Iterator[tuple[int, int]]:
    """Yield the places of pairs of names that differ only in their spelling."""
    first_places: dict[str, int] = {}
    for place, key in enumerate(spellings(names)):
        if (first := first_places.setdefault(key, place)) != place:
            yield first, place
