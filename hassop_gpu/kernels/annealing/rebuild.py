"""The perturbation by ruin and recreate: remove a few strings of jobs, and insert each job where it costs least.

The strings lie near each other, and an insertion overlooks a few positions at random, as in Christiaens and Vanden
Berghe's string removals. A rebuild may also remove a job that a rule links to each of those. That is what moves a
pickup together with its delivery, which exchanges alone cannot do.

A removed job's NEXT is REMOVED, and its PREVIOUS is the job after which its string came. It keeps its label, which
still says roughly where it has to go.
"""

from enum import IntEnum
from typing import NamedTuple

from ..._jit.integers import least, most, routine, word, word_range
from ..._jit.warp import ballot, chunks, first_lane, lane, lanes, minimum, shuffle, sync
from ..arcs import Side, arc_cost, cost_between, job_and_side, opposite, port_of
from ..random import below, draw, draw_below, happens
from .journal import arcs_of, has_space, join, label_of, mode_of, neighbour, port_at, record, writable
from .labels import labels_between
from .layout import LAST_LABEL, MOST_REMOVED, NOWHERE, AnnealingField, Record
from .memory import (
    AnnealingAnt,
    AntState,
    AntWork,
    add_delta,
    add_work,
    candidate,
    links_of,
    listed_jobs,
    modes_of,
    removed_jobs,
    rules_of,
    work_left,
)
from .moves import list_segment, no_labels

REMOVED = -2
PARTNERS_CHANCE = 90  # In 256ths, the probability that a rebuild also removes a partner in a rule of each job.
MOST_STRINGS = 3
LONGEST_STRING = 10
NEARBY_CANDIDATES = 8  # Each further string lies around one of this many nearest jobs.
WORK_PER_JOB = 16  # Inserting a job takes about this much work.
NO_POSITION = 1 << 30  # The cost of an insertion until a feasible position is found.
NOT_LISTED = -1  # The cost of an arc that is not a candidate.


class TriedPosition(IntEnum):
    """The positions that an insertion tries, one for each lane. The lower ones are beside the job's candidates."""

    BEFORE_SUCCESSOR = 28  # Just before the first job that must follow it.
    AFTER_PREDECESSOR = 29  # Just after the last job that must precede it.
    FORMER = 30  # Where it was.
    END = 31


class InsertionLimit(NamedTuple):
    """The nearest job that must lie on one side of a removed job."""

    job: int
    label: int


@routine
def rebuild(ant: AnnealingAnt, job: int, key: int) -> None:
    """Remove jobs around this one, and insert them again. The step fails if one of them finds no position."""
    with_partners = happens(key, 0, PARTNERS_CHANCE)
    count = _remove_strings(ant, job, draw(key, 1), with_partners)
    _insert_all(ant, count, draw(key, 2), with_partners)


# The following routines remove the jobs.


@routine
def _remove_strings(ant: AnnealingAnt, centre: int, key: int, with_partners: bool) -> int:
    """Remove strings near a job, and perhaps a partner of each of their jobs. Return how many jobs are out.

    Each string is removed in two halves, ahead from its centre and then behind it. Each partner is a string of one. All
    these pieces share one loop, so that `_remove_string` is inlined only once.
    """
    halves = 2 * (1 + draw_below(key, 0, MOST_STRINGS))
    longest = 1 + draw_below(key, 1, LONGEST_STRING)
    removed = word(0)
    piece = word(0)
    pieces = halves
    while piece < pieces:
        stream = draw(key, 2 + piece)
        side = piece & 1
        if piece >= halves:
            job = _random_partner(ant, removed_jobs(ant)[piece - halves], stream)
            length = word(1)
        elif side == Side.AHEAD:
            job = centre if piece == 0 else _random_nearby_job(ant, centre, stream)
            length = 1 + draw_below(stream, 0, longest) // 2
        else:
            if removed > 0:
                job = neighbour(ant, removed_jobs(ant)[removed - 1], Side.BEHIND)
            else:
                job = _random_nearby_job(ant, centre, stream)
            length = draw_below(stream, 0, longest + 2) // 2
        removed = _remove_string(ant, job, side, length, removed)
        piece += 1
        if with_partners & (piece == halves):
            pieces += removed
    return removed


