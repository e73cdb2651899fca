"""The names of a problem's jobs, and finding a job by one.

Telling when two texts are one name in two spellings.
"""

import copy
import difflib
import re
import unicodedata
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError


def plain(value: Any) -> Any:
    """A NumPy scalar as the Python value that it stands for."""
    return value.item() if isinstance(value, np.generic) else value


def some_of(items: Any, spell: Callable[[Any], str], shown: int = 10) -> str:
    """The first few, for a message."""
    return ", ".join(map(spell, items[:shown])) + (f" and {len(items) - shown} more" if len(items) > shown else "")


class Names:
    def __init__(self, names: Iterable[Hashable] | None, n: int) -> None:
        if isinstance(names, str) or not (names is None or isinstance(names, Iterable)):
            raise InputError(f"names must be a list with one name for each job, not {names!r}")
        self.all = tuple(range(n) if names is None else names)
        self.sets: dict[Hashable, Any] = {}
        if not _are_simple(self.all):
            self.all = tuple(map(plain, self.all))
        if len(self.all) != n:
            raise InputError(f"there are {len(self.all)} names for {n} jobs")
        self._index: dict[Hashable, int] = dict(zip(self.all, range(n), strict=True)) if _are_simple(self.all) else {}
        if len(self._index) == n:
            return
        self._index.clear()
        for job, name in enumerate(self.all):
            if not _hashable(name) or name is None or name != name:
                raise InputError(f"{name!r} (place {job + 1} of the names) cannot be a name: use text or a number")
            if self._index.setdefault(name, job) != job:
                raise InputError(f"the name {name!r} is repeated, at places {self._index[name] + 1} and {job + 1}")

    def __contains__(self, name: Any) -> bool:
        try:
            return name in self._index
        except TypeError:
            return False

    def with_sets(self, sets: dict[Hashable, Any]) -> "Names":
        """Further names, each of several jobs. A job's own name wins."""
        wider = copy.copy(self)
        wider.sets = {name: jobs for name, jobs in sets.items() if name not in self}
        return wider

    def flat(self) -> "Names":
        """A copy with the sets' names as if they were jobs', for finding them in text."""
        return Names([*self.all, *self.sets], len(self.all) + len(self.sets)) if self.sets else self

    def jobs(self, names: Iterable[Any]) -> list[int] | None:
        """The quick way for many; None unless each is a name."""
        try:
            return list(map(self._index.__getitem__, names))
        except (KeyError, TypeError):
            return None

    def are_labels(self, labels: Iterable[Any], what: str) -> bool:
        """Whether a series or a frame's axis is labelled with just these names; if not, it is taken by position.

        Text labels that are names only in part are surely meant as names, so they are refused.
        """
        listed = list(labels)
        if len(listed) == len(self.all) and set(listed) == set(self.all):
            return True
        if any(isinstance(label, str) and label in self for label in listed):
            lacking = set(self.all) - set(listed)
            for name in self.all:
                if name in lacking:
                    raise InputError(f"{what}: the labels are the jobs' names, but they lack {name!r}")
            raise InputError(
                f"{what}: the labels are the jobs' names, but there are {len(listed)} for {len(self.all)} jobs"
            )
        return False

    def job(self, name: Any, where: str) -> int:
        """The index of a name; `where` says what mentions it, for the error."""
        if name in self:
            return self._index[name]
        spelled = {str(known).casefold(): known for known in self.all}
        wanted = str(name).casefold()
        around = sorted([*spelled, wanted])  # comparing with all of a long list would take seconds
        some = [known for known in around[max(around.index(wanted) - 2000, 0) :][:4000] if known in spelled]
        nearest = difflib.get_close_matches(wanted, some, n=1, cutoff=0)[0]
        raise InputError(f"{where}: unknown name {plain(name)!r}; the nearest known one is {spelled[nearest]!r}")

    def group(self, side: Any, where: str) -> list[int]:
        """The jobs on one side of a rule: one name, or a collection of them."""
        is_one = side in self or self._is_set(side) or isinstance(side, str) or not isinstance(side, Iterable)
        names = [side] if is_one else list(side)
        return self.jobs(names) or [job for name in names for job in self._jobs_of(name, where)]

    def _is_set(self, name: Any) -> bool:
        return _hashable(name) and name in self.sets

    def _jobs_of(self, name: Any, where: str) -> list[int]:
        return self.sets[name].tolist() if self._is_set(name) else [self.flat().job(name, where)]


class TypedNames:
    """Finds names by how they are typed: in a text file or on a command line, job 7 is "7"."""

    def __init__(self, names: Names) -> None:
        self._names, self.all = names, names.all

    @cached_property
    def _typed(self) -> dict[str, Hashable]:
        return {unicodedata.normalize("NFC", str(name)): name for name in self.all}

    def is_exact(self, name: Any) -> bool:
        return name in self._names

    def is_known(self, text: Any) -> bool:
        return text in self._names or unicodedata.normalize("NFC", str(text)) in self._typed

    def job(self, text: Any, where: str) -> int:
        if text not in self._names and self.is_known(text):
            text = self._typed[unicodedata.normalize("NFC", str(text))]
        return self._names.job(text, where)

    def find_all(self, texts: list[str]) -> list[Any] | None:
        """The names that these texts stand for. None unless each is a name as it stands."""
        if "" in texts:
            return None
        if self._names.jobs(texts) is not None:
            return texts
        return [self._typed[text] for text in texts] if self._typed.keys() >= set(texts) else None

    def find(self, text: Any, where: str) -> Any:
        return self.all[self.job(text, where)]


def _are_simple(names: Iterable[Any]) -> bool:
    return set(map(type, names)) <= {str, int}


def _hashable(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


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
