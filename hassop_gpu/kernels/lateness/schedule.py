"""Keeping an ant's times, prefix sums and runs up to date with its order.

The lanes take a chunk of positions at a time, and find its sums by parallel prefix scans. The last lane carries each
sum over to the next chunk. Lanes beyond the end of the order repeat its last position, and write nothing.
"""

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import load_pair, words
from ..._jit.warp import (
    chunks,
    lane,
    lanes,
    long_prefix_sum,
    long_total,
    prefix_maximum,
    prefix_sum,
    shuffle,
    shuffle_long,
    sync,
    width,
)
from ..layout import array_in
from .layout import (
    BAN_VIOLATION,
    INFEASIBLE_SCORE,
    JobRecord,
    LatenessAnt,
    LatenessArray,
    LatenessField,
    LoadLimit,
    array,
    family_at,
    job_at,
    leg_between,
    load_limits_of,
    long_array,
    record_of,
)


@routine
def penalty_of(ant: LatenessAnt, job: int, arrival: int) -> tuple[int, int]:
    """Return a job's penalty at this arrival time, and its slope: the weight of the hinges that have passed."""
    record = record_of(ant, job)
    overdue = arrival - record[JobRecord.DEADLINE]
    slope = record[JobRecord.WEIGHT] if overdue > 0 else word(0)
    penalty = long(slope) * overdue
    if ant.is_general:
        hinges = array_in(ant.block, LatenessField.HINGES)
        for hinge in word_range(record[JobRecord.MORE_HINGES], record_of(ant, job + 1)[JobRecord.MORE_HINGES], 1):
            deadline, weight = load_pair(words(hinges, 2 * hinge))
            penalty += long(weight) * most(arrival - deadline, 0)
            if arrival > deadline:
                slope += weight
    return penalty, slope


@routine
def load_of(ant: LatenessAnt, job: int) -> int:
    return load_limits_of(ant, job)[LoadLimit.LOAD]


@routine
def overload(ant: LatenessAnt, job: int, load: int) -> int:
    """Return how far the load after a job is outside that job's limits."""
    limits = load_limits_of(ant, job)
    return most(load - limits[LoadLimit.MAX_LOAD], 0) + most(limits[LoadLimit.MIN_LOAD] - load, 0)


@routine
def score_of(ant: LatenessAnt) -> int:
    """Return the score of the current order. The whole warp calls it."""
    arc_costs = long(0)
    for position in lanes(1, ant.n):
        arc_costs += long_array(ant, LatenessArray.ARC_COSTS)[position]
    cost = long_total(arc_costs) + long_array(ant, LatenessArray.PENALTIES_BEFORE)[ant.n]
    unavoidable = long(BAN_VIOLATION) * ant.block[LatenessField.NEEDED_BANS]
    violations = long_array(ant, LatenessArray.VIOLATIONS_BEFORE)[ant.n] - unavoidable
    if ant.is_general and violations > 0:
        return violations + long(INFEASIBLE_SCORE)
    return cost


@routine
def initialise_ends(ant: LatenessAnt) -> None:
    """Set the values at the two ends of the order, which no move changes."""
    if lane() == 0:
        array(ant, LatenessArray.FINISHES)[0] = record_of(ant, 0)[JobRecord.DURATION]
        long_array(ant, LatenessArray.LOADS)[0] = load_of(ant, 0)
        array(ant, LatenessArray.RUN_STARTS)[0] = 0
        array(ant, LatenessArray.RUN_STOPS)[ant.n - 1] = ant.n


@routine
def update_schedule(ant: LatenessAnt, start: int, stop: int) -> None:
    """Recompute all that depends on the jobs in a range of inner positions. The whole warp calls it."""
    sync()
    for position in lanes(start - 1, stop + 1):
        job = job_at(ant, position)
        record = record_of(ant, job)
        array(ant, LatenessArray.POSITIONS)[job] = position
        array(ant, LatenessArray.ROWS)[position] = record[JobRecord.ROW]
        array(ant, LatenessArray.COLUMNS)[position] = record[JobRecord.COLUMN]
        array(ant, LatenessArray.WEIGHTS)[position] = record[JobRecord.WEIGHT]
    sync()
    _update_times(ant, start)
    if ant.is_general:
        sync()
        _update_violations(ant, start)
    if ant.block[LatenessField.HAS_RUNS]:
        _update_runs(ant, start, stop)
    sync()


