"""The perturbation by ruin and recreate: remove a few strings of jobs, and insert each job where it costs least.

The strings lie near each other, and an insertion overlooks a few positions at random, as in Christiaens and Vanden
Berghe's string removals. A rebuild may also remove a job that a rule links to each of those. That is what moves a
pickup together with its delivery, which exchanges alone cannot do.

A removed job's NEXT is REMOVED, and its PREVIOUS is the job after which its string came. It keeps its label, which
still says roughly where it has to go.
"""

from enum import IntEnum
from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, unsigned_shift, word, word_range, wrapping_multiply
from ..._jit.views import View, load_quad
from ..._jit.warp import LOW_BITS, LOW_MASK, chunks, first_lane, lane, lanes, long_minimum, minimum, shuffle, sync
from ..arcs import Side, arc_cost, cost_between, job_and_side, opposite, port_of
from ..random import GOLDEN_RATIO, below, byte_below, draw
from .journal import arcs_of, has_space, mode_of, port_at, put_between, record, writable
from .labels import labels_around
from .layout import LAST_LABEL, MOST_REMOVED, NOWHERE, AnnealingField, Record
from .memory import (
    AnnealingAnt,
    AntState,
    AntWork,
    add_delta,
    add_work,
    candidate,
    links_of,
    modes_of,
    partner_link,
    partners_of,
    removed_jobs,
    rules_of,
    work_left,
)
from .moves import is_inner

REMOVED = -2
PARTNERS_CHANCE = 90  # In 256ths, the probability that a rebuild also removes a partner in a rule of each job.
MOST_STRINGS = 3
LONGEST_STRING = 10
NEARBY_CANDIDATES = 8  # Each further string lies around one of this many nearest jobs.
WORK_PER_JOB = 16  # Inserting a job takes about this much work.
OVERLOOKED_BITS = 4  # An insertion overlooks one in 2 to this power of the positions beside candidates.
NO_POSITION = 1 << 30  # The cost of an insertion until a feasible position is found.
NOT_LISTED = -1  # The cost of an arc that is not a candidate.


class TriedPosition(IntEnum):
    """The positions that an insertion tries, one for each lane. The lower ones are beside the job's candidates."""

    BEFORE_SUCCESSOR = 28  # Just before the first job that must follow it.
    AFTER_PREDECESSOR = 29  # Just after the last job that must precede it.
    FORMER = 30  # Where it was.
    END = 31


class InsertionLimits(NamedTuple):
    """The nearest jobs that must come before and after a removed one, or else the ends of the order."""

    lower_job: int
    lower_label: int
    upper_job: int
    upper_label: int


@routine
def rebuild(ant: AnnealingAnt, job: int, key: int) -> None:
    """Remove jobs around this one, and insert them again. The step fails if one of them finds no position."""
    with_partners = byte_below(key, 0, 256) < PARTNERS_CHANCE
    count = _remove_strings(ant, job, key, with_partners)
    _insert_all(ant, count, key, with_partners)


# The following routines remove the jobs.


@routine
def _remove_strings(ant: AnnealingAnt, centre: int, key: int, with_partners: bool) -> int:
    """Remove strings near a job, and perhaps a partner of each of their jobs. Return how many jobs are out.

    Each partner is a string of one. All these pieces share one loop, so that `_remove_string` is inlined only once.
    """
    strings = 1 + byte_below(key, 1, MOST_STRINGS)
    longest = 1 + byte_below(key, 2, LONGEST_STRING)
    removed = word(0)
    piece = word(0)
    pieces = strings
    while piece < pieces:
        bits = draw(key, MOST_REMOVED + piece)  # The lower counters are for the insertions.
        job = centre
        behind = word(0)
        length = word(1)
        if piece >= strings:
            job = _random_partner(ant, removed_jobs(ant)[piece - strings], bits)
        else:
            behind = byte_below(bits, 0, longest + 2) >> 1
            length += behind + (byte_below(bits, 1, longest) >> 1)
            if piece > 0:
                rank, side = job_and_side(byte_below(bits, 2, 2 * NEARBY_CANDIDATES))
                job = candidate(ant, centre, side, rank)[0]
        removed = _remove_string(ant, job, behind, length, removed)
        piece += 1
        if with_partners & (piece == strings):
            pieces += removed
    return removed


