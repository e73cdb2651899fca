"""One ant's iteration. A step perturbs the kept order, descends from it, and keeps the result or not, by annealing.

An iteration is a fixed number of scans, so a step may continue in the next one.
"""

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View
from ..._jit.warp import lane, lanes, sync
from ..independent_ants import NO_SCORE, AntCounter, counters_of
from ..layout import TEMPERATURE_BITS, Field, temperature_at
from ..random import ant_key, draw, draw_below, exponential
from ..sections import SharedOrder, available_work, shared_order, spend_iteration
from ..segment_swaps import SegmentSwap
from .descent import scan
from .evaluation import detour_of
from .layout import (
    INFEASIBLE_SCORE,
    LatenessAnt,
    LatenessArray,
    LatenessCounter,
    LatenessField,
    OrderOrigin,
    TimetableArray,
    ant_in,
    array,
    timetable_array,
)
from .orders import apply_move, copy_order, dequeue, enqueue
from .perturbation import draw_perturbation
from .schedule import initialise_ends, score_of, update_schedule

SCAN_WORK = 16  # A scan counts as this much work for each position within its reach.
MEDIAN_STEP_BITS = 5  # The running median moves by one part in 2 to this power.
MAX_WORSENING = 1 << 44  # With this cap and the next, the median times the temperature fits in a long.
COARSE_TEMPERATURE_BITS = 14
FULL_SCAN_PERIOD = 32  # About one scan in this many has no limit on the detour.
ANY_DETOUR = 1 << 30
DETOUR_BITS = 12  # MAX_DETOUR has this many binary places.
DETOUR_DECAY_BITS = 8  # With each move, it shrinks by one part in 2 to this power.


@routine
def run_ant(block: View, command: View, number: int, is_general: bool) -> int:
    """Make one iteration of an ant, and return the work that it did. Evaluations and updates are charged to its credit.

    Each pass of the loop changes the order once: by a perturbation, by a move of the descent, or by going back to the
    kept order. The large routines that change it and update its schedule are thus inlined only once.
    """
    ant = ant_in(block, number, is_general)
    counters = counters_of(block, number)
    iteration = counters[AntCounter.ITERATION]
    temperature = temperature_at(command, iteration)
    key = ant_key(block[Field.SEED], iteration, number)
    changed_start, changed_stop = _take_given_order(ant, counters)
    max_detour = counters[LatenessCounter.MAX_DETOUR]
    scans = word(0)
    perturbations_left = word(0)
    passes = word(0)
    work_left = available_work(block, counters)
    work = word(0)
    while True:
        if changed_start < changed_stop:
            update_schedule(ant, changed_start, changed_stop)
            work += ant.n - changed_start
        passes += 1
        bits = draw(key, passes)
        if perturbations_left > 0:
            move = draw_perturbation(ant, bits)
            perturbations_left -= 1
        elif (scans >= block[LatenessField.SCANS]) | (work >= work_left):
            break
        elif counters[LatenessCounter.QUEUE_LENGTH] > 0:
            is_full_scan = bits & (FULL_SCAN_PERIOD - 1) == 0
            detour_limit = word(ANY_DETOUR) if is_full_scan else word(max_detour >> DETOUR_BITS)
            move, scan_work = scan(ant, dequeue(ant, counters), detour_limit)
            work += scan_work
            max_detour = _next_max_detour(ant, move, max_detour)
            scans += 1
        else:
            changed_start, changed_stop = _end_step(ant, counters, temperature, bits)
            if ant.n > 3:  # A perturbation needs two jobs between the ends.
                perturbations_left = 1 + draw_below(key, -passes, block[LatenessField.PERTURBATIONS])
            scans += 1
            continue
        changed_start = move.left
        changed_stop = move.stop
        if changed_start < changed_stop:
            apply_move(ant, counters, move)

    if counters[LatenessCounter.KEPT_SCORE] == NO_SCORE:  # The first descent of a long order may outlast the run.
        _save_if_best(ant, counters, score_of(ant, counters))
    sync()
    if lane() == 0:
        counters[LatenessCounter.MAX_DETOUR] = max_detour
    spend_iteration(block, counters, work)
    return work + scans * SCAN_WORK * least(block[LatenessField.REACH], ant.n)


