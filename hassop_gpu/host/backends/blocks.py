"""Building the blocks of memory that `kernels.layout` describes."""

import hashlib
from collections.abc import Mapping

import numpy as np

from ...arrays import Array
from ...kernels.layout import BEST_ORDER, Field, Mail, Request, half_words
from ..prepare.graph import Graph

ALIGNMENT = 16  # words: a cache line


def aligned(count: int) -> int:
    return -(-count // ALIGNMENT) * ALIGNMENT


class Colony:
    """One instance's colony block and mailbox, on the host."""

    def __init__(
        self,
        graph: Graph,
        ants: int,
        steps: int,
        seed: int,
        sizes: Mapping[Field, int],
        state: int,
        scratch: int,
        backup: int,
    ) -> None:
        """`sizes` are those of the preset's own arrays, and the others are for each ant. All are in words."""
        self.n, self.ants, self.scratch_words, self.backup_words = graph.n, ants, aligned(scratch), aligned(backup)
        self.steps = steps
        # Arrays of 16-bit items come first, as their offsets are doubled and must still fit in a word.
        self._sizes = {
            Field.LINK_START: len(graph.link_start),
            Field.LINKS: half_words(len(graph.links)),
            Field.STATES: ants * aligned(state),
            **sizes,
            Field.COSTS: graph.n**2,
        }
        offsets = np.cumsum([aligned(len(Field)), *map(aligned, self._sizes.values())])
        self.block = np.zeros(offsets[-1], np.int32)
        self.block[list(self._sizes)] = offsets[:-1]
        key = int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:4], "little", signed=True)
        self.block[[Field.N, Field.ANTS, Field.STEPS, Field.SEED]] = graph.n, ants, steps, key
        self.block[Field.STATE_WORDS] = aligned(state)
        self.block[[Field.SCRATCH_WORDS, Field.BACKUP_WORDS]] = self.scratch_words, self.backup_words
        self[Field.LINK_START][:] = graph.link_start
        self[Field.LINKS].view(np.uint16)[: len(graph.links)] = graph.links

        self.mailbox = np.zeros(aligned(BEST_ORDER + half_words(graph.n)), np.int32)
        self.mail = self.mailbox[:BEST_ORDER].view(np.int64)
        self.best = self.mailbox[BEST_ORDER:].view(np.uint16)[: graph.n]

    def __getitem__(self, field: Field) -> Array:
        return self.block[self.block[field] :][: self._sizes[field]]

    @property
    def iteration(self) -> int:
        return int(self.mail[Mail.ITERATION])

    @property
    def ticks_left(self) -> int:
        """The least number of ticks, each an ants launch and an update launch, that can finish the round."""
        return int(self.mail[Mail.LAST_ITERATION]) - self.iteration + (int(self.mail[Mail.REQUEST]) != Request.NONE)

    def adopt(self, order: Array) -> None:
        """Make an order the colony's best, and the one it goes on from."""
        self.best[:] = order
        self.mail[Mail.REQUEST] = Request.ADOPT
