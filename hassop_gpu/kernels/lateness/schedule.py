"""Keeping an ant's times, prefix sums and runs up to date with its order.

The lanes take a chunk of positions at a time, and find its sums by parallel prefix scans. The last lane carries each
sum over to the next chunk. Lanes beyond the end of the order repeat its last position, and write nothing.
"""

from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word
from ..._jit.views import View, load_pair, words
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
from ..layout import Field, array_in
from .layout import (
    BAN_VIOLATION,
    INFEASIBLE_SCORE,
    JobRecord,
    LatenessAnt,
    LatenessArray,
    LatenessCounter,
    LatenessField,
    LoadLimit,
    array,
    family_at,
    index_of,
    job_at,
    leg_between,
    load_limits_of,
    long_array,
    record_of,
)


class ScanClock(NamedTuple):
    """The two parts of the time at which a lane's job finishes.

    The busy time is a prefix sum of legs and durations. The waiting time is a prefix maximum of what each job would
    have to wait if none before it did.
    """

    busy: int
    waiting: int


@routine
def advance_clock(ant: LatenessAnt, clock: ScanClock, job: int, leg: int, is_active: bool) -> tuple[ScanClock, int]:
    """Return the clock after this lane's job of the next chunk, and the job's arrival. `leg` is the time to it."""
    last_lane = width() - 1
    record = record_of(ant, job)
    duration = record[JobRecord.DURATION]
    busy = shuffle(clock.busy, last_lane) + prefix_sum(leg + duration if is_active else word(0))
    arrival = busy - duration
    if not ant.is_general:
        return ScanClock(busy, word(0)), arrival
    waiting_before_chunk = shuffle(clock.waiting, last_lane)
    waiting = most(waiting_before_chunk, prefix_maximum(record[JobRecord.EARLIEST] - arrival))
    waiting_before = shuffle(waiting, (lane() - 1) & last_lane)
    return ScanClock(busy, waiting), arrival + (waiting_before if lane() > 0 else waiting_before_chunk)


@routine
def penalty_of(ant: LatenessAnt, job: int, arrival: int) -> tuple[int, int]:
    """Return a job's penalty at this arrival time, and its slope: the weight of the hinges that have passed."""
    record = record_of(ant, job)
    overdue = arrival - record[JobRecord.DEADLINE]
    slope = record[JobRecord.WEIGHT] if overdue > 0 else word(0)
    penalty = long(slope) * overdue
    if ant.is_general or job >= ant.block[Field.N]:  # In the PLAIN variant, only a stand-in has further hinges.
        more_penalty, more_slope = further_penalty(ant, job, arrival)
        return penalty + more_penalty, slope + more_slope
    return penalty, slope


@routine
def further_penalty(ant: LatenessAnt, job: int, arrival: int) -> tuple[int, int]:
    """Return the part of a job's penalty and of its slope that comes from all hinges but the first."""
    hinges = array_in(ant.block, LatenessField.HINGES)
    penalty = long(0)
    slope = word(0)
    hinge = record_of(ant, job)[JobRecord.MORE_HINGES]
    while hinge < record_of(ant, job + 1)[JobRecord.MORE_HINGES]:
        deadline, weight = load_pair(words(hinges, 2 * hinge))
        penalty += long(weight) * most(arrival - deadline, 0)
        if arrival > deadline:
            slope += weight
        hinge += 1
    return penalty, slope


@routine
def missed_by(ant: LatenessAnt, job: int, arrival: int) -> int:
    """Return the violation of a job's hard deadline at this arrival time."""
    record = record_of(ant, job)
    return long(most(arrival - record[JobRecord.LATEST], 0)) * record[JobRecord.DEADLINES]


@routine
def load_of(ant: LatenessAnt, job: int) -> int:
    return load_limits_of(ant, job)[LoadLimit.LOAD]


@routine
def overload(ant: LatenessAnt, job: int, load: int) -> int:
    """Return how far the load after a job is outside that job's limits."""
    limits = load_limits_of(ant, job)
    return most(load - limits[LoadLimit.MAX_LOAD], 0) + most(limits[LoadLimit.MIN_LOAD] - load, 0)


@routine
def arc_costs_of(ant: LatenessAnt) -> int:
    """Return the cost of the current order's arcs. The whole warp calls it."""
    arc_costs = long(0)
    for position in lanes(1, ant.n):
        arc_costs += long_array(ant, LatenessArray.ARC_COSTS)[position]
    return long_total(arc_costs)


