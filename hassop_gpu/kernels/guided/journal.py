"""An ant's view of its colony's order. It copies nothing but the records that it changes, into its journal.

The index leads from a job to its newest entry; a job with none is as the colony has it. Undoing a step drops its
entries, and what is left at the end of the turn is what the merge applies.
"""

from ..integers import count_bits, long, routine, word, word_range
from ..layout import Field
from ..views import View, longs, swap, words
from ..warp import ballot, chunks, lane, lanes, lanes_below, sync, width
from .costs import arc_cost
from .memory import GPU_SLOTS, Ant, Record, State, index_of


@routine
def slot_of(job: int) -> int:
    return job if width() == 1 else job & (GPU_SLOTS - 1)


@routine
def entry_of(ant: Ant, job: int, at: int) -> int:
    """The job's first entry in the chain that begins at `at`, or 0."""
    while width() > 1 and at != 0 and ant.journal[at + Record.JOB] != job:
        at = ant.journal[at + Record.OLDER]
    return at


@routine
def record_at(ant: Ant, job: int, at: int) -> View:
    return words(ant.journal if at != 0 else ant.order, at if at != 0 else job * Record.END)


@routine
def record(ant: Ant, job: int) -> View:
    """To read, until the ant next changes anything."""
    return record_at(ant, job, entry_of(ant, job, index_of(ant)[slot_of(job)]))


@routine
def neighbour(ant: Ant, job: int, side: int) -> int:
    """`record(ant, job)[side]`. A walk waits for each in turn, so this reads the order beside the index."""
    found, at = ant.order[job * Record.END + side], index_of(ant)[slot_of(job)]
    if at != 0:
        at = entry_of(ant, job, at)
        found = ant.journal[at + side] if at != 0 else found
    return found


@routine
def before(ant: Ant, entry: View) -> View:
    """The record that an entry replaced."""
    return record_at(ant, entry[Record.JOB], entry_of(ant, entry[Record.JOB], entry[Record.OLDER]))


@routine
def has_room(ant: Ant, entries: int) -> bool:
    return ant.state[State.USED] + entries * Record.END <= ant.block[Field.JOURNAL_WORDS]


@routine
def work_left(ant: Ant) -> int:
    """Of this turn. Steps shrink to fit, so that no ant keeps a launch waiting."""
    return ant.block[Field.TURN_LIMIT] - ant.state[State.WORK]


@routine
def writable(ant: Ant, job: int, wanted: bool) -> View:
    """This step's entry for each lane's job. The wanted jobs must differ, and the caller syncs after writing."""
    at = entry_of(ant, job, index_of(ant)[slot_of(job)])
    fresh, old = wanted and at < ant.state[State.BEGUN], record_at(ant, job, at)
    votes = ballot(fresh)
    sync()
    if fresh:
        at = ant.state[State.USED] + Record.END * count_bits(votes & lanes_below())
        entry = words(ant.journal, at)
        entry[0], entry[1], entry[2], entry[3], entry[4], entry[5] = old[0], old[1], old[2], old[3], old[4], old[5]
        entry[Record.JOB], entry[Record.OLDER] = job, swap(index_of(ant), slot_of(job), at)
    ant.state[State.USED] += Record.END * count_bits(votes)
    return words(ant.journal, at)


@routine
def drop_entries(ant: Ant, start: int) -> None:
    """Undo the step whose entries begin at `start`."""
    sync()
    for at in word_range(start + Record.END * lane(), ant.state[State.USED], Record.END * width()):
        if ant.journal[at + Record.OLDER] < start:
            index_of(ant)[slot_of(ant.journal[at + Record.JOB])] = ant.journal[at + Record.OLDER]
    sync()


@routine
def open_index(ant: Ant) -> None:
    """A CPU thread's index is large, so `close_index` leaves it empty instead."""
    if width() > 1:
        for slot in lanes(0, GPU_SLOTS):
            index_of(ant)[slot] = 0
        sync()


@routine
def close_index(ant: Ant) -> None:
    if width() == 1:
        for at in word_range(Record.END, ant.state[State.USED], Record.END):
            index_of(ant)[ant.journal[at + Record.JOB]] = 0


@routine
def port_of(ant: Ant, job: int, side: int) -> int:
    return 2 * (record(ant, job)[Record.WAY] if ant.has_ways else job) + side


@routine
def between(ant: Ant, side: int, port: int, other: int) -> int:
    return arc_cost(ant.block, ant.kind, ant.costs, side, port, other)


@routine
def join(ant: Ant, tail: int, head: int) -> None:
    """Make an arc. It takes up to two entries."""
    cost = between(ant, 0, port_of(ant, tail, 0), port_of(ant, head, 1))
    longs(ant.state, State.LOSS)[0] += long(cost - record(ant, tail)[Record.OUT])
    for first in chunks(0, 2):
        side = first + lane()
        entry = writable(ant, tail if side == 0 else head, side < 2)
        if side < 2:
            entry[side], entry[Record.OUT + side] = head if side == 0 else tail, cost
    sync()


@routine
def put_field(ant: Ant, job: int, field: int, value: int) -> None:
    entry = writable(ant, job, lane() == 0)
    if lane() == 0:
        entry[field] = value
    sync()


@routine
def has_changed(ant: Ant) -> bool:
    """Whether this step has left any arc or way other than it was."""
    for first in word_range(ant.state[State.BEGUN], ant.state[State.USED], Record.END * width()):
        at, differs = first + Record.END * lane(), False
        if at < ant.state[State.USED]:
            entry = words(ant.journal, at)
            old = before(ant, entry)
            differs = (entry[Record.NEXT] != old[Record.NEXT]) | (entry[Record.WAY] != old[Record.WAY])
        if ballot(differs) != word(0):
            return True
    return False
