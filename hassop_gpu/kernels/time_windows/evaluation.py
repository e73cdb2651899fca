"""What a move would do to the rules, the times and the loads. It is one lane's work, and walks only what changes."""

from ..._jit.integers import long, most, routine, word_range
from ..annealing.memory import Side
from ..layout import Field, part
from ..segment_swaps import Flip, Move, Shift, job_after, place_after, source, span_of
from .layout import TimedField
from .memory import OPEN, Ant, Limit, limit, time_between


@routine
def breaks_rules(ant: Ant, move: Move) -> bool:
    """A rule can only break between two jobs that pass each other, so it is enough to look at one of each such pair.

        | early | middle | late |    becomes    late  middle  early

    With a middle, the early and the late stretch are both looked at. Without one, either will do: the one that is
    reversed, since its own jobs pass each other too, or else the shorter.
    """
    shifts = 1 if move.second.stop == 0 else 2
    has_rules = part(ant.block, Field.LINK_START)[ant.n] != 0
    for k in word_range(0, 2 * shifts if has_rules else 0, 1):  # one loop, so that its body is inlined only once
        is_second, is_late = k >= 2, k & 1 != 0
        start, stop = stretch_to_look_at(move.second if is_second else move.first, is_late)
        for place in word_range(start, stop, 1):
            if passes_a_partner(ant, move, ant.jobs[source(move.first, place) if is_second else place]):
                return True
    return False


@routine
def stretch_to_look_at(shift: Shift, is_late: bool) -> tuple[int, int]:
    """The places of the late or the early stretch. They are none if the other one will do."""
    start, stop = (shift.late, shift.stop) if is_late else (shift.early, shift.middle)
    late_is_shorter = shift.stop - shift.late < shift.middle - shift.early
    late_will_do = late_is_shorter if shift.flip == Flip.NONE else shift.flip == Flip.LATE
    is_spared = (shift.middle == shift.late) & (late_will_do != is_late)
    return start, start if is_spared else stop


@routine
def passes_a_partner(ant: Ant, move: Move, job: int) -> bool:
    """Whether the move leaves it on the wrong side of a job with which it has a rule."""
    link_start = part(ant.block, Field.LINK_START)
    place = place_after(move, ant.places[job])
    for side in word_range(0, 2, 1):
        for link in word_range(link_start[job + side * ant.n], link_start[job + side * ant.n + 1], 1):
            partner = part(ant.block, Field.LINKS)[link]
            if (place_after(move, ant.places[partner]) < place) == (side == Side.AHEAD):
                return True
    return False


@routine
def overload(ant: Ant, job: int, load: int) -> int:
    """By how much the limits are missed with this load after a job."""
    return most(load - limit(ant, job, Limit.MOST_LOAD), 0) + most(limit(ant, job, Limit.LEAST_LOAD) - load, 0)


@routine
def added_lateness(ant: Ant, move: Move, ceiling: int) -> int:
    """What a move adds to the order's lateness; OPEN, as soon as the changed places have more than `ceiling`.

    It walks the changed places. The rest of the order is judged by the latest start that it allows its first job.
    """
    low, high = span_of(move)
    has_loads = ant.block[TimedField.HAS_LOADS] != 0
    job = ant.jobs[low - 1]
    time = ant.starts[low - 1]
    load = ant.loads[low - 1]
    new = old = long(0)
    for place in word_range(low, high, 1):
        previous, job = job, job_after(ant, move, place)
        time = most(time + time_between(ant, previous, job), limit(ant, job, Limit.EARLIEST))
        late = most(time - limit(ant, job, Limit.LATEST), 0)
        time -= late  # a late job goes on from its deadline
        new += late
        old += ant.lateness[place]
        if has_loads:
            load += limit(ant, job, Limit.LOAD)
            new += overload(ant, job, load)
        if new > ceiling:
            return long(OPEN)
    following = ant.jobs[high]
    new_arrival = time + time_between(ant, job, following)
    old_arrival = ant.starts[high - 1] + time_between(ant, ant.jobs[high - 1], following)
    new += most(new_arrival - ant.last_starts[high], 0)
    old += most(old_arrival - ant.last_starts[high], 0)
    return new - old
