"""Leaving the order by a swap: skip a stretch, follow the next while the rules allow, then go back for the first."""

from ..integers import least, lowest_bit, most, routine, word
from ..layout import Field
from ..random import draw
from ..warp import ballot, chunks, lane, minimum
from .journal import has_room, record, work_left
from .memory import NOWHERE, Ant, Record, stretch_of
from .stretches import Move, no_move, walk


@routine
def up_to_costliest(ant: Ant, count: int, side: int) -> int:
    """The listed jobs as far as the first one with the costliest arc onward."""
    best, length = word(-1), count
    for first in chunks(0, count):
        cost = record(ant, stretch_of(ant)[first + lane()])[Record.OUT + side] if first + lane() < count else word(-1)
        highest = -minimum(-cost)
        if highest > best:
            best, length = highest, first + lowest_bit(ballot(cost == highest)) + 1
    return length


@routine
def swap_at(ant: Ant, job: int, key: int, focused: bool) -> tuple[Move, int]:
    """A 3-exchange that cuts the arc out of `job`, and the number of jobs in its listed stretch; 0 if there is none."""
    bits = draw(key, 0)
    side, reach = (
        bits & 1,
        most(least(ant.block[Field.SWAP_REACH], work_left(ant) >> 1) >> ((((bits >> 1) & 127) * 5) >> 7), 3),
    )  # all scales alike
    near = record(ant, job)[Record.NEXT] if side == 0 else job
    start, low, high, count, far = near, word(0), word(-1), word(0), near
    for turn in (0, 1):
        count = walk(ant, start, side, 1 + ((((bits >> (8 + 8 * turn)) & 255) * reach) >> 8), NOWHERE, low, high)
        if count == 0 or not has_room(ant, count + 8):
            return no_move(), word(0)
        count = up_to_costliest(ant, count, side) if focused else count
        far = stretch_of(ant)[count - 1]
        if turn == 0:
            low, high = (
                record(ant, far if side else near)[Record.LABEL],
                record(ant, near if side else far)[Record.LABEL],
            )
            start = record(ant, far)[side]
    return (Move(far, start, job, False) if side else Move(start, far, job, False)), count
