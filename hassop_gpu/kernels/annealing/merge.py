"""The merge, in which all ants of a colony apply their steps to its order at once, with no serial part.

It is optimistic concurrency control with priorities, in two phases. On a GPU they are separate launches.

1. `claim_jobs`: at the end of its turn, each ant *claims* the jobs that its steps need, by an atomic minimum of its
   priority. Ants with larger gains have lower values, and so win.
2. `merge`: each ant applies the steps for which it holds every claim. If a step fails, the ant *invalidates* the claims
   that it holds on that step's jobs, by adding 1. That stops those of its later steps that built on this one.

The outcome does not depend on which ant goes first.

An order is consistent if each arc and each rule leads to a higher label. So a step needs the jobs whose records it
changes. For each job that it relabels, it also needs the new neighbours, and those partners in rules that could get in
the job's way. Two partners that each stay on their own side of the midpoint between them cannot.
"""

from enum import IntEnum

from ..._jit.integers import leading_zeros, least, long, most, routine, word, word_range
from ..._jit.views import View, atomic_add, atomic_min, load_quad, longs, store_quad, words
from ..._jit.warp import ballot, lane, sync, total, width
from ..layout import Field, array_in, colony_and_member, colony_size
from .index import newest_entry
from .journal import record_before
from .layout import (
    UNCLAIMED,
    AnnealingCounter,
    AnnealingField,
    JournalHeader,
    Record,
    StepHeader,
    claim_of,
    counters_of,
    order_of,
)
from .memory import AnnealingAnt, AntState, links_of, rules_of

LOG_STEPS = 64  # `_logarithm` rises by this much when its argument doubles.
LARGEST_LOG_ARGUMENT = 1 << 24
NEUTRAL_RANK = 4096  # The rank of a turn that gains nothing. It keeps all ranks positive.
SIZE_POWER = 3  # A turn's gain is multiplied by its number of changes to the power SIZE_POWER / 4.
MEMBER_BITS = 16
MOST_ITERATIONS = 1 << 24  # No round has more.
PARTNER_BITS = 16


class Need(IntEnum):
    """The bits that say what a journal entry must claim. An entry with none has put its job back as it was."""

    JOB = 1
    NEIGHBOURS = 2
    PARTNERS = 4  # The first of PARTNER_BITS bits, which the job's links share: see `_partner_bit`.


@routine
def _partner_bit(link: int) -> int:
    return Need.PARTNERS << (link & (PARTNER_BITS - 1))


@routine
def _needs_of(block: View, journal: View) -> View:
    """Return the `Need` of each entry of a journal. They use the memory of `listed_jobs`, after the turn."""
    return words(journal, block[AnnealingField.JOURNAL_WORDS])


@routine
def _entries_of(journal: View, header: int) -> range:
    """Return the offsets of this lane's share of the entries of the step whose header is at this offset."""
    return word_range(header + Record.END * (1 + lane()), journal[header + StepHeader.STOP], Record.END * width())


# The first phase.


