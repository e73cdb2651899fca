"""Crossing: an ant takes into its order a part of another colony's, where the pheromone shows that they differ.

From a job at which a scent leaves the order, follow the scent's arc, then the order's own arc backwards, and so on.
This *alternating cycle* comes back to the job. Its scented arcs can replace the order's own, if the stretches between
the cuts then form one order that obeys the rules. That is found out by putting the stretches in their new sequence.
"""

from ..integers import least, long, lowest_bit, routine, word, word_range
from ..layout import Field
from ..random import draw, draw_below
from ..warp import ballot, chunks, first_lane, lane, lanes, minimum, shuffle, sync
from .costs import arc_cost
from .journal import neighbour, record, way_of, work_left
from .labels import label_of
from .memory import LAST_LABEL, NOWHERE, Ant, Record, Side, State, Work, taken_of
from .pheromone import scented
from .shapes import shorter_of
from .stretches import Cut, examine, make, starts_well

LONGEST_CYCLE = 11  # cuts. Longer ones are rarely feasible, and an even number never gives one order.
DRAWS = 32  # of a job and a scent


@routine
def cross(ant: Ant, key: int) -> None:
    """Without a cycle that gains, or if it is not feasible, the step fails."""
    job, scent = find_cycle(ant, key)
    ant.state[State.FAILED] = job == NOWHERE
    if job != NOWHERE:
        take_cycle(ant, scent, list_cuts(ant, job, scent))


@routine
def find_cycle(ant: Ant, key: int) -> tuple[int, int]:
    """The first of some draws whose cycle gains. Each lane follows its own."""
    ant.state[State.WORK] += Work.CYCLES
    for first in chunks(0, DRAWS):
        stream = draw(key, first + lane())
        job, scent = draw_below(stream, 0, ant.n - 1), draw_below(stream, 1, ant.block[Field.COLONIES])
        votes = ballot(cycle_gains(ant, job, scent))
        if votes != 0:
            return shuffle(job, lowest_bit(votes)), shuffle(scent, lowest_bit(votes))
    return word(NOWHERE), word(0)


@routine
def cycle_gains(ant: Ant, start: int, scent: int) -> bool:
    tail, gain = start, long(0)
    for cuts in word_range(1, LONGEST_CYCLE + 1, 1):
        head = scented(ant.block, tail, scent)
        own = record(ant, head)
        gain += own[Record.IN] - arc_cost(ant.costs, way_of(ant, tail), way_of(ant, head))
        tail = own[Record.PREVIOUS]
        if tail == start:
            return (cuts & 1 != 0) & (gain > 0)
    return False


@routine
def list_cuts(ant: Ant, start: int, scent: int) -> int:
    """The tails of a cycle's arcs, as the taken jobs. Returns their number."""
    tail, count = start, word(0)
    sync()
    while (count == 0) | (tail != start):
        if lane() == 0:
            taken_of(ant)[count] = tail
        tail, count = neighbour(ant, scented(ant.block, tail, scent), Side.BEHIND), count + 1
    sync()
    return count


@routine
def next_cut(ant: Ant, cuts: int, label: int) -> int:
    """The first listed tail from this label on, or NOWHERE."""
    nearest, found = word(LAST_LABEL), word(NOWHERE)
    for k in lanes(0, cuts):
        own = label_of(ant, taken_of(ant)[k])
        if (own >= label) & (own < nearest):
            nearest, found = own, taken_of(ant)[k]
    return shuffle(found, first_lane(nearest == minimum(nearest)))


@routine
def cut_after(ant: Ant, tail: int) -> Cut:
    own = record(ant, tail)
    return Cut(tail, own[Record.NEXT], own[Record.LABEL])


@routine
def take_cycle(ant: Ant, scent: int, cuts: int) -> None:
    """From the first cut on, a 3-exchange brings up each stretch that the scent leads to.

    The jobs so far are then as in the new order, and the rest as in the old. So if both are feasible, each exchange is.
    """
    tail, left = next_cut(ant, cuts, 0), cuts - 1
    while (left > 0) & (ant.state[State.FAILED] == 0):
        head = scented(ant.block, tail, scent)
        last = next_cut(ant, cuts, label_of(ant, head))
        if (last == NOWHERE) | (label_of(ant, head) < label_of(ant, tail)):
            ant.state[State.FAILED] = 1
        elif neighbour(ant, tail, Side.AHEAD) != head:
            bring_up(ant, tail, head, last)
        tail, left = last, left - 1


@routine
def bring_up(ant: Ant, tail: int, first: int, last: int) -> None:
    """Put a later stretch behind `tail`."""
    proposal = shorter_of(
        cut_after(ant, tail), cut_after(ant, neighbour(ant, first, Side.BEHIND)), cut_after(ant, last)
    )
    reach = least(ant.block[Field.LONGEST], work_left(ant)) if starts_well(ant, proposal) else word(0)
    move = examine(ant, proposal, reach)
    if move.size == 0:
        ant.state[State.FAILED] = 1
    else:
        make(ant, move)
