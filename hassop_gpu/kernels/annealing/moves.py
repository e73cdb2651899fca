"""The one move: take a stretch out of the order and put it back after another job, reversed or not.

Only the moved jobs get new labels, and only their direct rules are looked at: the others follow from those.
"""

from typing import NamedTuple

from ..._jit.integers import least, lowest_bit, most, routine, word, word_range
from ..._jit.warp import ballot, chunks, lane, sync, width
from ..layout import Field, part
from .costs import family_and_group, port_of
from .journal import has_room, join, neighbour, port_at, record, writable
from .labels import gap_for, label_of
from .layout import GuidedField, Record
from .memory import NOWHERE, Ant, Flips, Side, State, Work, add_loss, flips_of, links_of, opposite, rules_of, stretch_of

FIRST_LOOK = 3  # jobs of a stretch whose rules a lane tests on its own, as most faults are there
FIRST_CHUNK = 8  # and those that a walk lists before the warp tests their rules; the chunks then double
SPARE_ENTRIES = 8  # that a move may need beside its stretch's


class Move(NamedTuple):
    first: int
    last: int
    after: int
    flipped: bool
    size: int  # the jobs of its stretch, which is the one listed; 0 if there is no move


class Cut(NamedTuple):
    """An arc that a move replaces. The jobs after it are those with a label above its own."""

    tail: int
    head: int
    label: int


class Labels(NamedTuple):
    """The labels from `low` to `high`, both included."""

    low: int
    high: int


class Proposal(NamedTuple):
    """A move whose rules have not been tested."""

    first: int
    last: int
    after: int
    flipped: bool
    side: int  # in which the stretch is walked: away from the jobs that it passes
    passed: Labels  # of the jobs that change sides with its own
    extent: int  # of the stretch's labels


@routine
def no_move() -> Move:
    return Move(word(NOWHERE), word(NOWHERE), word(NOWHERE), False, word(0))


@routine
def no_labels() -> Labels:
    return Labels(word(0), word(-1))


@routine
def propose(opening: Cut, closing: Cut, target: Cut, flipped: bool) -> Proposal:
    """A proposal to put the stretch between two cuts into a third. If flipped, its own jobs pass each other too."""
    moves_ahead = target.label > opening.label
    if moves_ahead:
        passed = Labels((opening.label if flipped else closing.label) + 1, target.label)
    else:
        passed = Labels(target.label + 1, closing.label if flipped else opening.label)
    side = word(Side.BEHIND) if moves_ahead else word(Side.AHEAD)
    return Proposal(opening.head, closing.tail, target.tail, flipped, side, passed, closing.label - opening.label)


@routine
def is_tied(ant: Ant, job: int, side: int, labels: Labels) -> bool:
    """Whether a rule keeps a job with one of these labels on that side of this one."""
    k, stop = rules_of(ant, job, side)
    if stop - k > ant.block[GuidedField.MOST_LINKS]:
        return True
    while k < stop:
        label = label_of(ant, links_of(ant)[k])
        if (label >= labels.low) & (label <= labels.high):
            break
        k += 1
    return k < stop


@routine
def walk(ant: Ant, job: int, side: int, limit: int, last: int, passed: Labels, tested: int) -> int:
    """List the jobs from `job` on as the ant's stretch, and return their number.

    It ends after `limit` jobs, after `last`, before an end of the order, or before a job that cannot pass the labels
    behind it, which is known of the first `tested`. All lanes follow the links together. Each keeps one job of a
    chunk, and tests that one's rules.
    """
    stretch, count, going = stretch_of(ant), word(0), True
    sync()
    while going:
        start, kept = count, word(NOWHERE)
        chunk_stop = start + least(width(), most(start, FIRST_CHUNK))
        while going & (count < chunk_stop):
            going = (job != 0) & (job != ant.n - 1) & (count < limit)
            if going:
                kept = job if count - start == lane() else kept
                count, going, job = count + 1, job != last, neighbour(ant, job, side)
        is_fault = False
        if kept != NOWHERE:
            stretch[start + lane()] = kept
            is_fault = start + lane() >= tested and is_tied(ant, kept, opposite(side), passed)
        faults = ballot(is_fault)
        if faults != 0:
            count, going = start + lowest_bit(faults), False
            ant.state[State.WORK] += (count + FIRST_CHUNK) >> 1  # about what a warp has listed beyond the fault
    sync()
    ant.state[State.WORK] += Work.WALK + count
    return count


