"""Filters, which rule out most children of a state with a few bitwise operations.

A state has dozens or thousands of ready nodes, but only about one child below the threshold. An arc's *rank* is what it
adds to a child's. Each node has the LOWEST_RANKS of its arcs, and FILTER_LEVELS sets of bits. Level k has the heads of
the arcs whose ranks are within the k-th of some growing distances from the lowest. A state takes the first level that
has every arc which it can afford, and only the ready nodes in that are its *candidates*.

Filters depend on the prices, so each pass builds its own. It does so as it goes, in the order of the nodes, and only
once its layers have enough candidates to repay that. They change the work, but never the result.
"""

from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View, long_part
from ..._jit.warp import lane, lanes, long_minimum
from ..layout import Field, Share
from .children import ChildRanking, arcs_from, logarithmic_step, rank_above_base, ranking_of
from .layout import (
    ALL_RANKS,
    FILTER_LEVELS,
    MIDDLE_RANK,
    UNIT_BITS,
    Attempt,
    BeamCommand,
    WorkspaceField,
    filter_length_for,
)
from .memory import BeamLayer, BeamMemory, depth_of, long_array, part_of_at_least, setting, state_count


class ArcFilters(NamedTuple):
    """The filters of a pass."""

    bits: View
    lowest_ranks: View  # These are counted from MIDDLE_RANK.
    length: int  # Each level has this many longs.
    bandwidth: int
    nodes: int  # Only the nodes below this one have filters yet.


@routine
def filters_of(beam: BeamMemory, attempt: View) -> ArcFilters:
    n = beam.block[Field.N]
    stride = beam.block[Field.ROWS]
    return ArcFilters(
        long_array(beam, WorkspaceField.FILTERS),
        long_array(beam, WorkspaceField.LOWEST_RANKS),
        filter_length_for(n, stride),
        stride >> 1 if stride < n else n,
        word(attempt[Attempt.FILTERED_NODES]),
    )


@routine
def level_for(filters: ArcFilters, node: int, arc_rank: int) -> int:
    """Return the first level that has all of a node's arcs up to this rank. It may be FILTER_LEVELS or more."""
    return _level_above(filters.lowest_ranks[node], arc_rank)


@routine
def _level_above(lowest_rank: int, arc_rank: int) -> int:
    return logarithmic_step(most(arc_rank + MIDDLE_RANK - lowest_rank, 0) >> UNIT_BITS, 1)


@routine
def filter_at(filters: ArcFilters, node: int, level: int, first_long: int) -> View:
    """Return a filter from the bits for 64 times `first_long` on. Outside the band, it has arbitrary bits."""
    first_stored = most(node - filters.bandwidth, 0) >> 6
    return long_part(filters.bits, (node * FILTER_LEVELS + level) * filters.length + first_long - first_stored)


@routine
def building_rate(beam: BeamMemory, attempt: View) -> int:
    """Return how many nodes get their filters in this attempt. It stays up when they make the candidates fewer."""
    candidates = attempt[Attempt.CANDIDATES]
    states = state_count(beam, depth_of(attempt))
    if states > beam.command[BeamCommand.WIDTH]:  # A layer that is too wide by chance must not start the building.
        candidates = candidates // states * beam.command[BeamCommand.WIDTH]
    repaid = candidates // beam.block[Field.ROWS]  # An arc of a filter takes about as long as a candidate.
    rate = least(repaid * setting(beam, WorkspaceField.FILTER_SPEED), beam.block[Field.N])
    return word(most(attempt[Attempt.FILTER_RATE], rate))


@routine
def nodes_to_filter(beam: BeamMemory, attempt: View, layer: BeamLayer) -> tuple[int, int]:
    """Return the range of the nodes that get their filters in this attempt. No state will end before the window."""
    first = most(word(attempt[Attempt.FILTERED_NODES]), 64 * layer.window_start)
    return first, least(first + building_rate(beam, attempt), beam.block[Field.N])


@routine
def building_work(beam: BeamMemory, attempt: View, layer: BeamLayer) -> int:
    """Return the work of this attempt's filters, in candidates."""
    first_node, stop_node = nodes_to_filter(beam, attempt, layer)
    return long(stop_node - first_node) * beam.block[Field.ROWS]


@routine
def build_filters(beam: BeamMemory, attempt: View, layer: BeamLayer, share: Share) -> None:
    """Build this share's part of the attempt's filters. A warp takes one node at a time."""
    filters = filters_of(beam, attempt)
    ranking = ranking_of(beam)
    first_node, stop_node = nodes_to_filter(beam, attempt, layer)
    start, stop = part_of_at_least(share, stop_node - first_node, 1)
    for node in word_range(first_node + start, first_node + stop, 1):
        first_head = most(node - filters.bandwidth, 64 * layer.window_start)  # No earlier node will be ready again.
        stop_head = least(node + filters.bandwidth + 1, beam.block[Field.N])
        _build_levels(filters, ranking, node, first_head, stop_head)


@routine
def _build_levels(filters: ArcFilters, ranking: ChildRanking, node: int, first_head: int, stop_head: int) -> None:
    """Build the filters of one node for a range of heads. A lane takes one long of every level."""
    arcs = arcs_from(ranking, node)
    lowest = long(ALL_RANKS)
    for head in lanes(first_head, stop_head):
        if arcs[head] < ranking.cutoff:
            lowest = least(lowest, rank_above_base(ranking, head, arcs[head]) + MIDDLE_RANK)
    lowest = long_minimum(lowest)
    if lane() == 0:
        filters.lowest_ranks[node] = lowest

    for index in lanes(first_head >> 6, (stop_head + 63) >> 6):
        column = filter_at(filters, node, word(0), index)
        for level in word_range(0, FILTER_LEVELS, 1):
            column[level * filters.length] = 0
        for head in word_range(most(64 * index, first_head), least(64 * index + 64, stop_head), 1):
            level = _level_above(lowest, rank_above_base(ranking, head, arcs[head]))
            if (arcs[head] < ranking.cutoff) & (level < FILTER_LEVELS):
                column[level * filters.length] |= long(1) << (head & 63)
        for level in word_range(1, FILTER_LEVELS, 1):
            column[level * filters.length] |= column[(level - 1) * filters.length]
