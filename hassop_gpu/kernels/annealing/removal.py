"""The first half of a rebuild step: taking strings of jobs out of the order.

Exchanges alone cannot move a pickup together with its delivery. A taken job keeps its label, which still says roughly
where it has to go, and its PREVIOUS is the job after which it came.
"""

from ..._jit.integers import least, most, routine, word
from ..._jit.warp import ballot, chunks, lane, sync
from ..random import draw, draw_below
from .journal import join, neighbour, record, work_left, writable
from .layout import MOST_TAKEN, GuidedField, Record
from .memory import (
    NOWHERE,
    TAKEN,
    Ant,
    Side,
    State,
    Work,
    candidate,
    links_of,
    rules_of,
    stretch_of,
    taken_of,
)
from .moves import no_labels, walk

STRINGS, STRING_LENGTH = 3, 10  # at most
CENTRES = 8  # a further string lies around one of so many nearest jobs
JOB_WORK = 16  # about what putting a job back takes


@routine
def take_around(ant: Ant, centre: int, key: int, with_tied: bool) -> int:
    """Take out a few strings that lie near each other, and perhaps a job tied to each of theirs. Returns how many.

    Each string is taken in two halves: ahead from its centre, then behind it. All parts share one loop, so that
    `take_string` is inlined only once.
    """
    halves, longest = 2 * (1 + draw_below(key, 0, STRINGS)), 1 + draw_below(key, 1, STRING_LENGTH)
    taken, part, parts = word(0), word(0), halves
    while part < parts:
        stream, side = draw(key, 2 + part), part & 1
        if part >= halves:
            job, length = tied_to(ant, taken_of(ant)[part - halves], stream), word(1)
        elif side == Side.AHEAD:
            job = centre if part == 0 else near(ant, centre, stream)
            length = 1 + draw_below(stream, 0, longest) // 2
        else:
            job = neighbour(ant, taken_of(ant)[taken - 1], Side.BEHIND) if taken > 0 else near(ant, centre, stream)
            length = draw_below(stream, 0, longest + 2) // 2
        taken = take_string(ant, job, side, length, taken)
        part += 1
        if with_tied & (part == halves):
            parts += taken
    return taken


@routine
def near(ant: Ant, job: int, key: int) -> int:
    return candidate(ant, job, draw_below(key, 1, 2), draw_below(key, 2, CENTRES))[0]


@routine
def tied_to(ant: Ant, job: int, key: int) -> int:
    """One of the jobs that a direct rule ties to this one; itself if there is none."""
    later, earlier = rules_of(ant, job, Side.AHEAD), rules_of(ant, job, Side.BEHIND)
    ahead, behind = later[1] - later[0], earlier[1] - earlier[0]
    if ahead + behind == 0:
        return job
    k = draw_below(key, 0, ahead + behind)
    return links_of(ant)[later[0] + k if k < ahead else earlier[0] + k - ahead]


@routine
def take_string(ant: Ant, job: int, side: int, length: int, taken: int) -> int:
    """Take out up to `length` jobs from `job` on. Returns the number that are out now."""
    affordable = work_left(ant) // JOB_WORK if work_left(ant) > 0 else word(0)
    length = least(length, least(affordable, MOST_TAKEN) - taken)
    if length <= 0 or neighbour(ant, job, Side.AHEAD) == TAKEN:
        return taken
    count = walk(ant, job, side, length, NOWHERE, no_labels(), length)
    if count > 0 and not has_anchor(ant, count):
        far = stretch_of(ant)[count - 1]
        tail = record(ant, far if side else job)[Record.PREVIOUS]
        head = record(ant, job if side else far)[Record.NEXT]
        join(ant, tail, head)
        for first in chunks(0, count):
            k = first + lane()
            job = stretch_of(ant)[least(k, count - 1)]
            entry = writable(ant, job, k < count)
            if k < count:
                entry[Record.NEXT] = TAKEN
                entry[Record.PREVIOUS] = tail
                taken_of(ant)[taken + k] = job
            sync()
        ant.state[State.WORK] += Work.STRING
        taken += count
    return taken


@routine
def has_anchor(ant: Ant, count: int) -> bool:
    """Whether an anchor is among the listed jobs."""
    for first in chunks(0, count if ant.block[GuidedField.MOST_LINKS] < ant.n else 0):
        job = stretch_of(ant)[least(first + lane(), count - 1)]
        later, earlier = rules_of(ant, job, Side.AHEAD), rules_of(ant, job, Side.BEHIND)
        if ballot(most(later[1] - later[0], earlier[1] - earlier[0]) > ant.block[GuidedField.MOST_LINKS]) != 0:
            return True
    return False
