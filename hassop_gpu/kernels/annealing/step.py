"""One step of an ant: it deviates from its order, and descends. `ant` then keeps or undoes it."""

from enum import IntEnum, auto

from ..._jit.integers import least, long, routine, word
from ..._jit.warp import chunks, first_lane, lane, maximum, shuffle
from ..layout import Field, part
from ..random import draw, draw_below, draw_low, exponential, happens
from .descent import descend, enqueue_new_arcs
from .journal import neighbour, record
from .layout import GuidedField, Record
from .memory import MAX_COST, TEMPERATURE_BITS, Ant, Side, State, candidate, end_of, step_loss
from .move_search import Query, no_query
from .moves import no_move
from .rebuild import put_back
from .removal import take_around
from .swap import swap_at

FOCUS_CHANCE = 160  # in 256ths: that a step starts at a costly arc
TIED_CHANCE = 90  # that a rebuild also takes jobs that rules tie to its own
NEW_ARCS = 12  # the candidates that a new arc may lead to
WINDOW = 256  # the jobs among which a step starts
HOTTEST = (1 << 26) - 1


class Draw(IntEnum):
    """A step's random numbers."""

    KIND = 0
    FOCUS = auto()
    START = auto()
    ALLOWANCE = auto()
    DEVIATION = auto()


@routine
def step(ant: Ant, window: int, key: int, temperature: int) -> int:
    """A rebuild, a swap or a new arc, with a descent. Returns the loss that it may make."""
    block = ant.block
    limit = least(ant.state[State.WORK] + ant.block[GuidedField.EFFORT], ant.block[GuidedField.TURN_LIMIT])
    kind, is_focused = draw_below(key, Draw.KIND, 256), happens(key, Draw.FOCUS, FOCUS_CHANCE)
    job = start_of_step(ant, window, draw(key, Draw.START), block[GuidedField.SAMPLES] if is_focused else word(1))
    scale = long(part(block, Field.SCALES)[job])
    median = word(least((scale * temperature) >> TEMPERATURE_BITS, HOTTEST))
    allowance = exponential(draw(key, Draw.ALLOWANCE), median)
    move, query, key = no_move(), no_query(), draw(key, Draw.DEVIATION)
    if kind < block[GuidedField.REBUILDS]:
        rebuild(ant, job, key, allowance + scale * block[GuidedField.DESCENT_SLACK])
    elif kind < block[GuidedField.SWAPS]:
        move = swap_at(ant, job, key, is_focused)
    else:
        query = new_arc(ant, job, key)
    descend(ant, move, query, limit)
    return allowance


@routine
def start_of_step(ant: Ant, window: int, key: int, samples: int) -> int:
    """Pick, of some random jobs in the window, the first whose outgoing arc is furthest above its cheapest."""
    best, found, jobs = word(-1 << 30), word(0), ant.n - 1
    for first in chunks(0, samples):
        job = window + draw_below(key, first + lane(), least(WINDOW, jobs))
        job -= jobs if job >= jobs else 0
        excess = best
        if first + lane() < samples:
            excess = record(ant, job)[Record.OUT] - candidate(ant, job, Side.AHEAD, 0)[1]
        highest = maximum(excess)
        if highest > best:
            best, found = highest, shuffle(job, first_lane(excess == highest))
    return found


@routine
def rebuild(ant: Ant, job: int, key: int, promising: int) -> None:
    """Take jobs out and put them back. A descent follows if the loss is `promising`."""
    with_tied = happens(key, 0, TIED_CHANCE)
    put_back(ant, take_around(ant, job, draw(key, 1), with_tied), draw(key, 2), with_tied)
    if (ant.state[State.FAILED] == 0) & (step_loss(ant) <= promising):
        enqueue_new_arcs(ant)


@routine
def new_arc(ant: Ant, job: int, key: int) -> Query:
    """A query for a move that gives one end of the job's outgoing arc a certain candidate, whatever that costs."""
    side, choice = draw_below(key, 0, 2), draw_low(key, 1, NEW_ARCS)
    end = end_of(job if side == Side.AHEAD else neighbour(ant, job, Side.AHEAD), side)
    return Query(end, choice, choice + 1, word(MAX_COST))
