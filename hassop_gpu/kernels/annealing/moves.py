"""The one move that the descent makes: take a segment out of the order and put it back elsewhere, reversed or not.

A 3-exchange moves the shorter of its two segments, and 2-opt reverses a segment in place. A move begins as a
`Proposal`. `examine` lists its segment and checks the rules, which turns it into a `SegmentMove` for `make_move`.

A move is feasible if no job of its segment has a rule with a job that it passes. Labels tell which jobs those are. Only
direct rules are checked, since the others follow from them, and only the moved jobs get new labels.
"""

from typing import NamedTuple

from ..._jit.integers import least, lowest_bit, most, routine, word, word_range
from ..._jit.views import load_quad, store_quad
from ..._jit.warp import ballot, chunks, lane, lanes, shuffle, sync, total, width
from ..arcs import Reversible, Side, arc_cost, end_of, family_and_group, opposite, port_of
from ..layout import Field, array_in
from .journal import has_space, label_of, mode_of, neighbour, port_at, record, writable
from .labels import SPARE_ENTRIES, labels_around
from .layout import MOST_QUEUED, NOWHERE, AnnealingField, Record
from .memory import (
    AnnealingAnt,
    AntState,
    AntWork,
    add_delta,
    add_work,
    links_of,
    listed_jobs,
    queue_of,
    reversible_jobs,
    rules_of,
)

QUICK_CHECK_JOBS = 3  # One lane checks this many jobs at the start of a segment, since most broken rules are there.
SURROUNDING_JOBS = 4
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


class Surroundings(NamedTuple):
    """The jobs on either side of a segment, before and after its move. The two pairs may overlap."""

    tail: int
    head: int
    after: int
    target: int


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
def is_inner(ant: AnnealingAnt, job: int) -> bool:
    """Return whether this is a job other than the two ends of the order."""
    return (job > 0) & (job < ant.n - 1)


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
    sync()
    while (count < limit) & is_inner(ant, job):
        chunk_start = count
        chunk_stop = least(chunk_start + least(width(), most(chunk_start, FIRST_CHUNK)), limit)
        own = chunk_start + lane()
        kept = job
        while (count < chunk_stop) & is_inner(ant, job):
            if count == own:
                kept = job
            count += 1
            following = neighbour(ant, job, side)
            job = word(NOWHERE) if job == last else following
        is_blocked = False
        if own < count:
            listed[own] = kept
            is_blocked = own >= unchecked and _is_blocked(ant, kept, opposite(side), passed)
        blocked_lanes = ballot(is_blocked)
        if blocked_lanes != 0:
            count = chunk_start + lowest_bit(blocked_lanes)
            add_work(ant, (count + FIRST_CHUNK) >> 1)  # A warp has listed about this many jobs in vain.
            break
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
    """Move the segment, and queue both ends of each new arc for the descent."""
    around = _surroundings_of(ant, move)
    _rewrite_records(ant, move, around)
    _make_arcs(ant, move, around)
    add_work(ant, AntWork.MOVE + (move.size >> 2))


@routine
def _surroundings_of(ant: AnnealingAnt, move: SegmentMove) -> Surroundings:
    """Look up the jobs around a segment and its target, with a lane for each."""
    tail = word(0)
    head = word(0)
    target = word(0)
    for k in lanes(0, 3):
        job = move.last if k == 1 else move.after
        found = neighbour(ant, move.first if k == 0 else job, word(k == 0))
        tail = found if k == 0 else tail
        head = found if k == 1 else head
        target = found
    tail = shuffle(tail, 0)
    head = shuffle(head, 1)
    target = shuffle(target, 2)
    return Surroundings(tail, head, move.after, head if move.after == tail else target)


@routine
def _rewrite_records(ant: AnnealingAnt, move: SegmentMove, around: Surroundings) -> None:
    """Give the segment and its surroundings entries. Relabel the segment, and turn its records round in a reversal."""
    label, high = labels_around(ant, around.after, around.target, move.size)
    gap = (high - label) // (move.size + 1)
    listed = listed_jobs(ant)
    is_listed_forwards = (listed[0] == move.first) != move.is_reversed
    for chunk in chunks(0, move.size + SURROUNDING_JOBS):
        k = chunk + lane()
        job = _surrounding_job(around, k - move.size)
        is_wanted = (k < move.size + 2) | (
            (k < move.size + SURROUNDING_JOBS) & (job != around.tail) & (job != around.head)
        )
        if k < move.size:
            job = listed[k if is_listed_forwards else move.size - 1 - k]
        entry = writable(ant, job, is_wanted)
        if k < move.size:
            entry[Record.LABEL] = label + gap * (k + 1)
            if move.is_reversed:
                following, previous, out_cost, in_cost = load_quad(entry)
                store_quad(entry, (previous, following, in_cost, out_cost))
                if ant.has_modes:
                    entry[Record.MODE] = array_in(ant.block, Field.MIRRORS)[entry[Record.MODE]]
        sync()


@routine
def _surrounding_job(around: Surroundings, k: int) -> int:
    """Return `around[k]`, without the memory that a GPU would need for indexing."""
    left = around.head if k & 1 else around.tail
    entered = around.target if k & 1 else around.after
    return entered if k & 2 else left


@routine
def _make_arcs(ant: AnnealingAnt, move: SegmentMove, around: Surroundings) -> None:
    """Make a move's three arcs, or the two of a reversal in place, with a lane for each end.

    All their jobs must have entries from this step.
    """
    ends = 4 if around.after == around.tail else 6
    queued = ant.state[AntState.QUEUED]
    twice_delta = word(0)  # Each arc counts at both its ends.
    for end in lanes(0, ends):
        side = end & 1
        tail = around.tail
        head = around.head
        if end >= ends - 2:
            tail = around.after
            head = move.last if move.is_reversed else move.first
        elif end >= ends - 4:
            tail = move.first if move.is_reversed else move.last
            head = around.target
        job = head if side else tail
        cost = arc_cost(ant.costs, mode_of(ant, tail), mode_of(ant, head))
        entry = record(ant, job)
        twice_delta += cost - entry[Record.OUT + side]
        entry[side] = tail if side else head
        entry[Record.OUT + side] = cost
        if queued + end < MOST_QUEUED:
            queue_of(ant)[queued + end] = end_of(job, side)
    sync()
    ant.state[AntState.QUEUED] = least(queued + ends, MOST_QUEUED)
    add_delta(ant, total(twice_delta) >> 1)
