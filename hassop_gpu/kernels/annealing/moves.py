"""The one move that the descent makes: take a segment out of the order and put it back elsewhere, reversed or not.

A 3-exchange moves the shorter of its two segments, and 2-opt reverses a segment in place. A move begins as a
`Proposal`. `examine` lists its segment and checks the rules, which turns it into a `SegmentMove` for `make_move`.

A move is feasible if no job of its segment has a rule with a job that it passes. Labels tell which jobs those are. Only
direct rules are checked, since the others follow from them, and only the moved jobs get new labels.
"""

from typing import NamedTuple

from ..._jit.integers import least, lowest_bit, most, routine, word, word_range
from ..._jit.warp import ballot, chunks, lane, sync, width
from ..arcs import Reversible, Side, family_and_group, opposite, port_of
from ..layout import Field, array_in
from .journal import has_space, join, label_of, neighbour, port_at, record, writable
from .labels import SPARE_ENTRIES, labels_between
from .layout import NOWHERE, AnnealingField, Record
from .memory import AnnealingAnt, AntWork, add_delta, add_work, links_of, listed_jobs, reversible_jobs, rules_of

QUICK_CHECK_JOBS = 3  # One lane checks this many jobs at the start of a segment, since most broken rules are there.
FIRST_CHUNK = 8  # A warp lists this many jobs before it checks their rules. The chunks then double.


class Cut(NamedTuple):
    """An arc that a move removes. The jobs after it are those whose labels are above `label`."""

    tail: int
    head: int
    label: int


class LabelRange(NamedTuple):
    """The labels from `low` to `high`, both included."""

    low: int
    high: int


class Proposal(NamedTuple):
    """A move whose rules have not been checked. Its first four fields are those of a `SegmentMove`."""

    first: int
    last: int
    after: int
    is_reversed: bool
    side: int  # The direction in which the segment is walked, which is away from the jobs that it passes.
    passed: LabelRange  # The labels of the jobs that it passes.
    label_span: int  # How far the segment's own labels extend.


class SegmentMove(NamedTuple):
    """A feasible move. It puts the segment from `first` to `last`, which is in `listed_jobs`, after another job."""

    first: int
    last: int
    after: int
    is_reversed: bool
    size: int  # The jobs in the segment. This is 0 if there is no move.


@routine
def no_move() -> SegmentMove:
    return SegmentMove(word(NOWHERE), word(NOWHERE), word(NOWHERE), False, word(0))


@routine
def no_labels() -> LabelRange:
    return LabelRange(word(0), word(-1))


@routine
def propose(before: Cut, behind: Cut, target: Cut, is_reversed: bool) -> Proposal:
    """Propose to move the segment between two cuts into a third. The jobs of a reversed one also pass each other."""
    if target.label > before.label:
        side = word(Side.BEHIND)
        passed_from = before.label if is_reversed else behind.label
        passed = LabelRange(passed_from + 1, target.label)
    else:
        side = word(Side.AHEAD)
        passed_to = behind.label if is_reversed else before.label
        passed = LabelRange(target.label + 1, passed_to)
    return Proposal(before.head, behind.tail, target.tail, is_reversed, side, passed, behind.label - before.label)


@routine
def has_rules(ant: AnnealingAnt) -> bool:
    return ant.link_start[ant.n] != 0


@routine
def _is_blocked(ant: AnnealingAnt, job: int, side: int, passed: LabelRange) -> bool:
    """Return whether a job has too many rules to move, or has a partner on one side with one of these labels."""
    link, stop = rules_of(ant, job, side)
    if stop - link > ant.block[AnnealingField.MOST_LINKS]:
        return True
    while link < stop:
        label = label_of(ant, links_of(ant)[link])
        if (label >= passed.low) & (label <= passed.high):
            break
        link += 1
    return link < stop


@routine
def _ends_of_walk(proposal: Proposal) -> tuple[int, int]:
    """Return the jobs at which a walk along the proposal's segment begins and ends."""
    if proposal.side:
        return proposal.last, proposal.first
    return proposal.first, proposal.last


@routine
def passes_quick_check(ant: AnnealingAnt, proposal: Proposal) -> bool:
    """Return whether the first few jobs of a segment may move. Each lane can check a proposal of its own."""
    job, last = _ends_of_walk(proposal)
    for _ in word_range(0, QUICK_CHECK_JOBS, 1):
        following = neighbour(ant, job, proposal.side)
        if _is_blocked(ant, job, opposite(proposal.side), proposal.passed):
            return False
        if job == last:
            break
        job = following
    return True


@routine
def examine(ant: AnnealingAnt, proposal: Proposal, longest: int) -> SegmentMove:
    """List and check the segment of a proposal that `passes_quick_check`, with the whole warp.

    Return no move if it breaks a rule, has more than `longest` jobs, or does not fit into the journal.
    """
    start, last = _ends_of_walk(proposal)
    unchecked = QUICK_CHECK_JOBS if has_rules(ant) else ant.n
    count = list_segment(ant, start, proposal.side, longest, last, proposal.passed, unchecked)
    if count == 0 or listed_jobs(ant)[count - 1] != last or not has_space(ant, count + SPARE_ENTRIES):
        return no_move()
    if proposal.is_reversed and reversible_jobs(ant) == Reversible.SOME and not _can_reverse(ant, count):
        return no_move()
    return SegmentMove(proposal.first, proposal.last, proposal.after, proposal.is_reversed, count)


