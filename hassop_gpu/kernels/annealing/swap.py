"""The perturbation that exchanges two adjacent segments of random lengths.

It skips one segment, and takes the next one for as far as the rules let that pass the first:

    job | skipped | moved | x    becomes    job  moved  skipped  x

Only one branch of `step` uses this file, together with the header fields SWAPS and SWAP_LENGTH.
"""

from ..._jit.integers import least, most, routine, word, word_range
from ..._jit.warp import chunks, first_lane, lane, maximum
from ..arcs import Side
from ..random import byte_below, draw_below
from .journal import has_space, label_of, neighbour, record
from .labels import SPARE_ENTRIES
from .layout import NOWHERE, AnnealingField, Record
from .memory import AnnealingAnt, listed_jobs, work_left
from .moves import LabelRange, SegmentMove, list_segment, no_labels, no_move

OCTAVES = 5  # The limit on the lengths is halved a random number of times below this, so that all sizes are tried.
LEAST_LENGTH_LIMIT = 3


@routine
def random_swap(ant: AnnealingAnt, job: int, key: int, is_focused: bool) -> SegmentMove:
    """Return a feasible 3-exchange that cuts the arc out of `job`, or no move.

    The segments lie on a random side of that arc. In a focused step, each ends at its costliest arc.
    """
    side = byte_below(key, 0, 2)
    longest = least(ant.block[AnnealingField.SWAP_LENGTH], work_left(ant) >> 1)
    length_limit = most(longest >> byte_below(key, 1, OCTAVES), LEAST_LENGTH_LIMIT)
    near = neighbour(ant, job, Side.AHEAD) if side == Side.AHEAD else job  # `near` and `far` are a segment's ends.
    far = near
    skipped = no_labels()
    count = word(0)
    for segment in word_range(0, 2, 1):  # The two segments share a loop, so that `list_segment` is inlined only once.
        if segment == 1:
            near_label = label_of(ant, near)
            far_label = label_of(ant, far)
            skipped = LabelRange(least(near_label, far_label), most(near_label, far_label))
            near = neighbour(ant, far, side)
        length = 1 + draw_below(key, segment, length_limit)
        unchecked = ant.n if segment == 0 else 0  # The skipped segment passes nothing, so it needs no checks.
        count = list_segment(ant, near, side, length, NOWHERE, skipped, unchecked)
        if count == 0 or not has_space(ant, count + SPARE_ENTRIES):
            return no_move()
        if is_focused:
            count = _count_to_costliest_arc(ant, count, side)
        far = listed_jobs(ant)[count - 1]
    if side:
        return SegmentMove(far, near, job, False, count)
    return SegmentMove(near, far, job, False, count)


@routine
def _count_to_costliest_arc(ant: AnnealingAnt, count: int, side: int) -> int:
    """Count the listed jobs up to and including the first one whose onward arc costs most."""
    costliest = word(-1)
    length = count
    for chunk in chunks(0, count):
        k = chunk + lane()
        cost = word(-1)
        if k < count:
            cost = record(ant, listed_jobs(ant)[k])[Record.OUT + side]
        highest = maximum(cost)
        if highest > costliest:
            costliest = highest
            length = chunk + first_lane(cost == highest) + 1
    return length