@routine
def _update_times(ant: LatenessAnt, start: int) -> None:
    """Recompute the times and penalties from a position on.

    A job finishes at the sum of two parts. The busy time is a prefix sum of legs and durations. The waiting time is a
    prefix maximum of what each job would have to wait if none before it did.
    """
    waiting = array(ant, LatenessArray.WAITING_BEFORE)[start]
    busy = array(ant, LatenessArray.FINISHES)[start - 1] - waiting
    penalties = long_array(ant, LatenessArray.PENALTIES_BEFORE)[start]
    late_weight = array(ant, LatenessArray.LATE_WEIGHT_BEFORE)[start]
    last_lane = width() - 1
    for chunk in chunks(start, ant.n):
        position = least(chunk + lane(), ant.n - 1)
        is_active = chunk + lane() < ant.n
        job = job_at(ant, position)
        record = record_of(ant, job)
        duration = record[JobRecord.DURATION]
        leg = leg_between(ant, position - 1, position)
        busy = shuffle(busy, last_lane) + prefix_sum(leg.time + duration if is_active else word(0))
        arrival = busy - duration
        if ant.is_general:
            waiting_before_chunk = shuffle(waiting, last_lane)
            waiting = most(waiting_before_chunk, prefix_maximum(record[JobRecord.EARLIEST] - arrival))
            waiting_before = shuffle(waiting, (lane() - 1) & last_lane)
            arrival += waiting_before if lane() > 0 else waiting_before_chunk
        penalty, slope = penalty_of(ant, job, arrival)
        penalties = shuffle_long(penalties, last_lane) + long_prefix_sum(penalty)
        late_weight = shuffle(late_weight, last_lane) + prefix_sum(slope if is_active else word(0))
        if is_active:
            array(ant, LatenessArray.OVERDUE)[position] = arrival - record[JobRecord.DEADLINE]
            array(ant, LatenessArray.ARRIVALS)[position] = arrival
            array(ant, LatenessArray.LEG_TIMES)[position] = leg.time
            array(ant, LatenessArray.FINISHES)[position] = busy + waiting
            array(ant, LatenessArray.LATE_WEIGHT_BEFORE)[position + 1] = late_weight
            long_array(ant, LatenessArray.ARC_COSTS)[position] = leg.cost
            long_array(ant, LatenessArray.PENALTIES_BEFORE)[position + 1] = penalties
            if ant.is_general:
                array(ant, LatenessArray.WAITING_BEFORE)[position + 1] = waiting


@routine
def _update_violations(ant: LatenessAnt, start: int) -> None:
    """Recompute the loads and the violations from a position on."""
    load = long_array(ant, LatenessArray.LOADS)[start - 1]
    missed = array(ant, LatenessArray.MISSED_BEFORE)[start]
    violations = long_array(ant, LatenessArray.VIOLATIONS_BEFORE)[start]
    overloads = long_array(ant, LatenessArray.OVERLOADS_BEFORE)[start]
    last_lane = width() - 1
    for chunk in chunks(start, ant.n):
        position = least(chunk + lane(), ant.n - 1)
        job = job_at(ant, position)
        load = shuffle_long(load, last_lane) + long_prefix_sum(load_of(ant, job))
        late_by = most(array(ant, LatenessArray.ARRIVALS)[position] - record_of(ant, job)[JobRecord.LATEST], 0)
        excess = overload(ant, job, load)
        missed = shuffle(missed, last_lane) + prefix_sum(word(late_by > 0))
        overloads = shuffle_long(overloads, last_lane) + long_prefix_sum(excess)
        violation = excess + late_by + long(BAN_VIOLATION) * leg_between(ant, position - 1, position).bans
        violations = shuffle_long(violations, last_lane) + long_prefix_sum(violation)
        if chunk + lane() < ant.n:
            long_array(ant, LatenessArray.LOADS)[position] = load
            array(ant, LatenessArray.MISSED_BEFORE)[position + 1] = missed
            long_array(ant, LatenessArray.OVERLOADS_BEFORE)[position + 1] = overloads
            long_array(ant, LatenessArray.VIOLATIONS_BEFORE)[position + 1] = violations


@routine
def _update_runs(ant: LatenessAnt, changed_start: int, changed_stop: int) -> None:
    """Recompute the starts and stops of the runs that touch a range. Each end of the order is a family of its own.

    One loop makes two scans. The starts are a prefix maximum going forward. The stops are a prefix minimum going
    backward, which is found as the maximum of their negatives.
    """
    start = array(ant, LatenessArray.RUN_STARTS)[changed_start - 1]
    stop = array(ant, LatenessArray.RUN_STOPS)[changed_stop]
    run_start = start
    negated_run_stop = -stop
    last_lane = width() - 1
    sync()
    for chunk in chunks(0, stop - start):
        forward = least(start + chunk + lane(), stop - 1)
        backward = most(stop - 1 - chunk - lane(), start)
        begins_run = forward > start and family_at(ant, forward) != family_at(ant, forward - 1)
        ends_run = backward < stop - 1 and family_at(ant, backward) != family_at(ant, backward + 1)
        known_start = forward if begins_run else start
        known_stop = backward + 1 if ends_run else stop
        run_start = most(shuffle(run_start, last_lane), prefix_maximum(known_start))
        negated_run_stop = most(shuffle(negated_run_stop, last_lane), prefix_maximum(-known_stop))
        if chunk + lane() < stop - start:
            array(ant, LatenessArray.RUN_STARTS)[forward] = run_start
            array(ant, LatenessArray.RUN_STOPS)[backward] = -negated_run_stop
