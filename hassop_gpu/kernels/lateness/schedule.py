"""Keeping an ant's times and sums up to date with its order. It is the whole warp's work."""

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import longs, pair, words
from ..._jit.warp import (
    chunks,
    lane,
    lanes,
    long_from,
    long_running_total,
    long_total,
    running_maximum,
    running_total,
    shuffle,
    sync,
    width,
)
from ..layout import part
from .layout import BAN, FAULTY, Job, LatenessField, Limit
from .memory import Ant, Array, array, job_at, leg, long_array, record_of


@routine
def charge_of(ant: Ant, job: int, arrival: int) -> tuple[int, int]:
    """What its hinges charge, and the weight of those that are passed."""
    record, hinges = record_of(ant, job), part(ant.block, LatenessField.HINGES)
    weight = record[Job.WEIGHT] if arrival > record[Job.DEADLINE] else word(0)
    charge = long(weight) * (arrival - record[Job.DEADLINE])
    if ant.is_general:
        for k in word_range(record[Job.MORE_HINGES], record_of(ant, job + 1)[Job.MORE_HINGES], 1):
            deadline, more = pair(words(hinges, 2 * k))
            charge += long(more) * most(arrival - deadline, 0)
            weight += more * word(arrival > deadline)
    return charge, weight


@routine
def load_of(ant: Ant, job: int) -> int:
    return longs(ant.block, ant.block[LatenessField.LIMITS])[job * Limit.END]


@routine
def overload(ant: Ant, job: int, load: int) -> int:
    limits = longs(ant.block, ant.block[LatenessField.LIMITS] + job * Limit.END * 2)
    return most(load - limits[Limit.MOST_LOAD], 0) + most(limits[Limit.LEAST_LOAD] - load, 0)


@routine
def work_out(ant: Ant, low: int, high: int) -> None:
    """Recompute all that follows from the jobs at a range of places, which begins at 1 or later."""
    sync()
    for place in lanes(low - 1, high + 1):
        job, record = job_at(ant, place), record_of(ant, job_at(ant, place))
        array(ant, Array.PLACES)[job] = place
        array(ant, Array.ROWS)[place], array(ant, Array.COLUMNS)[place] = record[Job.ROW], record[Job.COLUMN]
        array(ant, Array.WEIGHTS)[place] = record[Job.WEIGHT]
    sync()
    find_times(ant, low)
    if ant.is_general:
        sync()
        find_faults(ant, low)
    if ant.block[LatenessField.HAS_RUNS]:
        find_runs(ant, low, high)
    sync()


@routine
def begin_order(ant: Ant) -> None:
    """The first node's duration is the time at which it is done."""
    if lane() == 0:
        array(ant, Array.FINISHES)[0] = record_of(ant, 0)[Job.DURATION]
        long_array(ant, Array.LOADS)[0] = load_of(ant, 0)
        array(ant, Array.RUN_STARTS)[0], array(ant, Array.RUN_STOPS)[ant.n - 1] = 0, ant.n


@routine
def find_times(ant: Ant, low: int) -> None:
    """A job is done at the sum of all legs and durations so far, and the waiting: the most that any job has needed."""
    finish, waiting = array(ant, Array.FINISHES)[low - 1], array(ant, Array.WAITING_BEFORE)[low]
    charges, late_weight = long_array(ant, Array.CHARGES_BEFORE)[low], array(ant, Array.LATE_WEIGHT_BEFORE)[low]
    busy, last = finish - waiting, width() - 1
    for first in chunks(low, ant.n):
        place, is_real = least(first + lane(), ant.n - 1), first + lane() < ant.n
        job = job_at(ant, place)
        record, mode = record_of(ant, job), leg(ant, place - 1, place)
        busy = shuffle(busy, last) + running_total((mode.time + record[Job.DURATION]) * word(is_real))
        arrival = busy - record[Job.DURATION]
        if ant.is_general:
            waited = shuffle(waiting, last)
            waiting = most(waited, running_maximum(record[Job.EARLIEST] - arrival))
            of_lane_before = shuffle(waiting, (lane() - 1) & last)
            arrival += of_lane_before if lane() else waited
        charge, weight = charge_of(ant, job, arrival)
        charges = long_from(charges, last) + long_running_total(charge)
        late_weight = shuffle(late_weight, last) + running_total(weight * word(is_real))
        if is_real:
            array(ant, Array.ARRIVALS)[place] = arrival
            array(ant, Array.LEG_TIMES)[place] = mode.time
            array(ant, Array.FINISHES)[place] = busy + waiting
            array(ant, Array.OVERDUE)[place] = arrival - record[Job.DEADLINE]
            array(ant, Array.LATE_WEIGHT_BEFORE)[place + 1] = late_weight
            long_array(ant, Array.ARC_COSTS)[place] = mode.cost
            long_array(ant, Array.CHARGES_BEFORE)[place + 1] = charges
            if ant.is_general:
                array(ant, Array.WAITING_BEFORE)[place + 1] = waiting


