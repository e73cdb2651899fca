"""The names of a problem's jobs: looking them up, and telling when two texts are one name in two spellings."""

import copy
import difflib
import re
import unicodedata
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError

# A suggestion comes from this many names on either side in alphabetical order. Comparing all would take seconds.
SUGGESTION_REACH = 2000

# These patterns work on one text that holds all names, with a NUL character before and after each.
_ACCENT = re.compile("[\\u0300-\\u036f]")
_LEADING_ZEROS = re.compile(r"\x000+(?=\d*\x00)")
_FULL_STOP = re.compile(r"\.(?<=[^\W\d]\.)(?=\x00)")
# This matches spaces, underscores and hyphens unless they separate two digits, and the ".0" that ends a number.
_SPACING = re.compile(r"[\s_.-](?:(?<!\.)(?:(?<!\d.)[\s_-]*(?=\w)|[\s_-]*(?!\d))|(?<=\d\.)0+(?=\x00))", re.DOTALL)


def python_scalar(value: Any) -> Any:
    """Return a NumPy scalar as the Python value that it stands for, and anything else as it is."""
    return value.item() if isinstance(value, np.generic) else value


def some_of(items: Any, spell: Callable[[Any], str], shown: int = 10) -> str:
    """Return the first `shown` items as a list for a message, with the number of those that are left out."""
    text = ", ".join(map(spell, items[:shown]))
    if len(items) > shown:
        text += f" and {len(items) - shown} more"
    return text


class Names:
    """The distinct names of `n` jobs or rows, which are their indices unless others are given.

    Attributes:
        all: The names, by index.
        sets: Further names that each stand for an array of jobs, such as the labels of families.
    """

    def __init__(self, names: Iterable[Hashable] | None, n: int) -> None:
        if isinstance(names, str) or not (names is None or isinstance(names, Iterable)):
            raise InputError(f"names must be a list with one name for each job, not {names!r}")
        self.all = tuple(range(n) if names is None else names)
        self.sets: dict[Hashable, Any] = {}
        if not _are_text_or_integers(self.all):
            self.all = tuple(map(python_scalar, self.all))
        if len(self.all) != n:
            raise InputError(f"there are {len(self.all)} names for {n} jobs")
        self._index = _index_of(self.all)

    def __contains__(self, name: Any) -> bool:
        try:
            return name in self._index
        except TypeError:
            return False

    def with_sets(self, sets: dict[Hashable, Any]) -> "Names":
        """Return a copy in which further names stand for several jobs. A job's name takes precedence over a set's."""
        wider = copy.copy(self)
        wider.sets = {name: jobs for name, jobs in sets.items() if name not in self}
        return wider

    def with_sets_as_names(self) -> "Names":
        """Return a copy that lists the names of the sets after those of the jobs, for finding either in text."""
        if not self.sets:
            return self
        return Names([*self.all, *self.sets], len(self.all) + len(self.sets))

    def jobs(self, names: Iterable[Any]) -> list[int] | None:
        """Return the indices of many names quickly, or None if any of them is unknown."""
        try:
            return list(map(self._index.__getitem__, names))
        except (KeyError, TypeError):
            return None

    def are_labels(self, labels: Iterable[Any], what: str) -> bool:
        """Return whether a series or a frame's axis is labelled with exactly these names.

        If it is not, the caller takes it by position. Text labels of which only some are names are surely meant as
        names, so they are refused.
        """
        listed = list(labels)
        if len(listed) == len(self.all) and set(listed) == set(self.all):
            return True
        if not any(isinstance(label, str) and label in self for label in listed):
            return False
        lacking = set(self.all) - set(listed)
        for name in self.all:
            if name in lacking:
                raise InputError(f"{what}: the labels are the jobs' names, but they lack {name!r}")
        raise InputError(
            f"{what}: the labels are the jobs' names, but there are {len(listed)} for {len(self.all)} jobs"
        )

    def job(self, name: Any, where: str) -> int:
        """Return the index of a name. `where` says what mentions it, for the error if it is unknown."""
        if name in self:
            return self._index[name]
        raise InputError(
            f"{where}: unknown name {python_scalar(name)!r}; the nearest known one is {self._nearest(name)!r}"
        )

    def jobs_on_side(self, side: Any, where: str) -> list[int]:
        """Return the jobs on one side of a rule, which is one name or a collection of names."""
        is_one_name = side in self or self._is_set(side) or isinstance(side, str) or not isinstance(side, Iterable)
        names = [side] if is_one_name else list(side)
        return self.jobs(names) or [job for name in names for job in self._jobs_of(name, where)]

    def _nearest(self, name: Any) -> Hashable:
        """Return the known name that is most like an unknown one."""
        by_text = {str(known).casefold(): known for known in self.all}
        wanted = str(name).casefold()
        ascending = sorted([*by_text, wanted])
        first = max(ascending.index(wanted) - SUGGESTION_REACH, 0)
        candidates = [text for text in ascending[first : first + 2 * SUGGESTION_REACH] if text in by_text]
        return by_text[difflib.get_close_matches(wanted, candidates, n=1, cutoff=0)[0]]

    def _is_set(self, name: Any) -> bool:
        return _is_hashable(name) and name in self.sets

    def _jobs_of(self, name: Any, where: str) -> list[int]:
        if self._is_set(name):
            return self.sets[name].tolist()
        return [self.with_sets_as_names().job(name, where)]


