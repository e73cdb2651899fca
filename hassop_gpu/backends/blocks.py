"""An instance's block on the host, as `kernels.layout` describes it. A GPU works on a copy, and the CPU on this."""

import hashlib
from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import SolveError
from ..kernels.layout import HEADER_WORDS, Field

ALIGNMENT = 16  # words: a cache line
ANTS_PER_BLOCK = 4  # of a launch
MOST_WORDS = (1 << 31) - 1  # that an offset can count


def aligned(count: int) -> int:
    return -(-count // ALIGNMENT) * ALIGNMENT


def aligned_zeros(count: int) -> Array:
    """Words that begin at a cache line. The system provides a large array's pages only as they are touched."""
    spare = np.zeros(count + ALIGNMENT, np.int32)
    return spare[-spare.__array_interface__["data"][0] // 4 % ALIGNMENT :][:count]


class Program(NamedTuple):
    """The compiled code that serves a block: a package of `kernels`, with a `cpu_entry` and a `cuda_entry`."""

    package: str
    variant: int = 0


class Dimensions(NamedTuple):
    """What a block's layout depends on."""

    n: int  # nodes
    slots: int  # their ways
    links: int  # twice the rules
    changeovers: int = 0  # the cells of their table, if points have families


class Layout:
    """Where a block's arrays lie, and the header that all blocks of this layout begin with.

    Args:
        sizes: The words of each array, by its field.
        values: The other fields. N, ANTS, COLONIES and ANT_WORDS must be among them.
        thread_words: The scratch memory of a CPU thread.
        order_words: What follows a summary if the best order is wanted; by default two for each node.
        has_far_ants: Whether the kernels can find an ant's memory beyond MOST_WORDS.
    """

    def __init__(
        self, program: Program, sizes: Mapping[int, int], values: Mapping[int, int],
        *, thread_words: int = 0, order_words: int | None = None, has_far_ants: bool = False,
    ) -> None:  # fmt: skip
        self.program = program
        self.n = values[Field.N]
        self.ants = values[Field.ANTS]
        self.colonies = values[Field.COLONIES]
        self.scratch_words = values.get(Field.SCRATCH_WORDS, 0)
        self.thread_words = thread_words
        self.order_words = order_words or 2 * self.n
        *starts, self.shared_words = accumulate(map(aligned, sizes.values()), initial=HEADER_WORDS)
        self.parts = {field: slice(at, at + size) for (field, size), at in zip(sizes.items(), starts, strict=True)}
        self.words = self.shared_words + self.ants * values[Field.ANT_WORDS]
        if (self.shared_words if has_far_ants else self.words) > MOST_WORDS:
            raise SolveError(
                f"{self.n:,} jobs with their rules and {self.ants:,} ants do not fit in one block of 8 GiB"
            )
        fields = {Field.ANT_MEMORY: self.shared_words, **values, **dict(zip(sizes, starts, strict=True))}
        self.header = np.zeros(HEADER_WORDS, np.int32)
        self.header[list(fields)] = list(fields.values())


@lru_cache(maxsize=16)
def seed_key(seed: int) -> int:
    return int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:4], "little", signed=True)


class Block:
    def __init__(self, layout: Layout, seed: int) -> None:
        self.layout = layout
        self.words = aligned_zeros(layout.words)
        self.words[:HEADER_WORDS] = layout.header
        self.words[Field.SEED] = seed_key(seed)

    def __getitem__(self, field: int) -> Array:
        return self.words[self.layout.parts[field]]

    def longs(self, field: int) -> Array:
        return self[field].view(np.int64)


class Workspace:
    """Memory beside a block, which may be of any size. It begins with `start`, and the rest is 0."""

    def __init__(self, start: Array, words: int) -> None:
        self.start = start
        self.words = words

    @cached_property
    def on_host(self) -> Array:
        """The CPU's. A GPU has its own, and the host then none."""
        memory = aligned_zeros(self.words)
        memory[: len(self.start)] = self.start
        return memory