@routine
def claim_jobs(ant: AnnealingAnt, iteration_in_round: int, member: int) -> None:
    """Claim what the ant's steps need. The index of its journal must still be open."""
    journal = ant.journal
    used = ant.state[AntState.USED]
    changes = _note_needs(ant)
    rank = _rank_of_turn(journal, used, changes, ant.block[AnnealingField.THRESHOLD_SHARE])
    priority = _priority(iteration_in_round, rank, member)
    if lane() == 0:
        longs(journal, JournalHeader.PRIORITY)[0] = priority
    header = word(Record.END)
    while header < used:
        for offset in _entries_of(journal, header):
            needs = _needs_of(ant.block, journal)[offset // Record.END]
            _lower_claims(ant.block, ant.order, words(journal, offset), needs, priority, priority)
        header = journal[header + StepHeader.STOP]


@routine
def _note_needs(ant: AnnealingAnt) -> int:
    """Store what each entry needs, and count the entries that need anything."""
    header = word(Record.END)
    changes = word(0)
    while header < ant.state[AntState.USED]:
        for offset in _entries_of(ant.journal, header):
            needs = _find_needs(ant, words(ant.journal, offset))
            _needs_of(ant.block, ant.journal)[offset // Record.END] = needs
            changes += word(needs != 0)
        header = ant.journal[header + StepHeader.STOP]
    return total(changes)


@routine
def _find_needs(ant: AnnealingAnt, entry: View) -> int:
    """Return what this lane's entry must claim.

    That includes any partner that the ant has touched, since the partner's label may come from an earlier step.
    """
    old = record_before(ant, entry)
    job = entry[Record.JOB]
    label = entry[Record.LABEL]
    if label == old[Record.LABEL]:
        now = load_quad(entry)
        then = load_quad(old)
        differences = (now[0] ^ then[0]) | (now[1] ^ then[1]) | (now[2] ^ then[2]) | (now[3] ^ then[3])
        differences |= entry[Record.MODE] ^ old[Record.MODE]
        return word(Need.JOB) if differences != 0 else word(0)
    needs = word(Need.JOB + Need.NEIGHBOURS)
    label_in_order = ant.order[job * Record.END + Record.LABEL]
    for side in word_range(0, 2, 1):
        start, stop = rules_of(ant, job, side)
        for link in word_range(start, stop, 1):
            partner = links_of(ant)[link]
            midpoint = (label_in_order >> 1) + (ant.order[partner * Record.END + Record.LABEL] >> 1)
            has_crossed_midpoint = (label > midpoint) != (side != 0)
            if has_crossed_midpoint | newest_entry(ant, partner).exists:
                needs |= _partner_bit(link)
    return needs


@routine
def _rank_of_turn(journal: View, used: int, changes: int, threshold_share: int) -> int:
    """Return a turn's rank among competing claims. It is lower for a larger gain, and for more changes.

    If only the largest gains won, many ants together would search as if at a lower temperature. So a share of each
    step's acceptance threshold counts as a gain. A large step has the most conflicts, so few would survive without the
    bonus for changes.
    """
    header = word(Record.END)
    delta = long(0)
    while header < used:
        credit = (long(journal[header + StepHeader.THRESHOLD]) * threshold_share) >> 8
        delta += longs(words(journal, header), StepHeader.DELTA)[0] - credit
        header = journal[header + StepHeader.STOP]
    bonus = (SIZE_POWER * _logarithm(long(changes) * LOG_STEPS)) >> 2
    logarithm = _logarithm(most(delta, -delta))
    signed_logarithm = logarithm if delta > 0 else -logarithm
    return NEUTRAL_RANK + signed_logarithm - bonus


@routine
def _logarithm(value: int) -> int:
    """Return about LOG_STEPS * log2(1 + value / LOG_STEPS), for a long that is not negative."""
    shifted = word(least(value, long(LARGEST_LOG_ARGUMENT))) + LOG_STEPS
    octave = leading_zeros(word(LOG_STEPS)) - leading_zeros(shifted)
    return LOG_STEPS * octave + (shifted >> octave) - LOG_STEPS


@routine
def _priority(iteration_in_round: int, rank: int, member: int) -> int:
    """Return the value of an ant's claims. It is even, so that adding 1 gives no other ant's value.

    The lowest wins. A later iteration beats an earlier one, so claims need no clearing within a round. Then the lower
    rank wins, and then the first ant.
    """
    return (long(MOST_ITERATIONS - iteration_in_round) << 32) | long(((rank << MEMBER_BITS) | member) << 1)


@routine
def _lower_claims(block: View, order: View, entry: View, needs: int, value: int, priority: int) -> bool:
    """Lower the claims on all that this lane's entry needs to `value`, and return whether `priority` held them all."""
    job = entry[Record.JOB]
    claims = longs(order, 0)
    link_start = array_in(block, Field.LINK_START)
    holds_all = True
    if needs & Need.JOB:
        holds_all &= atomic_min(claims, claim_of(job), value) == priority
    if needs & Need.NEIGHBOURS:
        holds_all &= atomic_min(claims, claim_of(entry[Record.NEXT]), value) == priority
        holds_all &= atomic_min(claims, claim_of(entry[Record.PREVIOUS]), value) == priority
    if needs >= Need.PARTNERS:
        for row in word_range(job, 2 * block[Field.N], block[Field.N]):  # Its successors, and then its predecessors.
            for link in word_range(link_start[row], link_start[row + 1], 1):
                if needs & _partner_bit(link):
                    holds_all &= atomic_min(claims, claim_of(array_in(block, Field.LINKS)[link]), value) == priority
    return holds_all


# The second phase.


@routine
def merge(block: View, journal: View, number: int) -> None:
    """Apply those steps of one ant whose claims it holds. The colony's first ant also ends the iteration."""
    used = journal[JournalHeader.USED]
    colony, member = colony_and_member(block, number)
    if used == 0:
        return
    order = order_of(block, colony)
    counters = counters_of(block, colony)
    has_other_ants = colony_size(block, colony) > 1
    header = word(Record.END)
    delta = long(0)
    while header < used:
        may_apply = not has_other_ants or _holds_claims(block, order, journal, header)
        sync()
        if may_apply:
            _apply_step(block, order, journal, header, has_other_ants)
            delta += longs(words(journal, header), StepHeader.DELTA)[0]
        elif journal[header + StepHeader.STOP] < used:
            _invalidate_claims(block, order, journal, header)
        sync()
        header = journal[header + StepHeader.STOP]
    if lane() == 0:
        atomic_add(counters, AnnealingCounter.STEPS, journal[JournalHeader.STEPS])
        if delta != 0:
            atomic_add(counters, AnnealingCounter.COST, delta)
        if member == 0:
            _end_iteration(counters)


@routine
def _holds_claims(block: View, order: View, journal: View, header: int) -> bool:
    """Return whether the ant holds all claims of a step.

    Other ants may be invalidating claims meanwhile, so they are read by an atomic minimum that changes nothing.
    """
    stop = journal[header + StepHeader.STOP]
    priority = longs(journal, JournalHeader.PRIORITY)[0]
    for chunk in word_range(header + Record.END, stop, Record.END * width()):
        offset = chunk + Record.END * lane()
        holds = True
        if offset < stop:
            needs = _needs_of(block, journal)[offset // Record.END]
            holds = _lower_claims(block, order, words(journal, offset), needs, long(UNCLAIMED), priority)
        if ballot(not holds) != 0:
            return False
    return True


@routine
def _invalidate_claims(block: View, order: View, journal: View, header: int) -> None:
    """Give up the claims that the ant holds on the jobs that a failed step changed."""
    priority = longs(journal, JournalHeader.PRIORITY)[0]
    claims = longs(order, 0)
    for offset in _entries_of(journal, header):
        claim = claim_of(journal[offset + Record.JOB])
        is_changed = _needs_of(block, journal)[offset // Record.END] != 0
        if is_changed and atomic_min(claims, claim, long(UNCLAIMED)) == priority:
            atomic_add(claims, claim, 1)


@routine
def _apply_step(block: View, order: View, journal: View, header: int, has_other_ants: bool) -> None:
    """Copy a step's entries into the order. One that changes nothing is skipped, as another ant may hold its job."""
    for offset in _entries_of(journal, header):
        if not has_other_ants or _needs_of(block, journal)[offset // Record.END] != 0:
            entry = words(journal, offset)
            record = words(order, entry[Record.JOB] * Record.END)
            store_quad(record, load_quad(entry))
            label = entry[Record.LABEL]
            mode = entry[Record.MODE]
            record[Record.LABEL] = label
            record[Record.MODE] = mode


@routine
def _end_iteration(counters: View) -> None:
    """Count the iteration. If the order that its ants began from was a new best one, they have saved it."""
    if counters[AnnealingCounter.SEEN_COST] < counters[AnnealingCounter.BEST_COST]:
        counters[AnnealingCounter.BEST_COST] = counters[AnnealingCounter.SEEN_COST]
        counters[AnnealingCounter.BEST_ITERATION] = counters[AnnealingCounter.ITERATION]
    counters[AnnealingCounter.ITERATION] += 1
