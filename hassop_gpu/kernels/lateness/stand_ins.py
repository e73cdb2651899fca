"""Handing a section to an ant, with two stand-ins that make it a problem of its own. The whole warp does that.

The first stand-in finishes when the job at the start of the section does, and carries its load. The second is reached
like the job at the end. Its penalty is that of the *tail*, which is this job and all later ones, as a function of their
delay. That function is convex, and hinges join its exact values at a few delays. Its hard deadline is the latest
arrival that the tail allows.
"""

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View, longs, words
from ..._jit.warp import chunks, lane, lanes, long_total, minimum, sync, total
from ..arcs import PORT_WORDS, CostKind
from ..independent_ants import NO_SCORE, counters_of
from ..layout import Field, array_in
from ..sections import SharedOrder, join_epoch, shared_order
from .layout import (
    END_FAMILY,
    NEVER,
    START_FAMILY,
    TAIL_HINGES,
    JobRecord,
    LatenessAnt,
    LatenessArray,
    LatenessCounter,
    LatenessField,
    LoadLimit,
    OrderOrigin,
    TimetableArray,
    ant_in,
    array,
    load_limits_of,
    record_of,
    timetable_array,
)
from .schedule import ScanClock, advance_clock, penalty_of

# The exact values are at no delay, and at 1, 4 and 16 units to either side. A job and its leg take about three units.
UNITS_PER_JOB = 3
DELAY_STEP_BITS = 2
MAX_DELAY_UNIT = 1 << 22
MAX_SLOPE = 1 << 30


@routine
def take_section(block: View, number: int) -> None:
    """Make an ant's section of the shared order its current order. Its next iteration does the rest."""
    ant = ant_in(block, number, True)
    counters = counters_of(block, number)
    opening = block[Field.N] + 2 * number
    closing = opening + 1
    last = ant.n - 1
    copy_shared_order(ant)
    needed_bans = _group_changes(ant)
    if lane() == 0:
        join_epoch(block, counters)
        counters[LatenessCounter.ORIGIN] = OrderOrigin.SECTION
        counters[LatenessCounter.KEPT_SCORE] = NO_SCORE
        counters[LatenessCounter.NEEDED_BANS] = needed_bans
        for end in word_range(0, 2, 1):
            _stand_in_for(ant, opening + end, end * last, END_FAMILY if end else START_FAMILY)
        set_opening(ant)
    _price_tail(ant, closing)
    _limit_tail(ant, closing)
    sync()


@routine
def shared_job(ant: LatenessAnt, position: int) -> int:
    """Return the job of the shared order at one of the ant's positions, or at a later one."""
    return shared_order(ant.block, SharedOrder.CURRENT)[ant.first + position]


@routine
def shared_times(ant: LatenessAnt, name: int) -> View:
    """Return a `TimetableArray` of words, indexed by the ant's positions."""
    return words(timetable_array(ant.block, name), ant.first)


@routine
def shared_loads(ant: LatenessAnt) -> View:
    return longs(timetable_array(ant.block, TimetableArray.LOADS), 2 * ant.first)


@routine
def copy_shared_order(ant: LatenessAnt) -> None:
    """Copy the jobs between the ends of the section."""
    for position in lanes(1, ant.n - 1):
        array(ant, LatenessArray.JOBS)[position] = shared_job(ant, position)


@routine
def set_opening(ant: LatenessAnt) -> None:
    """Give the first stand-in the time and the load that the timetable has now. One lane calls it."""
    if ant.first > 0:
        stand_in = array(ant, LatenessArray.JOBS)[0]
        record_of(ant, stand_in)[JobRecord.DURATION] = shared_times(ant, TimetableArray.FINISHES)[0]
        load_limits_of(ant, stand_in)[LoadLimit.LOAD] = shared_loads(ant)[0]


@routine
def _stand_in_for(ant: LatenessAnt, stand_in: int, position: int, family: int) -> None:
    """Put a stand-in at a position, as a copy of the job there with a family of its own. One lane calls it."""
    job = shared_job(ant, position)
    array(ant, LatenessArray.JOBS)[position] = stand_in
    timetable_array(ant.block, TimetableArray.POSITIONS)[stand_in] = ant.first + position
    for k in word_range(0, JobRecord.MORE_HINGES, 1):
        record_of(ant, stand_in)[k] = record_of(ant, job)[k]
    record_of(ant, stand_in)[JobRecord.FAMILY] = family
    for k in word_range(0, LoadLimit.END, 1):
        load_limits_of(ant, stand_in)[k] = load_limits_of(ant, job)[k]
    if ant.block[Field.COST_KIND] != CostKind.MATRIX:
        ports = array_in(ant.block, LatenessField.PORTS)
        for k in word_range(0, 2 * PORT_WORDS, 1):
            ports[2 * PORT_WORDS * stand_in + k] = ports[2 * PORT_WORDS * job + k]


