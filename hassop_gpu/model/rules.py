"""The "a before b" rules of a problem, as a matrix of bits: dense rules then take 1/64 of the costs' memory."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .names import Names


class Rules:
    """Bit b of `rows[a]` says that a comes before b. The rules are as given: neither closed nor reduced."""

    def __init__(self, rows: list[int]) -> None:
        self.rows = rows
        length = -(-len(rows) // 64) * 8
        packed = b"".join(row.to_bytes(length, "little") for row in rows)
        self.bits = np.frombuffer(packed, "<i8").reshape(len(rows), -1)

    def __reduce__(self) -> tuple[Any, ...]:
        return Rules, (self.rows,)

    @classmethod
    def from_matrix(cls, before: Array) -> "Rules":
        return cls([int.from_bytes(row.tobytes(), "little") for row in np.packbits(before, axis=1, bitorder="little")])

    @classmethod
    def from_pairs(cls, pairs: Any, names: Names) -> "Rules":
        if isinstance(pairs, str | dict) or not isinstance(pairs, Iterable):
            raise InputError(f"before must be a list of pairs (a, b), not {type(pairs).__name__}")
        rows = [0] * len(names.all)
        for number, pair in enumerate(pairs.to_numpy() if hasattr(pairs, "to_numpy") else pairs, 1):
            if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
                raise InputError(f"rule {number} must be a pair (a, b), not {pair!r}")
            later = sum(1 << job for job in set(names.group(pair[1], f"rule {number}")))
            for job in names.group(pair[0], f"rule {number}"):
                rows[job] |= later
        return cls(rows)

    def pairs(self) -> Iterator[tuple[int, int]]:
        for a, row in enumerate(self.rows):
            while row:
                yield a, lowest(row)
                row &= row - 1

    def constrained(self) -> int:
        """The jobs that some job must precede, as bits."""
        found = 0
        for row in self.rows:
            found |= row
        return found

    def broken_by(self, order: Iterable[int]) -> tuple[int, int] | None:
        """A rule (a, b) whose b comes first in the order, which may leave jobs out."""
        seen = 0
        for job in order:
            if self.rows[job] & seen:
                return job, lowest(self.rows[job] & seen)
            seen |= 1 << job
        return None

    def last_first(self, names: Names) -> list[int]:
        """The reverse of a feasible order, by depth-first search. A cycle is an error that spells it out."""
        finished: list[int] = []
        unfinished = (1 << len(self.rows)) - 1
        while unfinished:
            path = [lowest(unfinished)]
            on_path = 1 << path[0]
            while path:
                onward = self.rows[path[-1]] & unfinished
                if onward & on_path:
                    again = (job for job in reversed(path) if onward >> job & 1)
                    cycle = path[path.index(next(again)) :]
                    spelled = " before ".join(repr(names.all[job]) for job in [*cycle, cycle[0]])
                    raise InputError(f"the rules form a cycle: {spelled}")
                if onward:
                    path.append(lowest(onward))
                    on_path |= 1 << path[-1]
                else:
                    finished.append(path.pop())
                    on_path ^= 1 << finished[-1]
                    unfinished ^= 1 << finished[-1]
        return finished

    def closed(self, names: Names) -> "Rules":
        """With every rule that these imply."""
        rows = list(self.rows)
        for job in self.last_first(names):
            rest = rows[job]
            while rest:
                after = lowest(rest)
                rows[job] |= rows[after]
                rest &= ~(rows[after] | 1 << after)
        return Rules(rows)

    def matrix(self) -> Array:
        return np.unpackbits(self.bits.view(np.uint8), axis=1, count=len(self.rows), bitorder="little").view(bool)


def lowest(bits: int) -> int:
    return (bits & -bits).bit_length() - 1
