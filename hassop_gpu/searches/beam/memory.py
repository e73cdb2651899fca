"""Laying out the beam's block, and the workspace of a pass."""

from functools import lru_cache
from itertools import accumulate
from math import isqrt
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...backends.blocks import MOST_WORDS, Block, Layout, Program, Workspace, aligned
from ...kernels.beam import layout
from ...kernels.beam.back_pointers import NODES_EACH
from ...kernels.beam.layout import BeamField, Part, State, Total
from ...kernels.beam.memory import row_words_for
from ...kernels.layout import Field
from .prices import Prices

WIDEST = (1 << layout.STATE_BITS) * 3 // 4  # that the table can number
SPARE_STATES = 64


def new_block(n: int, cells: int, stride: int, links: int, warps: int) -> Block:
    """The caller fills in the costs and the links. A phase is cut into a share for each of the `warps`."""
    sizes: dict[int, int] = {
        Field.COSTS: 2 * cells,
        BeamField.KEYS: 2 * n,
        Field.LINK_START: 2 * n + 1,
        Field.LINKS: links,
    }
    values: dict[int, int] = {
        Field.N: n,
        Field.ROWS: stride,
        Field.ANTS: warps,
        Field.COLONIES: 1,
        Field.ANT_WORDS: 0,
        Field.SCRATCH_WORDS: 2 * layout.WAITING,
    }
    words = {"thread_words": 2 * layout.WAITING + 2, "order_words": 2 * Total.END + n}
    block = Block(Layout(Program("beam"), sizes, values, has_far_ants=False, **words), 0)
    block.longs(BeamField.KEYS)[:] = node_keys(n)
    return block


@lru_cache(maxsize=128)
def node_keys(n: int) -> Array:
    """Random longs, by SplitMix64."""
    keys = np.arange(1, n + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        keys = (keys ^ keys >> np.uint64(shift)) * np.uint64(factor)
    return keys.view(np.int64)


def longest_row(n: int) -> int:
    """The words of a row if all nodes are in its window and in its list."""
    return row_words_for(n // 64 + 1, 2 * n)


def shortest_row(room: float) -> int:
    """Hardly any problem whose rules leave a node so many places has rows of fewer words."""
    return row_words_for(int(room) // 128 + 1, 1)


class Room(NamedTuple):
    """What a workspace is made for. Layers with longer rows are narrower."""

    n: int
    width: int
    row_words: int

    @property
    def states(self) -> int:
        """A sample's edge lets somewhat more than the width through, now and then."""
        return self.width + self.width // 8 + 4 * isqrt(self.width * isqrt(self.width)) + SPARE_STATES

    @property
    def records(self) -> int:
        """A layer's, those that it descends from, and a few lines of descent from the root."""
        return 2 * self.states + 8 * self.n // NODES_EACH

    @property
    def all_rows(self) -> int:
        return min(self.states * self.row_words + SPARE_STATES * longest_row(self.n), MOST_WORDS)

    def sizes(self) -> dict[Part, int]:
        """The words of each array."""
        return {
            Part.PREFIX: self.n,
            Part.ENTERING: 2 * self.n,
            Part.CREDITS: 2 * self.n,
            Part.PARTNERS: 2 * layout.PARTNERS_EACH * self.n,
            Part.CONTROL: 2 * layout.CONTROL_LONGS,
            Part.BINS: layout.BINS,
            Part.SAMPLE: self.states,
            Part.TABLE: 2 << (self.states + self.states // 4).bit_length(),
            Part.TRAIL: layout.RECORD_WORDS * self.records,
            Part.FREE_RECORDS: self.records,
            Part.STATES: State.END * self.states,
            Part.ODD_STATES: State.END * self.states,
            Part.ROWS: self.all_rows,
            Part.ODD_ROWS: self.all_rows,
        }

    @property
    def bytes(self) -> int:
        return 4 * _offsets(self)[1]

    def within(self, most_bytes: float) -> "Room":
        """The widest that is no wider than this one, and fits. Its width is 0 if none does."""
        low, high = 0, min(self.width, WIDEST, MOST_WORDS // self.row_words * 3 // 4)
        if self._replace(width=high).bytes <= most_bytes:
            low = high
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if self._replace(width=middle).bytes <= most_bytes else (low, middle - 1)
        return self._replace(width=low)


@lru_cache(maxsize=1024)
def _offsets(room: Room) -> tuple[dict[Part, int], int]:
    """Where each array of a workspace begins, and the words of all."""
    sizes = room.sizes()
    *starts, words = accumulate(map(aligned, sizes.values()), initial=aligned(2 * Part.END))
    return dict(zip(sizes, starts, strict=True)), words


def new_workspace(room: Room, prices: Prices, prefix: Array) -> Workspace:
    offsets, words = _offsets(room)
    settings = {
        Part.SCALE_UP: prices.up,
        Part.SCALE_DOWN: prices.down,
        Part.FIRST_DEPTH: len(prefix),
        Part.MOST_STATES: room.states,
        Part.ROW_WORDS: room.all_rows,
        Part.MOST_RECORDS: room.records,
        **offsets,
    }
    start = np.zeros(offsets[Part.CONTROL], np.int32)
    start.view(np.int64)[list(settings)] = list(settings.values())
    start[offsets[Part.PREFIX] :][: len(prefix)] = prefix
    for part, values in (
        (Part.ENTERING, prices.entering + (node_keys(room.n) >> 20 & layout.TIE_MASK)),
        (Part.CREDITS, prices.credits),
        (Part.PARTNERS, prices.partners),
    ):
        start[offsets[part] :][: 2 * values.size].view(np.int64)[:] = values.ravel()
    return Workspace(start, words)
