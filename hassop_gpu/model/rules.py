"""The precedence rules "a before b" of a problem, as a directed graph in compressed sparse rows.

A rule between two large sets of jobs would make too many arcs, so it is kept whole beside the graph. Algorithms that
need a graph replace it by a *barrier*: a dummy node that follows the first set and precedes the second.
"""

import heapq
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ..arrays import Array, row_blocks
from ..errors import InputError
from .names import Names

MAX_RULES = 100_000_000  # A rule between sets that is kept whole counts as the sum of their sizes.
FEW_PAIRS = 1 << 14  # A rule between sets becomes pairs if it makes at most this many.
FEW_JOBS = 400  # Every rule becomes pairs if there are at most this many jobs.
MANY_SUCCESSORS = 32  # NumPy is quicker than a loop for a job with more successors than this.

SetRule = tuple[Array, Array]  # These are the earlier jobs of a rule, and the later ones.


@dataclass(frozen=True, eq=False)
class Rules:
    """The rules as the user gave them, which are neither transitively closed nor reduced.

    Job a comes before the jobs `later[starts[a] : starts[a + 1]]`, which are sorted. `sets` holds the rules between
    large sets. `len` counts only the pairs.
    """

    starts: Array
    later: Array
    sets: tuple[SetRule, ...] = ()

    @classmethod
    def of(cls, n: int, earlier: Any = (), later: Any = ()) -> "Rules":
        """Return the rules `earlier[k]` before `later[k]` among `n` jobs, without repeats."""
        if not len(later):
            return cls(np.zeros(n + 1, np.int64), np.zeros(0, np.int32))
        keys = np.sort(np.asarray(earlier, np.int64) * n + np.asarray(later, np.int64))
        keys = keys[np.diff(keys, prepend=-1) > 0]
        return cls(np.searchsorted(keys, np.arange(n + 1) * n), (keys % n).astype(np.int32))

    @classmethod
    def between(cls, n: int, sides: Sequence[tuple[Any, Any]], as_pairs: bool = False) -> "Rules":
        """Return the rules between lists of earlier and later jobs. Large ones are kept whole, unless `as_pairs`."""

        def is_kept_whole(earlier: Any, later: Any) -> bool:
            if as_pairs or n <= FEW_JOBS:
                return False
            return len(earlier) * len(later) > max(FEW_PAIRS, len(earlier) + len(later))

        whole = [rule for rule in sides if is_kept_whole(*rule)]
        listed = [rule for rule in sides if not is_kept_whole(*rule)]
        count = sum(len(a) + len(b) for a, b in whole) + sum(len(a) * len(b) for a, b in listed)
        if count > MAX_RULES:
            raise InputError(f"the rules come to {count:,} pairs of jobs, and the limit is {MAX_RULES:,}")
        pairs = cls.of(n, *_all_pairs(listed))
        return replace(pairs, sets=tuple((np.unique(a), np.unique(b)) for a, b in whole))

    @classmethod
    def from_matrix(cls, before: Array) -> "Rules":
        """Return the rules in a square of truth values, where `before[a, b]` puts a before b."""
        later = [np.nonzero(before[rows])[1].astype(np.int32) for rows in row_blocks(len(before))]
        return cls(np.append(0, np.cumsum(np.count_nonzero(before, axis=1))), np.concatenate(later))

    @classmethod
    def from_pairs(cls, pairs: Any, names: Names, what: str = "before") -> "Rules":
        """Return the rules in the user's pairs, whose sides are names or collections. `what` is the argument's name."""
        if isinstance(pairs, str | dict) or not isinstance(pairs, Iterable):
            raise InputError(f"{what} must be a list of pairs (a, b), not {type(pairs).__name__}")
        pairs = list(pairs)
        if all(type(pair) in (list, tuple) and len(pair) == 2 for pair in pairs):
            jobs = names.jobs(chain.from_iterable(pairs))
            if jobs:
                return cls.of(len(names.all), jobs[::2], jobs[1::2])
        sides = []
        for number, pair in enumerate(pairs, 1):
            if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
                raise InputError(f"rule {number} must be a pair (a, b), not {pair!r}")
            sides.append((names.jobs_on_side(pair[0], f"rule {number}"), names.jobs_on_side(pair[1], f"rule {number}")))
        return cls.between(len(names.all), sides, as_pairs=what != "before")

    def __len__(self) -> int:
        return len(self.later)

    def __bool__(self) -> bool:
        return bool(len(self.later) or self.sets)

    def __or__(self, other: "Rules") -> "Rules":
        if not self or not other:
            return self or other
        pairs = Rules.of(self.n, np.append(self.earlier, other.earlier), np.append(self.later, other.later))
        return replace(pairs, sets=self.sets + other.sets)

    @property
    def count(self) -> int:
        """The number of pairs, including those that the sets stand for."""
        return len(self) + sum(len(a) * len(b) for a, b in self.sets)

    @property
    def n(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def earlier(self) -> Array:
        """The first job of each pair, whose second job is in `later`."""
        return np.repeat(np.arange(self.n, dtype=np.int32), np.diff(self.starts))

    @cached_property
    def in_degrees(self) -> Array:
        """The number of direct predecessors of each job."""
        return np.bincount(self.later, minlength=self.n)

    def successors(self, job: int) -> Array:
        """Return the direct successors of a job."""
        return self.later[self.starts[job] : self.starts[job + 1]]

    def pairs(self) -> list[tuple[int, int]]:
        """Return all rules as a list of pairs, including those that the sets stand for."""
        rules = self.expanded()
        return list(zip(rules.earlier.tolist(), rules.later.tolist(), strict=True))

    def expanded(self) -> "Rules":
        """Return the same rules as pairs alone. Raise InputError if those are too many."""
        if not self.sets:
            return self
        return replace(self, sets=()) | Rules.between(self.n, self.sets, as_pairs=True)

    @cached_property
    def with_barriers(self) -> "Rules":
        """The same rules as pairs alone, with a barrier for each rule between sets. Barriers are numbered from n."""
        if not self.sets:
            return self
        nodes = self.n + len(self.sets)
        return self._through_hubs(nodes, range(self.n, nodes))

    def pinned(self, order: Array) -> "Rules":
        """Return stricter rules that are pairs alone, and that `order` still obeys.

        In the later set of each rule, the job that comes first in `order` serves as the barrier, and so stays first.
        """
        if not self.sets:
            return self
        places = np.argsort(order)
        return self._through_hubs(self.n, [later[places[later].argmin()] for _, later in self.sets])

    def _through_hubs(self, n: int, hubs: Iterable[int]) -> "Rules":
        """Return rules among `n` nodes, in which each rule between sets passes through its hub."""
        earlier = [self.earlier]
        later = [self.later]
        for (first_set, second_set), hub in zip(self.sets, hubs, strict=True):
            rest = second_set[second_set != hub]
            earlier += [first_set, np.full(len(rest), hub)]
            later += [np.full(len(first_set), hub), rest]
        return Rules.of(n, np.concatenate(earlier), np.concatenate(later))

    def set_classes(self) -> Array:
        """Return a number for each job, which it shares with the jobs that are in exactly the same sets."""
        hashes = np.zeros(self.n, np.int64)
        random = np.random.default_rng(0)
        for jobs in chain.from_iterable(self.sets):
            hashes[jobs] ^= random.integers(1 << 62)
        return np.unique(hashes, return_inverse=True)[1]

    def between_groups(self, groups: Array) -> "Rules":
        """Return the rules between groups of jobs that are each done without a break. `groups` has each job's."""
        n = int(groups.max()) + 1
        sides = []
        for first_set, second_set in self.sets:
            first = np.unique(groups[first_set])
            second = np.unique(groups[second_set])
            both = np.intersect1d(first, second)
            sides += [(np.setdiff1d(first, both), second), (both, np.setdiff1d(second, both))]
            # Two groups cannot both straddle the rule, so they get a cycle.
            sides += [(both[:1], both[1:2]), (both[1:2], both[:1])]
        earlier = groups[self.earlier]
        later = groups[self.later]
        crosses = earlier != later
        return Rules.of(n, earlier[crosses], later[crosses]) | Rules.between(n, sides)

    def find_between(self, is_first: Array, is_second: Array) -> tuple[int, int] | None:
        """Return a rule from one set of jobs to another, or None. Each set is a truth value for each job."""
        matches = np.flatnonzero(is_first[self.earlier] & is_second[self.later])
        if len(matches):
            return int(self.earlier[matches[0]]), int(self.later[matches[0]])
        for earlier, later in self.sets:
            if is_first[earlier].any() and is_second[later].any():
                return int(earlier[is_first[earlier].argmax()]), int(later[is_second[later].argmax()])
        return None

    def against_end(self, is_chosen: Array, come_first: bool) -> tuple[int, int] | None:
        """Return a rule that keeps the chosen jobs from coming first, or else last. Return None if there is none."""
        if come_first:
            return self.find_between(~is_chosen, is_chosen)
        return self.find_between(is_chosen, ~is_chosen)

    def broken_by(self, order: Array) -> tuple[int, int] | None:
        """Return the first rule (a, b) whose b comes before its a in an order, which may leave jobs out."""
        absent = self.n
        places = np.full(self.n, absent, np.int32)
        places[order] = np.arange(len(order))
        for earlier, later in self.sets:
            last = earlier[np.where(places[earlier] < absent, places[earlier], -1).argmax()]
            first = later[places[later].argmin()]
            if places[first] < places[last] < absent:
                return int(last), int(first)
        earlier_places = places[self.earlier]
        broken = np.flatnonzero((earlier_places > places[self.later]) & (earlier_places < absent))
        if not len(broken):
            return None
        rule = broken[earlier_places[broken].argmin()]
        return int(self.earlier[rule]), int(self.later[rule])

    def topological_order(self, ranks: Array | None = None) -> list[int]:
        """Return a topological order, by Kahn's algorithm. It lacks the jobs that are on or behind a cycle.

        With `ranks`, the ready job of the lowest rank comes next.
        """
        if self.sets:
            if ranks is not None:
                ranks = np.append(ranks, [-np.inf] * len(self.sets))
            return [job for job in self.with_barriers.topological_order(ranks) if job < self.n]
        release = self._releaser()
        sources = np.flatnonzero(self.in_degrees == 0).tolist()
        if ranks is None:
            has_successors = (np.diff(self.starts) > 0).tolist()
            order = sources
            for job in order:  # The list is also the queue, and grows during the loop.
                if has_successors[job]:
                    order += release(job)
            return order
        keys = ranks.tolist()
        ready = sorted((keys[job], job) for job in sources)
        order = []
        while ready:
            order.append(heapq.heappop(ready)[1])
            for job in release(order[-1]):
                heapq.heappush(ready, (keys[job], job))
        return order

    def _releaser(self) -> Callable[[int], list[int]]:
        """Return a function that marks a job as done, and returns the jobs that become ready by that."""
        in_degrees = self.in_degrees.copy()
        starts = self.starts.tolist()
        # Python reads single items from memory views far quicker than from arrays.
        counts = in_degrees.data
        later = self.later.data

        def release(job: int) -> list[int]:
            if starts[job + 1] - starts[job] > MANY_SUCCESSORS:
                many = self.successors(job)
                in_degrees[many] -= 1
                return many[in_degrees[many] == 0].tolist()
            successors = later[starts[job] : starts[job + 1]]
            for successor in successors:
                counts[successor] -= 1
            return [successor for successor in successors if not counts[successor]]

        return release

    def cycle(self) -> list[int]:
        """Return jobs that each come before the next, with the first again at the end. Return [] if there are none."""
        if self.sets:
            return [job for job in self.with_barriers.cycle() if job < self.n]
        if (self.earlier < self.later).all():
            return []
        is_stuck = np.ones(self.n, bool)
        is_stuck[self.topological_order()] = False
        if not is_stuck.any():
            return []
        # Each stuck job has a stuck predecessor, so a walk backwards must come to a job twice.
        from_stuck = is_stuck[self.earlier]
        predecessors = np.zeros(self.n, int)
        predecessors[self.later[from_stuck]] = self.earlier[from_stuck]
        steps: dict[int, int] = {}
        job = int(is_stuck.argmax())
        while job not in steps:
            steps[job] = len(steps)
            job = int(predecessors[job])
        cycle = list(steps)[steps[job] :][::-1]
        first = cycle.index(min(cycle))
        return cycle[first:] + cycle[: first + 1]

    def closure(self) -> Array:
        """Return the transitive closure, as a square in which `[a, b]` says whether a must come before b."""
        if self.sets:
            return self.with_barriers.closure()[: self.n, : self.n]
        descendants = [0] * self.n  # Each is a set of bits in one of Python's integers.
        for job in reversed(self.topological_order()):
            is_successor = np.zeros(self.n, bool)
            is_successor[self.successors(job)] = True
            unvisited = int.from_bytes(np.packbits(is_successor, bitorder="little").tobytes(), "little")
            descendants[job] = unvisited
            while unvisited:
                successor = (unvisited & -unvisited).bit_length() - 1
                descendants[job] |= descendants[successor]
                unvisited &= ~(descendants[successor] | 1 << successor)
        row_bytes = -(-self.n // 8)
        packed = np.frombuffer(b"".join(row.to_bytes(row_bytes, "little") for row in descendants), np.uint8)
        return np.unpackbits(packed.reshape(self.n, row_bytes), axis=1, count=self.n, bitorder="little").view(bool)


def _all_pairs(sides: Sequence[tuple[Any, Any]]) -> tuple[Array, Array]:
    """Return the earlier and the later job of every pair that some rules between lists of jobs make."""
    earlier = np.fromiter(chain.from_iterable(a for a, _ in sides), np.int32)
    later = np.fromiter(chain.from_iterable(b for _, b in sides), np.int32)
    earlier_counts = np.array([len(a) for a, _ in sides], np.int64)
    later_counts = np.array([len(b) for _, b in sides], np.int64)
    # Each entry of `earlier` is paired with a stretch of `later`. These are its length and its start.
    lengths = np.repeat(later_counts, earlier_counts)
    offsets = np.repeat(np.cumsum(later_counts) - later_counts, earlier_counts)
    first_pairs = np.cumsum(lengths) - lengths
    picks = np.arange(lengths.sum()) + np.repeat(offsets - first_pairs, lengths)
    return np.repeat(earlier, lengths), later[picks]
