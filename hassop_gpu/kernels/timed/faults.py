"""What a move would do to the rules, the times and the loads. It is one lane's work, and walks only what changes."""

from ..integers import long, most, routine, word_range
from ..layout import Field, part
from .memory import OPEN, Ant, Limit, limit, time_between
from .shifts import Flip, Move, job_after, place_after, source, span_of


@routine
def breaks_rules(ant: Ant, move: Move) -> bool:
    """Of two stretches that pass each other, it is enough to look at the rules of the reversed or shorter one."""
    link_start, links = part(ant.block, Field.LINK_START), part(ant.block, Field.LINKS)
    for k in word_range(0, 0 if link_start[ant.n] == 0 else 2 if move.second.stop == 0 else 4, 1):
        shift = move.first if k < 2 else move.second
        early, late = shift.middle - shift.early, shift.stop - shift.late
        looks_at_late = late < early if shift.flip == Flip.NONE else shift.flip == Flip.LATE
        is_spared = (shift.middle == shift.late) & (looks_at_late != (k & 1 != 0))
        start, stop = (shift.late, shift.stop) if k & 1 else (shift.early, shift.middle)
        for at in word_range(start, start if is_spared else stop, 1):
            job = ant.jobs[at if k < 2 else source(move.first, at)]
            place = place_after(move, ant.places[job])
            for side in word_range(0, 2, 1):
                for link in word_range(link_start[job + side * ant.n], link_start[job + side * ant.n + 1], 1):
                    if (place_after(move, ant.places[links[link]]) < place) == (side == 0):
                        return True
    return False


@routine
def overload(ant: Ant, job: int, load: int) -> int:
    """With this load after a job."""
    return most(load - limit(ant, job, Limit.MOST_LOAD), 0) + most(limit(ant, job, Limit.LEAST_LOAD) - load, 0)


@routine
def added_lateness(ant: Ant, move: Move, ceiling: int) -> int:
    """OPEN, as soon as the places that it changes have more lateness than `ceiling`."""
    (low, high), has_loads = span_of(move), ant.block[Field.HAS_LOADS] != 0
    job, time, load, added, removed = ant.jobs[low - 1], ant.starts[low - 1], ant.loads[low - 1], long(0), long(0)
    for place in word_range(low, high, 1):
        previous, job = job, job_after(ant, move, place)
        time = most(time + time_between(ant, previous, job), limit(ant, job, Limit.EARLIEST))
        late = most(time - limit(ant, job, Limit.LATEST), 0)
        time, added, removed = time - late, added + late, removed + ant.lateness[place]
        if has_loads:
            load += limit(ant, job, Limit.LOAD)
            added += overload(ant, job, load)
        if added > ceiling:
            return long(OPEN)
    following, last_start = ant.jobs[high], ant.last_starts[high]
    added += most(time + time_between(ant, job, following) - last_start, 0)
    removed += most(ant.starts[high - 1] + time_between(ant, ant.jobs[high - 1], following) - last_start, 0)
    return added - removed
