"""Choosing the numbers of sections into which the ants divide a long order. `kernels.sections` explains those."""

from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..backends.blocks import Block
from ..kernels.independent_ants import NO_SCORE, AntCounter
from ..kernels.layout import Field
from ..kernels.sections import SECTION_CYCLE, SectionField, longest_section

# The steps from the most sections to the fewest are taken in this sequence, in which short and long ones alternate.
STEP_SEQUENCE = (0, 4, 2, 6, 1, 5, 3, 7)


class Sections(NamedTuple):
    """How the ants divide an order. The defaults stand for independent ants.

    Attributes:
        counts: The number of sections in each epoch of their cycle.
        epoch_length: The iterations in an epoch.
    """

    counts: tuple[int, ...] = (1,)
    epoch_length: int = 0

    @property
    def are_used(self) -> bool:
        return self.epoch_length > 0

    @property
    def mean_count(self) -> float:
        """How many ants work on different parts of an order at a time, on average."""
        return float(np.mean(self.counts))

    def mean_replicas(self, ants: int) -> float:
        """Return the geometric mean of the number of results from which a section takes the best."""
        return geometric_mean(ants / count for count in self.counts) if self.are_used else 1.0

    def capacity(self, n: int) -> int:
        """Return the most positions that an ant works on."""
        return longest_section(n, min(self.counts))

    def header(self, n: int, ants: int) -> dict[int, int]:
        return {
            Field.N: n,
            Field.ANTS: ants,
            Field.COLONIES: 1 if self.are_used else ants,
            SectionField.EPOCH_LENGTH: self.epoch_length,
            SectionField.CAPACITY: self.capacity(n),
        }

    def fill(self, block: Block) -> None:
        """Write the counts into a block, and mark its ants and their colony as having no order yet."""
        all_counters(block)[:, AntCounter.BEST_SCORE] = NO_SCORE
        block[SectionField.SECTION_COUNTS][:] = self.counts


def all_counters(block: Block) -> Array:
    """Return a view with a row of counters for each ant, and a last one for the colony."""
    return block.longs(Field.COUNTERS).reshape(block.layout.ants + 1, -1)


def section_counts(n: int, ants: int, shortest: float, longest: float) -> tuple[int, ...]:
    """Return a cycle of counts whose sections grow geometrically over a range of lengths, with an ant for each."""
    most, fewest = (np.clip(n / length, 1, ants) for length in (shortest, max(longest, shortest)))
    counts = np.rint(np.geomspace(most, fewest, SECTION_CYCLE))
    return tuple(int(counts[step]) for step in STEP_SEQUENCE)
