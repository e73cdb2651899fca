"""Changing an ant's order, within the rules. The jobs at the changed arcs are queued for a scan."""

from ..._jit.integers import least, most, routine, word, word_range
from ..._jit.views import View
from ..._jit.warp import lane, lanes, maximum, minimum, sync, width
from ..layout import Field, part
from ..segment_swaps import Shift, source
from .layout import Tally
from .memory import Ant, Array, array, job_at


@routine
def room_of(ant: Ant, start: int, stop: int, step: int, offset: int) -> tuple[int, int]:
    """The range of places within which the rules let a stretch move, by each `step`th of its jobs from `offset` on."""
    link_start, links, places = (
        part(ant.block, Field.LINK_START),
        part(ant.block, Field.LINKS),
        array(ant, Array.PLACES),
    )
    low, high = word(1), ant.n - 1
    for place in word_range(start + offset, stop if link_start[ant.n] else start, step):
        job = job_at(ant, place)
        for link in word_range(link_start[job], link_start[job + 1], 1):
            high = least(high, places[links[link]]) if places[links[link]] >= stop else high
        for link in word_range(link_start[ant.n + job], link_start[ant.n + job + 1], 1):
            low = most(low, places[links[link]] + 1) if places[links[link]] < start else low
    return low, high


@routine
def room_for_stretch(ant: Ant, start: int, stop: int) -> tuple[int, int]:
    """The whole warp's work."""
    low, high = room_of(ant, start, stop, width(), lane())
    return maximum(low), minimum(high)


@routine
def room_for_job(ant: Ant, place: int) -> tuple[int, int]:
    """One lane's."""
    return room_of(ant, place, place + 1, 1, 0)


@routine
def enqueue(ant: Ant, tally: View, job: int) -> None:
    """One lane's work."""
    if (array(ant, Array.IS_QUEUED)[job] == 0) & (job > 0) & (job < ant.n - 1):
        end = word(tally[Tally.QUEUE_START] + tally[Tally.QUEUED])
        array(ant, Array.QUEUE)[end if end < ant.n else end - ant.n] = job
        array(ant, Array.IS_QUEUED)[job] = 1
        tally[Tally.QUEUED] += 1


@routine
def dequeue(ant: Ant, tally: View) -> int:
    start = word(tally[Tally.QUEUE_START])
    job = array(ant, Array.QUEUE)[start]
    sync()
    if lane() == 0:
        array(ant, Array.IS_QUEUED)[job] = 0
        tally[Tally.QUEUE_START] = start + 1 if start + 1 < ant.n else word(0)
        tally[Tally.QUEUED] -= 1
    sync()
    return job


@routine
def make(ant: Ant, tally: View, move: Shift) -> None:
    """The caller must then `work_out` its places."""
    jobs, spare = array(ant, Array.JOBS), array(ant, Array.SPARE)
    sync()
    for k in word_range(0, 8 if lane() == 0 else 0, 1):
        cut = move.early if k < 2 else move.middle if k < 4 else move.late if k < 6 else move.stop
        enqueue(ant, tally, jobs[cut - (k & 1)])
    for place in lanes(move.early, move.stop):
        spare[place] = jobs[source(move, place)]
    sync()
    for place in lanes(move.early, move.stop):
        jobs[place] = spare[place]


@routine
def copy_order(target: View, order: View, n: int) -> tuple[int, int]:
    """Returns the range of the places that differed, which may be empty."""
    low, high = n, word(0)
    sync()
    for place in lanes(0, n):
        differs = target[place] != order[place]
        low, high = least(low, place if differs else n), most(high, place + 1 if differs else word(0))
        target[place] = order[place]
    sync()
    return minimum(low), maximum(high)
