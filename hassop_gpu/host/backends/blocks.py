"""An instance's block on the host, as `kernels.layout` describes it. A GPU works on a copy, and the CPU on this."""

import hashlib
from collections.abc import Mapping
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import SolveError
from ...kernels.guided import memory as guided
from ...kernels.guided.costs import PORT_WORDS
from ...kernels.guided.memory import NEIGHBOURS, Record
from ...kernels.guided.upkeep import Segment
from ...kernels.layout import FAMILIES, Field, Program
from ...kernels.paper import layout as paper
from ...kernels.paper import memory as paper_ant
from ...kernels.timed import memory as timed

ALIGNMENT = 16  # words: a cache line
ANTS_PER_BLOCK = 4  # of a launch
SHARED_BYTES = 48 << 10
MOST_WORDS = (1 << 31) - 1  # that an offset can count


def aligned(count: int) -> int:
    return -(-count // ALIGNMENT) * ALIGNMENT


def fits_shared(scratch_words: int) -> bool:
    return 4 * scratch_words * ANTS_PER_BLOCK <= SHARED_BYTES


def aligned_zeros(count: int) -> Array:
    """Words that begin at a cache line. The system provides a large array's pages only as they are touched."""
    spare = np.zeros(count + ALIGNMENT, np.int32)
    return spare[-spare.__array_interface__["data"][0] // 4 % ALIGNMENT :][:count]


class Dimensions(NamedTuple):
    """What a block's layout depends on."""

    n: int  # nodes
    slots: int  # their ways
    links: int
    ants: int
    changeovers: int = 0  # the cells of their table, if points have families


class Layout:
    """Sizes are in words. `header` is that of every block with this layout, but for the seed and the costs' fields."""

    def __init__(
        self, program: Program, dimensions: Dimensions, sizes: Mapping[Field, int], values: Mapping[Field, int]
    ) -> None:
        self.program, self.n, self.ants = program, dimensions.n, dimensions.ants
        self.colonies, self.scratch_words = values[Field.COLONIES], values[Field.SCRATCH_WORDS]
        self.team = self.ants // self.colonies  # the smallest
        *starts, self.shared_words = accumulate(map(aligned, sizes.values()), initial=aligned(len(Field)))
        self.parts = {field: slice(at, at + size) for (field, size), at in zip(sizes.items(), starts, strict=True)}
        self.words = self.shared_words + dimensions.ants * values[Field.ANT_WORDS]
        if (self.words if program < Program.PAPER else self.shared_words) > MOST_WORDS:
            raise SolveError(
                f"{dimensions.n:,} jobs with {dimensions.links // 2:,} rules do not fit in one block of 8 GiB"
            )
        fields = {Field.N: dimensions.n, Field.ANTS: dimensions.ants, Field.ANT_MEMORY: self.shared_words, **values}
        fields |= zip(sizes, starts, strict=True)
        self.header = np.zeros(len(Field), np.int32)
        self.header[list(fields)] = list(fields.values())


def guided_layout(dimensions: Dimensions, has_points: bool, entries: int, parameters: Mapping[Field, int]) -> Layout:
    """Each ant's journal has room for `entries`."""
    n, slots, colonies = dimensions.n, dimensions.slots, parameters[Field.COLONIES]
    has_families = dimensions.changeovers > 0
    segment_bits = max(n.bit_length() // 2 - 1, 1)  # a lane walks one segment, and then looks at all the others
    sizes = {
        Field.TALLIES: 2 * guided.Tally.END * colonies, Field.LINK_START: 2 * n + 1, Field.LINKS: dimensions.links,
        Field.SCALES: n, Field.WAYS: n + 1, Field.MIRRORS: slots, Field.NEIGHBOURS: 4 * n * NEIGHBOURS,
        Field.ORDERS: colonies * guided.order_words(n),
        Field.SEGMENTS: Segment.END * colonies * ((n >> segment_bits) + 1),
        Field.FAMILIES: 4 * slots * has_families, Field.CHANGEOVERS: dimensions.changeovers,
        Field.COSTS: slots * (2 * PORT_WORDS if has_points else slots),
    }  # fmt: skip
    values = {
        Field.SCRATCH_WORDS: guided.LIST_WORDS + guided.GPU_SLOTS, Field.ANT_WORDS: aligned((Record.END + 1) * entries),
        Field.JOURNAL_WORDS: Record.END * entries, Field.SPACING: (guided.LAST_LABEL - 1) // (n - 1),
        Field.SEGMENT_BITS: segment_bits, Field.HAS_FAMILIES: has_families, **parameters,
    }  # fmt: skip
    program = Program(Program.POINTS * has_points + Program.WAYS * (slots > n) + FAMILIES * has_families)
    return Layout(program, dimensions, sizes, values)


def timed_layout(dimensions: Dimensions, parameters: Mapping[Field, int]) -> Layout:
    """Each ant is a colony of its own."""
    n, ants = dimensions.n, dimensions.ants
    sizes = {
        Field.TALLIES: 2 * timed.Tally.END * ants, Field.LINK_START: 2 * n + 1, Field.LINKS: dimensions.links,
        Field.SCALES: n, Field.MIRRORS: n, Field.NEIGHBOURS: 4 * n * NEIGHBOURS, Field.ORDERS: n,
        Field.LIMITS: 2 * timed.Limit.END * n, Field.COSTS: n * n, Field.TIMES: 2 * n * n,
    }  # fmt: skip
    values = {Field.COLONIES: ants, Field.SCRATCH_WORDS: 0, Field.ANT_WORDS: aligned(timed.WORDS_PER_JOB * n)}
    return Layout(Program.TIMED, dimensions, sizes, {**values, **parameters})


def paper_layout(dimensions: Dimensions) -> Layout:
    n, scratch = dimensions.n, aligned(paper_ant.scratch_words(dimensions.n))
    # The 16-bit links come first, as their offset is doubled and must still fit in a word.
    sizes = {Field.LINKS: paper.half_words(dimensions.links), Field.LINK_START: 2 * n + 1, Field.BEST: n}
    sizes |= {Field.TALLIES: 2 * len(paper.Tally), Field.DEPOSIT: 2, Field.FLOORS: 2 * n, Field.FURTHEST: 2 * n}
    sizes |= dict.fromkeys((Field.PHEROMONE, Field.VISIBILITY, Field.COSTS), n * n)
    values = {Field.COLONIES: 1, Field.ANT_WORDS: aligned(paper_ant.state_words(n))}
    if fits_shared(scratch):
        return Layout(Program.PAPER, dimensions, sizes, values | {Field.SCRATCH_WORDS: scratch})
    return Layout(Program.PAPER_IN_PLACE, dimensions, sizes, values | {Field.SCRATCH_WORDS: 0})


@lru_cache(maxsize=16)
def seed_key(seed: int) -> int:
    return int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:4], "little", signed=True)


class Block:
    def __init__(self, layout: Layout, seed: int) -> None:
        self.layout, self.words = layout, aligned_zeros(layout.words)
        self.words[: len(Field)] = layout.header
        self.words[Field.SEED] = seed_key(seed)

    def __getitem__(self, field: Field) -> Array:
        return self.words[self.layout.parts[field]]
