"""Entry points for CPU threads. Each thread of a team calls one, and they share the round's ants among them.

A *tick* is a turn for every ant, then the update. Threads draw numbered tickets, one for each turn, and whoever
finishes a tick's last turn does its update. So a thread that comes late, or leaves early, holds nobody up.
"""

import sys
from collections.abc import Callable
from enum import IntEnum
from typing import Any

from numba import types

from .guided import ant as guided_ant
from .guided import merge as guided_merge
from .integers import routine, word
from .layout import Field, ants_are_due, update_is_due
from .paper import colony as paper_colony
from .views import atomic_add, claim, view_of

TURN_BUDGET = 1 << 20
_give_way = types.ExternalFunction("SwitchToThread" if sys.platform == "win32" else "sched_yield", types.int32())


class Team(IntEnum):
    """Shared counters, a cache line apart. They are 0 at the start of a round."""

    TICKETS = 0
    TURNS = 16
    TICKS = 32
    END = 48


@routine
def _work(run_ant: Callable[..., int], update: Callable[..., None], arrays: Any, budget: int) -> None:
    colony, mailbox, team = view_of(arrays[0]), view_of(arrays[1]), view_of(arrays[2])
    scratch, backup, ants = view_of(arrays[3]), view_of(arrays[4]), colony[Field.ANTS]
    rest = word(budget)
    while rest > 0:
        ticket = atomic_add(team, Team.TICKETS, 0)
        tick = ticket // ants
        if atomic_add(team, Team.TICKS, 0) < tick:
            _give_way()  # holding no ticket, so that others can go on if this thread does not come back soon
            continue
        if not update_is_due(mailbox):
            return
        if not claim(team, Team.TICKETS, ticket):
            continue
        if ants_are_due(mailbox):
            rest -= run_ant(colony, mailbox, scratch, backup, ticket - tick * ants, word(TURN_BUDGET))
        if atomic_add(team, Team.TURNS, 1) + 1 == (tick + 1) * ants:
            update(colony, mailbox, scratch, backup)
            atomic_add(team, Team.TICKS, 1)


def guided(arrays: Any, budget: int) -> None:
    """`arrays` are the colony, its mailbox, the team's counters, and this thread's scratch and backup."""
    _work(guided_ant.run_ant, guided_merge.update, arrays, budget)


def paper(arrays: Any, budget: int) -> None:
    _work(paper_colony.run_ant, paper_colony.update, arrays, budget)