@routine
def find_faults(ant: Ant, low: int) -> None:
    """Banned arcs count as overloads do: any move that changes their places may mend them."""
    load, missed = long_array(ant, Array.LOADS)[low - 1], array(ant, Array.MISSED_BEFORE)[low]
    faults, overloads = long_array(ant, Array.FAULTS_BEFORE)[low], long_array(ant, Array.OVERLOADS_BEFORE)[low]
    last = width() - 1
    for first in chunks(low, ant.n):
        place = least(first + lane(), ant.n - 1)
        job = job_at(ant, place)
        load = long_from(load, last) + long_running_total(load_of(ant, job))
        late, excess = (
            most(array(ant, Array.ARRIVALS)[place] - record_of(ant, job)[Job.LATEST], 0),
            overload(ant, job, load),
        )
        missed = shuffle(missed, last) + running_total(word(late > 0))
        overloads = long_from(overloads, last) + long_running_total(excess)
        faults = long_from(faults, last) + long_running_total(
            excess + late + long(BAN) * leg(ant, place - 1, place).bans
        )
        if first + lane() < ant.n:
            long_array(ant, Array.LOADS)[place] = load
            array(ant, Array.MISSED_BEFORE)[place + 1] = missed
            long_array(ant, Array.OVERLOADS_BEFORE)[place + 1] = overloads
            long_array(ant, Array.FAULTS_BEFORE)[place + 1] = faults


@routine
def family_at(ant: Ant, place: int) -> int:
    return record_of(ant, job_at(ant, place))[Job.FAMILY]


@routine
def find_runs(ant: Ant, low: int, high: int) -> None:
    """Those that touch the range. The two ends of the order are families of their own."""
    start, stop = array(ant, Array.RUN_STARTS)[low - 1], array(ant, Array.RUN_STOPS)[high]
    latest_start, next_stop, last = start, -stop, width() - 1
    sync()
    for offset in chunks(0, stop - start):
        ahead, back = least(start + offset + lane(), stop - 1), most(stop - 1 - offset - lane(), start)
        begins = ahead > start and family_at(ant, ahead) != family_at(ant, ahead - 1)
        ends = back < stop - 1 and family_at(ant, back) != family_at(ant, back + 1)
        latest_start = most(shuffle(latest_start, last), running_maximum(ahead if begins else start))
        next_stop = most(shuffle(next_stop, last), running_maximum(-back - 1 if ends else -stop))
        if offset + lane() < stop - start:
            array(ant, Array.RUN_STARTS)[ahead], array(ant, Array.RUN_STOPS)[back] = latest_start, -next_stop


@routine
def grade_of(ant: Ant) -> int:
    cost = long(0)
    for place in lanes(1, ant.n):
        cost += long_array(ant, Array.ARC_COSTS)[place]
    cost = long_total(cost) + long_array(ant, Array.CHARGES_BEFORE)[ant.n]
    faults = long_array(ant, Array.FAULTS_BEFORE)[ant.n] - long(BAN) * ant.block[LatenessField.NEEDED_BANS]
    return faults + long(FAULTY) if ant.is_general and faults > 0 else cost
