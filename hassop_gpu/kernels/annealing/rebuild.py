"""The second half of a rebuild step: putting each taken job back at its cheapest feasible place.

A *place* is an end of an arc: the job goes on that side of the end's job.
"""

from enum import IntEnum
from typing import NamedTuple

from ..._jit.integers import routine, word, word_range
from ..._jit.warp import chunks, first_lane, lane, lanes, minimum, shuffle, sync
from ..random import below, draw
from .costs import arc_cost, cost_between, port_of
from .journal import arcs_of, has_room, mode_of, neighbour, port_at, record, writable
from .labels import gap_for, label_of
from .layout import LAST_LABEL, Record
from .memory import (
    NOWHERE,
    TAKEN,
    Ant,
    Side,
    State,
    Work,
    add_loss,
    candidate,
    job_and_side,
    links_of,
    opposite,
    rules_of,
    taken_of,
)
from .modes import modes_of

NO_PLACE = 1 << 30
NOT_LISTED = -1


class Place(IntEnum):
    """The places that a job tries, one for each lane. First come those beside its candidates, on both sides."""

    BEFORE_BOUND = 28  # just before the first job that must follow it
    AFTER_BOUND = 29
    FORMER = 30
    END = 31


class Bound(NamedTuple):
    """The nearest job that must lie on one side of a taken one."""

    job: int
    label: int


@routine
def put_back(ant: Ant, taken: int, key: int, is_loose: bool) -> None:
    """Insert the jobs that were taken out, in random order."""
    jobs = taken_of(ant)
    for k in word_range(0, taken, 1):
        stream = draw(key, k)
        pick = k + below(stream, taken - k)
        job, spared = jobs[pick], jobs[k]
        sync()
        if lane() == 0:
            jobs[pick] = spared
        sync()
        tail, mode = cheapest_place(ant, job, stream, is_loose)
        if tail == NOWHERE or not has_room(ant, 4) or ant.state[State.FAILED] != 0:
            ant.state[State.FAILED] = 1
            break
        put_after(ant, job, tail, mode)


@routine
def bound_on(ant: Ant, job: int, side: int, is_loose: bool) -> Bound:
    """The nearest job that must stay on one side of this one, or else that end of the order.

    A taken job counts by its old label, so that it finds a place later, unless `is_loose` or it has no rules beyond.
    """
    sign, (start, stop) = word(-1) if side else word(1), rules_of(ant, job, side)
    best, found = word(0 if side else LAST_LABEL), (word(0) if side else ant.n - 1)
    if start == stop:
        return Bound(found, best)
    for k in lanes(start, stop):
        other = links_of(ant)[k]
        theirs, beyond = record(ant, other), rules_of(ant, other, side)
        distance = sign * theirs[Record.LABEL]
        counts = (theirs[Record.NEXT] != TAKEN) | ((not is_loose) & (beyond[0] != beyond[1]))
        if counts & ((distance < best) | ((distance == best) & (other < found))):
            best, found = distance, other
    nearest = minimum(best)
    ant.state[State.WORK] += (stop - start) >> 2
    return Bound(minimum(found if best == nearest else ant.n), sign * nearest)


@routine
def cheapest_place(ant: Ant, job: int, key: int, is_loose: bool) -> tuple[int, int]:
    """The job after which a taken one adds least, and its way there; NOWHERE if the rules leave it no place.

    It overlooks one in sixteen of its candidates, for variety.
    """
    upper, lower = bound_on(ant, job, Side.AHEAD, is_loose), bound_on(ant, job, Side.BEHIND, is_loose)
    first_mode, last_mode = modes_of(ant, job)
    overlooked = draw(key, 0) & draw(key, 1) & draw(key, 2) & draw(key, 3) & ((1 << Place.BEFORE_BOUND) - 1)
    former = neighbour(ant, job, Side.BEHIND)
    best, chosen, chosen_mode = word(NO_PLACE), word(NOWHERE), first_mode
    for k in lanes(0, Place.END):
        nth, side = job_and_side(k)  # `other` will be on this side of the job
        other, listed = lower.job if side else upper.job, word(NOT_LISTED)
        if k < Place.BEFORE_BOUND:
            other, listed = candidate(ant, job, side, nth)
        elif k == Place.FORMER:
            other, side = former, word(Side.BEHIND)
        back, beside = opposite(side), arcs_of(ant, other, side)
        across, label = beside.back, beside.label + side
        is_taken = (beside.onward == TAKEN) | (across == TAKEN)
        is_allowed = (not is_taken) & (across != NOWHERE) & (label > lower.label) & (label <= upper.label)
        if is_allowed & ((overlooked >> k) & 1 == 0):
            near, far = port_at(ant, other, back), port_at(ant, across, side)
            for mode in word_range(first_mode, last_mode, 1):
                added = cost_between(ant.costs, back, port_of(mode, back), far) - beside.back_cost
                is_listed = (listed != NOT_LISTED) & (not ant.has_modes)
                added += listed if is_listed else cost_between(ant.costs, side, port_of(mode, side), near)
                if added < best:
                    best, chosen, chosen_mode = added, other if side else across, mode
    winner = first_lane(best == minimum(best))
    ant.state[State.WORK] += Work.INSERTION + Work.MODE * (last_mode - first_mode)
    return shuffle(chosen, winner), shuffle(chosen_mode, winner)


@routine
def put_after(ant: Ant, job: int, tail: int, mode: int) -> None:
    """Both new arcs at once, with a lane for each of their three jobs."""
    before, own = record(ant, tail), record(ant, job)
    head = before[Record.NEXT]
    label = own[Record.LABEL]
    replaced = before[Record.OUT] + own[Record.OUT]
    into = arc_cost(ant.costs, mode_of(ant, tail), mode)
    out = arc_cost(ant.costs, mode, mode_of(ant, head))
    add_loss(ant, into + out - replaced)
    if not (before[Record.LABEL] < label and label < label_of(ant, head)):
        label, gap = gap_for(ant, tail, head, 1)
        label += gap
    for first in chunks(0, 3):
        k = first + lane()
        entry = writable(ant, tail if k == 0 else head if k == 1 else job, k < 3)
        if k < 2:  # it is also the side on which the job lies
            entry[k], entry[Record.OUT + k] = job, into if k == Side.AHEAD else out
        elif k == 2:
            entry[Record.NEXT] = head
            entry[Record.PREVIOUS] = tail
            entry[Record.OUT] = out
            entry[Record.IN] = into
            entry[Record.LABEL], entry[Record.MODE] = label, mode
    sync()
