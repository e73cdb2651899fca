"""Drawing a random move. Each lane draws its own, so nothing here may use a warp primitive.

A move begins with a position, one of its two sides, and a candidate for the arc on that side. It then makes that arc by
a relocation, a 3-exchange, a swap of two jobs or a reversal. A side is 0 for the arc out of a job, and 1 for the arc
into it.
"""

from enum import IntEnum

from ..._jit.integers import leading_zeros, least, most, routine, unsigned_shift, word, word_range
from ..arcs import NEIGHBOURS, end_of
from ..layout import Field, array_in
from ..random import below, draw
from ..segment_swaps import Reversal, SegmentSwap, is_valid, job_swap, no_swap, old_position, relocation
from .evaluation import WindowsMove, cost_delta
from .layout import MoveKind, WindowsAnt, WindowsField, cost, index_of, position_of

NO_MOVE = 1 << 30  # A draw that gives no move has this cost delta.
# Each 2**KIND_RUN_BITS draws in a row make moves of one kind, so that the lanes of a warp mostly take the same path.
KIND_RUN_BITS = 6
LONGEST_OCTAVE = 5  # A random length is below 2 ** (LONGEST_OCTAVE + 1).
SHORTEST_RUN = 4  # With families, a segment of this length or more is fitted to a run.


class MoveBits(IntEnum):
    """The first bit of each choice in a move's random word. A choice has all bits up to the next."""

    SIDE = 8
    REVERSES = 9
    GOES_TO_CANDIDATE = 10  # If this is set, the job moves to its candidate, and not the candidate to the job.
    CANDIDATE = 11
    LENGTH = 19


@routine
def draw_kind(ant: WindowsAnt, key: int, counter: int) -> int:
    """Return the `MoveKind` for the draw with this counter."""
    return array_in(ant.block, WindowsField.MOVE_KINDS)[draw(key, counter >> KIND_RUN_BITS) & 255]


@routine
def draw_move(ant: WindowsAnt, kind: int, key: int, late_position: int) -> WindowsMove:
    """Return a random move with its cost delta, which is NO_MOVE if the draw came to nothing."""
    position = _draw_position(key, ant.n, late_position)
    bits = draw(key, 0)
    side = (bits >> MoveBits.SIDE) & 1
    length = _random_length(bits)
    other = _candidate_position(ant, position, side, bits >> MoveBits.CANDIDATE)
    can_reverse = ant.block[Field.REVERSIBLE] != 0

    if kind <= MoveKind.RELOCATION:
        if (bits >> MoveBits.GOES_TO_CANDIDATE) & 1:
            position, other = other, position
            side = 1 - side
        reverses = can_reverse & (length > 1) & ((bits >> MoveBits.REVERSES) & 1 != 0)
        swap, length = _relocation_beside(ant, position, side, other, length, reverses)
    elif kind == MoveKind.EXCHANGE:
        swap = _three_exchange(ant, position, side, other, draw(key, 1))
    elif kind == MoveKind.SWAP:
        neighbour = position + 1 - 2 * side
        swap = job_swap(neighbour, other)
    elif (kind == MoveKind.REVERSAL) & can_reverse:
        swap = _reversal(position, side, other)
    else:
        passed = _random_length(draw(key, 1))
        target = position - passed if side else position + length + passed
        swap = relocation(position, position + length, target, False)

    if not is_valid(swap, ant.n):
        return _no_move()
    move = WindowsMove(swap, word(0), word(0), cost_delta(ant, swap))
    if (kind == MoveKind.PAIR_RELOCATION) & (length == 1):
        return _with_partner(ant, move, other, draw(key, 2))
    return move


@routine
def _no_move() -> WindowsMove:
    return WindowsMove(no_swap(), word(0), word(0), word(NO_MOVE))


@routine
def _cut_beside(position: int, side: int) -> int:
    return position + 1 - side


@routine
def _draw_position(key: int, n: int, late_position: int) -> int:
    """Return any position or, half of the time, one shortly before `late_position`, unless that is 0."""
    if (late_position == 0) | (key & 1 == 0):
        return below(key, n)
    reach = 2 << ((key >> 1) & 7)
    return most(late_position - below(key, reach), 0)


@routine
def _random_length(bits: int) -> int:
    """Return a length from the LENGTH bits of a word. Half are 1, a quarter 2 or 3, an eighth 4 to 7, up to 63."""
    length_bits = unsigned_shift(bits, MoveBits.LENGTH)
    octave = least(leading_zeros((length_bits << MoveBits.LENGTH) | 1), LONGEST_OCTAVE)
    return (1 << octave) + (length_bits & ((1 << octave) - 1))


