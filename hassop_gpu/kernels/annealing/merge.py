"""The merge: all ants at once apply to their colony's order those of their steps whose `claims` they hold."""

from ..._jit.integers import long, routine, word
from ..._jit.views import View, add_to, longs, put_quad, quad, words
from ..._jit.warp import lane, sync
from ..layout import colony_and_member, team_size
from .claims import entries_of, needs_of, spoil_claims, step_stands
from .layout import Record, Tally
from .memory import JournalHeader, StepHeader, order_of, tally_of


@routine
def merge(block: View, journal: View, number: int) -> None:
    """One ant's part."""
    used, (colony, member) = journal[JournalHeader.USED], colony_and_member(block, number)
    if used == 0:
        return
    order, tally = order_of(block, colony), tally_of(block, colony)
    header = word(Record.END)
    loss = long(0)
    applied = word(0)
    has_rivals = team_size(block, colony) > 1
    while header < used:
        stands = not has_rivals or step_stands(block, order, journal, header)
        sync()
        if stands:
            apply_step(block, order, journal, header, has_rivals)
            applied += 1
            loss += longs(words(journal, header), StepHeader.LOSS)[0]
        elif journal[header + StepHeader.STOP] < used:
            spoil_claims(block, order, journal, header)
        sync()
        header = journal[header + StepHeader.STOP]
    if lane() == 0:
        journal[JournalHeader.APPLIED] = applied
        add_to(tally, Tally.STEPS, journal[JournalHeader.STEPS])
        if loss != 0:
            add_to(tally, Tally.COST, loss)
        if member == 0:
            end_iteration(tally)


@routine
def apply_step(block: View, order: View, journal: View, header: int, has_rivals: bool) -> None:
    """A job that it has put back as it was may have been changed by a rival."""
    for at in entries_of(journal, header):
        if not has_rivals or needs_of(block, journal)[at // Record.END] != 0:
            entry = words(journal, at)
            own = words(order, entry[Record.JOB] * Record.END)
            put_quad(own, quad(entry))
            own[Record.LABEL], own[Record.MODE] = entry[Record.LABEL], entry[Record.MODE]


@routine
def end_iteration(tally: View) -> None:
    """If the order that this iteration's ants found was a new best, they have saved it."""
    if tally[Tally.SEEN_COST] < tally[Tally.BEST_COST]:
        tally[Tally.BEST_COST], tally[Tally.BEST_ITERATION] = tally[Tally.SEEN_COST], tally[Tally.ITERATION]
    tally[Tally.ITERATION] += 1
