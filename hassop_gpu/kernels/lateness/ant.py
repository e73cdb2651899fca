"""One ant's turn. A *step* builds an order, descends from it, and keeps it or not, by annealing.

A turn is a fixed number of scans, so a step may go on in the next.
"""

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View
from ..._jit.warp import lane, lanes, sync
from ..annealing.ant import cooling_in
from ..layout import TEMPERATURE_BITS, Command, Field, part
from ..random import ant_key, draw, draw_below, exponential
from ..segment_swaps import Shift, no_shift
from .descent import scan
from .evaluation import detour_of
from .layout import FAULTY, NO_GRADE, LatenessField, Origin, Tally
from .memory import Ant, Array, ant_in, array, tally_of
from .orders import copy_order, dequeue, enqueue, make
from .perturbation import deviation
from .schedule import begin_order, grade_of, work_out

SCAN_WORK = 16  # for each place within its reach
MEDIAN_BITS = 5  # the usual loss moves by one part in two to this power
LARGEST_LOSS = 1 << 44
TEMPERATURE_PLACES = 14
THOROUGH_EVERY = 32  # scans: one tries all detours
ANY_DETOUR = 1 << 30
DETOUR_PLACES = 12
DETOUR_DECAY = 8  # with each move, the longest detour that is tried shrinks by one part in two to this power


@routine
def is_due(block: View, command: View, number: int) -> bool:
    return tally_of(block, number)[Tally.ITERATION] < command[Command.LAST_ITERATION]


@routine
def run_ant(block: View, command: View, number: int, is_general: bool) -> int:
    """Returns the work done. Each pass of its loop changes the order once, so that `work_out` is inlined only once."""
    ant, tally, cooling = ant_in(block, number, is_general), tally_of(block, number), cooling_in(command)
    iteration = tally[Tally.ITERATION]
    temperature = cooling.temperature - cooling.step * (iteration - cooling.first_iteration)
    key, scans = ant_key(block[Field.SEED], iteration, number), word(0)
    low, high = take_new_order(ant, tally)
    deviations = drawn = word(0)
    detour = tally[Tally.LONGEST_DETOUR]
    while True:
        if low < high:
            work_out(ant, low, high)
        move, drawn = no_shift(), drawn + 1
        if deviations > 0:
            move, deviations = deviation(ant, draw(key, drawn)), deviations - 1
        elif scans >= block[LatenessField.SCANS]:
            break
        elif tally[Tally.QUEUED] > 0:
            is_thorough = draw(key, drawn) & (THOROUGH_EVERY - 1) == 0
            move = scan(
                ant,
                array(ant, Array.PLACES)[dequeue(ant, tally)],
                word(ANY_DETOUR if is_thorough else detour >> DETOUR_PLACES),
            )
            detour, scans = next_detour(ant, move, detour), scans + 1
        else:
            low, high = end_step(ant, tally, temperature, draw(key, drawn))
            deviations = (1 + draw_below(key, -drawn, block[LatenessField.DEVIATIONS])) * word(ant.n > 3)
            scans += 1
            continue
        low, high = move.early, move.stop
        if low < high:
            make(ant, tally, move)
    if tally[Tally.KEPT_GRADE] == NO_GRADE:  # the first descent of a long order may outlast the run
        note_best(ant, tally, grade_of(ant))
    sync()
    if lane() == 0:
        tally[Tally.ITERATION], tally[Tally.LONGEST_DETOUR] = iteration + 1, detour
    sync()
    return scans * SCAN_WORK * least(block[LatenessField.REACH], ant.n)


@routine
def next_detour(ant: Ant, move: Shift, detour: int) -> int:
    if move.stop == 0:
        return detour
    own = long(detour_of(ant, move, move.middle < move.late)) << DETOUR_PLACES
    return most(detour - (detour >> DETOUR_DECAY), own + (own >> 2))


@routine
def take_new_order(ant: Ant, tally: View) -> tuple[int, int]:
    """Begin with an order that is not the ant's own, if it has been given one. Returns the places to be worked out."""
    origin, jobs = tally[Tally.ORIGIN], array(ant, Array.JOBS)
    if origin == Origin.OWN:
        return word(0), word(0)
    for place in lanes(0, ant.n):
        jobs[place] = part(ant.block, LatenessField.FIRST_ORDER)[place] if origin == Origin.FIRST else jobs[place]
        array(ant, Array.IS_QUEUED)[place] = 0
    begin_order(ant)
    sync()
    if lane() == 0:
        tally[Tally.QUEUED], tally[Tally.KEPT_GRADE], tally[Tally.ORIGIN] = 0, NO_GRADE, Origin.OWN
        if origin == Origin.RIVAL:  # it has been through a descent
            tally[Tally.USUAL_LOSS] = tally[Tally.NEW_USUAL_LOSS]
        for place in word_range(1, word(1) if origin == Origin.RIVAL else ant.n - 1, 1):
            enqueue(ant, tally, jobs[place])
    return word(1), ant.n - 1


@routine
def end_step(ant: Ant, tally: View, temperature: int, bits: int) -> tuple[int, int]:
    """Keep the order, or go back to the kept one. Returns the places that have changed."""
    grade, kept, usual = grade_of(ant), tally[Tally.KEPT_GRADE], tally[Tally.USUAL_LOSS]
    note_best(ant, tally, grade)
    allowance = (usual * (temperature >> (TEMPERATURE_BITS - TEMPERATURE_PLACES)) >> TEMPERATURE_PLACES) * exponential(
        bits, 256
    ) >> 8
    is_kept = grade <= kept + allowance * (kept < FAULTY)
    if (kept < grade) & (grade < FAULTY):
        loss, change = least(grade - kept, long(LARGEST_LOSS)), (usual >> MEDIAN_BITS) + 1
        usual = loss if usual == 0 else usual + change if loss > usual else most(usual - change, 1)
    jobs, others = array(ant, Array.JOBS), array(ant, Array.KEPT)
    low, high = copy_order(others if is_kept else jobs, jobs if is_kept else others, ant.n)
    if lane() == 0:
        tally[Tally.KEPT_GRADE] = grade if is_kept else kept
        tally[Tally.USUAL_LOSS] = usual
        tally[Tally.STEPS] += 1
    sync()
    return low, word(0) if is_kept else high


@routine
def note_best(ant: Ant, tally: View, grade: int) -> None:
    if grade < tally[Tally.BEST_GRADE]:
        copy_order(array(ant, Array.BEST), array(ant, Array.JOBS), ant.n)
        if lane() == 0:
            tally[Tally.BEST_GRADE], tally[Tally.BEST_ITERATION] = grade, tally[Tally.ITERATION]
        sync()
