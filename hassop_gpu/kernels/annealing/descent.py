"""The descent: search from both ends of each new arc, until none gains or the ant is back where it started."""

from ..._jit.integers import count_bits, least, routine, word
from ..._jit.views import words
from ..._jit.warp import ballot, chunks, lane, sync, votes_below
from .journal import has_changed, neighbour, replaced_by
from .layout import MOST_QUEUED, NEIGHBOURS, Record
from .memory import (
    NOWHERE,
    Ant,
    Flips,
    Side,
    State,
    end_of,
    flips_of,
    job_and_side,
    opposite,
    queue_of,
    step_loss,
)
from .modes import choose_mode
from .move_search import Query, find_move, no_query
from .moves import Move, make


@routine
def descend(ant: Ant, move: Move, query: Query, limit: int) -> None:
    """Make `move` if there is one, or answer `query` if it has an end. Then descend, until the work is at `limit`."""
    state = ant.state
    while state[State.FAILED] == 0:
        if move.size != 0:
            enqueue_ends(ant, move)
            make(ant, move)
            if step_loss(ant) == 0 and not has_changed(ant):
                break
        if query.end == NOWHERE:
            if (state[State.QUEUED] == 0) | (state[State.WORK] >= limit):
                break
            query = next_query(ant)
        move = find_move(ant, query)
        if (query.slack != 0) & (move.size != 0):  # a move that may lose would be undone at once
            state[State.PINNED] = job_and_side(query.end)[0]
        query = no_query()


@routine
def next_query(ant: Ant) -> Query:
    """The query for the newest end in the queue. Its job first gets its best way."""
    ant.state[State.QUEUED] -= 1
    end = queue_of(ant)[ant.state[State.QUEUED]]
    job = job_and_side(end)[0]
    if ant.has_modes and choose_mode(ant, job):
        for first in chunks(0, 2):
            side = (first + lane()) & 1
            enqueue(ant, end_of(neighbour(ant, job, side), opposite(side)), first + lane() < 2)
    return Query(end, word(0), word(NEIGHBOURS), word(0))


@routine
def enqueue(ant: Ant, end: int, wanted: bool) -> None:
    """Each lane's end, as far as there is room."""
    votes = ballot(wanted)
    at = ant.state[State.QUEUED] + votes_below(votes)
    sync()
    if wanted & (at < MOST_QUEUED):
        queue_of(ant)[at] = end
    sync()
    ant.state[State.QUEUED] = least(ant.state[State.QUEUED] + count_bits(votes), MOST_QUEUED)


@routine
def enqueue_new_arcs(ant: Ant) -> None:
    """Queue the ends of this step's new arcs. One that has only changed direction is not new, where that is free."""
    entries = (ant.state[State.USED] - ant.state[State.BEGUN]) // Record.END
    for first in chunks(0, 2 * entries):
        (k, side), end, is_new = job_and_side(first + lane()), word(0), False
        if k < entries:
            entry = words(ant.journal, ant.state[State.BEGUN] + Record.END * k)
            old, end = replaced_by(ant, entry), end_of(entry[Record.JOB], side)
            is_turned = (entry[side] == old[opposite(side)]) & (flips_of(ant) != Flips.NONE)
            is_new = (entry[side] != old[side]) & (not is_turned)
        enqueue(ant, end, is_new)


@routine
def enqueue_ends(ant: Ant, move: Move) -> None:
    """Queue the ends of the arcs that a move is about to make, with a lane for each.

    A reversal in place makes only two arcs.
    """
    tail, head = neighbour(ant, move.first, Side.BEHIND), neighbour(ant, move.last, Side.AHEAD)
    target = neighbour(ant, move.after, Side.AHEAD)
    leading, trailing = (move.last, move.first) if move.flipped else (move.first, move.last)
    for first in chunks(0, 6):
        k, side = job_and_side(first + lane())
        jobs = (tail, head) if k == 0 else (trailing, leading) if k == 1 else (move.after, target)
        enqueue(ant, end_of(jobs[1] if side else jobs[0], side), k < (2 if move.after == tail else 3))
