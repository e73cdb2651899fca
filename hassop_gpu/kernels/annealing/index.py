"""The index of an ant's journal, which leads from a job to its newest entry.

A *direct* index has a slot for each job, which holds the entry's offset. CPU threads have one, and so have the warps of
a stack. Other warps have a small hash table, so that it fits in shared memory. Its slots hold *pointers*: an offset,
and above it a *tag* that tells which of the jobs with that slot the entry belongs to. An empty slot holds 0.

Each entry keeps what its slot held before, so a slot is the head of a chain. A pointer is marked as MIXED if its chain
may have entries of several jobs, and a look-up follows only those.
"""

from typing import NamedTuple

from ..._jit.integers import routine, word, word_range
from ..._jit.views import View, lanes_exchange, lanes_or
from ..._jit.warp import ballot, is_cpu, lane, lanes, sync, width
from .layout import GPU_SLOT_BITS, GPU_SLOTS, MOST_ENTRIES, Record
from .memory import AnnealingAnt, AntState, index_of

OFFSET_BITS = (MOST_ENTRIES * Record.END - 1).bit_length()
OFFSET_MASK = (1 << OFFSET_BITS) - 1
MIXED = -(1 << 31)  # This is the sign bit.
FIRST_TAG = 1 << OFFSET_BITS  # No tag is 0, so an empty slot matches no job.


class JournalEntry(NamedTuple):
    """The result of a look-up."""

    exists: bool
    offset: int


@routine
def open_index(ant: AnnealingAnt) -> None:
    """Empty a warp's index. A CPU thread's is too large for that, so `close_index` leaves it empty instead."""
    if not is_cpu():
        for slot in lanes(0, ant.n if ant.has_direct_index else GPU_SLOTS):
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
    return _first_in_chain(ant, job, index_of(ant)[_slot_of(ant, job)])


@routine
def older_entry(ant: AnnealingAnt, entry: View) -> JournalEntry:
    """Return the previous entry of the same job."""
    return _first_in_chain(ant, entry[Record.JOB], entry[Record.OLDER])


@routine
def add_entries(ant: AnnealingAnt, job: int, offset: int, wanted: bool) -> int:
    """Make the entry at `offset` the newest of `job`, in each lane that wants to. Return the rest of its chain.

    The new entries must not yet count as used.
    """
    older = word(0)
    if wanted:
        older = lanes_exchange(index_of(ant), _slot_of(ant, job), _pointer_to(ant, job, offset))
    if not ant.has_direct_index:
        is_mixed = (older != 0) & (_mismatch(older, job) != MIXED)
        if ballot(is_mixed) != 0:
            sync()  # Another lane may have replaced the same slot.
            if is_mixed:
                lanes_or(index_of(ant), _slot_of(ant, job), MIXED)
            if (older & OFFSET_MASK) >= ant.state[AntState.USED]:  # That lane's pointer had no mark yet.
                older |= MIXED
    return older


@routine
def drop_entries(ant: AnnealingAnt, start: int) -> None:
    """Take all entries from the offset `start` on out of the index."""
    sync()
    for offset in word_range(start + Record.END * lane(), ant.state[AntState.USED], Record.END * width()):
        older = ant.journal[offset + Record.OLDER]
        older_offset = older if ant.has_direct_index else older & OFFSET_MASK
        if older_offset < start:  # This is the oldest of the dropped entries in its chain.
            index_of(ant)[_slot_of(ant, ant.journal[offset + Record.JOB])] = older
    sync()


@routine
def _slot_of(ant: AnnealingAnt, job: int) -> int:
    return job if ant.has_direct_index else job & (GPU_SLOTS - 1)


@routine
def _tag_of(job: int) -> int:
    """Return a job's tag, in its place in a pointer. The bits below it mean nothing."""
    return (job << (OFFSET_BITS - GPU_SLOT_BITS)) + FIRST_TAG


@routine
def _pointer_to(ant: AnnealingAnt, job: int, offset: int) -> int:
    return offset if ant.has_direct_index else (_tag_of(job) & ~OFFSET_MASK) | offset


@routine
def _mismatch(pointer: int, job: int) -> int:
    """Return the bits in which a pointer's tag differs from a job's, with the sign bit set unless it is MIXED.

    One comparison then tells whether a look-up must go on, which matters since look-ups are inlined in many places.
    """
    return (pointer ^ (_tag_of(job) + MIXED)) & ~OFFSET_MASK


@routine
def _first_in_chain(ant: AnnealingAnt, job: int, pointer: int) -> JournalEntry:
    """Return the job's first entry in the chain that begins with this pointer."""
    if ant.has_direct_index:
        return JournalEntry(pointer != 0, pointer)
    mismatch = _mismatch(pointer, job)
    while mismatch > 0:
        pointer = ant.journal[(pointer & OFFSET_MASK) + Record.OLDER]
        mismatch = _mismatch(pointer, job)
    return JournalEntry((mismatch & ~MIXED) == 0, pointer & OFFSET_MASK)
