"""Choosing the way in which a job is done."""

from ..integers import lowest_bit, routine, word
from ..layout import Field, part
from ..warp import ballot, chunks, lane, minimum
from .journal import between, has_room, join, port_of, put_field, record
from .memory import MAX_COST, Ant, Record, State


@routine
def ways_of(ant: Ant, job: int) -> tuple[int, int]:
    """Their range."""
    if not ant.has_ways:
        return job, job + 1
    return part(ant.block, Field.WAYS)[job], part(ant.block, Field.WAYS)[job + 1]


@routine
def choose_way(ant: Ant, job: int) -> bool:
    """Give a job the cheapest way between its neighbours. Returns whether that is a new one."""
    own, (start, stop) = record(ant, job), ways_of(ant, job)
    tail, head, best, way = own[Record.PREVIOUS], own[Record.NEXT], own[Record.IN] + own[Record.OUT], word(-1)
    if stop - start < 2 or job == 0 or job == ant.n - 1 or not has_room(ant, 3):
        return False
    leave, enter = port_of(ant, tail, 0), port_of(ant, head, 1)
    for first in chunks(start, stop):
        k, cost = first + lane(), word(4 * MAX_COST)
        if k < stop:
            cost = between(ant, 0, leave, 2 * k + 1) + between(ant, 0, 2 * k, enter)
        cheapest = minimum(cost)
        if cheapest < best:
            best, way = cheapest, first + lowest_bit(ballot(cost == cheapest))
    ant.state[State.WORK] += 1 + ((stop - start) >> 1)
    if way >= 0:
        put_field(ant, job, Record.WAY, way)
        join(ant, tail, job)
        join(ant, job, head)
    return way >= 0