class TypedNames:
    """Finds names by how they are typed. In a text file or on a command line, job 7 is "7"."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self.all = names.all

    @cached_property
    def _by_text(self) -> dict[str, Hashable]:
        return {_as_text(name): name for name in self.all}

    def is_exact(self, name: Any) -> bool:
        """Return whether a value is one of the names as it stands."""
        return name in self._names

    def is_known(self, text: Any) -> bool:
        """Return whether a value is one of the names, or the text of one."""
        return text in self._names or _as_text(text) in self._by_text

    def job(self, text: Any, where: str) -> int:
        """Return the index of the name that a text stands for. `where` says what mentions it, for the error."""
        if text not in self._names and self.is_known(text):
            text = self._by_text[_as_text(text)]
        return self._names.job(text, where)

    def find(self, text: Any, where: str) -> Any:
        """Return the name that a text stands for."""
        return self.all[self.job(text, where)]

    def find_all(self, texts: list[str]) -> list[Any] | None:
        """Return the names that many texts stand for quickly, or None unless each is typed exactly."""
        if "" in texts:
            return None
        if self._names.jobs(texts) is not None:
            return texts
        if self._by_text.keys() >= set(texts):
            return [self._by_text[text] for text in texts]
        return None


def spellings(names: Iterable[Any]) -> list[str]:
    """Return what is left of each name when case, accents, spacing and the form of a number are ignored."""
    # Joining the names lets each pattern run once for all of them.
    text = "\0".join(["", *(str(name).replace("\0", "") for name in names), ""]).casefold()
    if not text.isascii():
        text = _ACCENT.sub("", unicodedata.normalize("NFKD", text))
    text = _FULL_STOP.sub("", text)
    text = _LEADING_ZEROS.sub("\0", text)
    return _SPACING.sub("", text).split("\0")[1:-1]


def spelling(name: Any) -> str:
    return spellings([name])[0]


def alike_pairs(names: Collection[Any]) -> Iterator[tuple[int, int]]:
    """Yield the indices of pairs of names that differ only in their spelling."""
    first_places: dict[str, int] = {}
    for place, key in enumerate(spellings(names)):
        first = first_places.setdefault(key, place)
        if first != place:
            yield first, place


def _index_of(names: tuple[Any, ...]) -> dict[Hashable, int]:
    """Return the index of each name. Raise InputError if one is repeated, or cannot be a name."""
    if _are_text_or_integers(names):
        index = dict(zip(names, range(len(names)), strict=True))
        if len(index) == len(names):
            return index
    index = {}
    for job, name in enumerate(names):
        if not _is_hashable(name) or name is None or name != name:
            raise InputError(f"{name!r} (place {job + 1} of the names) cannot be a name: use text or a number")
        if index.setdefault(name, job) != job:
            raise InputError(f"the name {name!r} is repeated, at places {index[name] + 1} and {job + 1}")
    return index


def _as_text(name: Any) -> str:
    return unicodedata.normalize("NFC", str(name))


def _are_text_or_integers(names: Iterable[Any]) -> bool:
    return set(map(type, names)) <= {str, int}


def _is_hashable(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True
