"""Reading and changing the order as one ant sees it, by copy on write.

An ant copies only the records that it changes, into its journal. A job with no entry there is as the colony has it.
Each step writes entries of its own, so undoing a step only drops them. What is left at the end of the turn is what the
merge applies.
"""

from typing import NamedTuple

from ..._jit.integers import count_bits, routine, word, word_range
from ..._jit.views import View, either, load_quad, store_quad, words
from ..._jit.warp import ballot, chunks, is_cpu, lane, sync, total, votes_below, width
from ..arcs import Side, cost_between, opposite, port_of
from .index import JournalEntry, add_entries, newest_entry, older_entry
from .layout import AnnealingField, Record
from .memory import AnnealingAnt, AntState, add_delta


class JobArcs(NamedTuple):
    """A job's two arcs, seen while looking to one side, and its label."""

    onward: int  # The neighbour on that side.
    onward_cost: int
    back: int  # The neighbour on the other side.
    back_cost: int
    label: int


@routine
def record(ant: AnnealingAnt, job: int) -> View:
    """Return a job's record. It is valid until the ant next changes anything."""
    return _record_at(ant, job, newest_entry(ant, job))


@routine
def record_before(ant: AnnealingAnt, entry: View) -> View:
    """Return the record that a journal entry replaced."""
    return _record_at(ant, entry[Record.JOB], older_entry(ant, entry))


@routine
def _record_at(ant: AnnealingAnt, job: int, entry: JournalEntry) -> View:
    return either(entry.exists, words(ant.journal, entry.offset), words(ant.order, job * Record.END))


@routine
def arcs_of(ant: AnnealingAnt, job: int, side: int) -> JobArcs:
    """Return a job's record as values. A GPU loads them all at once, and so waits only once."""
    found = record(ant, job)
    if is_cpu():
        return JobArcs(
            found[side], found[Record.OUT + side], found[opposite(side)], found[Record.IN - side], found[Record.LABEL]
        )
    following, previous, out_cost, in_cost = load_quad(found)
    label = found[Record.LABEL]
    if side:
        return JobArcs(previous, in_cost, following, out_cost, label)
    return JobArcs(following, out_cost, previous, in_cost, label)


@routine
def neighbour(ant: AnnealingAnt, job: int, side: int) -> int:
    """Return `record(ant, job)[side]`.

    A walk waits for each of these in turn, so this reads the colony's order without waiting for the index.
    """
    in_order = ant.order[job * Record.END + side]
    entry = newest_entry(ant, job)
    return ant.journal[entry.offset + side] if entry.exists else in_order


@routine
def label_of(ant: AnnealingAnt, job: int) -> int:
    return record(ant, job)[Record.LABEL]


@routine
def mode_of(ant: AnnealingAnt, job: int) -> int:
    return record(ant, job)[Record.MODE] if ant.has_modes else job


@routine
def port_at(ant: AnnealingAnt, job: int, side: int) -> int:
    """Return the port on one side of a job, in its current mode."""
    return port_of(mode_of(ant, job), side)


@routine
def has_space(ant: AnnealingAnt, entries: int) -> bool:
    """Return whether the journal can take this many more entries."""
    return ant.state[AntState.USED] + entries * Record.END <= ant.block[AnnealingField.JOURNAL_WORDS]


@routine
def writable(ant: AnnealingAnt, job: int, wanted: bool) -> View:
    """Return this step's entry for each lane's job. A job that has none yet gets a copy of its record.

    Only lanes in which `wanted` is true may use the result, and their jobs must differ. The caller syncs after writing.
    """
    newest = newest_entry(ant, job)
    offset = newest.offset
    old = _record_at(ant, job, newest)
    needs_entry = wanted & ((not newest.exists) | (offset < ant.state[AntState.STEP_START]))
    votes = ballot(needs_entry)
    if votes != 0:
        if needs_entry:
            offset = ant.state[AntState.USED] + Record.END * votes_below(votes)
        arcs = load_quad(old)
        label = old[Record.LABEL]
        mode = old[Record.MODE]
        sync()
        older = add_entries(ant, job, offset, needs_entry)
        ant.state[AntState.USED] += Record.END * count_bits(votes)
        if needs_entry:
            store_quad(words(ant.journal, offset), arcs)
            store_quad(words(ant.journal, offset + Record.LABEL), (label, mode, job, older))
    else:
        sync()
    return words(ant.journal, offset)


@routine
def set_field(ant: AnnealingAnt, job: int, field: int, value: int) -> None:
    """Change one word of a job's record."""
    entry = writable(ant, job, lane() == 0)
    if lane() == 0:
        entry[field] = value
    sync()


@routine
def put_between(ant: AnnealingAnt, entry: View, job: int, mode: int, tail: int, head: int) -> None:
    """Give a job a mode and two neighbours, with a lane for each, and add both arcs to the step's cost.

    `entry` is the job's, from this step. The caller subtracts the arcs that these replace. It takes up to two entries.
    """
    added = word(0)
    for chunk in chunks(0, 2):
        side = (chunk + lane()) & 1  # The job lies on this side of its neighbour.
        other = tail if side == Side.AHEAD else head
        cost = cost_between(ant.costs, side, port_at(ant, other, side), port_of(mode, opposite(side)))
        other_entry = writable(ant, other, chunk + lane() < 2)
        if chunk + lane() < 2:
            other_entry[side] = job
            other_entry[Record.OUT + side] = cost
            entry[opposite(side)] = other
            entry[Record.IN - side] = cost
            added += cost
    if ant.has_modes & (lane() == 0):
        entry[Record.MODE] = mode
    sync()
    add_delta(ant, total(added))


@routine
def has_changed(ant: AnnealingAnt) -> bool:
    """Return whether this step has left any arc or mode different from how it found it."""
    used = ant.state[AntState.USED]
    for chunk in word_range(ant.state[AntState.STEP_START], used, Record.END * width()):
        offset = chunk + Record.END * lane()
        differs = False
        if offset < used:
            entry = words(ant.journal, offset)
            old = record_before(ant, entry)
            differs = (entry[Record.NEXT] != old[Record.NEXT]) | (entry[Record.MODE] != old[Record.MODE])
        if ballot(differs) != word(0):
            return True
    return False
