"""How CPU threads share the ants of a round among them.

An iteration of a colony is a turn for each of its ants, and then an update. Threads draw numbered tickets, one for each
turn, and whoever finishes an iteration's last turn does the update. So a thread that comes late, or leaves early, holds
nobody up. Colonies do not wait for each other, and a thread stays with one for as long as that has a ticket for it.

A turn costs two atomic additions, which never have to be repeated. A thread that waits only reads, so that it takes no
cache line away from those that work.

A thread may also *stay* for the rounds that follow on the same block. It then waits here between them, since from
Python a dozen threads can only start one after another, each when it gets the GIL.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._jit.integers import long, routine, word, word_range
from .._jit.intrinsics import yield_thread
from .._jit.spinning import pause
from .._jit.views import View, atomic_add, atomic_load, atomic_store, longs, view_of
from .layout import Field
from .sizes import Struct, ends, takes

LINE_PAIR = 16  # A processor fetches cache lines in pairs of this many longs.
PAUSES_PER_YIELD = 64  # A waiting thread lets others have its core this often, which is every few microseconds.
PAUSES_BETWEEN_ROUNDS = 1 << 16  # A thread that stays gives up after this many, which take a few milliseconds.
STAYING = (1 << 31) - 1  # A thread with this budget stays.
BETWEEN_ROUNDS = 0
DISMISSED = -1
NO_MORE_TICKETS = -(1 << 62)


class TeamCounters(Struct):
    """The start of a team's counters, in longs. Each colony's `TicketCounters` follow."""

    ROUND = takes(1, align=LINE_PAIR)  # This is the number of the running round, BETWEEN_ROUNDS or DISMISSED.
    PLAYING = takes(1, align=LINE_PAIR)  # It counts the staying threads that are in a round.
    END = ends(align=LINE_PAIR)


class TicketCounters(Struct):
    """The counters through which threads share a colony, in longs. They are 0 at the start of a round."""

    # The high word has the turns of the iteration, and the low word the tickets that have been drawn.
    TICKETS = takes(1, align=LINE_PAIR)
    FINISHED_TURNS = takes(1, align=LINE_PAIR)
    END = ends(align=LINE_PAIR)


class Thread(NamedTuple):
    """What a CPU thread works with during a round."""

    block: View
    command: View
    scratch: View  # No other thread uses this.
    counters: View  # These are the team's.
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
        budget: The work after which this thread draws no more tickets, in units of a few nanoseconds. If it is STAYING,
            the thread returns only once it is dismissed, or no further round has come for a while.
    """
    return take_counted_turns(thread, _ants_in, is_due, turn, update, colony, budget)


@routine
def _ants_in(thread: Thread, colony: int) -> int:
    return (thread.ants - colony + thread.colonies - 1) // thread.colonies


@routine
def take_counted_turns(
    thread: Thread,
    count_turns: Callable[..., int],
    is_due: Callable[..., bool],
    turn: Callable[..., int],
    update: Callable[..., None],
    colony: int,
    budget: int,
) -> bool:
    """Do as `take_turns` does, but begin each iteration by asking `count_turns(thread, colony)` for its turns."""
    team = longs(thread.counters, 0)
    is_staying = budget == STAYING
    last_round = long(BETWEEN_ROUNDS)
    while True:
        if is_staying:
            last_round = _join_next_round(team, last_round)
            if last_round == DISMISSED:
                return True
        is_over = _play_round(thread, count_turns, is_due, turn, update, colony, budget)
        if not is_staying:
            return is_over
        atomic_add(team, TeamCounters.PLAYING, -1)
        if not is_over:
            return False


@routine
def _play_round(
    thread: Thread,
    count_turns: Callable[..., int],
    is_due: Callable[..., bool],
    turn: Callable[..., int],
    update: Callable[..., None],
    colony: int,
    budget: int,
) -> bool:
    """Draw tickets and play their turns. While a thread holds one, the colony's iteration cannot end."""
    colonies = thread.colonies
    finished = word(0)  # The colonies in a row that this thread has found to be at the end of the round.
    misses = word(0)  # The times in a row that it has got no ticket.
    while budget > 0 and finished < colonies:
        counters = longs(thread.counters, 2 * (colony * TicketCounters.END + TeamCounters.END))
        tickets = _draw_ticket(counters, misses > 0)
        turns = word(tickets >> 32)
        ticket = word(tickets)
        begins_iteration = tickets == 0  # The first thread to draw in a round begins its first iteration.
        if ticket < turns:
            if is_due(thread, colony):
                budget -= turn(thread, ticket * colonies + colony)
                finished = word(0)
                misses = word(0)
                begins_iteration = atomic_add(counters, TicketCounters.FINISHED_TURNS, 1) + 1 == turns
                if begins_iteration:
                    update(thread, colony)
            else:
                atomic_store(counters, TicketCounters.TICKETS, long(NO_MORE_TICKETS))
        elif not begins_iteration:
            finished = finished + 1 if tickets < 0 else word(0)
            misses = (misses & (PAUSES_BETWEEN_ROUNDS - 1)) + 1
            colony = colony + 1 if colony + 1 < colonies else word(0)
            if tickets >= 0:
                _wait(misses)  # It holds no ticket here, so the others can go on if it does not come back soon.
        if begins_iteration:
            counters[TicketCounters.FINISHED_TURNS] = 0
            atomic_store(counters, TicketCounters.TICKETS, long(count_turns(thread, colony)) << 32)
    return finished == colonies


@routine
def _draw_ticket(counters: View, is_unlikely: bool) -> int:
    """Count one more ticket as drawn, and return TICKETS as it was. If a ticket is unlikely, first look for one."""
    if is_unlikely:
        tickets = atomic_load(counters, TicketCounters.TICKETS)
        if (word(tickets) >= word(tickets >> 32)) & (tickets != 0):
            return tickets
    return atomic_add(counters, TicketCounters.TICKETS, 1)


@routine
def _join_next_round(team: View, last_round: int) -> int:
    """Wait for a later round, count this thread as playing, and return its number. Otherwise return DISMISSED."""
    for pauses in word_range(1, PAUSES_BETWEEN_ROUNDS, 1):
        running = atomic_load(team, TeamCounters.ROUND)
        if running == DISMISSED:
            break
        if running > last_round:
            atomic_add(team, TeamCounters.PLAYING, 1)
            if atomic_load(team, TeamCounters.ROUND) == running:  # The host will now wait for this thread.
                return running
            atomic_add(team, TeamCounters.PLAYING, -1)
        _wait(pauses)
    return long(DISMISSED)


def announce_round(counters: Any, number: int) -> None:
    """Tell the staying threads which round is running. If none is, wait until they have all left the last one."""
    team = longs(view_of(counters), 0)
    atomic_store(team, TeamCounters.ROUND, long(number))
    pauses = word(0)
    while number <= BETWEEN_ROUNDS and atomic_load(team, TeamCounters.PLAYING) > 0:
        pauses = (pauses & (PAUSES_PER_YIELD - 1)) + 1
        _wait(pauses)


@routine
def _wait(pauses: int) -> None:
    """Wait briefly, as a loop's pause with this number."""
    if pauses & (PAUSES_PER_YIELD - 1) == 0:
        yield_thread()
    else:
        pause()
