"""Rebuild steps: take some jobs out of the order, and put each back at its cheapest feasible place.

Exchanges alone cannot move a pickup together with its delivery. A taken job keeps its label, which still says
roughly where it has to go.
"""

from ..integers import least, long, lowest_bit, routine, word, word_range
from ..random import below, draw
from ..views import longs
from ..warp import ballot, chunks, lane, lanes, minimum, shuffle, sync
from .journal import between, has_room, join, port_of, record, work_left, writable
from .memory import LAST_LABEL, MOST_TAKEN, NOWHERE, TAKEN, Ant, Record, State, candidates, stretch_of, taken_of
from .stretches import gap_for, walk
from .ways import ways_of

STRINGS, STRING_LENGTH = 3, 10  # at most
NO_PLACE = 1 << 30
NEARBY = 14  # candidates on each side: with four more places, a warp tries them all at once


@routine
def take_string(ant: Ant, job: int, side: int, length: int, taken: int) -> int:
    """Take out up to `length` jobs from `job` on. Returns the number that are out now."""
    length = least(length, least(work_left(ant) >> 4, MOST_TAKEN) - taken)
    if length <= 0 or record(ant, job)[Record.NEXT] == TAKEN:
        return taken
    count = walk(ant, job, side, length, NOWHERE, 0, -1)
    if count > 0:
        far = stretch_of(ant)[count - 1]
        tail, head = record(ant, far if side else job)[Record.PREVIOUS], record(ant, job if side else far)[Record.NEXT]
        join(ant, tail, head)
        for first in chunks(0, count):
            k = first + lane()
            job = stretch_of(ant)[least(k, count - 1)]
            entry = writable(ant, job, k < count)
            if k < count:
                entry[Record.NEXT], entry[Record.PREVIOUS], taken_of(ant)[taken + k] = TAKEN, tail, job
            sync()
        ant.state[State.WORK] += 3
    return taken + count


@routine
def tied_to(ant: Ant, job: int, bits: int) -> int:
    """One of the jobs that a direct rule ties to this one; itself if there is none."""
    later = ant.link_start[job + 1] - ant.link_start[job]
    count = later + ant.link_start[ant.n + job + 1] - ant.link_start[ant.n + job]
    k = below(bits, count)
    if count == 0:
        return job
    return ant.links[ant.link_start[job] + k if k < later else ant.link_start[ant.n + job] + k - later]


@routine
def take_around(ant: Ant, centre: int, key: int, with_tied: bool) -> int:
    """Take out a few strings that lie near each other, and perhaps a job tied to each of theirs. Returns how many."""
    bits = draw(key, 0)
    strings = 1 + (((bits & 255) * STRINGS) >> 8)
    longest = 1 + ((((bits >> 8) & 255) * STRING_LENGTH) >> 8)
    taken, turn, turns = word(0), word(0), 2 * strings
    while turn < turns:
        bits = draw(key, 1 + turn)
        if turn < 2 * strings:  # each string grows to both sides of a job
            job = centre if turn == 0 else candidates(ant, centre, bits & 1)[2 * ((bits >> 1) & 7)]
            if turn & 1 != 0 and taken > 0:
                job = record(ant, taken_of(ant)[taken - 1])[Record.PREVIOUS]
            length = (below(bits, longest + 2 * (turn & 1)) >> 1) + 1 - (turn & 1)
        else:
            job, length = tied_to(ant, taken_of(ant)[turn - 2 * strings], bits), word(1)
        taken = take_string(ant, job, turn & 1, length, taken)
        turn += 1
        if turn == 2 * strings and with_tied:
            turns += taken
    return taken


@routine
def bound_by(ant: Ant, job: int, side: int, loose: bool) -> tuple[int, int]:
    """The label and the job nearest to `job` of those that must lie on that side of it; at least an end of the order.

    A taken job counts by its old label, so that it finds a place later, unless `loose` or it has no rules beyond.
    """
    sign, links_of = 1 - 2 * side, job + side * ant.n
    best, found = word(0 if side else LAST_LABEL), (word(0) if side else ant.n - 1)
    start, stop = ant.link_start[links_of], ant.link_start[links_of + 1]
    if start == stop:
        return best, found
    for k in lanes(start, stop):
        other = ant.links[k]
        theirs = record(ant, other)
        label, beyond = theirs[Record.LABEL], other + side * ant.n
        counts = theirs[Record.NEXT] != TAKEN or (not loose and ant.link_start[beyond] != ant.link_start[beyond + 1])
        if counts and (label * sign < best or (label * sign == best and other < found)):
            best, found = label * sign, other
    nearest = minimum(best)
    ant.state[State.WORK] += (stop - start) >> 2
    return nearest * sign, minimum(found if best == nearest else ant.n)