@routine
def score_of(ant: LatenessAnt, counters: View) -> int:
    """Return the score of the current order. The whole warp calls it."""
    cost = arc_costs_of(ant) + long_array(ant, LatenessArray.PENALTIES_BEFORE)[ant.n]
    if not ant.is_general:
        return cost
    violations = long_array(ant, LatenessArray.VIOLATIONS_BEFORE)[ant.n]
    return score_with(cost, violations, counters[LatenessCounter.NEEDED_BANS])


@routine
def score_with(cost: int, violations: int, needed_bans: int) -> int:
    avoidable = violations - long(BAN_VIOLATION) * needed_bans
    return avoidable + long(INFEASIBLE_SCORE) if avoidable > 0 else cost


@routine
def initialise_ends(ant: LatenessAnt) -> None:
    """Set the values at the two ends of the order, which no move changes."""
    if lane() == 0:
        array(ant, LatenessArray.FINISHES)[0] = record_of(ant, job_at(ant, 0))[JobRecord.DURATION]
        long_array(ant, LatenessArray.LOADS)[0] = load_of(ant, job_at(ant, 0))
        array(ant, LatenessArray.RUN_STARTS)[0] = 0
        array(ant, LatenessArray.RUN_STOPS)[ant.n - 1] = ant.n


@routine
def update_schedule(ant: LatenessAnt, start: int, stop: int) -> None:
    """Recompute all that depends on the jobs in a range of inner positions. The whole warp calls it."""
    sync()
    for position in lanes(start - 1, stop + 1):
        job = job_at(ant, position)
        record = record_of(ant, job)
        array(ant, LatenessArray.POSITIONS)[index_of(ant, job)] = position
        array(ant, LatenessArray.FAMILIES)[position] = record[JobRecord.FAMILY]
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
    """Recompute the times and penalties from a position on."""
    waiting = array(ant, LatenessArray.WAITING_BEFORE)[start] if ant.is_general else word(0)
    clock = ScanClock(array(ant, LatenessArray.FINISHES)[start - 1] - waiting, waiting)
    penalties = long_array(ant, LatenessArray.PENALTIES_BEFORE)[start]
    late_weight = array(ant, LatenessArray.LATE_WEIGHT_BEFORE)[start]
    last_lane = width() - 1
    for chunk in chunks(start, ant.n):
        position = least(chunk + lane(), ant.n - 1)
        is_active = chunk + lane() < ant.n
        job = job_at(ant, position)
        record = record_of(ant, job)
        leg = leg_between(ant, position - 1, position)
        clock, arrival = advance_clock(ant, clock, job, leg.time, is_active)
        penalty, slope = penalty_of(ant, job, arrival)
        penalties = shuffle_long(penalties, last_lane) + long_prefix_sum(penalty)
        late_weight = shuffle(late_weight, last_lane) + prefix_sum(slope if is_active else word(0))
        if is_active:
            array(ant, LatenessArray.OVERDUE)[position] = arrival - record[JobRecord.DEADLINE]
            array(ant, LatenessArray.ARRIVALS)[position] = arrival
            array(ant, LatenessArray.LEG_TIMES)[position] = leg.time
            array(ant, LatenessArray.FINISHES)[position] = clock.busy + clock.waiting
            array(ant, LatenessArray.LATE_WEIGHT_BEFORE)[position + 1] = late_weight
            long_array(ant, LatenessArray.ARC_COSTS)[position] = leg.cost
            long_array(ant, LatenessArray.PENALTIES_BEFORE)[position + 1] = penalties
            if ant.is_general:
                array(ant, LatenessArray.BANS)[position] = leg.bans
                array(ant, LatenessArray.WAITING_BEFORE)[position + 1] = clock.waiting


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
        late_by = missed_by(ant, job, array(ant, LatenessArray.ARRIVALS)[position])
        deadlines = record_of(ant, job)[JobRecord.DEADLINES] if late_by > 0 else word(0)
        excess = overload(ant, job, load)
        missed = shuffle(missed, last_lane) + prefix_sum(deadlines)
        overloads = shuffle_long(overloads, last_lane) + long_prefix_sum(excess)
        violation = excess + late_by + long(BAN_VIOLATION) * array(ant, LatenessArray.BANS)[position]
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