@routine
def _take_given_order(ant: LatenessAnt, counters: View) -> tuple[int, int]:
    """Start from the first order, an adopted one or a section, if the ant is to. Return the range that has changed."""
    origin = counters[LatenessCounter.ORIGIN]
    if origin == OrderOrigin.LAST_TURN:
        return word(0), word(0)
    jobs = array(ant, LatenessArray.JOBS)
    for position in lanes(0, ant.n):
        if origin == OrderOrigin.FIRST_ORDER:
            jobs[position] = shared_order(ant.block, SharedOrder.CURRENT)[position]
        array(ant, LatenessArray.IS_QUEUED)[position] = 0
    sync()
    initialise_ends(ant)
    sync()
    if lane() == 0:
        counters[LatenessCounter.QUEUE_START] = 0
        counters[LatenessCounter.QUEUE_LENGTH] = 0
        counters[LatenessCounter.KEPT_SCORE] = NO_SCORE
        counters[LatenessCounter.ORIGIN] = OrderOrigin.LAST_TURN
        if origin == OrderOrigin.OTHER_ANT:  # That order has been through a descent, so no job is queued.
            counters[LatenessCounter.MEDIAN_WORSENING] = counters[LatenessCounter.ADOPTED_MEDIAN]
        else:
            for position in word_range(1, ant.n - 1, 1):
                if timetable_array(ant.block, TimetableArray.NEEDS_SCAN)[jobs[position]]:
                    enqueue(ant, counters, jobs[position])
    return word(1), ant.n - 1


@routine
def _next_max_detour(ant: LatenessAnt, move: SegmentSwap, max_detour: int) -> int:
    """Return the limit on detours after a scan. It decays with each move, but stays a quarter above that move's."""
    if move.stop == 0:
        return max_detour
    detour = long(detour_of(ant, move, move.middle < move.right)) << DETOUR_BITS
    return most(max_detour - (max_detour >> DETOUR_DECAY_BITS), detour + (detour >> 2))


@routine
def _end_step(ant: LatenessAnt, counters: View, temperature: int, bits: int) -> tuple[int, int]:
    """Keep the current order, or go back to the kept one. Return the range of the positions that this changes."""
    score = score_of(ant, counters)
    kept_score = counters[LatenessCounter.KEPT_SCORE]
    median = counters[LatenessCounter.MEDIAN_WORSENING]
    _save_if_best(ant, counters, score)
    threshold = kept_score
    if kept_score < INFEASIBLE_SCORE:
        threshold += allowed_worsening(median, temperature, bits)
    is_accepted = score <= threshold
    if (kept_score < score) & (score < INFEASIBLE_SCORE):
        median = _next_median(median, least(score - kept_score, long(MAX_WORSENING)))
    source = array(ant, LatenessArray.JOBS)
    target = array(ant, LatenessArray.KEPT)
    if not is_accepted:
        source, target = target, source
    start, stop = copy_order(target, source, ant.n)
    if lane() == 0:
        counters[LatenessCounter.KEPT_SCORE] = score if is_accepted else kept_score
        counters[LatenessCounter.MEDIAN_WORSENING] = median
        counters[AntCounter.SOLUTIONS] += 1
    sync()
    if is_accepted:
        return word(0), word(0)
    return start, stop


@routine
def allowed_worsening(median: int, temperature: int, bits: int) -> int:
    """Return how much worse an order may be and still be kept: a random threshold, as the Metropolis rule implies."""
    coarse_temperature = temperature >> (TEMPERATURE_BITS - COARSE_TEMPERATURE_BITS)
    in_cost_units = (median * coarse_temperature) >> COARSE_TEMPERATURE_BITS
    return (in_cost_units * exponential(bits, 256)) >> 8


@routine
def _next_median(median: int, sample: int) -> int:
    """Move a running median a small step towards a sample. It is 0 before the first."""
    if median == 0:
        return sample
    step = (median >> MEDIAN_STEP_BITS) + 1
    if sample > median:
        return median + step
    return most(median - step, 1)


@routine
def _save_if_best(ant: LatenessAnt, counters: View, score: int) -> None:
    """Copy the current order, which has this score, to the ant's best if it is better."""
    if score < counters[AntCounter.BEST_SCORE]:
        copy_order(array(ant, LatenessArray.BEST), array(ant, LatenessArray.JOBS), ant.n)
        if lane() == 0:
            counters[AntCounter.BEST_SCORE] = score
            counters[AntCounter.BEST_ITERATION] = counters[AntCounter.ITERATION]
        sync()