@routine
def cheapest_place(ant: Ant, job: int, key: int, loose: bool, wish: int) -> tuple[int, int]:
    """The job after which a taken one adds least, and its way there; NOWHERE if the rules leave it no place.

    A place is a side of the job, and the job to have there: one of its candidates, of which a few are overlooked, those
    that bound it, or the one that it came after. A `wish`, as `2 * job + side`, is granted if it is feasible.
    """
    high, upper = bound_by(ant, job, 0, loose)
    low, lower = bound_by(ant, job, 1, loose)
    nearby, (first_way, last_way) = word(2 * NEARBY), ways_of(ant, job)
    overlooked = draw(key, 0) & draw(key, 1) & draw(key, 2) & draw(key, 3)
    best, chosen, way = word(NO_PLACE), word(NOWHERE), first_way
    for k in lanes(0, nearby + (3 if wish == NOWHERE else 4)):
        side, cost = k & 1, word(-1)
        if k < nearby:
            other, cost = candidates(ant, job, side)[k & -2], candidates(ant, job, side)[k | 1]
        elif k < nearby + 2:
            other = lower if side else upper
        else:
            end = 2 * record(ant, job)[Record.PREVIOUS] + 1 if side == 0 else wish
            other, side = end >> 1, end & 1
        beside = record(ant, other)
        opposite, label = beside[1 - side], beside[Record.LABEL] + side
        usable = (beside[Record.NEXT] != TAKEN) & (opposite != NOWHERE) & (label > low) & (label <= high)
        if usable & ((k >= nearby) | ((overlooked >> k) & 1 == 0)):
            near, far = port_of(ant, other, 1 - side), port_of(ant, opposite, side)
            for each in word_range(first_way, last_way, 1):
                added = cost if cost >= 0 and not ant.has_ways else between(ant, side, 2 * each + side, near)
                added += between(ant, 1 - side, 2 * each + 1 - side, far) - beside[Record.IN - side]
                added -= NO_PLACE if k == nearby + 3 else 0
                if added < best:
                    best, chosen, way = added, other if side else opposite, each
    winner = lowest_bit(ballot(best == minimum(best)))
    ant.state[State.WORK] += 6 + 4 * (last_way - first_way)
    return shuffle(chosen, winner), shuffle(way, winner)


@routine
def put_after(ant: Ant, job: int, tail: int, way: int) -> None:
    """Both new arcs at once: a lane for each of their ends."""
    ahead, own = record(ant, tail), record(ant, job)
    head, label, replaced = ahead[Record.NEXT], own[Record.LABEL], ahead[Record.OUT] + own[Record.OUT]
    if not (ahead[Record.LABEL] < label and label < record(ant, head)[Record.LABEL]):
        label, gap = gap_for(ant, tail, head, 1)
        label += gap
    into = between(ant, 0, port_of(ant, tail, 0), 2 * way + 1)
    out = between(ant, 0, 2 * way, port_of(ant, head, 1))
    longs(ant.state, State.LOSS)[0] += long(into + out - replaced)
    for first in chunks(0, 3):
        k = first + lane()
        entry = writable(ant, tail if k == 0 else head if k == 1 else job, k < 3)
        if k < 2:
            entry[k], entry[Record.OUT + k] = job, into if k == 0 else out
        elif k == 2:
            entry[Record.NEXT], entry[Record.PREVIOUS], entry[Record.OUT], entry[Record.IN] = head, tail, out, into
            entry[Record.LABEL], entry[Record.WAY] = label, way
    sync()


@routine
def put_back(ant: Ant, taken: int, key: int, loose: bool, wish: int) -> None:
    """In random order. With a `wish` for the first, they go in turn, and each wishes to be beside the one before."""
    jobs = taken_of(ant)
    for k in word_range(0, taken, 1):
        bits = draw(key, k)
        pick = k if wish != NOWHERE else k + below(bits, taken - k)
        job, spared = jobs[pick], jobs[k]
        sync()
        if lane() == 0:
            jobs[pick] = spared
        sync()
        tail, way = cheapest_place(ant, job, bits, loose, wish)
        if tail == NOWHERE or not has_room(ant, 4) or ant.state[State.FAILED] != 0:
            ant.state[State.FAILED] = 1
            break
        put_after(ant, job, tail, way)
        wish = wish if wish == NOWHERE else 2 * job + (wish & 1)
