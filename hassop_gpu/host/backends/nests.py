"""A *nest* is one instance's block and mailbox on the host, as `kernels.layout` describes them."""

import hashlib
from collections.abc import Mapping
from itertools import accumulate

import numpy as np

from ...arrays import Array
from ...kernels.guided import memory as guided
from ...kernels.guided.memory import NEIGHBOURS, Record, Tally
from ...kernels.layout import MAIL_WORDS, Field, Mail, Program
from ...kernels.paper import memory as paper
from ...kernels.paper.layout import Request, half_words
from ..prepare.graph import Graph

ALIGNMENT = 16  # words: a cache line
ANTS_PER_BLOCK = 4
SHARED_BYTES = 48 << 10


def aligned(count: int) -> int:
    return -(-count // ALIGNMENT) * ALIGNMENT


def fits_shared(scratch_words: int) -> bool:
    return 4 * scratch_words * ANTS_PER_BLOCK <= SHARED_BYTES


def _zeros(count: int) -> Array:
    """Words that begin at a cache line."""
    spare = np.zeros(count + ALIGNMENT, np.int32)
    return spare[-spare.ctypes.data // 4 % ALIGNMENT :][:count]


class Nest:
    """Sizes are in words. Scratch and backup are each ant's fast and slow memory, which the back end provides."""

    program: Program
    colonies, backup_words = 1, 0
    scratch_words: int  # on a GPU
    thread_words: int  # a CPU thread's scratch

    def __init__(self, graph: Graph, ants: int, seed: int, sizes: Mapping[Field, int], orders: int) -> None:
        self.n, self.ants = graph.n, ants
        self._sizes = {Field.LINK_START: len(graph.link_start), **sizes}
        *offsets, end = accumulate(map(aligned, self._sizes.values()), initial=aligned(len(Field)))
        self.block, self._offsets = _zeros(end), dict(zip(self._sizes, offsets, strict=True))
        key = int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:4], "little", signed=True)
        counts = graph.n, ants, self.colonies, key, self.scratch_words, self.backup_words
        self.block[Field.N : Field.BACKUP_WORDS + 1] = counts
        self.block[np.fromiter(self._offsets, int)] = offsets
        self[Field.LINK_START][:] = graph.link_start
        self.mailbox = _zeros(aligned(MAIL_WORDS + orders))
        self.mail = self.mailbox[:MAIL_WORDS].view(np.int64)

    def __getitem__(self, field: Field) -> Array:
        return self.block[self._offsets[field] :][: self._sizes[field]]

    @property
    def iteration(self) -> int:
        raise NotImplementedError

    @property
    def ticks_left(self) -> int:
        """The least number of ticks, each a turn of the ants and an update, that can finish the round."""
        return int(self.mail[Mail.LAST_ITERATION]) - self.iteration


class PaperNest(Nest):
    program = Program.PAPER

    def __init__(self, graph: Graph, ants: int, seed: int) -> None:
        n, state = graph.n, aligned(paper.state_words(graph.n))
        self.scratch_words = self.thread_words = aligned(paper.scratch_words(n))
        # Arrays of 16-bit items come first, as their offsets are doubled and must still fit in a word.
        sizes = {Field.LINKS: half_words(len(graph.links)), Field.STATES: ants * state, Field.DEPOSIT: 2}
        sizes |= dict.fromkeys((Field.PHEROMONE, Field.VISIBILITY, Field.COSTS), n * n)
        super().__init__(graph, ants, seed, sizes, half_words(n))
        self.block[Field.STATE_WORDS] = state
        self[Field.LINKS].view(np.uint16)[: len(graph.links)] = graph.links
        self.best = self.mailbox[MAIL_WORDS:].view(np.uint16)[:n]

    @property
    def iteration(self) -> int:
        return int(self.mail[Mail.ITERATION])

    @property
    def ticks_left(self) -> int:
        return super().ticks_left + (int(self.mail[Mail.REQUEST]) != Request.NONE)


class GuidedNest(Nest):
    def __init__(self, graph: Graph, ants: int, seed: int, colonies: int, entries: int, has_points: bool) -> None:
        """Each ant's journal has room for `entries`."""
        n, lists = graph.n, guided.MOST_QUEUED + guided.MOST_TAKEN
        self.program, self.colonies = Program(Program.POINTS * has_points + Program.WAYS * graph.has_ways), colonies
        self.scratch_words, self.thread_words = lists + guided.GPU_SLOTS, lists + n
        self.backup_words = aligned((Record.END + 1) * entries)
        sizes = {
            Field.LINKS: len(graph.links), Field.SCALES: n, Field.WAYS: n + 1, Field.MIRRORS: len(graph.leave),
            Field.NEIGHBOURS: 4 * n * NEIGHBOURS, Field.PHEROMONE: n * NEIGHBOURS * (colonies > 1),
            Field.COSTS: len(graph.leave) * (8 if has_points else len(graph.leave)),
        }  # fmt: skip
        size = guided.colony_words(n)
        super().__init__(graph, ants, seed, sizes, colonies * size)
        self[Field.LINKS][:], self[Field.WAYS][:] = graph.links, graph.first_slots
        self.block[[Field.JOURNAL_WORDS, Field.SPACING]] = Record.END * entries, (guided.LAST_LABEL - 1) // (n - 1)
        parts = self.mailbox[MAIL_WORDS:][: colonies * size].reshape(colonies, size)
        self.tallies = parts[:, : 2 * Tally.END].view(np.int64)
        self.orders = parts[:, 2 * Tally.END :][:, : Record.END * n]
        self.bests = parts[:, 2 * Tally.END + Record.END * n :]

    @property
    def is_geometric(self) -> bool:
        """Whether its costs are distances, or at least symmetric."""
        return bool(self.block[Field.FLIPS] or self.program & Program.POINTS)

    @property
    def iteration(self) -> int:
        return min(self.tallies[:, Tally.ITERATION].tolist())
