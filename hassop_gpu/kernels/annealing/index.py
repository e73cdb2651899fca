"""The index of an ant's journal, which leads from a job to its newest entry.

A CPU thread's index has a slot for each job, which holds the entry's offset. A warp's index is a small hash table, so
that it fits in shared memory. Its slots hold *pointers*: an offset, and above it a *tag* that tells which of the jobs
with that slot the entry belongs to. An empty slot holds 0.

Each entry keeps what its slot held before, so a slot is the head of a chain. A look-up follows the chain only if the
slot is marked as MIXED.
"""

from typing import NamedTuple

from ..._jit.integers import routine, word, word_range
from ..._jit.views import View, lanes_exchange, lanes_or
from ..._jit.warp import ballot, is_cpu, lane, lanes, sync, width
from .layout import GPU_SLOT_BITS, GPU_SLOTS, Record
from .memory import AnnealingAnt, AntState, index_of

OFFSET_BITS = 19  # A warp's journal has fewer words than this many bits can count.
OFFSET_MASK = (1 << OFFSET_BITS) - 1
MIXED = -(1 << 31)  # The sign bit is set in a slot whose chain has entries of several jobs.


class JournalEntry(NamedTuple):
    """The result of a look-up."""

    exists: bool
    offset: int


@routine
def open_index(ant: AnnealingAnt) -> None:
    """Empty a warp's index. A CPU thread's is too large for that, so `close_index` leaves it empty instead."""
    if not is_cpu():
        for slot in lanes(0, GPU_SLOTS):
            index_of(ant)[slot] = 0
        sync()


@routine
def close_index(ant: AnnealingAnt) -> None:
    """Empty the slots of a CPU thread's index that this turn has used."""
    if is_cpu():
        for offset in word_range(Record.END, ant.state[AntState.USED], Record.END):
            index_of(ant)[ant.journal[offset + Record.JOB]] = 0


@routine
def newest_entry(ant: AnnealingAnt, job: int) -> JournalEntry:
    pointer = index_of(ant)[_slot_of(job)]
    if not is_cpu() and pointer < 0:  # The slot is MIXED.
        pointer = _follow_chain(ant, job, pointer)
    return JournalEntry(_is_for(pointer, job), _offset_in(pointer))


@routine
def older_entry(ant: AnnealingAnt, entry: View) -> JournalEntry:
    """Return the previous entry of the same job."""
    pointer = _follow_chain(ant, entry[Record.JOB], entry[Record.OLDER])
    return JournalEntry(pointer != 0, _offset_in(pointer))


@routine
def add_entries(ant: AnnealingAnt, job: int, offset: int, wanted: bool) -> int:
    """Make the entry at `offset` the newest of `job`, in each lane that wants to. Return what the slot held."""
    older = word(0)
    if wanted:
        older = lanes_exchange(index_of(ant), _slot_of(job), _pointer_to(job, offset))
    is_mixed = (older < 0) | ((older != 0) & (not _is_for(older, job)))
    if not is_cpu() and ballot(is_mixed) != 0:
        sync()  # Another lane may have replaced the same slot.
        if is_mixed:
            lanes_or(index_of(ant), _slot_of(job), MIXED)
    return older


@routine
def drop_entries(ant: AnnealingAnt, start: int) -> None:
    """Take all entries from the offset `start` on out of the index."""
    sync()
    for offset in word_range(start + Record.END * lane(), ant.state[AntState.USED], Record.END * width()):
        older = ant.journal[offset + Record.OLDER]
        if _offset_in(older) < start:  # This is the oldest of the dropped entries in its chain.
            index_of(ant)[_slot_of(ant.journal[offset + Record.JOB])] = older
    sync()


@routine
def _slot_of(job: int) -> int:
    return job if is_cpu() else job & (GPU_SLOTS - 1)


@routine
def _tag_of(job: int) -> int:
    return (1 + (job >> GPU_SLOT_BITS)) << OFFSET_BITS


@routine
def _pointer_to(job: int, offset: int) -> int:
    return offset if is_cpu() else _tag_of(job) | offset


@routine
def _offset_in(pointer: int) -> int:
    return pointer if is_cpu() else pointer & OFFSET_MASK


@routine
def _is_for(pointer: int, job: int) -> bool:
    """Return whether a pointer from the job's slot leads to an entry of that job."""
    if is_cpu():
        return pointer != 0
    return ((pointer ^ _tag_of(job)) & ~MIXED) < (1 << OFFSET_BITS)


@routine
def _follow_chain(ant: AnnealingAnt, job: int, pointer: int) -> int:
    """Return the first pointer of a chain that leads to an entry of this job, or 0."""
    while (pointer != 0) & (not _is_for(pointer, job)):
        pointer = ant.journal[_offset_in(pointer) + Record.OLDER]
    return pointer
