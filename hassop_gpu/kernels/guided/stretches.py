"""The one move: take a stretch out of the order and put it back after another job, reversed or not.

A 3-exchange moves the shorter of its two stretches. Only the moved jobs get new labels, and only their direct rules are
looked at: the others follow from those.
"""

from typing import NamedTuple

from ..integers import least, long, lowest_bit, most, routine, word, word_range
from ..layout import Field, part
from ..views import longs
from ..warp import ballot, chunks, lane, sync, width
from .journal import has_room, join, neighbour, put_field, record, writable
from .memory import NOWHERE, Ant, Flips, Record, State, stretch_of

FIRST_LOOK = 4  # jobs of a walk whose rules are tested first, as most faults are there
ROOMY = 64  # the gap between labels that making room aims for


class Move(NamedTuple):
    first: int  # NOWHERE if there is no move
    last: int
    after: int
    flipped: bool


@routine
def no_move() -> Move:
    return Move(word(NOWHERE), word(NOWHERE), word(NOWHERE), False)


@routine
def has_link(ant: Ant, links_of: int, low: int, high: int) -> bool:
    """Whether a job's successors (at `job`) or predecessors (at `n + job`) include a label from `low` to `high`."""
    k, end = ant.link_start[links_of], ant.link_start[links_of + 1]
    while k < end:
        label = record(ant, ant.links[k])[Record.LABEL]
        if (label >= low) & (label <= high):
            break
        k += 1
    return k < end


@routine
def walk(ant: Ant, job: int, side: int, limit: int, last: int, low: int, high: int) -> int:
    """List the jobs from `job` on as the ant's stretch, and return their number.

    It ends after `limit` jobs, after `last`, before an end of the order, or before a job that a rule ties to a label
    from `low` to `high`, which lie behind it.
    """
    stretch, count, going = stretch_of(ant), word(0), True
    sync()
    while going:
        start, mine = count, word(NOWHERE)
        while going and count - start < least(width(), FIRST_LOOK if start == 0 else 32):
            going = (job != 0) & (job != ant.n - 1) & (count < limit)
            if going:
                mine = job if count - start == lane() else mine
                count, going, job = count + 1, job != last, neighbour(ant, job, side)
        if mine != NOWHERE:
            stretch[start + lane()] = mine
        faults = ballot(low <= high and mine != NOWHERE and has_link(ant, mine + (1 - side) * ant.n, low, high))
        if faults != 0:
            count, going = start + lowest_bit(faults), False
    sync()
    ant.state[State.WORK] += 1 + (count >> 1)
    return count


@routine
def measure(ant: Ant, move: Move, reach: int) -> int:
    """The jobs in the move's stretch, which is then listed; 0 if it breaks a rule or has more than `reach`."""
    first, last = record(ant, move.first)[Record.LABEL], record(ant, move.last)[Record.LABEL]
    after = record(ant, move.after)[Record.LABEL]
    if last - first > long(reach) * ant.block[Field.SPACING]:
        return word(0)
    side = word(after > last)  # the walk leads away from the jobs that are passed
    low, high = (
        (first if move.flipped else last + 1, after) if side else (after + 1, last if move.flipped else first - 1)
    )
    start, stop = (move.last, move.first) if side else (move.first, move.last)
    count = walk(ant, start, side, reach, stop, low, high if ant.link_start[ant.n] != 0 else word(-1))
    if count == 0 or stretch_of(ant)[count - 1] != stop:
        return word(0)
    if move.flipped and ant.block[Field.FLIPS] == Flips.SOME:
        for first in chunks(0, count):
            way = record(ant, stretch_of(ant)[least(first + lane(), count - 1)])[Record.WAY]
            if ballot(part(ant.block, Field.MIRRORS)[way] == NOWHERE) != 0:
                return word(0)
    return count


@routine
def make_room(ant: Ant, tail: int, head: int, count: int) -> None:
    """Spread the labels around an arc until `count` more fit into it. Without room in the journal, the step fails."""
    low, high, around, gap = tail, head, word(0), least(ROOMY, ant.block[Field.SPACING] >> 2)
    while record(ant, high)[Record.LABEL] - record(ant, low)[Record.LABEL] < (around + count + 1) * gap:
        if low != 0:
            low, around = record(ant, low)[Record.PREVIOUS], around + 1
        if high != ant.n - 1:
            high, around = record(ant, high)[Record.NEXT], around + 1
    ant.state[State.WORK] += around
    if not has_room(ant, around + count + 8):
        ant.state[State.FAILED] = 1
        return
    label, top = record(ant, low)[Record.LABEL], record(ant, high)[Record.LABEL]
    gap = (top - label) // (around + count + 1)
    for k in word_range(0, around + 2, 1):  # the outer two keep their labels, but no other ant may change those now
        put_field(ant, low, Record.LABEL, top if k > around else label)
        label += (gap * (count + 1) if low == tail else gap) if k < around else 0
        low = record(ant, low)[Record.NEXT]


@routine
def gap_for(ant: Ant, tail: int, head: int, count: int) -> tuple[int, int]:
    """The label of an arc's tail, and the distance between the labels of `count` jobs that go into the arc."""
    low, high = record(ant, tail)[Record.LABEL], record(ant, head)[Record.LABEL]
    if high - low <= count:
        make_room(ant, tail, head, count)
        low, high = record(ant, tail)[Record.LABEL], record(ant, head)[Record.LABEL]
    return low, (high - low) // (count + 1)


@routine
def make(ant: Ant, move: Move, count: int) -> None:
    """Make a move whose stretch is listed, from either end."""
    ahead, behind = record(ant, move.first), record(ant, move.last)
    tail, head, turned = ahead[Record.PREVIOUS], behind[Record.NEXT], ahead[Record.IN] - behind[Record.OUT]
    target = head if move.after == tail else record(ant, move.after)[Record.NEXT]
    leading, trailing = (move.last, move.first) if move.flipped else (move.first, move.last)
    for k in word_range(0, 3, 1):
        if k == 1:
            relabel(ant, move.after, target, count, leading, move.flipped)
            longs(ant.state, State.LOSS)[0] += long(turned if move.flipped else 0)
        join(ant, tail, head)
        tail, head = (move.after, leading) if k == 0 else (trailing, target)
    ant.state[State.WORK] += 8 + (count >> 2)


@routine
def relabel(ant: Ant, tail: int, head: int, count: int, leading: int, flipped: bool) -> None:
    """Give the listed stretch its labels within an arc, and turn its records round if it is flipped."""
    (label, gap), stretch = gap_for(ant, tail, head, count), stretch_of(ant)
    forward = stretch[0] == leading
    for first in chunks(0, count):
        k = first + lane()
        entry = writable(ant, stretch[least(k, count - 1) if forward else most(count - 1 - k, 0)], k < count)
        if k < count:
            entry[Record.LABEL] = label + gap * (k + 1)
            if flipped:
                entry[Record.NEXT], entry[Record.PREVIOUS] = entry[Record.PREVIOUS], entry[Record.NEXT]
                entry[Record.OUT], entry[Record.IN] = entry[Record.IN], entry[Record.OUT]
                if ant.has_ways:
                    entry[Record.WAY] = part(ant.block, Field.MIRRORS)[entry[Record.WAY]]
        sync()
