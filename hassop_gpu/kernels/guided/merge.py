"""The merge: every ant applies its own steps to its colony's order, all at the same time.

At the end of its turn, an ant claims each job whose record it has changed, by an atomic minimum of its priority. A step is
applied if its ant holds all its claims, and no better ant has claimed a job that a rule ties to one that it relabels.
Otherwise the ant *spoils* the claims that it holds for the step, which stops its later steps that built on it. None of
this depends on who goes first.
"""

from ..integers import leading_zeros, least, long, most, routine, word, word_range
from ..layout import Field, part, team_size
from ..views import View, add_to, longs, lower_to, words
from ..warp import ballot, lane, sync, width
from .memory import UNCLAIMED, JournalHeader, Record, StepHeader, Tally, claim_of, order_of, tally_of


@routine
def priority_of(tick: int, loss: int, member: int) -> int:
    """Even, and lower for later iterations of a round, then for larger gains, on a scale of 64 steps an octave."""
    size = word(least(most(loss, -loss), long(1 << 24))) + 64
    octave = 25 - leading_zeros(size)
    grade = 64 * octave + (size >> octave) - 64
    return (long((1 << 24) - tick) << 32) | long(((2048 + (grade if loss > 0 else -grade)) << 17) | (member << 1))


@routine
def claim_jobs(order: View, journal: View, used: int, priority: int) -> None:
    note = word(Record.END)
    while note < used:
        for at in word_range(note + Record.END * (1 + lane()), journal[note + StepHeader.STOP], Record.END * width()):
            lower_to(longs(order, 0), claim_of(journal[at + Record.JOB]), priority)
        note = journal[note + StepHeader.STOP]


@routine
def claim_on(order: View, job: int) -> int:
    return lower_to(longs(order, 0), claim_of(job), long(UNCLAIMED))


@routine
def holds(block: View, order: View, entry: View, priority: int) -> bool:
    """One lane's work."""
    job, link_start = entry[Record.JOB], part(block, Field.LINK_START)
    if claim_on(order, job) != priority:
        return False
    if entry[Record.LABEL] != order[job * Record.END + Record.LABEL]:
        for links_of in word_range(job, 2 * block[Field.N], block[Field.N]):
            for k in word_range(link_start[links_of], link_start[links_of + 1], 1):
                claim = claim_on(order, part(block, Field.LINKS)[k])
                if claim < priority or claim == priority + 1:
                    return False
    return True


@routine
def merge(block: View, mailbox: View, journal: View, number: int) -> None:
    """One ant's part."""
    used, priority, member = (
        journal[JournalHeader.USED],
        longs(journal, JournalHeader.PRIORITY)[0],
        number // block[Field.COLONIES],
    )
    if used == 0:
        return
    colony, note, loss = number - member * block[Field.COLONIES], word(Record.END), long(0)
    order, tally = order_of(block, mailbox, colony), tally_of(block, mailbox, colony)
    while note < used:
        stop, stands = journal[note + StepHeader.STOP], True
        for first in word_range(
            note + Record.END, stop if team_size(block, colony) > 1 else note, Record.END * width()
        ):
            at = first + Record.END * lane()
            if ballot(at < stop and not holds(block, order, words(journal, at), priority)) != 0:
                stands = False
                break
        if not stands and stop == used:
            break
        sync()
        for at in word_range(note + Record.END * (1 + lane()), stop, Record.END * width()):
            entry, job = words(journal, at), journal[at + Record.JOB]
            if stands:
                own = words(order, job * Record.END)
                own[0], own[1], own[2], own[3], own[4], own[5] = (
                    entry[0],
                    entry[1],
                    entry[2],
                    entry[3],
                    entry[4],
                    entry[5],
                )
            elif claim_on(order, job) == priority:
                add_to(longs(order, 0), claim_of(job), 1)
        sync()
        loss += longs(words(journal, note), StepHeader.LOSS)[0] if stands else long(0)
        note = stop
    if lane() == 0:
        add_to(tally, Tally.STEPS, journal[JournalHeader.STEPS])
        if loss != 0:
            add_to(tally, Tally.COST, loss)
        if member == 0:
            if tally[Tally.SEEN_COST] < tally[Tally.BEST_COST]:
                tally[Tally.BEST_COST], tally[Tally.BEST_ITERATION] = tally[Tally.SEEN_COST], tally[Tally.ITERATION]
            tally[Tally.ITERATION] += 1