@routine
def _random_nearby_job(ant: AnnealingAnt, job: int, key: int) -> int:
    return candidate(ant, job, draw_below(key, 1, 2), draw_below(key, 2, NEARBY_CANDIDATES))[0]


@routine
def _random_partner(ant: AnnealingAnt, job: int, key: int) -> int:
    """Return one of the jobs that share a direct rule with this one, or the job itself if there is none."""
    successors_start, successors_stop = rules_of(ant, job, Side.AHEAD)
    predecessors_start, predecessors_stop = rules_of(ant, job, Side.BEHIND)
    successors = successors_stop - successors_start
    partners = successors + (predecessors_stop - predecessors_start)
    if partners == 0:
        return job
    k = draw_below(key, 0, partners)
    link = successors_start + k if k < successors else predecessors_start + k - successors
    return links_of(ant)[link]


@routine
def _remove_string(ant: AnnealingAnt, job: int, side: int, length: int, removed: int) -> int:
    """Remove up to `length` jobs from `job` on. `removed` jobs are out already, and the new number is returned."""
    affordable = work_left(ant) // WORK_PER_JOB if work_left(ant) > 0 else word(0)
    length = least(length, least(affordable, MOST_REMOVED) - removed)
    if length <= 0 or neighbour(ant, job, Side.AHEAD) == REMOVED:
        return removed
    count = list_segment(ant, job, side, length, NOWHERE, no_labels(), length)
    if count > 0 and not _lists_anchored_job(ant, count):
        far = listed_jobs(ant)[count - 1]
        tail = record(ant, far if side else job)[Record.PREVIOUS]
        head = record(ant, job if side else far)[Record.NEXT]
        join(ant, tail, head)
        for chunk in chunks(0, count):
            k = chunk + lane()
            job = listed_jobs(ant)[least(k, count - 1)]
            entry = writable(ant, job, k < count)
            if k < count:
                entry[Record.NEXT] = REMOVED
                entry[Record.PREVIOUS] = tail
                removed_jobs(ant)[removed + k] = job
            sync()
        add_work(ant, AntWork.STRING)
        removed += count
    return removed


@routine
def _lists_anchored_job(ant: AnnealingAnt, count: int) -> bool:
    """Return whether one of the listed jobs has too many rules to be moved."""
    most_links = ant.block[AnnealingField.MOST_LINKS]
    may_have_anchors = most_links < ant.n
    for chunk in chunks(0, count if may_have_anchors else 0):
        job = listed_jobs(ant)[least(chunk + lane(), count - 1)]
        successors_start, successors_stop = rules_of(ant, job, Side.AHEAD)
        predecessors_start, predecessors_stop = rules_of(ant, job, Side.BEHIND)
        links = most(successors_stop - successors_start, predecessors_stop - predecessors_start)
        if ballot(links > most_links) != 0:
            return True
    return False


# The following routines insert them again.


@routine
def _insert_all(ant: AnnealingAnt, count: int, key: int, ignores_removed: bool) -> None:
    """Insert the removed jobs in a random sequence. `_insertion_limit` explains `ignores_removed`."""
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
        tail, mode = _cheapest_position(ant, job, stream, ignores_removed)
        if tail == NOWHERE or not has_space(ant, 4) or ant.state[AntState.FAILED] != 0:
            ant.state[AntState.FAILED] = 1
            break
        _insert_after(ant, job, tail, mode)


