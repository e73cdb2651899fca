"""One step of an ant, as in iterated local search: a perturbation, and then a descent from the arcs that it changed."""

from enum import IntEnum, auto

from ..._jit.integers import least, long, routine, word
from ..._jit.warp import chunks, first_lane, lane, maximum, shuffle
from ..arcs import Side, end_of
from ..layout import Field, array_in
from ..random import byte_below, draw, draw_below, exponential
from .descent import descend, enqueue_new_arcs
from .journal import neighbour, record
from .layout import SCALE_BITS, AnnealingField, Record
from .memory import MAX_COST, AnnealingAnt, AntState, candidate, step_delta
from .move_search import MoveQuery, no_query
from .moves import no_move
from .rebuild import rebuild
from .swap import random_swap

ANY_KIND = -1
FOCUS_CHANCE = 160  # In 256ths, the probability that a step is *focused*: it begins at a costly arc.
NEW_ARC_CANDIDATES = 12  # A forced arc is one of this many cheapest candidates.
WINDOW = 256  # A step begins at one of this many jobs.
LARGEST_MEDIAN = (1 << 26) - 1  # `exponential` takes no larger median.


class StepDraw(IntEnum):
    """The counters of a step's random numbers."""

    THRESHOLD = 0
    PERTURBATION = auto()
    SAMPLES = auto()  # Each sample has a counter from here on.


@routine
def step(ant: AnnealingAnt, window: int, key: int, temperature: int, kind: int) -> int:
    """Perturb the order at a job of the window, and descend. Return the step's acceptance threshold.

    The temperature is measured in the scale of the job at which the step begins. `kind` is a number in `range(256)`,
    or ANY_KIND for a random one.
    """
    block = ant.block
    work_limit = least(
        ant.state[AntState.WORK] + block[AnnealingField.STEP_WORK_LIMIT], block[AnnealingField.TURN_LIMIT]
    )
    if kind == ANY_KIND:
        kind = byte_below(key, 0, 256)
    is_focused = byte_below(key, 1, 256) < FOCUS_CHANCE
    samples = block[AnnealingField.SAMPLES] if is_focused else word(1)
    job = _costliest_of_sample(ant, window, key, samples)
    scale = long(array_in(block, Field.SCALES)[job])
    median = word(least((scale * temperature) >> SCALE_BITS, LARGEST_MEDIAN))
    threshold = exponential(draw(key, StepDraw.THRESHOLD), median)

    # A swap and a new arc are left for the descent to make, so that the large routines are inlined only once.
    move = no_move()
    query = no_query()
    key = draw(key, StepDraw.PERTURBATION)
    if kind < block[AnnealingField.REBUILDS]:
        promising_delta = threshold + scale * block[AnnealingField.DESCENT_SLACK]
        rebuild(ant, job, key)
        if (ant.state[AntState.FAILED] == 0) & (step_delta(ant) <= promising_delta):
            enqueue_new_arcs(ant)
    elif kind < block[AnnealingField.SWAPS]:
        move = random_swap(ant, job, key, is_focused)
    else:
        query = _new_arc_query(ant, job, key)
    descend(ant, move, query, work_limit)
    return threshold


@routine
def _costliest_of_sample(ant: AnnealingAnt, window: int, key: int, samples: int) -> int:
    """Draw jobs from the window, and return the first whose outgoing arc is furthest above its cheapest one."""
    largest_excess = word(-1 << 30)
    found = word(0)
    jobs = ant.n - 1
    for chunk in chunks(0, samples):
        sample = chunk + lane()
        job = window + draw_below(key, StepDraw.SAMPLES + sample, least(WINDOW, jobs))
        if job >= jobs:
            job -= jobs
        excess = largest_excess
        if sample < samples:
            excess = record(ant, job)[Record.OUT] - candidate(ant, job, Side.AHEAD, 0)[1]
        highest = maximum(excess)
        if highest > largest_excess:
            largest_excess = highest
            found = shuffle(job, first_lane(excess == highest))
    return found


@routine
def _new_arc_query(ant: AnnealingAnt, job: int, key: int) -> MoveQuery:
    """Ask for a move that gives one end of the job's outgoing arc a random candidate, whatever that costs."""
    side = byte_below(key, 0, 2)
    rank = least(byte_below(key, 1, NEW_ARC_CANDIDATES), byte_below(key, 2, NEW_ARC_CANDIDATES))
    if side != Side.AHEAD:
        job = neighbour(ant, job, Side.AHEAD)
    return MoveQuery(end_of(job, side), rank, rank + 1, word(MAX_COST))
