"""Choosing the way in which a job is done."""

from ..._jit.integers import routine, word
from ..._jit.warp import chunks, first_lane, lane, minimum
from ..layout import Field, part
from .costs import arc_cost
from .journal import has_room, join, mode_of, put_field, record
from .layout import Record
from .memory import MAX_COST, NOWHERE, Ant, State


@routine
def modes_of(ant: Ant, job: int) -> tuple[int, int]:
    """The range of a job's ways."""
    if not ant.has_modes:
        return job, job + 1
    return part(ant.block, Field.MODES)[job], part(ant.block, Field.MODES)[job + 1]


@routine
def choose_mode(ant: Ant, job: int) -> bool:
    """Give a job the cheapest way between its neighbours. Returns whether that is a new one."""
    own, (start, stop) = record(ant, job), modes_of(ant, job)
    if stop - start < 2 or job == 0 or job == ant.n - 1 or not has_room(ant, 3):
        return False
    tail = own[Record.PREVIOUS]
    head = own[Record.NEXT]
    best = own[Record.IN] + own[Record.OUT]
    chosen = word(NOWHERE)
    tail_mode, head_mode = mode_of(ant, tail), mode_of(ant, head)
    for first in chunks(start, stop):
        mode, cost = first + lane(), word(4 * MAX_COST)
        if mode < stop:
            cost = arc_cost(ant.costs, tail_mode, mode) + arc_cost(ant.costs, mode, head_mode)
        cheapest = minimum(cost)
        if cheapest < best:
            best, chosen = cheapest, first + first_lane(cost == cheapest)
    ant.state[State.WORK] += 1 + ((stop - start) >> 1)
    if chosen != NOWHERE:
        put_field(ant, job, Record.MODE, chosen)
        join(ant, tail, job)
        join(ant, job, head)
    return chosen != NOWHERE