@routine
def _insertion_limit(ant: AnnealingAnt, job: int, side: int, ignores_removed: bool) -> InsertionLimit:
    """Return the nearest job that must stay on one side of this one, or else that end of the order.

    A partner that is itself removed counts by its old label, so that it will find a position later. It does not count
    if `ignores_removed`, or if it has no rules further to that side.
    """
    sign = word(-1) if side else word(1)  # Labels times this sign grow away from the job.
    start, stop = rules_of(ant, job, side)
    nearest_distance = word(0 if side else LAST_LABEL)
    nearest_job = word(0) if side else ant.n - 1
    if start == stop:
        return InsertionLimit(nearest_job, nearest_distance)
    for link in lanes(start, stop):
        partner = links_of(ant)[link]
        partner_record = record(ant, partner)
        further_start, further_stop = rules_of(ant, partner, side)
        distance = sign * partner_record[Record.LABEL]
        is_in_order = partner_record[Record.NEXT] != REMOVED
        counts = is_in_order | ((not ignores_removed) & (further_start != further_stop))
        is_nearer = (distance < nearest_distance) | ((distance == nearest_distance) & (partner < nearest_job))
        if counts & is_nearer:
            nearest_distance = distance
            nearest_job = partner
    least_distance = minimum(nearest_distance)
    add_work(ant, (stop - start) >> 2)
    return InsertionLimit(minimum(nearest_job if nearest_distance == least_distance else ant.n), sign * least_distance)


@routine
def _cheapest_position(ant: AnnealingAnt, job: int, key: int, ignores_removed: bool) -> tuple[int, int]:
    """Return the job after which a removed one adds least to the cost, and its best mode there.

    The job is NOWHERE if the rules allow none of the positions that are tried. For variety, one in sixteen of the
    positions beside candidates is overlooked.
    """
    upper = _insertion_limit(ant, job, Side.AHEAD, ignores_removed)
    lower = _insertion_limit(ant, job, Side.BEHIND, ignores_removed)
    modes_start, modes_stop = modes_of(ant, job)
    beside_candidates = (1 << TriedPosition.BEFORE_SUCCESSOR) - 1
    overlooked = draw(key, 0) & draw(key, 1) & draw(key, 2) & draw(key, 3) & beside_candidates
    former_tail = neighbour(ant, job, Side.BEHIND)
    best_cost = word(NO_POSITION)
    best_tail = word(NOWHERE)
    best_mode = modes_start
    for position in lanes(0, TriedPosition.END):
        # The job would go into the arc between `other`, which would be on this `side` of it, and `across`.
        rank, side = job_and_side(position)
        other = lower.job if side else upper.job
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
        is_feasible = (not is_removed) & (across != NOWHERE) & (label > lower.label) & (label <= upper.label)
        if is_feasible & (((overlooked >> position) & 1) == 0):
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
def _insert_after(ant: AnnealingAnt, job: int, tail: int, mode: int) -> None:
    """Insert a removed job. Both new arcs are made at once, with a lane for each of their three jobs."""
    tail_record = record(ant, tail)
    job_record = record(ant, job)
    head = tail_record[Record.NEXT]
    label = job_record[Record.LABEL]
    replaced_cost = tail_record[Record.OUT] + job_record[Record.OUT]  # A removed job's old arc has counted until now.
    in_cost = arc_cost(ant.costs, mode_of(ant, tail), mode)
    out_cost = arc_cost(ant.costs, mode, mode_of(ant, head))
    add_delta(ant, in_cost + out_cost - replaced_cost)
    old_label_fits = tail_record[Record.LABEL] < label and label < label_of(ant, head)
    if not old_label_fits:
        label, gap = labels_between(ant, tail, head, 1)
        label += gap
    for chunk in chunks(0, 3):
        k = chunk + lane()  # For the tail and the head, this is also the side on which the job lies.
        if k == Side.AHEAD:
            changed = tail
        elif k == Side.BEHIND:
            changed = head
        else:
            changed = job
        entry = writable(ant, changed, k < 3)
        if k < 2:
            entry[k] = job
            entry[Record.OUT + k] = in_cost if k == Side.AHEAD else out_cost
        elif k == 2:
            entry[Record.NEXT] = head
            entry[Record.PREVIOUS] = tail
            entry[Record.OUT] = out_cost
            entry[Record.IN] = in_cost
            entry[Record.LABEL] = label
            entry[Record.MODE] = mode
    sync()
