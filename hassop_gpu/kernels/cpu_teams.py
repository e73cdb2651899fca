"""How CPU threads share a round's ants among them.

A colony's *tick* is a turn for each of its ants, then its update. Threads draw numbered tickets, one for each turn, and
whoever finishes a tick's last turn does its update. So a thread that comes late, or leaves early, holds nobody up.
Colonies do not wait for each other, and a thread stays with one for as long as that has a ticket for it.
"""

import sys
from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

from numba import types

from .._jit.integers import routine, word
from .._jit.views import View, add_to, claim, longs, view_of, words
from .layout import Field

_give_way = types.ExternalFunction("SwitchToThread" if sys.platform == "win32" else "sched_yield", types.int32())


class Team(IntEnum):
    """A colony's counters, a cache line apart. They are 0 at the start of a round."""

    TICKETS = 0
    TURNS = 16
    TICKS = 32
    END = 48


class Thread(NamedTuple):
    block: View
    command: View
    scratch: View
    teams: View
    variant: int
    ants: int
    colonies: int


@routine
def take_turns(
    thread: Thread, has_tick: Callable[..., bool], turn: Callable[..., int], update: Callable[..., None],
    colony: int, budget: int,
) -> bool:  # fmt: skip
    """Begin with `colony`, and go on until the budget is spent. Returns whether the round is over."""
    colonies, finished, passed = thread.colonies, word(0), word(0)
    while budget > 0 and finished < colonies:
        team = words(thread.teams, colony * Team.END)
        ants = (thread.ants - colony + colonies - 1) // colonies
        ticket = add_to(team, Team.TICKETS, 0)
        tick = ticket // ants
        waits = add_to(team, Team.TICKS, 0) < tick
        if waits or not has_tick(thread, colony):
            finished, passed = word(0) if waits else finished + 1, passed + 1
            colony = colony + 1 if colony + 1 < colonies else word(0)
            if passed >= colonies and finished < colonies:
                _give_way()  # holding no ticket, so that others can go on if this thread does not come back soon
                passed = word(0)
        elif claim(team, Team.TICKETS, ticket):
            budget -= turn(thread, (ticket - tick * ants) * colonies + colony)
            finished = passed = word(0)
            if add_to(team, Team.TURNS, 1) + 1 == (tick + 1) * ants:
                update(thread, colony)
                add_to(team, Team.TICKS, 1)
    return finished == colonies


@routine
def no_update(thread: Thread, colony: int) -> None:
    """For ants that each play on their own."""


@routine
def thread_in(block: Any, command: Any, scratch: Any, teams: Any, variant: int) -> Thread:
    header = view_of(block)
    ants, colonies = header[Field.ANTS], header[Field.COLONIES]
    return Thread(header, longs(view_of(command), 0), view_of(scratch), view_of(teams), variant, ants, colonies)
