"""Where a piece is searched. An *engine* plays rounds for all of its ants, as a back end does for a single run."""

from collections import deque
from typing import NamedTuple, Protocol

import numpy as np

from ...arrays import Array
from ...kernels import cpu_entry
from ...kernels.guided.memory import LIST_WORDS
from ...kernels.layout import Summary
from ..backends.blocks import aligned_zeros
from ..runtime.clock import Clock
from ..runtime.compiler import compiled
from .design import Design

_play, _summarise = compiled(cpu_entry.lone_ants), compiled(cpu_entry.lone_summaries)


class LoneRound(NamedTuple):
    """A `Schedule`, its end and a `Quota`, as the kernels take them."""

    first_iteration: int
    heat: int
    cooling: int
    last_iteration: int
    steps: int
    patience: int


class Engine(Protocol):
    name: str

    def load(self, blocks: Array) -> None: ...

    def submit(self, coming: LoneRound) -> None: ...

    def collect(self) -> float:
        """Wait for the oldest round, and return the seconds that it took."""

    def is_active(self) -> bool:
        """Whether any ant's quota let it go on after the last round that was collected."""

    def summaries(self) -> Array:
        """A row for each block, with its best order."""


def summary_words(design: Design) -> int:
    return 2 * Summary.END + 2 * design.layout.n


class CpuEngine:
    """One thread. All its ants use the same journal in turn."""

    name = "cpu"

    def __init__(self, design: Design) -> None:
        self._design, self._clock = design, Clock()
        self._scratch, self._journal = aligned_zeros(LIST_WORDS + design.layout.n), aligned_zeros(design.journal_words)
        self._rounds: deque[LoneRound] = deque()
        self._is_active = True

    def load(self, blocks: Array) -> None:
        self._blocks = blocks
        self._rounds.clear()

    def submit(self, coming: LoneRound) -> None:
        self._rounds.append(coming)

    def collect(self) -> float:
        began = self._clock.seconds()
        self._is_active = _play(self._blocks, self._scratch, self._journal, *self._rounds.popleft())
        return self._clock.seconds() - began

    def is_active(self) -> bool:
        return self._is_active

    def summaries(self) -> Array:
        summaries = np.empty((len(self._blocks), summary_words(self._design)), np.int32)
        _summarise(self._blocks, summaries)
        return summaries
