"""The "a before b" rules of a problem, as a list of later jobs for each job."""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ..arrays import Array, row_blocks
from ..errors import InputError
from .names import Names

MAX_RULES = 100_000_000  # a rule between sets that is kept whole counts as the sum of their sizes
FEW_PAIRS = 1 << 14  # a rule between sets that makes no more is kept as pairs,
FEW_JOBS = 400  # and so is any rule among so few jobs

Sides = tuple[Array, Array]  # the earlier jobs of a rule, and the later ones


@dataclass(frozen=True, eq=False)
class Rules:
    """Job a comes before `later[starts[a] : starts[a + 1]]`, which is sorted. They are neither closed nor reduced.

    Large rules between `sets` stand beside those pairs, and are not counted in the length.
    """

    starts: Array
    later: Array
    sets: tuple[Sides, ...] = ()

    @classmethod
    def of(cls, n: int, earlier: Any = (), later: Any = ()) -> "Rules":
        if not len(later):
            return cls(np.zeros(n + 1, np.int64), np.zeros(0, np.int32))
        keys = np.sort(np.asarray(earlier, np.int64) * n + np.asarray(later, np.int64))
        keys = keys[np.diff(keys, prepend=-1) > 0]
        return cls(np.searchsorted(keys, np.arange(n + 1) * n), (keys % n).astype(np.int32))

    @classmethod
    def between(cls, n: int, sides: Sequence[tuple[Any, Any]], as_pairs: bool = False) -> "Rules":
        """Make rules from each rule's lists of earlier and later jobs."""

        def is_kept_whole(a: Any, b: Any) -> bool:
            return not as_pairs and n > FEW_JOBS and len(a) * len(b) > max(FEW_PAIRS, len(a) + len(b))

        whole = [each for each in sides if is_kept_whole(*each)]
        listed = [each for each in sides if not is_kept_whole(*each)]
        count = sum(len(a) + len(b) for a, b in whole) + sum(len(a) * len(b) for a, b in listed)
        if count > MAX_RULES:
            raise InputError(f"the rules come to {count:,} pairs of jobs, and the limit is {MAX_RULES:,}")
        firsts = np.fromiter(chain.from_iterable(a for a, _ in listed), np.int32)
        seconds = np.fromiter(chain.from_iterable(b for _, b in listed), np.int32)
        lengths, widths = (np.array([len(each[side]) for each in listed], np.int64) for side in (0, 1))
        partners, offsets = np.repeat(widths, lengths), np.repeat(np.cumsum(widths) - widths, lengths)
        picks = np.arange(partners.sum()) + np.repeat(offsets - (np.cumsum(partners) - partners), partners)
        pairs = cls.of(n, np.repeat(firsts, partners), seconds[picks])
        return replace(pairs, sets=tuple((np.unique(a), np.unique(b)) for a, b in whole))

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
        sides = []
        for number, pair in enumerate(pairs, 1):
            if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
                raise InputError(f"rule {number} must be a pair (a, b), not {pair!r}")
            sides.append((names.group(pair[0], f"rule {number}"), names.group(pair[1], f"rule {number}")))
        return cls.between(len(names.all), sides, as_pairs=what != "before")

    def __len__(self) -> int:
        return len(self.later)

    def __or__(self, other: "Rules") -> "Rules":
        if not self or not other:
            return self or other
        pairs = Rules.of(self.n, np.append(self.earlier, other.earlier), np.append(self.later, other.later))
        return replace(pairs, sets=self.sets + other.sets)

    def __bool__(self) -> bool:
        return bool(len(self.later) or self.sets)

    @property
    def count(self) -> int:
        """The number of pairs, with those that the sets stand for."""
        return len(self) + sum(len(a) * len(b) for a, b in self.sets)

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

    @cached_property
    def with_barriers(self) -> "Rules":
        """These rules as pairs alone.

        Each rule between sets gets a *barrier*: a job from n up, which stands between them.
        """
        return self._through(self.n + len(self.sets), range(self.n, self.n + len(self.sets))) if self.sets else self

    def pinned(self, order: Array) -> "Rules":
        """These rules as pairs alone, which allow fewer orders: in each later set, the job that is first in this order
        stays so.
        """
        places = np.argsort(order)
        return self._through(self.n, [b[places[b].argmin()] for _, b in self.sets]) if self.sets else self

    def _through(self, n: int, hubs: Iterable[int]) -> "Rules":
        earlier, later = [self.earlier], [self.later]
        for (a, b), hub in zip(self.sets, hubs, strict=True):
            rest = b[b != hub]
            earlier += [a, np.full(len(rest), hub)]
            later += [np.full(len(a), hub), rest]
        return Rules.of(n, np.concatenate(earlier), np.concatenate(later))

    def stages(self) -> Array:
        """A number for each job, which it shares with those that are in the same sets."""
        marks, random = np.zeros(self.n, np.int64), np.random.default_rng(0)
        for jobs in chain.from_iterable(self.sets):
            marks[jobs] ^= random.integers(1 << 62)
        return np.unique(marks, return_inverse=True)[1]

    def expanded(self) -> "Rules":
        """These rules as pairs alone. Raises InputError if they are too many."""
        return replace(self, sets=()) | Rules.between(self.n, self.sets, as_pairs=True) if self.sets else self

    def among(self, groups: Array) -> "Rules":
        """The rules between different groups, given each job's, if every group is done in one go."""
        a, b, n = groups[self.earlier], groups[self.later], int(groups.max()) + 1
        sides = []
        for first, second in ((np.unique(groups[a]), np.unique(groups[b])) for a, b in self.sets):
            both = np.intersect1d(first, second)
            sides += [(np.setdiff1d(first, both), second), (both, np.setdiff1d(second, both))]
            sides += [(both[:1], both[1:2]), (both[1:2], both[:1])]  # two groups cannot both straddle the rule
        return Rules.of(n, a[a != b], b[a != b]) | Rules.between(n, sides)

    def joining(self, firsts: Array, seconds: Array) -> tuple[int, int] | None:
        """A rule from one of some jobs to one of some others. Each is a truth value for each job."""
        for k in np.flatnonzero(firsts[self.earlier] & seconds[self.later])[:1]:
            return int(self.earlier[k]), int(self.later[k])
        for a, b in self.sets:
            if firsts[a].any() and seconds[b].any():
                return int(a[firsts[a].argmax()]), int(b[seconds[b].argmax()])
        return None

    def against_end(self, jobs: Array, come_first: bool) -> tuple[int, int] | None:
        """A rule that keeps some jobs from coming first, or last. They are a truth value for each job."""
        return self.joining(~jobs, jobs) if come_first else self.joining(jobs, ~jobs)

    def after(self, job: int) -> Array:
        return self.later[self.starts[job] : self.starts[job + 1]]

    def pairs(self) -> list[tuple[int, int]]:
        plain = self.expanded()
        return list(zip(plain.earlier.tolist(), plain.later.tolist(), strict=True))

    def broken_by(self, order: Array) -> tuple[int, int] | None:
        """The first rule (a, b) whose b has come before a in the order, which may leave jobs out."""
        place = np.full(self.n, self.n, np.int32)
        place[order] = np.arange(len(order))
        for a, b in self.sets:
            last, first = a[np.where(place[a] < self.n, place[a], -1).argmax()], b[place[b].argmin()]
            if place[first] < place[last] < self.n:
                return int(last), int(first)
        first = place[self.earlier]
        broken = np.flatnonzero((first > place[self.later]) & (first < self.n))
        if not len(broken):
            return None
        rule = broken[first[broken].argmin()]
        return int(self.earlier[rule]), int(self.later[rule])

    def sorted_jobs(self, ranks: Array | None = None) -> list[int]:
        """A feasible order, less the jobs on or behind a cycle. The ready job of the lowest rank is next."""
        if self.sets:
            ranks = None if ranks is None else np.append(ranks, [-np.inf] * len(self.sets))
            return [job for job in self.with_barriers.sorted_jobs(ranks) if job < self.n]
        waiting, starts = self.waiting.copy(), self.starts.tolist()
        counts, later = waiting.data, self.later.data  # Python reads these far quicker than arrays

        def released_by(job: int) -> list[int]:
            if starts[job + 1] - starts[job] > 32:
                waiting[following := self.after(job)] -= 1
                return following[waiting[following] == 0].tolist()
            for other in later[starts[job] : starts[job + 1]]:
                counts[other] -= 1
            return [other for other in later[starts[job] : starts[job + 1]] if not counts[other]]

        order = np.flatnonzero(waiting == 0).tolist()
        if ranks is None:
            for job in order:
                if starts[job] < starts[job + 1]:
                    order += released_by(job)
            return order
        keys = ranks.tolist()
        ready, order = sorted((keys[job], job) for job in order), []
        while ready:
            order.append(heapq.heappop(ready)[1])
            for job in released_by(order[-1]):
                heapq.heappush(ready, (keys[job], job))
        return order

    @cached_property
    def room(self) -> float:
        """The jobs that a job is free to pass, on average. With chains of rules, it is that of a sample."""
        rules = self.with_barriers
        has_later = np.diff(rules.starts) > 0
        if not (has_later & (rules.waiting > 0)).any():
            return self.n - 1 - 2 * len(rules) / self.n
        sample = np.unique((2 * np.arange(63) + 1) * self.n // 126)  # seldom the first or the last, which may be ends
        follows = np.zeros(rules.n, np.int64)  # a bit for each sampled job that is the job itself or comes before it
        follows[sample] = 1 << np.arange(len(sample))
        precedes = follows.copy()
        order = [(job, rules.after(job)) for job in rules.sorted_jobs() if has_later[job]]
        for job, later in order:
            follows[later] |= follows[job]
        for job, later in reversed(order):
            precedes[job] |= np.bitwise_or.reduce(precedes[later])
        return self.n - int(np.bitwise_count((follows | precedes)[: self.n]).sum()) / len(sample)

    def cycle(self) -> list[int]:
        """Jobs that each come before the next, the last being the first again; empty if there are none."""
        if self.sets:
            return [job for job in self.with_barriers.cycle() if job < self.n]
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
        if self.sets:
            return self.with_barriers.closure()[: self.n, : self.n]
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
