"""An ant's view of its colony's order. It copies nothing but the records that it changes, into its journal.

A job with no entry there is as the colony has it. Undoing a step drops its entries, and what is left at the end of the
turn is what the merge applies.
"""

from typing import NamedTuple

from ..._jit.integers import count_bits, routine, word, word_range
from ..._jit.views import View, put_quad, quad, words
from ..._jit.warp import ballot, chunks, is_alone, lane, sync, votes_below, width
from .costs import arc_cost, port_of
from .index import Entry, add_entries, newest_entry, older_entry
from .layout import GuidedField, Record
from .memory import Ant, Side, State, add_loss, opposite


class Arcs(NamedTuple):
    """A job's two arcs, looking to one side: the job that each leads to, and its cost."""

    onward: int
    onward_cost: int
    back: int
    back_cost: int
    label: int


@routine
def record_at(ant: Ant, job: int, entry: Entry) -> View:
    return words(ant.journal, entry.at) if entry.exists else words(ant.order, job * Record.END)


@routine
def record(ant: Ant, job: int) -> View:
    """A job's record as the ant sees it. It may be read until the ant next changes anything."""
    return record_at(ant, job, newest_entry(ant, job))


@routine
def arcs_of(ant: Ant, job: int, side: int) -> Arcs:
    """A job's record as values. A GPU loads them all at once, and so waits only once."""
    own = record(ant, job)
    if is_alone():
        return Arcs(own[side], own[Record.OUT + side], own[opposite(side)], own[Record.IN - side], own[Record.LABEL])
    (following, previous, out, into), label = quad(own), own[Record.LABEL]
    return Arcs(previous, into, following, out, label) if side else Arcs(following, out, previous, into, label)


@routine
def neighbour(ant: Ant, job: int, side: int) -> int:
    """`record(ant, job)[side]`. A walk waits for each in turn, so this reads the order beside the index."""
    found, entry = ant.order[job * Record.END + side], newest_entry(ant, job)
    return ant.journal[entry.at + side] if entry.exists else found


@routine
def mode_of(ant: Ant, job: int) -> int:
    return record(ant, job)[Record.MODE] if ant.has_modes else job


@routine
def port_at(ant: Ant, job: int, side: int) -> int:
    return port_of(mode_of(ant, job), side)


@routine
def replaced_by(ant: Ant, entry: View) -> View:
    """The record as it was before this entry."""
    return record_at(ant, entry[Record.JOB], older_entry(ant, entry))


@routine
def has_room(ant: Ant, entries: int) -> bool:
    return ant.state[State.USED] + entries * Record.END <= ant.block[GuidedField.JOURNAL_WORDS]


@routine
def work_left(ant: Ant) -> int:
    """The work that is left of this turn. Steps shrink to fit, so that no ant keeps a launch waiting."""
    return ant.block[GuidedField.TURN_LIMIT] - ant.state[State.WORK]


@routine
def writable(ant: Ant, job: int, wanted: bool) -> View:
    """This step's entry for each lane's job. The wanted jobs must differ, and the caller syncs after writing."""
    newest = newest_entry(ant, job)
    at, old = newest.at, record_at(ant, job, newest)
    is_new = wanted & ((not newest.exists) | (at < ant.state[State.BEGUN]))
    votes = ballot(is_new)
    if votes != 0:
        at = ant.state[State.USED] + Record.END * votes_below(votes) if is_new else at
        ant.state[State.USED] += Record.END * count_bits(votes)
        arcs, label, mode = quad(old), old[Record.LABEL], old[Record.MODE]
        sync()
        older = add_entries(ant, job, at, is_new)
        if is_new:
            put_quad(words(ant.journal, at), arcs)
            put_quad(words(ant.journal, at + Record.LABEL), (label, mode, job, older))
    else:
        sync()
    return words(ant.journal, at)


@routine
def put_field(ant: Ant, job: int, field: int, value: int) -> None:
    entry = writable(ant, job, lane() == 0)
    if lane() == 0:
        entry[field] = value
    sync()


@routine
def join(ant: Ant, tail: int, head: int) -> None:
    """Make an arc, with a lane for each of its ends. It takes up to two entries."""
    replaced = record(ant, tail)[Record.OUT]
    cost = arc_cost(ant.costs, mode_of(ant, tail), mode_of(ant, head))
    add_loss(ant, cost - replaced)
    for first in chunks(0, 2):
        side = first + lane()
        entry = writable(ant, tail if side == Side.AHEAD else head, side < 2)
        if side < 2:
            entry[side], entry[Record.OUT + side] = head if side == Side.AHEAD else tail, cost
    sync()


@routine
def has_changed(ant: Ant) -> bool:
    """Whether this step has left any arc or way other than it was."""
    for first in word_range(ant.state[State.BEGUN], ant.state[State.USED], Record.END * width()):
        at, differs = first + Record.END * lane(), False
        if at < ant.state[State.USED]:
            entry = words(ant.journal, at)
            old = replaced_by(ant, entry)
            differs = (entry[Record.NEXT] != old[Record.NEXT]) | (entry[Record.MODE] != old[Record.MODE])
        if ballot(differs) != word(0):
            return True
    return False