@routine
def walked_ends(proposal: Proposal) -> tuple[int, int]:
    return (proposal.last, proposal.first) if proposal.side else (proposal.first, proposal.last)


@routine
def has_rules(ant: Ant) -> bool:
    return ant.link_start[ant.n] != 0


@routine
def starts_well(ant: Ant, proposal: Proposal) -> bool:
    """One lane's quick test: whether the first jobs of the walk may pass."""
    job, last = walked_ends(proposal)
    for _ in word_range(0, FIRST_LOOK, 1):
        following = neighbour(ant, job, proposal.side)
        if is_tied(ant, job, opposite(proposal.side), proposal.passed):
            return False
        if job == last:
            break
        job = following
    return True


@routine
def can_flip(ant: Ant, count: int) -> bool:
    """Whether each job of the listed stretch can be done backwards. A change of family may cost more that way."""
    for first in chunks(0, count):
        mode = record(ant, stretch_of(ant)[least(first + lane(), count - 1)])[Record.MODE]
        is_one_mode = part(ant.block, Field.MIRRORS)[mode] == NOWHERE
        if ant.costs.has_families:
            first_port = port_at(ant, stretch_of(ant)[0], Side.AHEAD)
            is_one_mode |= (
                family_and_group(ant.block, port_of(mode, 0))[0] != family_and_group(ant.block, first_port)[0]
            )
        if ballot(is_one_mode) != 0:
            return False
    return True


@routine
def examine(ant: Ant, proposal: Proposal, reach: int) -> Move:
    """List a stretch that `starts_well`. There is no move if it breaks a rule or has more than `reach` jobs."""
    start, last = walked_ends(proposal)
    count = walk(ant, start, proposal.side, reach, last, proposal.passed, FIRST_LOOK if has_rules(ant) else ant.n)
    if count == 0 or stretch_of(ant)[count - 1] != last or not has_room(ant, count + SPARE_ENTRIES):
        return no_move()
    if proposal.flipped and flips_of(ant) == Flips.SOME and not can_flip(ant, count):
        return no_move()
    return Move(proposal.first, proposal.last, proposal.after, proposal.flipped, count)


@routine
def make(ant: Ant, move: Move) -> None:
    """Close the gap that the stretch leaves, relabel it, and join both its ends."""
    first, last = record(ant, move.first), record(ant, move.last)
    tail, head = first[Record.PREVIOUS], last[Record.NEXT]
    if move.flipped:  # the arc into the stretch will stand where the one out of it did, and be replaced there
        add_loss(ant, first[Record.IN] - last[Record.OUT])
    target = head if move.after == tail else record(ant, move.after)[Record.NEXT]
    leading, trailing = (move.last, move.first) if move.flipped else (move.first, move.last)
    for arc in word_range(0, 3, 1):  # a loop, so that `join` is inlined only once
        if arc == 1:
            relabel(ant, move, target, leading)
        join(ant, tail, head)
        tail, head = (move.after, leading) if arc == 0 else (trailing, target)
    ant.state[State.WORK] += Work.MOVE + (move.size >> 2)


@routine
def relabel(ant: Ant, move: Move, target: int, leading: int) -> None:
    """Give the listed stretch its labels before `target`, and turn its records round if it is flipped."""
    (label, gap), stretch = gap_for(ant, move.after, target, move.size), stretch_of(ant)
    is_listed_in_turn = stretch[0] == leading
    for first in chunks(0, move.size):
        k = first + lane()
        job = stretch[least(k, move.size - 1) if is_listed_in_turn else most(move.size - 1 - k, 0)]
        entry = writable(ant, job, k < move.size)
        if k < move.size:
            entry[Record.LABEL] = label + gap * (k + 1)
            if move.flipped:
                entry[Record.NEXT], entry[Record.PREVIOUS] = entry[Record.PREVIOUS], entry[Record.NEXT]
                entry[Record.OUT], entry[Record.IN] = entry[Record.IN], entry[Record.OUT]
                if ant.has_modes:
                    entry[Record.MODE] = part(ant.block, Field.MIRRORS)[entry[Record.MODE]]
        sync()
