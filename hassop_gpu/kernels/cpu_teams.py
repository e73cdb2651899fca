"""How CPU threads share the ants of a round among them.

An iteration of a colony is a turn for each of its ants, and then an update. Threads draw numbered tickets, one for each
turn, and whoever finishes an iteration's last turn does the update. So a thread that comes late, or leaves early, holds
nobody up. Colonies do not wait for each other, and a thread stays with one for as long as that has a ticket for it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._jit.integers import routine, word
from .._jit.intrinsics import yield_thread
from .._jit.views import View, atomic_add, increment_if_equal, longs, view_of, words
from .layout import Field
from .sizes import Struct, ends, takes

CACHE_LINE_WORDS = 16


class TicketCounters(Struct):
    """The counters through which threads share a colony, in words. They are 0 at the start of a round."""

    TICKETS = takes(1, align=CACHE_LINE_WORDS)  # The turns that threads have begun.
    TURNS = takes(1, align=CACHE_LINE_WORDS)  # The turns that they have finished.
    ITERATIONS = takes(1, align=CACHE_LINE_WORDS)  # The iterations whose update is done.
    END = ends(align=CACHE_LINE_WORDS)


class Thread(NamedTuple):
    """What a CPU thread works with during a round."""

    block: View
    command: View
    scratch: View  # No other thread uses this.
    counters: View  # Each colony has its `TicketCounters` here.
    variant: int
    ants: int
    colonies: int


@routine
def thread_in(block: Any, command: Any, scratch: Any, counters: Any, variant: int) -> Thread:
    """Return a `Thread` with views of the NumPy arrays that the back end passes to an entry point."""
    header = view_of(block)
    return Thread(
        header,
        longs(view_of(command), 0),
        view_of(scratch),
        view_of(counters),
        variant,
        header[Field.ANTS],
        header[Field.COLONIES],
    )


@routine
def take_turns(
    thread: Thread,
    is_due: Callable[..., bool],
    turn: Callable[..., int],
    update: Callable[..., None],
    colony: int,
    budget: int,
) -> bool:
    """Play ants' turns until the round is over or the budget is spent, and return whether the round is over.

    Args:
        thread: This thread.
        is_due: `is_due(thread, colony)` says whether the round has another iteration for a colony.
        turn: `turn(thread, ant)` plays one ant's turn, and returns its work in the budget's unit.
        update: `update(thread, colony)` ends a colony's iteration.
        colony: The colony to begin with.
        budget: The work after which this thread draws no more tickets, in units of a few nanoseconds.
    """
    colonies = thread.colonies
    finished = word(0)  # The colonies in a row that this thread has found to be at the end of the round.
    skipped = word(0)  # The colonies in a row that had no ticket for it.
    while budget > 0 and finished < colonies:
        counters = words(thread.counters, colony * TicketCounters.END)
        ants = (thread.ants - colony + colonies - 1) // colonies
        ticket = _read(counters, TicketCounters.TICKETS)
        iteration = ticket // ants
        awaits_update = _read(counters, TicketCounters.ITERATIONS) < iteration
        if awaits_update or not is_due(thread, colony):
            finished = word(0) if awaits_update else finished + 1
            skipped += 1
            colony += 1
            if colony == colonies:
                colony = word(0)
            if skipped >= colonies and finished < colonies:
                yield_thread()  # It holds no ticket here, so the others can go on if it does not come back soon.
                skipped = word(0)
        elif increment_if_equal(counters, TicketCounters.TICKETS, ticket):
            member = ticket - iteration * ants
            budget -= turn(thread, member * colonies + colony)
            finished = word(0)
            skipped = word(0)
            turns_done = atomic_add(counters, TicketCounters.TURNS, 1) + 1
            if turns_done == (iteration + 1) * ants:
                update(thread, colony)
                atomic_add(counters, TicketCounters.ITERATIONS, 1)
    return finished == colonies


@routine
def _read(counters: View, counter: int) -> int:
    """Read a counter with a memory fence."""
    return atomic_add(counters, counter, 0)


@routine
def no_update(thread: Thread, colony: int) -> None:
    """Do nothing. This is the update of a search whose ants share nothing within a round."""
