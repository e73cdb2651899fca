"""Entry points for CPU threads. Each thread calls one, and they share the round's ants among them.

A colony's *tick* is a turn for each of its ants, then its update. Threads draw numbered tickets, one for each turn, and
whoever finishes a tick's last turn does its update. So a thread that comes late, or leaves early, holds nobody up.
Colonies do not wait for each other, and a thread stays with one for as long as that has a ticket for it.
"""

import sys
from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

from numba import types

from .guided.ant import Schedule, is_due, run_ant, schedule_in
from .guided.building import Plot, Windows, build
from .guided.lone import Quota, play_alone
from .guided.memory import journal_of
from .guided.merge import merge
from .guided.upkeep import summarise, upkeep
from .integers import long, routine, word, word_range
from .layout import Field, Program, Share, team_size
from .paper import colony as paper
from .paper.layout import is_due as paper_is_due
from .paper.layout import state_of
from .routines import named_for
from .timed import ant as timed
from .timed import upkeep as timed_upkeep
from .views import View, add_to, claim, longs, view_of, words

PAPER_TURN = 1 << 20
WORK_UNIT = 12  # the default search's, in the paper's of a few nanoseconds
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
    program: int


@routine
def _work(
    thread: Thread, has_tick: Callable[..., bool], turn: Callable[..., int], update: Callable[..., None],
    colony: int, budget: int,
) -> bool:  # fmt: skip
    """Begin with `colony`, and go on until the budget is spent. Returns whether the round is over."""
    colonies, finished, passed = thread.block[Field.COLONIES], word(0), word(0)
    while budget > 0 and finished < colonies:
        team, ants = words(thread.teams, colony * Team.END), team_size(thread.block, colony)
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
def _thread(block: Any, command: Any, scratch: Any, teams: Any, program: int) -> Thread:
    return Thread(view_of(block), longs(view_of(command), 0), view_of(scratch), view_of(teams), program)


@routine
def _has_tick(thread: Thread, colony: int) -> bool:
    return is_due(thread.block, thread.command, colony)


@routine
def _turn(thread: Thread, number: int) -> int:
    block, journal = thread.block, journal_of(thread.block, number)
    return WORK_UNIT * run_ant(block, schedule_in(thread.command), thread.scratch, journal, number, thread.program)


@routine
def _merge(thread: Thread, colony: int) -> None:
    for number in word_range(colony, thread.block[Field.ANTS], thread.block[Field.COLONIES]):
        merge(thread.block, journal_of(thread.block, number), number)


def default_ants(program: Program) -> Callable[..., bool]:
    def ants(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
        return _work(_thread(block, command, scratch, teams, program), _has_tick, _turn, _merge, colony, budget)

    return named_for(ants, program)


def default_upkeep(start: int, stop: int, block: Any, command: Any, newcomer: Any, summary: Any) -> None:
    """A range of phases."""
    for phase in word_range(start, stop, 1):
        memory = view_of(block), longs(view_of(command), 0), view_of(newcomer), view_of(summary)
        upkeep(phase, memory[0], memory[1], memory[2], memory[3], Share(word(0), word(1)))


def building(block: Any, memory: Any, orders: int, team: int, batches: int, times: Any) -> None:
    plot, windows = Plot(word(orders), word(team), word(batches)), Windows(len(times) > 0, longs(view_of(times), 0))
    for phase in word_range(0, 2 * batches, 1):
        build(view_of(block), view_of(memory), plot, phase, windows, Share(word(0), word(1)))


def lone_ants(
    blocks: Any, scratch: Any, journal: Any, first: int, heat: int, cooling: int, last: int, steps: int, patience: int
) -> bool:
    """One round for a stack's blocks. Returns whether any ant may go on."""
    schedule, quota = Schedule(long(first), long(heat), long(cooling)), Quota(long(steps), long(patience))
    is_active = False
    for k in range(len(blocks)):
        block = view_of(blocks[k])
        for colony in word_range(0, block[Field.COLONIES] if block[Field.N] != 0 else word(0), 1):
            is_active |= play_alone(block, colony, schedule, long(last), quota, view_of(scratch), view_of(journal))
    return is_active


def lone_summaries(blocks: Any, summaries: Any) -> None:
    for k in range(len(blocks)):
        if view_of(blocks[k])[Field.N] != 0:
            summarise(view_of(blocks[k]), True, view_of(summaries[k]), Share(word(0), word(1)))


@routine
def _timed_has_tick(thread: Thread, colony: int) -> bool:
    return timed.is_due(thread.block, thread.command, colony)


@routine
def _timed_turn(thread: Thread, number: int) -> int:
    return timed.run_ant(thread.block, thread.command, number)


@routine
def _no_update(thread: Thread, colony: int) -> None:
    pass


def timed_ants(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
    thread = _thread(block, command, scratch, teams, Program.TIMED)
    return _work(thread, _timed_has_tick, _timed_turn, _no_update, colony, budget)


def timed_beginning(block: Any, command: Any, fresh: Any) -> None:
    timed_upkeep.begin_round(view_of(block), longs(view_of(command), 0), view_of(fresh), Share(word(0), word(1)))


def timed_summary(block: Any, command: Any, summary: Any) -> None:
    timed_upkeep.summarise(view_of(block), longs(view_of(command), 0), view_of(summary))


@routine
def _paper_has_tick(thread: Thread, colony: int) -> bool:
    return paper_is_due(thread.block, thread.command)


@routine
def _paper_turn(thread: Thread, number: int) -> int:
    return paper.run_ant(thread.block, state_of(thread.block, number), number, PAPER_TURN, True)


@routine
def _paper_update(thread: Thread, colony: int) -> None:
    paper.choose_best(thread.block, thread.command)
    paper.update(thread.block, Share(word(0), word(1)))


def paper_ants(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
    thread = _thread(block, command, scratch, teams, Program.PAPER)
    return _work(thread, _paper_has_tick, _paper_turn, _paper_update, colony, budget)


def paper_summary(block: Any, command: Any, summary: Any) -> None:
    paper.summarise(view_of(block), longs(view_of(command), 0), view_of(summary))
