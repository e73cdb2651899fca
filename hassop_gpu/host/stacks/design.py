"""What all blocks of a stack have in common."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels.guided.costs import Kind
from ...kernels.layout import Field
from ...model.stack import Stack
from ..backends.blocks import Dimensions, Layout, guided_layout, seed_key
from ..prepare.graph import HELPER, Ends
from ..searches.guided import parameters


class Trip(NamedTuple):
    start: int  # or HELPER
    end: int
    is_round: bool
    needs_start: bool  # a round trip with free ends: each problem begins with its first job that can
    ends: tuple[bool, ...]  # its graph's `Ends`


class Design(NamedTuple):
    jobs: int
    trip: Trip
    layout: Layout
    headers: Array  # for asymmetric costs, and for symmetric ones
    beam_width: int  # of the one pass that gives the first order where rules are dense; 0 for none

    @property
    def journal_words(self) -> int:
        return int(self.layout.header[Field.ANT_WORDS])


def design_for(stack: Stack, ants: int, seed: int, beam_width: int) -> Design:
    needs_start = stack.round_trip and stack.start is None and stack.end is None
    has_start, has_end = needs_start or stack.start is not None, stack.end is not None
    ends = Ends.of(stack.round_trip, has_start, has_end, has_start, has_end and stack.n > 1)
    start, end = (HELPER if job is None else job for job in (stack.start, stack.end))
    n = stack.n + ends.has_head + ends.has_tail
    size = Dimensions(n, n, n * n // 2, ants)  # a transitive reduction has at most a quarter of all pairs
    costs = {Field.KIND: Kind.MATRIX, Field.ROWS: n, Field.SEED: seed_key(seed)}
    layouts = [
        guided_layout(
            size,
            False,
            parameters.lone_entries(n),
            parameters.lone_settings(n, ants, flips) | costs | {Field.FLIPS: flips},
        )
        for flips in (False, True)
    ]
    trip = Trip(start, end, stack.round_trip, needs_start, tuple(ends))
    return Design(stack.n, trip, layouts[0], np.stack([layout.header for layout in layouts]), beam_width)
