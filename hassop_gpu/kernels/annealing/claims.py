"""Claims: how the ants of one colony find out, with no serial step, whose steps can be applied together.

An order is sound if each arc and each rule leads to a higher label. So a step needs the jobs whose records it changes,
and it *guards* some others for each job that it relabels: the neighbours, and those of the job's partners in rules
that could get in its way. Two partners that each stay on their own side of the midpoint between them cannot.

An ant claims what its steps need by an atomic minimum of its priority. A step stands if its ant holds all of that.
Otherwise the ant *spoils* the claims that it holds on the step's changes, by adding 1, which stops its later steps that
built on it. None of this depends on who goes first.
"""

from enum import IntEnum

from ..._jit.integers import leading_zeros, least, long, routine, word, word_range
from ..._jit.views import View, add_to, longs, lower_to, quad, words
from ..._jit.warp import ballot, lane, total, width
from ..layout import Field, part
from .index import newest_entry
from .journal import replaced_by
from .layout import GuidedField, Record
from .memory import UNCLAIMED, Ant, JournalHeader, State, StepHeader, claim_of, links_of, rules_of

GRADES = 64  # of gain, in an octave
MIDDLE_GRADE = 4096
SIZE_BONUS = 3  # in quarters: the power of its number of changes by which a gain is multiplied
MEMBER_BITS = 16
MOST_TICKS = 1 << 24  # in a round


class Need(IntEnum):
    """Bits of an entry's needs. An entry with none has put its job back as it was."""

    JOB = 1
    NEIGHBOURS = 2
    PARTNERS = 4  # the first of 16 bits: link k is guarded if bit k mod 16 of them is set


@routine
def needs_of(block: View, journal: View) -> View:
    """A word for each entry. They take the place of the last stretch."""
    return words(journal, block[GuidedField.JOURNAL_WORDS])


@routine
def entries_of(journal: View, header: int) -> range:
    """This lane's share of a step's entries."""
    return word_range(header + Record.END * (1 + lane()), journal[header + StepHeader.STOP], Record.END * width())


