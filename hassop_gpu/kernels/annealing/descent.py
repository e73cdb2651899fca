"""The local search that ends a step. It looks only where the order has changed, like Bentley's don't-look bits.

Both ends of each new arc go into a queue, from which the newest is taken first. The descent looks for an improving move
at each of them. It stops when the queue is empty, its work is spent, or the order is back to how the step found it.
"""

from ..._jit.integers import count_bits, least, routine, word
from ..._jit.views import words
from ..._jit.warp import ballot, chunks, first_lane, lane, minimum, sync, votes_below
from ..arcs import NEIGHBOURS, Reversible, arc_cost, end_of, job_and_side, opposite
from .journal import has_changed, has_space, mode_of, neighbour, put_between, record, record_before, set_field
from .layout import MOST_QUEUED, NOWHERE, Record
from .memory import (
    MAX_COST,
    AnnealingAnt,
    AntState,
    add_delta,
    add_work,
    modes_of,
    queue_of,
    reversible_jobs,
    step_delta,
)
from .move_search import MoveQuery, find_move, no_query
from .moves import SegmentMove, make_move


@routine
def descend(ant: AnnealingAnt, move: SegmentMove, query: MoveQuery, work_limit: int) -> None:
    """Make improving moves, until none is left or the turn's work reaches `work_limit`.

    It first makes `move`, or the move that answers `query`, if either is given. That move need not improve.
    """
    state = ant.state
    while state[AntState.FAILED] == 0:
        if move.size != 0:
            make_move(ant, move)
            if step_delta(ant) == 0 and not has_changed(ant):
                break
        if query.end == NOWHERE:
            if (state[AntState.QUEUED] == 0) | (state[AntState.WORK] >= work_limit):
                break
            query = _next_query(ant)
        move = find_move(ant, query)
        if (query.slack != 0) & (move.size != 0):  # The next move would undo a forced one.
            state[AntState.PINNED] = job_and_side(query.end)[0]
        query = no_query()


@routine
def _next_query(ant: AnnealingAnt) -> MoveQuery:
    """Take the newest arc end from the queue, give its job the best mode, and ask for an improving move there."""
    ant.state[AntState.QUEUED] -= 1
    end = queue_of(ant)[ant.state[AntState.QUEUED]]
    job = job_and_side(end)[0]
    if ant.has_modes and _improve_mode(ant, job):
        for chunk in chunks(0, 2):
            side = (chunk + lane()) & 1
            _enqueue(ant, end_of(neighbour(ant, job, side), opposite(side)), chunk + lane() < 2)
    return MoveQuery(end, word(0), word(NEIGHBOURS), word(0))


@routine
def _improve_mode(ant: AnnealingAnt, job: int) -> bool:
    """Give a job the cheapest mode between its neighbours, and return whether that is a new one."""
    current = record(ant, job)
    start, stop = modes_of(ant, job)
    if stop - start < 2 or job == 0 or job == ant.n - 1 or not has_space(ant, 3):
        return False
    tail = current[Record.PREVIOUS]
    head = current[Record.NEXT]
    best_cost = current[Record.IN] + current[Record.OUT]
    best_mode = word(NOWHERE)
    tail_mode = mode_of(ant, tail)
    head_mode = mode_of(ant, head)
    for chunk in chunks(start, stop):
        mode = chunk + lane()
        cost = word(4 * MAX_COST)
        if mode < stop:
            cost = arc_cost(ant.costs, tail_mode, mode) + arc_cost(ant.costs, mode, head_mode)
        cheapest = minimum(cost)
        if cheapest < best_cost:
            best_cost = cheapest
            best_mode = chunk + first_lane(cost == cheapest)
    add_work(ant, 1 + ((stop - start) >> 1))
    if best_mode == NOWHERE:
        return False
    add_delta(ant, -current[Record.IN] - current[Record.OUT])
    set_field(ant, job, Record.MODE, best_mode)
    put_between(ant, record(ant, job), job, best_mode, tail, head)
    return True


@routine
def _enqueue(ant: AnnealingAnt, end: int, wanted: bool) -> None:
    """Queue the arc end of each lane that wants to. Those that do not fit are dropped."""
    votes = ballot(wanted)
    position = ant.state[AntState.QUEUED] + votes_below(votes)
    sync()
    if wanted & (position < MOST_QUEUED):
        queue_of(ant)[position] = end
    sync()
    ant.state[AntState.QUEUED] = least(ant.state[AntState.QUEUED] + count_bits(votes), MOST_QUEUED)


@routine
def enqueue_new_arcs(ant: AnnealingAnt) -> None:
    """Queue the ends of all arcs that this step has made.

    Where reversing costs nothing, an arc that has only changed its direction does not count as new.
    """
    step_start = ant.state[AntState.STEP_START]
    entries = (ant.state[AntState.USED] - step_start) // Record.END
    for chunk in chunks(0, 2 * entries):
        k, side = job_and_side(chunk + lane())
        end = word(0)
        is_new = False
        if k < entries:
            entry = words(ant.journal, step_start + Record.END * k)
            old = record_before(ant, entry)
            end = end_of(entry[Record.JOB], side)
            is_reversed = (entry[side] == old[opposite(side)]) & (reversible_jobs(ant) != Reversible.NONE)
            is_new = (entry[side] != old[side]) & (not is_reversed)
        _enqueue(ant, end, is_new)