@routine
def _random_partner(ant: AnnealingAnt, job: int, bits: int) -> int:
    """Return one of the jobs that share a direct rule with this one, or the job itself if there is none."""
    partners = partners_of(ant, job)
    if partners.total == 0:
        return job
    return links_of(ant)[partner_link(partners, below(bits, partners.total))]


@routine
def _remove_string(ant: AnnealingAnt, job: int, behind: int, length: int, removed: int) -> int:
    """Remove up to `length` jobs, of which `behind` come before `job`, unless that is out already.

    `removed` jobs are out so far, and the new number is returned.
    """
    stop = least(removed + length, least(most(work_left(ant), 0) // WORK_PER_JOB, MOST_REMOVED))
    count = removed
    tail = job
    head = job
    replaced_cost = long(0)
    # The walk goes back to the string's tail, and then on to its head. One loop does both, to keep the code short.
    is_going_back = True
    while True:
        following, previous, out_cost, in_cost = load_quad(record(ant, head))
        if following == REMOVED:
            break
        if is_going_back:
            is_going_back = (behind > 0) & (previous > 0)
            behind -= 1
            tail = previous
            replaced_cost = long(in_cost)
        if is_going_back:
            head = previous
        elif (count < stop) & is_inner(ant, head) and not _is_anchored(ant, head):
            if lane() == 0:
                removed_jobs(ant)[count] = head
            count += 1
            replaced_cost += out_cost
            head = following
        else:
            break
    if count > removed:
        cost = arc_cost(ant.costs, mode_of(ant, tail), mode_of(ant, head))
        add_delta(ant, cost - replaced_cost)
        _close_gap(ant, tail, head, cost, removed, count)
        add_work(ant, AntWork.STRING + count - removed)
    return count


@routine
def _is_anchored(ant: AnnealingAnt, job: int) -> bool:
    """Return whether a job has too many rules to be moved."""
    most_links = ant.block[AnnealingField.MOST_LINKS]
    if most_links >= ant.n:
        return False
    partners = partners_of(ant, job)
    return most(partners.successors, partners.total - partners.successors) > most_links


@routine
def _close_gap(ant: AnnealingAnt, tail: int, head: int, cost: int, start: int, stop: int) -> None:
    """Mark a range of `removed_jobs` as removed, and join the two jobs around them by an arc of this cost."""
    sync()
    for chunk in chunks(start, stop + 2):
        side = chunk + lane() - stop  # It is negative for a removed job.
        job = tail if side == Side.AHEAD else head
        if side < 0:
            job = removed_jobs(ant)[stop + side]
        entry = writable(ant, job, side < 2)
        if side < 0:
            entry[Record.NEXT] = REMOVED
            entry[Record.PREVIOUS] = tail
        elif side < 2:
            entry[side] = head if side == Side.AHEAD else tail
            entry[Record.OUT + side] = cost
        sync()


# The following routines insert them again.


@routine
def _insert_all(ant: AnnealingAnt, count: int, key: int, ignores_removed: bool) -> None:
    """Insert the removed jobs in a random sequence. `_insertion_limits` explains `ignores_removed`."""
    jobs = removed_jobs(ant)
    for k in word_range(0, count, 1):
        stream = draw(key, k)
        pick = k + below(stream, count - k)  # This is a Fisher-Yates shuffle.
        job = jobs[pick]
        displaced = jobs[k]
        sync()
        if lane() == 0:
            jobs[pick] = displaced
        sync()
        entry = record(ant, job)
        tail, mode = _cheapest_position(ant, job, entry[Record.PREVIOUS], stream, ignores_removed)
        if tail == NOWHERE or not has_space(ant, 4) or ant.state[AntState.FAILED] != 0:
            ant.state[AntState.FAILED] = 1
            break
        _insert_after(ant, entry, job, tail, mode)


@routine
def _insertion_limits(ant: AnnealingAnt, job: int, ignores_removed: bool) -> InsertionLimits:
    """Return the limits that the rules set to a job's position.

    A partner that is itself removed counts by its old label, so that it will find a position later. It does not count
    if `ignores_removed`, or if it has no rules further to that side. Of partners with equal labels, the first counts.
    """
    partners = partners_of(ant, job)
    lower = _limit_key(word(0), word(LAST_LABEL))
    upper = _limit_key(ant.n - 1, word(LAST_LABEL))
    if partners.total > 0:
        for k in lanes(0, partners.total):
            side = word(k >= partners.successors)
            partner = links_of(ant)[partner_link(partners, k)]
            further_start, further_stop = rules_of(ant, partner, side)
            partner_record = record(ant, partner)
            label = partner_record[Record.LABEL]
            is_in_order = partner_record[Record.NEXT] != REMOVED
            counts = is_in_order | ((not ignores_removed) & (further_start != further_stop))
            if counts & (side == Side.AHEAD):
                upper = least(upper, _limit_key(partner, label))
            if counts & (side == Side.BEHIND):
                lower = least(lower, _limit_key(partner, LAST_LABEL - label))
        lower = long_minimum(lower)
        upper = long_minimum(upper)
        add_work(ant, partners.total >> 2)
    lower_label = LAST_LABEL - word(lower >> LOW_BITS)
    return InsertionLimits(word(lower & LOW_MASK), lower_label, word(upper & LOW_MASK), word(upper >> LOW_BITS))


@routine
def _limit_key(job: int, distance: int) -> int:
    """Return a long that sorts by the distance, and then by the job."""
    return (long(distance) << LOW_BITS) | job


@routine
def _cheapest_position(
    ant: AnnealingAnt, job: int, former_tail: int, bits: int, ignores_removed: bool
) -> tuple[int, int]:
    """Return the job after which a removed one adds least to the cost, and its best mode there.

    The job is NOWHERE if the rules allow none of the positions that are tried. For variety, one in sixteen of the
    positions beside candidates is overlooked.
    """
    limits = _insertion_limits(ant, job, ignores_removed)
    modes_start, modes_stop = modes_of(ant, job)
    best_cost = word(NO_POSITION)
    best_tail = word(NOWHERE)
    best_mode = modes_start
    for position in lanes(0, TriedPosition.END):
        # The job would go into the arc between `other`, which would be on this `side` of it, and `across`.
        rank, side = job_and_side(position)
        other = limits.lower_job if side else limits.upper_job
        listed_cost = word(NOT_LISTED)
        if position < TriedPosition.BEFORE_SUCCESSOR:
            other, listed_cost = candidate(ant, job, side, rank)
        elif position == TriedPosition.FORMER:
            other = former_tail
            side = word(Side.BEHIND)
        back = opposite(side)
        arcs = arcs_of(ant, other, side)
        across = arcs.back
        label = arcs.label + side  # The jobs after that arc are those with this label or a higher one.
        is_removed = (arcs.onward == REMOVED) | (across == REMOVED)
        is_feasible = (
            (not is_removed) & (across != NOWHERE) & (label > limits.lower_label) & (label <= limits.upper_label)
        )
        if is_feasible & (not _is_overlooked(position, bits)):
            other_port = port_at(ant, other, back)
            across_port = port_at(ant, across, side)
            for mode in word_range(modes_start, modes_stop, 1):
                cost = cost_between(ant.costs, back, port_of(mode, back), across_port) - arcs.back_cost
                if (listed_cost != NOT_LISTED) & (not ant.has_modes):
                    cost += listed_cost
                else:
                    cost += cost_between(ant.costs, side, port_of(mode, side), other_port)
                if cost < best_cost:
                    best_cost = cost
                    best_tail = other if side else across
                    best_mode = mode
    winner = first_lane(best_cost == minimum(best_cost))
    add_work(ant, AntWork.INSERTION + AntWork.MODE * (modes_stop - modes_start))
    return shuffle(best_tail, winner), shuffle(best_mode, winner)


@routine
def _is_overlooked(position: int, bits: int) -> bool:
    """Return whether an insertion with these random bits overlooks a position. It is a multiplicative hash of both."""
    hashed = wrapping_multiply(wrapping_multiply(bits, GOLDEN_RATIO), 2 * position + 1)
    return (position < TriedPosition.BEFORE_SUCCESSOR) & (unsigned_shift(hashed, 32 - OVERLOOKED_BITS) == 0)


@routine
def _insert_after(ant: AnnealingAnt, entry: View, job: int, tail: int, mode: int) -> None:
    """Insert a removed job, whose journal entry is given. It keeps its label if that fits."""
    tail_record = record(ant, tail)
    head = tail_record[Record.NEXT]
    add_delta(ant, -tail_record[Record.OUT])
    label = entry[Record.LABEL]
    low, high = labels_around(ant, tail, head, 1)
    if (label <= low) | (label >= high):
        label = low + ((high - low) >> 1)
    put_between(ant, entry, job, mode, tail, head)
    if lane() == 0:
        entry[Record.LABEL] = label
    sync()