@routine
def _candidate_position(ant: WindowsAnt, position: int, side: int, bits: int) -> int:
    """Return the position of a candidate of the job at a position. The lesser of two ranks favours the better ones.

    A candidate in another section gives way to a position nearby.
    """
    rank = least(bits & (NEIGHBOURS - 1), (bits >> 4) & (NEIGHBOURS - 1))
    candidate = array_in(ant.block, Field.NEIGHBOURS)[2 * (end_of(ant.jobs[position], side) * NEIGHBOURS + rank)]
    index = index_of(ant, candidate)
    if (index >= 0) & (index < ant.n):
        return ant.positions[index]
    nearby = position + (bits & (NEIGHBOURS - 1)) - ((bits >> 4) & (NEIGHBOURS - 1))
    return least(most(nearby, 0), ant.n - 1)


@routine
def _relocation_beside(
    ant: WindowsAnt, position: int, side: int, other: int, length: int, reverses: bool
) -> tuple[SegmentSwap, int]:
    """Return the swap that brings `other` to one side of `position`, with a segment behind it, and its length."""
    extends_forward = reverses == (side != 0)
    if (ant.block[WindowsField.HAS_RUNS] != 0) & (length >= SHORTEST_RUN):
        length = _length_to_costliest_arc(ant, other, extends_forward, 2 * length)
    start = other if extends_forward else other + 1 - length
    return relocation(start, start + length, _cut_beside(position, side), reverses), length


@routine
def _length_to_costliest_arc(ant: WindowsAnt, position: int, is_forward: bool, longest: int) -> int:
    """Return the length of the segment from a position to the costliest arc in reach, where a run is likely to end."""
    best_length = word(1)
    highest_cost = word(-1)
    available = ant.n - 1 - position if is_forward else position
    for length in word_range(1, least(longest, available) + 1, 1):
        tail = position + length - 1 if is_forward else position - length
        arc_cost = cost(ant, ant.jobs[tail], ant.jobs[tail + 1])
        if arc_cost > highest_cost:
            best_length = length
            highest_cost = arc_cost
    return best_length


@routine
def _three_exchange(ant: WindowsAnt, position: int, side: int, other: int, bits: int) -> SegmentSwap:
    """Return the 3-exchange that joins `position` to `other`, and the job that loses `other` to a candidate."""
    freed = most(least(other - 1 + 2 * side, ant.n - 1), 0)
    a = _cut_beside(position, side)
    b = _cut_beside(other, 1 - side)
    c = _cut_beside(_candidate_position(ant, freed, side, bits), 1 - side)
    lowest = least(a, least(b, c))
    highest = most(a, most(b, c))
    median = a + b + c - lowest - highest
    return relocation(lowest, median, highest, False)


@routine
def _reversal(position: int, side: int, other: int) -> SegmentSwap:
    """Return the 2-opt move that joins two positions."""
    start = _cut_beside(least(position, other), side)
    stop = _cut_beside(most(position, other), side)
    if stop - start > 1:
        return SegmentSwap(start, stop, stop, stop, word(Reversal.LEFT))
    return no_swap()


@routine
def _with_partner(ant: WindowsAnt, move: WindowsMove, position: int, key: int) -> WindowsMove:
    """Extend the relocation of one job, so that a partner in a precedence rule comes along if the job passes it.

    That is how a delivery follows its pickup. The partner goes to the cheapest of a few cuts beyond the job: first
    next to the job, and then beside the partner's own candidates.
    """
    swap = move.swap
    job = ant.jobs[position]
    is_forward = position == swap.left
    link_start = array_in(ant.block, Field.LINK_START)
    links_at = job if is_forward else job + ant.nodes
    links = link_start[links_at + 1] - link_start[links_at]
    if links == 0:
        return move
    partner = array_in(ant.block, Field.LINKS)[link_start[links_at] + below(key, links)]
    partner_position = position_of(ant, partner)
    if (partner_position < swap.left) | (partner_position >= swap.stop):
        return move
    origin = partner_position - 1 if is_forward else partner_position + 1
    next_to_job = swap.stop if is_forward else swap.left
    best_cut = next_to_job
    best_detour = word(NO_MOVE)
    for k in word_range(0, ant.block[WindowsField.PARTNER_TRIES], 1):
        cut = next_to_job
        if k > 0:
            bits = draw(key, k)
            cut = _cut_beside(_candidate_position(ant, partner_position, bits & 1, bits >> 1), 1 - (bits & 1))
        if (cut > 0) & (cut < ant.n) & ((cut >= swap.stop) if is_forward else (cut <= swap.left)):
            tail = job if cut == swap.stop else ant.jobs[cut - 1]
            head = job if cut == swap.left else ant.jobs[cut]
            detour = _detour(ant, tail, partner, head)
            if detour < best_detour:
                best_cut = cut
                best_detour = detour
    saving = _detour(ant, ant.jobs[old_position(swap, origin - 1)], partner, ant.jobs[old_position(swap, origin + 1)])
    destination = best_cut - 1 if is_forward else best_cut
    return WindowsMove(swap, origin, destination, move.cost_delta + best_detour - saving)


@routine
def _detour(ant: WindowsAnt, tail: int, job: int, head: int) -> int:
    """Return what a job adds to the cost between two others."""
    return cost(ant, tail, job) + cost(ant, job, head) - cost(ant, tail, head)
