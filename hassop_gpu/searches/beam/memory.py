"""Allocating the beam's block and the workspace of a pass, which `kernels.beam.layout` describes."""

from dataclasses import dataclass
from functools import lru_cache
from math import isqrt
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...backends.blocks import Block, Layout, Program, Workspace, aligned, place_arrays
from ...kernels.beam.layout import (
    CHECKPOINT_NODES,
    TIE_MASK,
    BeamField,
    WorkspaceField,
    filter_words_for,
    row_words_for,
    sizes_of,
    window_stop_for,
    workspace_arrays,
)
from ...kernels.layout import Field
from .prices import BeamPrices

MAX_WIDTH = 200_000_000  # The states of a layer, and the checkpoints, then have offsets that fit in a word.
SPARE_STATES = 64
SPARE_LAYERS = 4  # Collections are rare if there are spare checkpoints for this many layers,
MOST_SPARE_CHECKPOINTS = 1 << 22  # but a wide pass has more use for the memory, and its collections cost it little.
LINES_OF_DESCENT = 8  # There are checkpoints for this many separate paths back to the root.


@dataclass(frozen=True)
class LayerParameters:
    """The tuned numbers that the kernels read from a workspace. `kernels.beam.layout.WorkspaceField` explains each."""

    row_alignment: int = 8  # These 32 bytes are the least that a GPU's memory transfers.
    filter_speed: int = 8  # The filters then soon overtake the window.
    max_candidates: int = 1 << 30  # An H100 takes about 70 ms for this many if groups are large, and else less.


DEFAULTS = LayerParameters()


def new_block(n: int, cells: int, stride: int, links: int, warps: int) -> Block:
    """Return a block whose costs and links the caller must fill in. On a GPU, `warps` share each phase."""
    header: dict[int, int] = {Field.N: n, Field.ROWS: stride, Field.ANTS: warps, Field.COLONIES: 1}
    block = Block(Layout(Program("beam"), sizes_of(n, cells, links), header), 0)
    block.longs(BeamField.KEYS)[:] = node_keys(n)
    return block


@lru_cache(maxsize=128)
def node_keys(n: int) -> Array:
    """Return a fixed random long for each node, from the generator SplitMix64."""
    keys = np.arange(1, n + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return keys.view(np.int64)


def longest_row(n: int) -> int:
    """Return the words of a row with all nodes in its window."""
    return row_words_for(window_stop_for(n - 1), DEFAULTS.row_alignment)


def shortest_row(slack: float) -> int:
    """Return a low estimate of a row's words, if the rules leave each node `slack` positions on average."""
    return row_words_for(int(slack) // 128 + 1, DEFAULTS.row_alignment)


def most_filter_bytes(n: int) -> int:
    """Return the most that the filters add to a workspace, which they do if the costs are a square matrix."""
    return 4 * filter_words_for(n, n)


class PassCapacity(NamedTuple):
    """The capacity of a workspace: `width` states with rows of `row_words`. A layer with longer rows holds fewer."""

    n: int
    width: int
    row_words: int

    @property
    def states(self) -> int:
        """The slots in a layer. They exceed the width, since a threshold from a sample may let more through."""
        sampling_error = 4 * isqrt(self.width * isqrt(self.width))
        return self.width + self.width // 8 + sampling_error + SPARE_STATES

    @property
    def checkpoints(self) -> int:
        """The checkpoints: a layer's, those from which it descends, a few paths back to the root, and spare ones."""
        spare = min(SPARE_LAYERS * self.states, MOST_SPARE_CHECKPOINTS)
        return 2 * self.states + LINES_OF_DESCENT * self.n // CHECKPOINT_NODES + spare

    @property
    def all_row_words(self) -> int:
        """The words for all rows of a layer. A few states fit however long their rows are."""
        return self.states * self.row_words + SPARE_STATES * longest_row(self.n)

    @property
    def bytes(self) -> int:
        """The size of the workspace without its filters, which are the same for any width."""
        return 4 * _workspace_layout(self, 0)[1]

    def within(self, most_bytes: float) -> "PassCapacity":
        """Return the widest capacity up to this one that fits in the memory. Its width is 0 if none does."""
        low = 0
        high = min(self.width, MAX_WIDTH)
        if self._replace(width=high).bytes <= most_bytes:
            low = high
        while low < high:
            middle = (low + high + 1) // 2
            if self._replace(width=middle).bytes <= most_bytes:
                low = middle
            else:
                high = middle - 1
        return self._replace(width=low)


@lru_cache(maxsize=1024)
def _workspace_layout(capacity: PassCapacity, filter_words: int) -> tuple[dict[int, slice], int]:
    """Return where each array of a workspace lies, and the words of the whole."""
    sizes = workspace_arrays(capacity.n, capacity.states, capacity.all_row_words, capacity.checkpoints, filter_words)
    return place_arrays(sizes, aligned(2 * WorkspaceField.END))


def new_workspace(capacity: PassCapacity, prices: BeamPrices, prefix: Array, stride: int | None = None) -> Workspace:
    """Return the workspace for a pass that starts from a prefix. Without a `stride`, the costs are a square matrix."""
    arrays, words = _workspace_layout(capacity, filter_words_for(capacity.n, stride or capacity.n))
    header = {
        WorkspaceField.SCALE_UP: prices.scale_up,
        WorkspaceField.SCALE_DOWN: prices.scale_down,
        WorkspaceField.FIRST_DEPTH: len(prefix),
        WorkspaceField.MAX_STATES: capacity.states,
        WorkspaceField.MAX_ROW_WORDS: capacity.all_row_words,
        WorkspaceField.MAX_CHECKPOINTS: capacity.checkpoints,
        WorkspaceField.ROW_ALIGNMENT: DEFAULTS.row_alignment,
        WorkspaceField.FILTER_SPEED: DEFAULTS.filter_speed,
        WorkspaceField.MAX_CANDIDATES: DEFAULTS.max_candidates,
        **{field: place.start for field, place in arrays.items()},
    }
    filled = np.zeros(arrays[WorkspaceField.CONTROL].start, np.int32)
    filled.view(np.int64)[list(header)] = list(header.values())
    filled[arrays[WorkspaceField.PREFIX]][: len(prefix)] = prefix
    tie_breakers = (node_keys(capacity.n) >> 20) & TIE_MASK
    filled[arrays[WorkspaceField.ENTRY_PRICES]].view(np.int64)[:] = prices.entering + tie_breakers
    filled[arrays[WorkspaceField.CREDITS]].view(np.int64)[:] = prices.credits
    filled[arrays[WorkspaceField.PARTNERS]].view(np.int64)[:] = prices.partners.ravel()
    return Workspace(filled, words)
