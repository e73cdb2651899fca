"""The descent: search from both ends of each new arc, until none gains or the ant is back where it started."""

from ..integers import count_bits, least, routine, word, word_range
from ..layout import Field
from ..views import longs, words
from ..warp import ballot, chunks, lane, lanes_below, sync, width
from .journal import before, has_changed, neighbour, record
from .memory import MAX_COST, MOST_QUEUED, NEIGHBOURS, NOWHERE, Ant, Record, State, queue_of
from .search import improve
from .stretches import Move, make
from .ways import choose_way


@routine
def enqueue(ant: Ant, end: int, wanted: bool) -> None:
    """Each lane's `2 * job + side`, as far as there is room."""
    votes = ballot(wanted)
    at = ant.state[State.QUEUED] + count_bits(votes & lanes_below())
    sync()
    if wanted and at < MOST_QUEUED:
        queue_of(ant)[at] = end
    sync()
    ant.state[State.QUEUED] = least(ant.state[State.QUEUED] + count_bits(votes), MOST_QUEUED)


@routine
def enqueue_new_arcs(ant: Ant) -> None:
    """Those of this step so far. An arc that has only changed its direction is not new, where that is free."""
    for first in word_range(0, (ant.state[State.USED] - ant.state[State.BEGUN]) >> 2, width()):
        at, side = ant.state[State.BEGUN] + Record.END * ((first + lane()) >> 1), (first + lane()) & 1
        end, new = word(0), False
        if at < ant.state[State.USED]:
            entry = words(ant.journal, at)
            old, end = before(ant, entry), 2 * entry[Record.JOB] + side
            new = (entry[side] != old[side]) & ((entry[side] != old[1 - side]) | (ant.block[Field.FLIPS] == 0))
        enqueue(ant, end, new)


@routine
def enqueue_ends(ant: Ant, move: Move) -> None:
    """Of the arcs that a move is about to make."""
    tail, head = neighbour(ant, move.first, 1), neighbour(ant, move.last, 0)
    target, turn = neighbour(ant, move.after, 0), word(move.flipped)
    for first in chunks(0, 6):
        k = first + lane()
        job = (tail, head, move.last, move.first) if k < 4 else (move.after, target, target, target)
        end = 2 * (job[0] if k & 3 == 0 else job[1] if k & 3 == 1 else job[2] if k & 3 == 2 else job[3]) + (k & 1)
        enqueue(ant, end ^ turn if k >> 1 == 1 else end, k < (4 if move.after == tail else 6))


@routine
def descend(ant: Ant, move: Move, count: int, leaving: int, rank: int, limit: int) -> None:
    """Stop once the ant's work has reached `limit`.

    The descent first makes `move`, if its stretch has a `count`. Or, if `leaving` is the end of an arc, it first gives
    that end its candidate of the given `rank`, whatever that costs.
    """
    own = ant.state
    while own[State.FAILED] == 0:
        if count != 0:
            enqueue_ends(ant, move)
            make(ant, move, count)
            if longs(own, State.LOSS)[0] == 0 and not has_changed(ant):
                break
        if leaving != NOWHERE:
            end, start, stop, slack = leaving, rank, rank + 1, word(MAX_COST)
        elif own[State.QUEUED] > 0 and own[State.WORK] < limit:
            own[State.QUEUED] -= 1
            end, start, stop, slack = queue_of(ant)[own[State.QUEUED]], word(0), word(NEIGHBOURS), word(0)
            if ant.has_ways and choose_way(ant, end >> 1):
                for first in chunks(0, 2):
                    other = record(ant, end >> 1)[(first + lane()) & 1]
                    enqueue(ant, 2 * other + 1 - first - lane(), first + lane() < 2)
        else:
            break
        move, count = improve(ant, end >> 1, end & 1, start, stop, slack)
        if leaving != NOWHERE and count != 0:
            own[State.PINNED] = leaving >> 1
        leaving = word(NOWHERE)
