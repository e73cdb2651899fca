"""A search's block of memory, as `kernels.layout` describes it. The CPU works on it directly, and a GPU on a copy."""

import hashlib
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import SolveError
from ..kernels.layout import HEADER_WORDS, Field
from ..kernels.sizes import Sizes

ALIGNMENT = 16  # The words in a cache line.
WARPS_PER_THREAD_BLOCK = 4  # The warps in one of CUDA's thread blocks.
MOST_WORDS = (1 << 31) - 1  # The largest offset that a word can hold.


def aligned(count: int) -> int:
    """Round a number of words up to whole cache lines."""
    return -(-count // ALIGNMENT) * ALIGNMENT


def aligned_zeros(count: int) -> Array:
    """Allocate words that begin at a cache line. The system provides a large array's pages only as they are touched."""
    padded = np.zeros(count + ALIGNMENT, np.int32)
    address = padded.__array_interface__["data"][0]
    skipped = -address // 4 % ALIGNMENT
    return padded[skipped : skipped + count]


class Program(NamedTuple):
    """The compiled code that serves a block: a family's package in `kernels`, and one of the variants that it has."""

    package: str
    variant: int = 0


class Layout:
    """The places of a block's arrays, and the header with which all blocks of this layout begin.

    Args:
        program: The compiled code that serves the block.
        sizes: The memory that the program's `layout.py` asks for.
        values: The header fields that are not offsets or sizes. N, ANTS and COLONIES must be among them.
    """

    def __init__(self, program: Program, sizes: Sizes, values: Mapping[int, int]) -> None:
        self.program = program
        self.sizes = sizes
        self.n = values[Field.N]
        self.ants = values[Field.ANTS]
        self.colonies = values[Field.COLONIES]
        self.scratch_words = sizes.scratch_words
        self.thread_words = sizes.thread_words
        self.order_words = sizes.order_words or 2 * self.n
        self.parts, self.shared_words = place_arrays(sizes.arrays, HEADER_WORDS)
        ant_words = aligned(sizes.ant_words)
        self.words = self.shared_words + self.ants * ant_words
        addressed_words = self.shared_words if sizes.has_far_ants else self.words
        if addressed_words > MOST_WORDS:
            raise SolveError(
                f"{self.n:,} jobs with their rules and {self.ants:,} ants do not fit in one block of 8 GiB"
            )
        fields = {
            **values,
            Field.SCRATCH_WORDS: sizes.scratch_words,
            Field.ANT_WORDS: ant_words,
            Field.ANT_MEMORY: self.shared_words,
            **{field: place.start for field, place in self.parts.items()},
        }
        self.header = np.zeros(HEADER_WORDS, np.int32)
        self.header[list(fields)] = list(fields.values())


def place_arrays(sizes: Mapping[int, int], start: int) -> tuple[dict[int, slice], int]:
    """Place arrays one after another from `start`, each at a cache line. Return their places, and where they end."""
    places = {}
    for field, size in sizes.items():
        places[field] = slice(start, start + size)
        start += aligned(size)
    return places, start


@lru_cache(maxsize=16)
def seed_key(seed: int) -> int:
    """Hash a seed of any size into one word."""
    return int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:4], "little", signed=True)


class Block:
    """A block's words. Indexing it with a header field gives the array that the field points to."""

    def __init__(self, layout: Layout, seed: int) -> None:
        self.layout = layout
        self.words = aligned_zeros(layout.words)
        self.words[:HEADER_WORDS] = layout.header
        self.words[Field.SEED] = seed_key(seed)

    def __getitem__(self, field: int) -> Array:
        return self.words[self.layout.parts[field]]

    def longs(self, field: int) -> Array:
        """Return the array that a header field points to, as 64-bit integers."""
        return self[field].view(np.int64)


class Workspace:
    """Memory beside a block, which may be of any size. It begins with the words `start`, and the rest are 0."""

    def __init__(self, start: Array, words: int) -> None:
        self.start = start
        self.words = words

    @cached_property
    def on_host(self) -> Array:
        """The memory for the CPU. It is allocated on first use, so never if a GPU does the work."""
        memory = aligned_zeros(self.words)
        memory[: len(self.start)] = self.start
        return memory
