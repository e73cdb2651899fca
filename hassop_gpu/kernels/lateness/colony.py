"""Merging the results of a colony that works on `sections`.

A section's result may delay all later ones, whose ants knew nothing of that. One warp therefore goes through the
sections from first to last. It compares each result with the old jobs of its section, both from the time at which the
section now begins, keeps one of them, and writes its times into the timetable.
"""

from ..._jit.integers import long, routine, word, word_range
from ..._jit.views import View
from ..._jit.warp import lane, lanes, sync
from ..independent_ants import NO_SCORE, AntCounter, best_of_lanes, counters_of
from ..layout import Field, temperature_at
from ..random import ant_key
from ..sections import SharedOrder, colony_counters, end_epoch, replicas_of, section_count, shared_order
from .ant import allowed_worsening
from .layout import (
    INFEASIBLE_SCORE,
    LatenessAnt,
    LatenessArray,
    LatenessCounter,
    LatenessField,
    TimetableArray,
    ant_in,
    array,
    index_of,
    job_at,
    long_array,
    timetable_array,
)
from .schedule import arc_costs_of, initialise_ends, missed_by, penalty_of, score_of, score_with, update_schedule
from .stand_ins import copy_shared_order, set_opening, shared_job, shared_loads, shared_times

# These are the passes over a section. The last is needed only if the result loses.
OLD_JOBS = 0
RESULT = 1
OLD_JOBS_AGAIN = 2


@routine
def _is_descending(counters: View) -> bool:
    """Return whether an ant has yet to finish a step. Its result is then its best order, and not its kept one."""
    return counters[LatenessCounter.KEPT_SCORE] == NO_SCORE


@routine
def choose_winner(block: View, index: int) -> None:
    """Note which replica of a section has the best result. One warp calls it."""
    start, stop = replicas_of(block, index)
    best = start
    best_score = long(NO_SCORE)
    for number in lanes(start, stop):
        counters = counters_of(block, number)
        score = counters[LatenessCounter.KEPT_SCORE]
        if _is_descending(counters):
            score = counters[AntCounter.BEST_SCORE]
        if score < best_score:
            best = number
            best_score = score
    winner = best_of_lanes(best, best_score)
    if lane() == 0:
        counters_of(block, start)[LatenessCounter.WINNER] = winner


@routine
def merge_sections(block: View, command: View, is_general: bool) -> None:
    """Merge the winners' results, and end the epoch. One warp calls it."""
    iteration = colony_counters(block)[AntCounter.ITERATION]
    temperature = temperature_at(command, iteration)
    cost = long(0)
    violations = long(0)
    for index in word_range(0, section_count(block), 1):
        winner = word(counters_of(block, replicas_of(block, index)[0])[LatenessCounter.WINNER])
        ant = ant_in(block, winner, is_general)
        counters = counters_of(block, winner)
        bits = ant_key(block[Field.SEED], iteration, -2 - index)
        if _settle(ant, counters, allowed_worsening(counters[LatenessCounter.MEDIAN_WORSENING], temperature, bits)):
            _mark_for_scans(ant, counters)
        cost += _true_cost(ant)
        if is_general:
            violations += _true_violations(ant)
        _write_back(ant)
    sync()
    end_epoch(block, command, score_with(cost, violations, long(block[LatenessField.NEEDED_BANS])))


@routine
def _settle(ant: LatenessAnt, counters: View, tolerance: int) -> bool:
    """Leave the ant with its result or with the old jobs, and with their schedule. Return whether it is the result."""
    sync()
    if lane() == 0:
        set_opening(ant)
    initialise_ends(ant)
    threshold = long(0)
    for turn in word_range(OLD_JOBS, OLD_JOBS_AGAIN + 1, 1):  # This is a loop so that the update is inlined only once.
        sync()
        if turn == RESULT:
            result = array(ant, LatenessArray.KEPT)
            if _is_descending(counters):
                result = array(ant, LatenessArray.BEST)
            for position in lanes(1, ant.n - 1):
                array(ant, LatenessArray.JOBS)[position] = result[position]
        else:
            copy_shared_order(ant)
        update_schedule(ant, word(1), ant.n - 1)
        score = score_of(ant, counters)
        if (turn == RESULT) & (score <= threshold):
            return True
        if counters[AntCounter.BEST_SCORE] == NO_SCORE:  # The ant has made no iteration.
            return False
        threshold = score + tolerance if score < INFEASIBLE_SCORE else score
    return False


@routine
def _mark_for_scans(ant: LatenessAnt, counters: View) -> None:
    """Let the next epoch go on with an unfinished descent, from the jobs that are queued or follow a new arc."""
    for position in lanes(1, ant.n - 1):
        job = job_at(ant, position)
        index = index_of(ant, job)
        has_new_arc = index != index_of(ant, job_at(ant, position - 1)) + 1
        is_open = has_new_arc | (array(ant, LatenessArray.IS_QUEUED)[index] != 0)
        timetable_array(ant.block, TimetableArray.NEEDS_SCAN)[job] = word(is_open & _is_descending(counters))
    sync()


@routine
def _true_cost(ant: LatenessAnt) -> int:
    """Return the cost of a section, with the job at its end in place of the stand-in."""
    last = ant.n - 1
    last_penalty = penalty_of(ant, shared_job(ant, last), array(ant, LatenessArray.ARRIVALS)[last])[0]
    return arc_costs_of(ant) + long_array(ant, LatenessArray.PENALTIES_BEFORE)[last] + last_penalty


@routine
def _true_violations(ant: LatenessAnt) -> int:
    """Return the violations of a section, with the job at its end in place of the stand-in."""
    last = ant.n - 1
    arrival = array(ant, LatenessArray.ARRIVALS)[last]
    correction = missed_by(ant, shared_job(ant, last), arrival) - missed_by(ant, job_at(ant, last), arrival)
    return long_array(ant, LatenessArray.VIOLATIONS_BEFORE)[ant.n] + correction


@routine
def _write_back(ant: LatenessAnt) -> None:
    """Write the ant's order and its schedule into the shared order and the timetable."""
    waiting = shared_times(ant, TimetableArray.WAITING)
    earlier_waiting = waiting[1] if ant.first > 0 else word(0)
    sync()
    for position in lanes(1, ant.n):
        if position < ant.n - 1:
            job = job_at(ant, position)
            shared_order(ant.block, SharedOrder.CURRENT)[ant.first + position] = job
            timetable_array(ant.block, TimetableArray.POSITIONS)[job] = ant.first + position
        shared_times(ant, TimetableArray.ARRIVALS)[position] = array(ant, LatenessArray.ARRIVALS)[position]
        shared_times(ant, TimetableArray.FINISHES)[position] = array(ant, LatenessArray.FINISHES)[position]
        if ant.is_general:
            waiting[position + 1] = earlier_waiting + array(ant, LatenessArray.WAITING_BEFORE)[position + 1]
            shared_loads(ant)[position] = long_array(ant, LatenessArray.LOADS)[position]
