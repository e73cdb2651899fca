"""A group's children and their ranks. It has one child for each ready node, from the member that gets there cheapest.

A child's *rank* is its cost, less the credit of its parent's set and the entry price of its last node. The lowest ranks
are kept. The host estimates credits and prices in `searches.beam.prices`, as a guess at what the rest of an order will
cost. They only affect ranks, so costs, bounds and proofs are valid whatever they are.
"""

from typing import NamedTuple

from ..._jit.integers import bit_length, least, long, most, routine
from ..._jit.views import View, longs
from ..layout import Field
from .layout import MIDDLE_RANK, NONE, TIE_MASK, UNIT_BITS, BeamCommand, BeamState, GroupRow, WorkspaceField
from .memory import BeamLayer, BeamMemory, cost_of, last_node, long_array, ready_list, row_in, setting, state_in


class ChildRanking(NamedTuple):
    """What is needed to cost and rank any child. It is loaded once for each phase."""

    costs: View
    stride: int
    entry_prices: View
    scale_up: int
    scale_down: int
    cutoff: int


class StateGroup(NamedTuple):
    """The states of a layer that have one set."""

    states: View  # These are all states of the layer.
    leader: int
    leader_cost: int
    leader_cost_row: int  # The costs of the arcs out of the leader's last node begin at this offset.
    next_member: int
    ready_count: int
    ready: View
    base_rank: int  # This is the part of the rank that all its children share.


@routine
def ranking_of(beam: BeamMemory) -> ChildRanking:
    return ChildRanking(
        longs(beam.block, beam.block[Field.COSTS]),
        beam.block[Field.ROWS],
        long_array(beam, WorkspaceField.ENTRY_PRICES),
        setting(beam, WorkspaceField.SCALE_UP),
        setting(beam, WorkspaceField.SCALE_DOWN),
        beam.command[BeamCommand.CUTOFF],
    )


@routine
def group_in(ranking: ChildRanking, layer: BeamLayer, number: int) -> StateGroup:
    """Return the group that a state leads. If the state is not a leader, that has no ready nodes."""
    state = state_in(layer.states, number)
    row = row_in(layer, number)
    ready_count = state[BeamState.READY]
    base_rank = long(MIDDLE_RANK)
    if ready_count:
        header = longs(row, 0)
        base_rank += (header[GroupRow.KEY] & TIE_MASK) - header[GroupRow.CREDIT]
    return StateGroup(
        states=layer.states,
        leader=number,
        leader_cost=cost_of(state),
        leader_cost_row=last_node(state) * ranking.stride,
        next_member=state[BeamState.NEXT],
        ready_count=ready_count,
        ready=ready_list(layer, row),
        base_rank=base_rank,
    )


@routine
def cheapest_child(ranking: ChildRanking, group: StateGroup, node: int) -> tuple[int, int]:
    """Return the lowest cost at which a member of a group reaches a node, and that member."""
    best_cost = group.leader_cost + ranking.costs[group.leader_cost_row + node]
    best_row = group.leader_cost_row
    best_member = group.leader
    member = group.next_member
    while member != NONE:
        state = state_in(group.states, member)
        row = last_node(state) * ranking.stride
        cost = cost_of(state) + ranking.costs[row + node]
        # The lower last node wins a tie, wherever its state lies. Adding 1 for it keeps the test to one comparison.
        if cost < best_cost + (row < best_row):
            best_cost = cost
            best_row = row
            best_member = member
        member = state[BeamState.NEXT]
    return best_cost, best_member


@routine
def rank_above_base(ranking: ChildRanking, node: int, cost: int) -> int:
    """Return a child's rank less its group's base rank. It has no meaning for a cost at or above the cutoff."""
    return (cost << ranking.scale_up >> ranking.scale_down) - ranking.entry_prices[node]


@routine
def rank_shifts(typical_arc: int, cutoff: int) -> tuple[int, int]:
    """Return SCALE_UP and SCALE_DOWN. They give a typical arc UNIT_BITS, as far as costs below the cutoff still fit."""
    wanted = UNIT_BITS - bit_length(typical_arc)
    available = bit_length(long(MIDDLE_RANK)) - bit_length(cutoff)
    return most(least(wanted, available), 0), most(-wanted, 0)
