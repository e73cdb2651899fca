"""A group's children. It has one for each ready node, from the member that reaches it most cheaply.

A child's *rank* is its cost, less the credit of its parent's set and the price of entering its node. The lowest ranks
are kept. Prices only rank: costs, bounds and proofs do not depend on them.
"""

from typing import NamedTuple

from ..._jit.integers import bit_length, least, long, most, routine
from ..._jit.views import View, longs
from ..layout import Field
from .layout import MIDDLE_RANK, NONE, TIE_MASK, UNIT_BITS, BeamCommand, Part, Row, State
from .memory import Beam, Layer, cost_of, last_of, long_array, ready_in, row_in, setting, state_in


class Ranking(NamedTuple):
    costs: View
    stride: int
    entering: View
    up: int
    down: int
    cutoff: int


class Group(NamedTuple):
    states: View  # of its layer
    leader: int
    cost: int  # these three are the leader's
    cost_row: int
    next: int
    choices: int
    ready: View
    base: int  # what all its children's ranks have


@routine
def ranking_of(beam: Beam) -> Ranking:
    return Ranking(
        longs(beam.block, beam.block[Field.COSTS]),
        beam.block[Field.ROWS],
        long_array(beam, Part.ENTERING),
        setting(beam, Part.SCALE_UP),
        setting(beam, Part.SCALE_DOWN),
        beam.command[BeamCommand.CUTOFF],
    )


@routine
def group_in(ranking: Ranking, layer: Layer, number: int) -> Group:
    """A state that is no leader makes a group with no choices."""
    state, row = state_in(layer.states, number), row_in(layer, number)
    choices, base = state[State.CHOICES], long(MIDDLE_RANK)
    if choices:
        header = longs(row, 0)
        base += (header[Row.KEY] & TIE_MASK) - header[Row.CREDIT]
    cost_row = last_of(state) * ranking.stride
    return Group(layer.states, number, cost_of(state), cost_row, state[State.NEXT], choices, ready_in(layer, row), base)


@routine
def cheapest(ranking: Ranking, group: Group, node: int) -> tuple[int, int]:
    """The child's cost, and its member. Of equal ones that with the lowest last node wins, wherever it lies."""
    best, best_row, member = group.cost + ranking.costs[group.cost_row + node], group.cost_row, group.leader
    other = group.next
    while other != NONE:
        state = state_in(group.states, other)
        row = last_of(state) * ranking.stride
        cost = cost_of(state) + ranking.costs[row + node]
        wins = cost < best + (row < best_row)
        best = cost if wins else best
        best_row = row if wins else best_row
        member = other if wins else member
        other = state[State.NEXT]
    return best, member


@routine
def own_rank(ranking: Ranking, node: int, cost: int) -> int:
    """A child's rank above its group's base. It means nothing for a cost at the cutoff or above."""
    return (cost << ranking.up >> ranking.down) - ranking.entering[node]


@routine
def shifts_for(unit: int, cutoff: int) -> tuple[int, int]:
    """SCALE_UP and SCALE_DOWN, with which a usual arc has UNIT_BITS, if every cost below the cutoff then fits."""
    wanted, spare = UNIT_BITS - bit_length(unit), bit_length(long(MIDDLE_RANK)) - bit_length(cutoff)
    return most(least(wanted, spare), 0), most(-wanted, 0)
