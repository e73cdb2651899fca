"""The "a before b" rules of a problem, as a list of later jobs for each job."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ..arrays import Array, row_blocks
from ..errors import InputError
from .names import Names


@dataclass(frozen=True, eq=False)
class Rules:
    """Job a comes before `later[starts[a] : starts[a + 1]]`, which is sorted. They are neither closed nor reduced."""

    starts: Array
    later: Array

    @classmethod
    def of(cls, n: int, earlier: Any = (), later: Any = ()) -> "Rules":
        if not len(later):
            return cls(np.zeros(n + 1, np.int64), np.zeros(0, np.int32))
        keys = np.sort(np.asarray(earlier, np.int64) * n + np.asarray(later, np.int64))
        keys = keys[np.diff(keys, prepend=-1) > 0]
        return cls(np.searchsorted(keys, np.arange(n + 1) * n), (keys % n).astype(np.int32))

    @classmethod
    def from_matrix(cls, before: Array) -> "Rules":
        later = [np.nonzero(before[rows])[1].astype(np.int32) for rows in row_blocks(len(before))]
        return cls(np.append(0, np.cumsum(np.count_nonzero(before, axis=1))), np.concatenate(later))

    @classmethod
    def from_pairs(cls, pairs: Any, names: Names, what: str = "before") -> "Rules":
        if isinstance(pairs, str | dict) or not isinstance(pairs, Iterable):
            raise InputError(f"{what} must be a list of pairs (a, b), not {type(pairs).__name__}")
        pairs = list(pairs)
        if all(type(pair) in (list, tuple) and len(pair) == 2 for pair in pairs):
            if jobs := names.jobs(chain.from_iterable(pairs)):
                return cls.of(len(names.all), jobs[::2], jobs[1::2])
        earlier: list[int] = []
        later: list[int] = []
        for number, pair in enumerate(pairs, 1):
            if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
                raise InputError(f"rule {number} must be a pair (a, b), not {pair!r}")
            seconds = names.group(pair[1], f"rule {number}")
            for job in names.group(pair[0], f"rule {number}"):
                earlier += [job] * len(seconds)
                later += seconds
        return cls.of(len(names.all), earlier, later)

    def __len__(self) -> int:
        return len(self.later)

    def __or__(self, other: "Rules") -> "Rules":
        if not len(self) or not len(other):
            return self if len(self) else other
        return Rules.of(self.n, np.append(self.earlier, other.earlier), np.append(self.later, other.later))

    @property
    def n(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def earlier(self) -> Array:
        """The first job of each rule, as `later` has the second."""
        return np.repeat(np.arange(self.n, dtype=np.int32), np.diff(self.starts))

    @cached_property
    def waiting(self) -> Array:
        """For each job, the number of rules that hold it back."""
        return np.bincount(self.later, minlength=self.n)

    def after(self, job: int) -> Array:
        return self.later[self.starts[job] : self.starts[job + 1]]

    def pairs(self) -> list[tuple[int, int]]:
        return list(zip(self.earlier.tolist(), self.later.tolist(), strict=True))

    def broken_by(self, order: Array) -> tuple[int, int] | None:
        """The first rule (a, b) whose b has come before a in the order, which may leave jobs out."""
        place = np.full(self.n, self.n, np.int32)
        place[order] = np.arange(len(order))
        first = place[self.earlier]
        broken = np.flatnonzero((first > place[self.later]) & (first < self.n))
        if not len(broken):
            return None
        rule = broken[first[broken].argmin()]
        return int(self.earlier[rule]), int(self.later[rule])

    def sorted_jobs(self) -> list[int]:
        """The jobs in a feasible order. It lacks those on or behind a cycle."""
        waiting, starts, later = self.waiting.copy(), self.starts.tolist(), self.later.data
        counts, ready = waiting.data, np.flatnonzero(waiting == 0).tolist()
        for job in ready:
            if starts[job + 1] - starts[job] > 32:
                following = self.after(job)
                waiting[following] -= 1
                ready += following[waiting[following] == 0].tolist()
                continue
            for other in later[starts[job] : starts[job + 1]]:
                counts[other] -= 1
                if not counts[other]:
                    ready.append(other)
        return ready

    def cycle(self) -> list[int]:
        """Jobs that each come before the next, the last being the first again; empty if there are none."""
        if (self.earlier < self.later).all():
            return []
        stuck = np.ones(self.n, bool)
        stuck[self.sorted_jobs()] = False
        if not stuck.any():
            return []
        holds, previous = stuck[self.earlier], np.zeros(self.n, int)
        previous[self.later[holds]] = self.earlier[holds]
        path: dict[int, int] = {}
        job = int(stuck.argmax())
        while job not in path:
            path[job], job = len(path), int(previous[job])
        cycle = list(path)[path[job] :][::-1]
        first = cycle.index(min(cycle))
        return cycle[first:] + cycle[: first + 1]

    def closure(self) -> Array:
        """A square of truth values: whether these rules put one job before another."""
        rows, size = [0] * self.n, -(-self.n // 8)
        for job in reversed(self.sorted_jobs()):
            direct = np.zeros(self.n, bool)
            direct[self.after(job)] = True
            rest = rows[job] = int.from_bytes(np.packbits(direct, bitorder="little").tobytes(), "little")
            while rest:
                other = (rest & -rest).bit_length() - 1
                rows[job] |= rows[other]
                rest &= ~(rows[other] | 1 << other)
        packed = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), np.uint8)
        return np.unpackbits(packed.reshape(self.n, size), axis=1, count=self.n, bitorder="little").view(bool)