@routine
def _group_changes(ant: LatenessAnt) -> int:
    """Count the changes of group in the section. The shared order keeps groups whole, so no order has fewer."""
    changes = word(0)
    if ant.block[LatenessField.NEEDED_BANS] > 0:
        for position in lanes(1, ant.n):
            before = record_of(ant, shared_job(ant, position - 1))[JobRecord.GROUP]
            after = record_of(ant, shared_job(ant, position))[JobRecord.GROUP]
            changes += word((before != after) & ((before | after) >= 0))
    return total(changes)


@routine
def _price_tail(ant: LatenessAnt, stand_in: int) -> None:
    """Give the stand-in at the end its hinges. The first has always passed, and the others lie at the inner delays."""
    record = record_of(ant, stand_in)
    hinges = words(array_in(ant.block, LatenessField.HINGES), 2 * record[JobRecord.MORE_HINGES])
    arrival = shared_times(ant, TimetableArray.ARRIVALS)[ant.n - 1]
    unit = _delay_unit(ant.block)
    old_delay = word(0)
    old_penalty = long(0)
    old_slope = word(0)
    for k in word_range(0, TAIL_HINGES + 2, 1):
        delay = unit * _delay_in_units(k - (TAIL_HINGES + 1) // 2)
        penalty = _tail_penalty(ant, delay)
        if k > 0:
            slope = word(least(most((penalty - old_penalty) // (delay - old_delay), old_slope), MAX_SLOPE))
            if (lane() == 0) & (k == 1):
                record[JobRecord.DEADLINE] = -1
                record[JobRecord.WEIGHT] = slope
            elif lane() == 0:
                hinges[2 * (k - 2)] = most(arrival + old_delay, -1)
                hinges[2 * (k - 2) + 1] = slope - old_slope
            old_slope = slope
        old_delay = delay
        old_penalty = penalty


@routine
def _delay_unit(block: View) -> int:
    last = block[Field.N] - 1
    busy = timetable_array(block, TimetableArray.ARRIVALS)[last] - timetable_array(block, TimetableArray.WAITING)[last]
    return least(busy // (UNITS_PER_JOB * last) + 1, MAX_DELAY_UNIT)


@routine
def _delay_in_units(step: int) -> int:
    if step == 0:
        return word(0)
    size = word(1) << (DELAY_STEP_BITS * (most(step, -step) - 1))
    return size if step > 0 else -size


@routine
def _tail_penalty(ant: LatenessAnt, delay: int) -> int:
    """Return the tail's penalty after a delay, by simulating it."""
    arrivals = shared_times(ant, TimetableArray.ARRIVALS)
    finishes = shared_times(ant, TimetableArray.FINISHES)
    start = ant.n - 1
    stop = ant.block[Field.N] - ant.first
    clock = ScanClock(arrivals[start] + delay, word(0))
    penalty = long(0)
    for chunk in chunks(start, stop):
        position = least(chunk + lane(), stop - 1)
        is_active = chunk + lane() < stop
        job = shared_job(ant, position)
        leg = arrivals[position] - finishes[position - 1] if position > start else word(0)
        clock, arrival = advance_clock(ant, clock, job, leg, is_active)
        if is_active:
            penalty += penalty_of(ant, job, arrival)[0]
    return long_total(penalty)


@routine
def _limit_tail(ant: LatenessAnt, stand_in: int) -> None:
    """Give the stand-in at the end its hard deadline. If the tail misses some, each delay adds to all of those."""
    arrivals = shared_times(ant, TimetableArray.ARRIVALS)
    waiting = shared_times(ant, TimetableArray.WAITING)
    last = ant.n - 1
    slack = word(NEVER)
    missed = word(0)
    for position in lanes(last, ant.block[Field.N] - ant.first):
        own_slack = record_of(ant, shared_job(ant, position))[JobRecord.LATEST] - arrivals[position]
        absorbed = waiting[position] - waiting[last]
        slack = least(slack, own_slack if absorbed == 0 else most(own_slack, 0) + absorbed)
        missed += word((own_slack < 0) & (absorbed == 0))
    slack = minimum(slack)
    missed = total(missed)
    if lane() == 0:
        record_of(ant, stand_in)[JobRecord.LATEST] = least(arrivals[last] + slack, NEVER)
        record_of(ant, stand_in)[JobRecord.DEADLINES] = most(missed, 1)
