"""Leaving the order by a swap: skip a stretch, follow the next while the rules allow, then go back for the first.

job | skipped | followed | x    becomes    job  followed  skipped  x
"""

from ..._jit.integers import least, most, routine, word, word_range
from ..._jit.warp import chunks, first_lane, lane, maximum
from ..random import draw_below
from .journal import has_room, neighbour, record, work_left
from .labels import label_of
from .layout import GuidedField, Record
from .memory import NOWHERE, Ant, Side, stretch_of
from .moves import SPARE_ENTRIES, Labels, Move, no_labels, no_move, walk

OCTAVES = 5  # the reach is halved up to so many times less one, so that all scales are alike
LEAST_REACH = 3


@routine
def swap_at(ant: Ant, job: int, key: int, is_focused: bool) -> Move:
    """A 3-exchange that cuts the arc out of `job`, on either side of it. If focused, it cuts costly arcs."""
    side = draw_below(key, 0, 2)
    longest = least(ant.block[GuidedField.SWAP_REACH], work_left(ant) >> 1)
    reach = most(longest >> draw_below(key, 1, OCTAVES), LEAST_REACH)
    near = far = neighbour(ant, job, Side.AHEAD) if side == Side.AHEAD else job
    skipped, count = no_labels(), word(0)
    for part in word_range(0, 2, 1):  # the skipped stretch, then the followed one
        if part == 1:
            ends = label_of(ant, near), label_of(ant, far)
            skipped, near = Labels(least(ends[0], ends[1]), most(ends[0], ends[1])), neighbour(ant, far, side)
        count = walk(ant, near, side, 1 + draw_below(key, 2 + part, reach), NOWHERE, skipped, ant.n if part == 0 else 0)
        if count == 0 or not has_room(ant, count + SPARE_ENTRIES):
            return no_move()
        count = up_to_costliest(ant, count, side) if is_focused else count
        far = stretch_of(ant)[count - 1]
    return Move(far, near, job, False, count) if side else Move(near, far, job, False, count)


@routine
def up_to_costliest(ant: Ant, count: int, side: int) -> int:
    """The listed jobs as far as the first one with the costliest arc onward."""
    best, length = word(-1), count
    for first in chunks(0, count):
        k = first + lane()
        cost = record(ant, stretch_of(ant)[k])[Record.OUT + side] if k < count else word(-1)
        highest = maximum(cost)
        if highest > best:
            best, length = highest, first + first_lane(cost == highest) + 1
    return length
