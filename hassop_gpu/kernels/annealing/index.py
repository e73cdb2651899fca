"""The index of an ant's journal: it leads from a job to its newest entry, if it has one.

A CPU thread's index has a slot for each job, which holds the entry's offset. A warp's is small, so that it fits in
shared memory, and jobs share its slots. Beside the offset, a slot then holds a *tag* that tells which of them the entry
belongs to. Each entry keeps what its slot held before, so a slot is a chain. It is followed only if the slot is MIXED.
"""

from typing import NamedTuple

from ..._jit.integers import routine, word, word_range
from ..._jit.views import View, set_bits, swap
from ..._jit.warp import ballot, is_alone, lane, lanes, sync, width
from .layout import GPU_SLOT_BITS, GPU_SLOTS, Record
from .memory import Ant, State, index_of

OFFSET_BITS = 19  # a warp's journal has fewer words. The tag lies above them.
MIXED = -(1 << 31)  # in a slot whose chain has entries of several jobs


class Entry(NamedTuple):
    exists: bool
    at: int  # its offset in the journal


@routine
def slot_of(job: int) -> int:
    return job if is_alone() else job & (GPU_SLOTS - 1)


@routine
def pointer_to(job: int, at: int) -> int:
    """What a slot holds for the job's entry at this offset."""
    return at if is_alone() else tag_of(job) | at


@routine
def tag_of(job: int) -> int:
    return (1 + (job >> GPU_SLOT_BITS)) << OFFSET_BITS


@routine
def offset_in(pointer: int) -> int:
    return pointer if is_alone() else pointer & ((1 << OFFSET_BITS) - 1)


@routine
def is_for(pointer: int, job: int) -> bool:
    """An empty slot is for no job."""
    return pointer != 0 if is_alone() else (pointer ^ tag_of(job)) & ~MIXED < 1 << OFFSET_BITS


@routine
def follow_chain(ant: Ant, job: int, pointer: int) -> int:
    """Follow a chain of the index to the job's first entry, or to 0."""
    while (pointer != 0) & (not is_for(pointer, job)):
        pointer = ant.journal[offset_in(pointer) + Record.OLDER]
    return pointer


@routine
def newest_entry(ant: Ant, job: int) -> Entry:
    pointer = index_of(ant)[slot_of(job)]
    if not is_alone() and pointer < 0:  # MIXED is the sign
        pointer = follow_chain(ant, job, pointer)
    return Entry(is_for(pointer, job), offset_in(pointer))


@routine
def older_entry(ant: Ant, entry: View) -> Entry:
    """The previous entry of the same job."""
    pointer = follow_chain(ant, entry[Record.JOB], entry[Record.OLDER])
    return Entry(pointer != 0, offset_in(pointer))


@routine
def add_entries(ant: Ant, job: int, at: int, wanted: bool) -> int:
    """Make each lane's entry its job's newest, if that is wanted. Returns what the slot held."""
    older = swap(index_of(ant), slot_of(job), pointer_to(job, at)) if wanted else word(0)
    mixes = (older < 0) | ((older != 0) & (not is_for(older, job)))
    if not is_alone() and ballot(mixes) != 0:
        sync()  # another lane may have swapped the same slot
        if mixes:
            set_bits(index_of(ant), slot_of(job), MIXED)
    return older


@routine
def drop_entries(ant: Ant, start: int) -> None:
    """Undo the step whose entries begin at `start`."""
    sync()
    for at in word_range(start + Record.END * lane(), ant.state[State.USED], Record.END * width()):
        older = ant.journal[at + Record.OLDER]
        if offset_in(older) < start:
            index_of(ant)[slot_of(ant.journal[at + Record.JOB])] = older
    sync()


@routine
def open_index(ant: Ant) -> None:
    """A CPU thread's index is large, so `close_index` leaves it empty instead."""
    if not is_alone():
        for slot in lanes(0, GPU_SLOTS):
            index_of(ant)[slot] = 0
        sync()


@routine
def close_index(ant: Ant) -> None:
    if is_alone():
        for at in word_range(Record.END, ant.state[State.USED], Record.END):
            index_of(ant)[ant.journal[at + Record.JOB]] = 0
