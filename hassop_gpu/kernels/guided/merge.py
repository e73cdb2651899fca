"""The merge: every ant applies its own steps to its colony's order, all at the same time.

At the end of its turn, an ant claims each job whose record it has changed, by an atomic minimum of its priority. A step
is applied if its ant holds all its claims, and no better ant has claimed a job that a rule ties to one that it
relabels. Otherwise the ant *spoils* the claims that it holds for the step, by adding 1, which stops its later steps
that built on it. None of this depends on who goes first.
"""

from ..integers import leading_zeros, least, long, routine, word, word_range
from ..layout import Field, colony_and_member, part, team_size
from ..views import View, add_to, longs, lower_to, put_quad, quad, words
from ..warp import ballot, lane, sync, width
from .memory import UNCLAIMED, JournalHeader, Record, StepHeader, Tally, claim_of, order_of, tally_of

GRADES = 64  # of gain, in an octave
MIDDLE_GRADE = 2048
MEMBER_BITS = 16
MOST_TICKS = 1 << 24  # in a round


@routine
def priority_of(journal: View, used: int, tick: int, member: int) -> int:
    """The lowest wins: that of the latest iteration of a round, then of the largest gain, then the first. It is even.

    If only the largest gains won, a crowd would be a cold search. So three quarters of the loss that annealing allowed
    count as a gain.
    """
    header, loss = word(Record.END), long(0)
    while header < used:
        allowance = journal[header + StepHeader.ALLOWANCE]
        loss += longs(words(journal, header), StepHeader.LOSS)[0] - (allowance - (allowance >> 2))
        header = journal[header + StepHeader.STOP]
    grade = MIDDLE_GRADE + (grade_of(loss) if loss > 0 else -grade_of(-loss))
    return (long(MOST_TICKS - tick) << 32) | long(((grade << MEMBER_BITS) | member) << 1)


@routine
def grade_of(size: int) -> int:
    """About the logarithm of a long that is not negative."""
    shifted = word(least(size, long(1 << 24))) + GRADES
    octave = leading_zeros(word(GRADES)) - leading_zeros(shifted)
    return GRADES * octave + (shifted >> octave) - GRADES


@routine
def entries_of(journal: View, header: int) -> range:
    """This lane's share of a step's entries."""
    return word_range(header + Record.END * (1 + lane()), journal[header + StepHeader.STOP], Record.END * width())


@routine
def claim_jobs(order: View, journal: View, used: int, priority: int) -> None:
    header = word(Record.END)
    if lane() == 0:
        longs(journal, JournalHeader.PRIORITY)[0] = priority
    while header < used:
        for at in entries_of(journal, header):
            lower_to(longs(order, 0), claim_of(journal[at + Record.JOB]), priority)
        header = journal[header + StepHeader.STOP]


@routine
def claim_on(order: View, job: int) -> int:
    """It is read by an atomic that changes nothing, since other ants may be spoiling it."""
    return lower_to(longs(order, 0), claim_of(job), long(UNCLAIMED))


@routine
def merge(block: View, journal: View, number: int) -> None:
    """One ant's part."""
    used, (colony, member) = journal[JournalHeader.USED], colony_and_member(block, number)
    if used == 0:
        return
    priority = longs(journal, JournalHeader.PRIORITY)[0]
    order, tally = order_of(block, colony), tally_of(block, colony)
    header, loss, has_rivals = word(Record.END), long(0), team_size(block, colony) > 1
    while header < used:
        stands = not has_rivals or step_stands(block, order, journal, header, priority)
        sync()
        if stands:
            apply_step(order, journal, header)
            loss += longs(words(journal, header), StepHeader.LOSS)[0]
        elif journal[header + StepHeader.STOP] < used:
            spoil_claims(order, journal, header, priority)
        sync()
        header = journal[header + StepHeader.STOP]
    if lane() == 0:
        add_to(tally, Tally.STEPS, journal[JournalHeader.STEPS])
        if loss != 0:
            add_to(tally, Tally.COST, loss)
        if member == 0:
            end_iteration(tally)


@routine
def step_stands(block: View, order: View, journal: View, header: int, priority: int) -> bool:
    stop = journal[header + StepHeader.STOP]
    for first in word_range(header + Record.END, stop, Record.END * width()):
        at = first + Record.END * lane()
        if ballot(at < stop and not entry_stands(block, order, words(journal, at), priority)) != 0:
            return False
    return True


@routine
def entry_stands(block: View, order: View, entry: View, priority: int) -> bool:
    """One lane's work."""
    job, link_start = entry[Record.JOB], part(block, Field.LINK_START)
    if claim_on(order, job) != priority:
        return False
    if entry[Record.LABEL] != order[job * Record.END + Record.LABEL]:
        for at in word_range(job, 2 * block[Field.N], block[Field.N]):  # its rules on both sides
            for k in word_range(link_start[at], link_start[at + 1], 1):
                claim = claim_on(order, part(block, Field.LINKS)[k])
                if claim < priority or claim == priority + 1:
                    return False
    return True


@routine
def apply_step(order: View, journal: View, header: int) -> None:
    for at in entries_of(journal, header):
        entry = words(journal, at)
        own = words(order, entry[Record.JOB] * Record.END)
        put_quad(own, quad(entry))
        own[Record.LABEL], own[Record.WAY] = entry[Record.LABEL], entry[Record.WAY]


@routine
def spoil_claims(order: View, journal: View, header: int, priority: int) -> None:
    for at in entries_of(journal, header):
        if claim_on(order, journal[at + Record.JOB]) == priority:
            add_to(longs(order, 0), claim_of(journal[at + Record.JOB]), 1)


@routine
def end_iteration(tally: View) -> None:
    """If the order that this iteration's ants found was a new best, they have saved it."""
    if tally[Tally.SEEN_COST] < tally[Tally.BEST_COST]:
        tally[Tally.BEST_COST], tally[Tally.BEST_ITERATION] = tally[Tally.SEEN_COST], tally[Tally.ITERATION]
    tally[Tally.ITERATION] += 1