@routine
def list_segment(
    ant: AnnealingAnt, job: int, side: int, limit: int, last: int, passed: LabelRange, unchecked: int
) -> int:
    """Walk from `job` to one side, write the jobs into `listed_jobs`, and return their number.

    The walk ends after `limit` jobs, after `last`, before an end of the order, or before a job that may not pass the
    labels `passed`, which lie on the other side. The rules of the first `unchecked` jobs are not checked.

    All lanes follow the list together. Each keeps one job of a chunk, and then checks that job's rules.
    """
    listed = listed_jobs(ant)
    count = word(0)
    is_walking = True
    sync()
    while is_walking:
        chunk_start = count
        chunk_stop = chunk_start + least(width(), most(chunk_start, FIRST_CHUNK))
        kept = word(NOWHERE)
        while is_walking & (count < chunk_stop):
            is_walking = (job != 0) & (job != ant.n - 1) & (count < limit)
            if is_walking:
                if count - chunk_start == lane():
                    kept = job
                count += 1
                is_walking = job != last
                job = neighbour(ant, job, side)
        is_blocked = False
        if kept != NOWHERE:
            listed[chunk_start + lane()] = kept
            is_blocked = chunk_start + lane() >= unchecked and _is_blocked(ant, kept, opposite(side), passed)
        blocked_lanes = ballot(is_blocked)
        if blocked_lanes != 0:
            count = chunk_start + lowest_bit(blocked_lanes)
            is_walking = False
            add_work(ant, (count + FIRST_CHUNK) >> 1)  # A warp has listed about this many jobs in vain.
    sync()
    add_work(ant, AntWork.WALK + count)
    return count


@routine
def _can_reverse(ant: AnnealingAnt, count: int) -> bool:
    """Return whether the listed jobs can all be done backwards.

    They must also be of one family, since a changeover may cost more in the other direction.
    """
    listed = listed_jobs(ant)
    for chunk in chunks(0, count):
        mode = record(ant, listed[least(chunk + lane(), count - 1)])[Record.MODE]
        is_one_way = array_in(ant.block, Field.MIRRORS)[mode] == NOWHERE
        if ant.costs.has_families:
            first_port = port_at(ant, listed[0], Side.AHEAD)
            family = family_and_group(ant.block, port_of(mode, 0))[0]
            is_one_way |= family != family_and_group(ant.block, first_port)[0]
        if ballot(is_one_way) != 0:
            return False
    return True


@routine
def make_move(ant: AnnealingAnt, move: SegmentMove) -> None:
    """Close the gap that the segment leaves, relabel the segment, and join both its ends to their new neighbours."""
    first = record(ant, move.first)
    last = record(ant, move.last)
    tail = first[Record.PREVIOUS]
    head = last[Record.NEXT]
    if move.is_reversed:
        # Reversing makes the old arc into the segment its outgoing one. `join` will subtract that arc's cost a second
        # time, in place of the old outgoing arc's.
        add_delta(ant, first[Record.IN] - last[Record.OUT])
    target = head if move.after == tail else record(ant, move.after)[Record.NEXT]
    new_first = move.last if move.is_reversed else move.first
    new_last = move.first if move.is_reversed else move.last
    for arc in word_range(0, 3, 1):  # This is a loop so that `join` is inlined only once.
        if arc == 1:
            _relabel_segment(ant, move, target, new_first)
        join(ant, tail, head)
        tail = move.after if arc == 0 else new_last
        head = new_first if arc == 0 else target
    add_work(ant, AntWork.MOVE + (move.size >> 2))


@routine
def _relabel_segment(ant: AnnealingAnt, move: SegmentMove, target: int, new_first: int) -> None:
    """Give the listed jobs labels between `move.after` and `target`, and turn their records round in a reversal."""
    label, gap = labels_between(ant, move.after, target, move.size)
    listed = listed_jobs(ant)
    is_listed_forwards = listed[0] == new_first
    for chunk in chunks(0, move.size):
        k = chunk + lane()
        position = least(k, move.size - 1) if is_listed_forwards else most(move.size - 1 - k, 0)
        entry = writable(ant, listed[position], k < move.size)
        if k < move.size:
            entry[Record.LABEL] = label + gap * (k + 1)
            if move.is_reversed:
                entry[Record.NEXT], entry[Record.PREVIOUS] = entry[Record.PREVIOUS], entry[Record.NEXT]
                entry[Record.OUT], entry[Record.IN] = entry[Record.IN], entry[Record.OUT]
                if ant.has_modes:
                    entry[Record.MODE] = array_in(ant.block, Field.MIRRORS)[entry[Record.MODE]]
        sync()
