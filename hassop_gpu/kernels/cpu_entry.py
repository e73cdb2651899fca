"""Entry points for CPU threads. Each thread calls one, and they share the round's ants among them.

A colony's *tick* is a turn for each of its ants, then its update. Threads draw numbered tickets, one for each turn, and
whoever finishes a tick's last turn does its update. So a thread that comes late, or leaves early, holds nobody up.
Colonies do not wait for each other, and a thread stays with one for as long as that has a ticket for it.
"""

import sys
from collections.abc import Callable
from enum import IntEnum
from typing import Any

from numba import types

from .guided import upkeep
from .guided.ant import run_ant
from .guided.memory import Tally, order_of, tally_of
from .guided.merge import merge
from .guided.pheromone import deposit
from .integers import routine, word, word_range
from .layout import Field, Mail, Program, team_size
from .paper import colony as paper_colony
from .paper.layout import ants_are_due, update_is_due
from .views import View, add_to, claim, longs, view_of, words

PAPER_TURN = 1 << 20
WORK_UNIT = 8  # the default search's, in the paper's of a few nanoseconds
_give_way = types.ExternalFunction("SwitchToThread" if sys.platform == "win32" else "sched_yield", types.int32())
Memory = tuple[View, View, View, View]  # the block, the mailbox, all ants' backups, and this thread's scratch


class Team(IntEnum):
    """A colony's counters, a cache line apart. They are 0 at the start of a round."""

    TICKETS = 0
    TURNS = 16
    TICKS = 32
    END = 48


@routine
def _work(
    is_due: Callable[..., bool], turn: Callable[..., int], update: Callable[..., None],
    program: int, arrays: Any, colony: int, rest: int,
) -> None:  # fmt: skip
    memory = view_of(arrays[0]), view_of(arrays[1]), view_of(arrays[2]), view_of(arrays[3])
    colonies, finished, passed = memory[0][Field.COLONIES], word(0), word(0)
    while rest > 0 and finished < colonies:
        team, ants = words(view_of(arrays[4]), colony * Team.END), team_size(memory[0], colony)
        ticket = add_to(team, Team.TICKETS, 0)
        tick = ticket // ants
        waits = add_to(team, Team.TICKS, 0) < tick
        if waits or not is_due(memory, colony):
            finished, passed = word(0) if waits else finished + 1, passed + 1
            colony = colony + 1 if colony + 1 < colonies else word(0)
            if passed >= colonies:
                _give_way()  # holding no ticket, so that others can go on if this thread does not come back soon
                passed = word(0)
        elif claim(team, Team.TICKETS, ticket):
            rest -= turn(memory, (ticket - tick * ants) * colonies + colony, program)
            finished = passed = word(0)
            if add_to(team, Team.TURNS, 1) + 1 == (tick + 1) * ants:
                update(memory, colony)
                add_to(team, Team.TICKS, 1)


@routine
def _is_due(memory: Memory, colony: int) -> bool:
    return tally_of(memory[0], memory[1], colony)[Tally.ITERATION] < longs(memory[1], 0)[Mail.LAST_ITERATION]


@routine
def _journal(memory: Memory, number: int) -> View:
    return words(memory[2], number * memory[0][Field.BACKUP_WORDS])


@routine
def _turn(memory: Memory, number: int, program: int) -> int:
    return WORK_UNIT * run_ant(memory[0], memory[1], memory[3], _journal(memory, number), number, program)


@routine
def _merge(memory: Memory, colony: int) -> None:
    for number in word_range(colony, memory[0][Field.ANTS], memory[0][Field.COLONIES]):
        merge(memory[0], memory[1], _journal(memory, number), number)


@routine
def _paper_is_due(memory: Memory, colony: int) -> bool:
    return update_is_due(memory[1])


@routine
def _paper_turn(memory: Memory, number: int, program: int) -> int:
    if not ants_are_due(memory[1]):
        return word(0)
    return paper_colony.run_ant(memory[0], memory[1], memory[3], number, PAPER_TURN)


@routine
def _paper_update(memory: Memory, colony: int) -> None:
    paper_colony.update(memory[0], memory[1])


def search_for(program: Program) -> Callable[[Any, int, int], None]:
    def search(arrays: Any, colony: int, budget: int) -> None:
        """`arrays` are a `Memory`, then the colonies' counters. The thread begins with `colony`."""
        _work(_is_due, _turn, _merge, program, arrays, colony, budget)

    search.__name__ = search.__qualname__ = f"search_{program.name.lower()}"  # compiled code goes by its name
    return search


def paper(arrays: Any, colony: int, budget: int) -> None:
    _work(_paper_is_due, _paper_turn, _paper_update, Program.PAPER, arrays, colony, budget)


def lay_pheromone(block: Any, mailbox: Any) -> None:
    deposit(view_of(block), view_of(mailbox), 0, view_of(block)[Field.N] - 1)


def space_labels(block: Any, mailbox: Any) -> None:
    for colony in word_range(0, view_of(block)[Field.COLONIES], 1):
        upkeep.space_labels(view_of(block), order_of(view_of(block), view_of(mailbox), colony))


def write_order(block: Any, mailbox: Any, colony: int, nodes: Any, ways: Any) -> None:
    order = order_of(view_of(block), view_of(mailbox), colony)
    cost = upkeep.write_order(view_of(block), order, view_of(nodes), view_of(ways))
    tally_of(view_of(block), view_of(mailbox), colony)[Tally.COST] = cost


def read_order(records: Any, size: int, way_at: int, nodes: Any, ways: Any) -> None:
    upkeep.read_order(view_of(records), size, way_at, len(nodes), view_of(nodes), view_of(ways))