@routine
def claim_jobs(ant: Ant, tick: int, member: int) -> None:
    """Claim the jobs that the ant has changed, at the end of a turn, while the index is still open."""
    journal, used = ant.journal, ant.state[State.USED]
    grade = grade_of_turn(journal, used, note_needs(ant), ant.block[GuidedField.ALLOWANCE_SHARE])
    header, priority = word(Record.END), priority_of(tick, grade, member)
    if lane() == 0:
        longs(journal, JournalHeader.PRIORITY)[0] = priority
    while header < used:
        for at in entries_of(journal, header):
            needs = needs_of(ant.block, journal)[at // Record.END]
            put_claims(ant.block, ant.order, words(journal, at), needs, priority, priority)
        header = journal[header + StepHeader.STOP]


@routine
def note_needs(ant: Ant) -> int:
    """Returns the number of entries that have any."""
    header, changes = word(Record.END), word(0)
    while header < ant.state[State.USED]:
        for at in entries_of(ant.journal, header):
            needs = needs_of(ant.block, ant.journal)[at // Record.END] = find_needs(ant, words(ant.journal, at))
            changes += word(needs != 0)
        header = ant.journal[header + StepHeader.STOP]
    return total(changes)


@routine
def priority_of(tick: int, grade: int, member: int) -> int:
    """The lowest wins: that of the latest iteration of a round, then the lowest grade, then the first. It is even."""
    return (long(MOST_TICKS - tick) << 32) | long(((grade << MEMBER_BITS) | member) << 1)


@routine
def grade_of_turn(journal: View, used: int, changes: int, allowance_share: int) -> int:
    """A turn's rank among rival claims: lower for a larger gain, and for more changes.

    If only the largest gains won, a crowd would be a cold search. So a share of the loss that annealing allowed, the
    `allowance_share`, counts as a gain. And a large step meets the most rivals, so without a bonus, few would stand.
    """
    header, loss = word(Record.END), long(0)
    while header < used:
        allowance = journal[header + StepHeader.ALLOWANCE]
        loss += longs(words(journal, header), StepHeader.LOSS)[0] - ((long(allowance) * allowance_share) >> 8)
        header = journal[header + StepHeader.STOP]
    bonus = (SIZE_BONUS * grade_of(long(changes) * GRADES)) >> 2
    return MIDDLE_GRADE + (grade_of(loss) if loss > 0 else -grade_of(-loss)) - bonus


@routine
def grade_of(size: int) -> int:
    """Return about the logarithm of a long that is not negative."""
    shifted = word(least(size, long(1 << 24))) + GRADES
    octave = leading_zeros(word(GRADES)) - leading_zeros(shifted)
    return GRADES * octave + (shifted >> octave) - GRADES


@routine
def find_needs(ant: Ant, entry: View) -> int:
    """One lane's work. A partner that the ant has touched is guarded too, as its label may be an earlier step's."""
    old = replaced_by(ant, entry)
    job = entry[Record.JOB]
    label = entry[Record.LABEL]
    if label == old[Record.LABEL]:
        now, then = quad(entry), quad(old)
        differences = (now[0] ^ then[0]) | (now[1] ^ then[1]) | (now[2] ^ then[2]) | (now[3] ^ then[3])
        return word(differences | (entry[Record.MODE] ^ old[Record.MODE]) != 0)
    needs, own = word(Need.JOB + Need.NEIGHBOURS), ant.order[job * Record.END + Record.LABEL]
    for side in word_range(0, 2, 1):
        start, stop = rules_of(ant, job, side)
        for k in word_range(start, stop, 1):
            partner = links_of(ant)[k]
            midpoint = (own >> 1) + (ant.order[partner * Record.END + Record.LABEL] >> 1)
            if ((label > midpoint) != (side != 0)) | newest_entry(ant, partner).exists:
                needs |= Need.PARTNERS << (k & 15)
    return needs


@routine
def put_claims(block: View, order: View, entry: View, needs: int, claim: int, priority: int) -> bool:
    """One lane's work: on all that an entry needs. Returns whether `priority` held all of it before."""
    job = entry[Record.JOB]
    link_start = part(block, Field.LINK_START)
    holds = True
    if needs & Need.JOB:
        holds &= lower_to(longs(order, 0), claim_of(job), claim) == priority
    if needs & Need.NEIGHBOURS:
        holds &= lower_to(longs(order, 0), claim_of(entry[Record.NEXT]), claim) == priority
        holds &= lower_to(longs(order, 0), claim_of(entry[Record.PREVIOUS]), claim) == priority
    if needs >= Need.PARTNERS:
        for at in word_range(job, 2 * block[Field.N], block[Field.N]):  # its rules on both sides
            for k in word_range(link_start[at], link_start[at + 1], 1):
                if needs & (Need.PARTNERS << (k & 15)):
                    holds &= lower_to(longs(order, 0), claim_of(part(block, Field.LINKS)[k]), claim) == priority
    return holds


@routine
def step_stands(block: View, order: View, journal: View, header: int) -> bool:
    """Claims are read by an atomic that changes nothing, since other ants may be spoiling them."""
    stop, priority = journal[header + StepHeader.STOP], longs(journal, JournalHeader.PRIORITY)[0]
    for first in word_range(header + Record.END, stop, Record.END * width()):
        at, holds = first + Record.END * lane(), True
        if at < stop:
            needs = needs_of(block, journal)[at // Record.END]
            holds = put_claims(block, order, words(journal, at), needs, long(UNCLAIMED), priority)
        if ballot(not holds) != 0:
            return False
    return True


@routine
def spoil_claims(block: View, order: View, journal: View, header: int) -> None:
    priority = longs(journal, JournalHeader.PRIORITY)[0]
    for at in entries_of(journal, header):
        claim = claim_of(journal[at + Record.JOB])
        if needs_of(block, journal)[at // Record.END] != 0:
            if lower_to(longs(order, 0), claim, long(UNCLAIMED)) == priority:
                add_to(longs(order, 0), claim, 1)
