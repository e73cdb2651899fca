"""Choosing the way in which a job is done."""

from ..._jit.integers import routine, word
from ..._jit.warp import chunks, first_lane, lane, minimum
from ..layout import Field, part
from .costs import arc_cost
from .journal import has_room, join, put_field, record, way_of
from .memory import MAX_COST, NOWHERE, Ant, Record, State


@routine
def ways_of(ant: Ant, job: int) -> tuple[int, int]:
    """The range of a job's ways."""
    if not ant.has_ways:
        return job, job + 1
    return part(ant.block, Field.WAYS)[job], part(ant.block, Field.WAYS)[job + 1]


@routine
def choose_way(ant: Ant, job: int) -> bool:
    """Give a job the cheapest way between its neighbours. Returns whether that is a new one."""
    own, (start, stop) = record(ant, job), ways_of(ant, job)
    if stop - start < 2 or job == 0 or job == ant.n - 1 or not has_room(ant, 3):
        return False
    tail = own[Record.PREVIOUS]
    head = own[Record.NEXT]
    best = own[Record.IN] + own[Record.OUT]
    chosen = word(NOWHERE)
    tail_way, head_way = way_of(ant, tail), way_of(ant, head)
    for first in chunks(start, stop):
        way, cost = first + lane(), word(4 * MAX_COST)
        if way < stop:
            cost = arc_cost(ant.costs, tail_way, way) + arc_cost(ant.costs, way, head_way)
        cheapest = minimum(cost)
        if cheapest < best:
            best, chosen = cheapest, first + first_lane(cost == cheapest)
    ant.state[State.WORK] += 1 + ((stop - start) >> 1)
    if chosen != NOWHERE:
        put_field(ant, job, Record.WAY, chosen)
        join(ant, tail, job)
        join(ant, job, head)
    return chosen != NOWHERE
