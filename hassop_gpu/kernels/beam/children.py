"""The ranks by which children are kept or dropped. The lowest are kept.

A child's *rank* is its cost, less the credit of its parent's set and the entry price of its last node. The host
estimates credits and prices in `searches.beam.prices`, as a guess at what the rest of an order will cost. They only
affect ranks, so costs, bounds and proofs are valid whatever they are.
"""

from typing import NamedTuple

from ..._jit.integers import bit_length, least, long, most, routine, word
from ..._jit.views import View, long_part, longs
from ..layout import Field
from .layout import MIDDLE_RANK, TIE_MASK, UNIT_BITS, BeamCommand, GroupRow, WorkspaceField
from .memory import BeamMemory, long_array, setting


class ChildRanking(NamedTuple):
    """What is needed to cost and rank any child. It is loaded once for each phase."""

    costs: View
    stride: int
    entry_prices: View
    scale_up: int
    scale_down: int
    cutoff: int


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
def arcs_from(ranking: ChildRanking, node: int) -> View:
    """Return the costs of the arcs out of a node, by their heads. Only those within the band are valid."""
    return long_part(ranking.costs, node * ranking.stride)


@routine
def base_rank(row: View) -> int:
    """Return the part of the rank that all children of a group share."""
    return (row[GroupRow.KEY] & TIE_MASK) - row[GroupRow.CREDIT] + MIDDLE_RANK


@routine
def scaled(ranking: ChildRanking, cost: int) -> int:
    """Return a cost in the unit of the ranks, rounded down. It has no meaning for a cost at or above the cutoff."""
    return cost << ranking.scale_up >> ranking.scale_down


@routine
def rank_above_base(ranking: ChildRanking, node: int, cost: int) -> int:
    """Return the rank of a child that ends in this node at this cost, less its group's base rank."""
    return scaled(ranking, cost) - ranking.entry_prices[node]


@routine
def rank_shifts(typical_arc: int, cutoff: int) -> tuple[int, int]:
    """Return SCALE_UP and SCALE_DOWN. They give a typical arc UNIT_BITS, as far as costs below the cutoff still fit."""
    wanted = UNIT_BITS - bit_length(typical_arc)
    available = bit_length(long(MIDDLE_RANK)) - bit_length(cutoff)
    return most(least(wanted, available), 0), most(-wanted, 0)


@routine
def logarithmic_step(distance: int, mantissa_bits: int) -> int:
    """Round a long that is not negative down to a floating-point number, and return how many of those lie below it.

    Each doubling of the distance has 2 to the power `mantissa_bits` steps.
    """
    exponent = most(bit_length(distance) - mantissa_bits - 1, 0)
    return (exponent << mantissa_bits) + word(distance >> exponent)
