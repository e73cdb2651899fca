"""The beam on CPU threads. To their team, each phase is a tick, and each share of it a turn."""

from collections.abc import Callable
from typing import Any

from ..._jit.integers import long, routine, word
from ..._jit.views import View, add_to, longs, view_at, view_of
from ..cpu_teams import Thread, take_turns
from ..layout import Command, Share
from .layout import BeamCommand, Outcome, Phase, Shape, Tick, Total
from .memory import Beam, shape_at, tick_at, totals_of
from .passes import STATE_WORK, TICK_WORK, begin_pass, play_phase, summarise


def begin_round(block: Any, command: Any, orders: Any) -> None:
    if longs(view_of(command), 0)[Command.FIRST_ITERATION] == 0:
        begin_pass(_beam_in(view_of(block), longs(view_of(command), 0)))


def end_round(block: Any, command: Any, summary: Any) -> None:
    summarise(_beam_in(view_of(block), longs(view_of(command), 0)), view_of(summary))


def player(variant: int) -> Callable[..., bool]:
    return phases


def phases(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
    own = longs(view_of(command), 0)
    shares = word(own[BeamCommand.SHARES])
    thread = Thread(view_of(block), own, view_of(scratch), view_of(teams), word(0), shares, word(1))
    return take_turns(thread, _has_phase, _turn, _end_phase, colony, budget)


@routine
def _beam_in(block: View, command: View) -> Beam:
    return Beam(block, view_at(command[Command.WORKSPACE]), command)


@routine
def _phases_done(beam: Beam) -> int:
    return word(add_to(totals_of(beam), Total.PHASES, 0))


@routine
def _has_phase(thread: Thread, colony: int) -> bool:
    """A round that was cut may have left a phase half done, and then no later one begins."""
    beam = _beam_in(thread.block, thread.command)
    number = _phases_done(beam) // Phase.END
    is_due = (thread.command[Command.FIRST_ITERATION] <= number) & (number < thread.command[Command.LAST_ITERATION])
    return is_due and tick_at(beam, number)[Tick.OUTCOME] == Outcome.RUNNING


@routine
def _turn(thread: Thread, share: int) -> int:
    """Returns roughly its work."""
    beam = _beam_in(thread.block, thread.command)
    done = _phases_done(beam)
    number = done // Phase.END
    states = word(shape_at(beam, word(tick_at(beam, number)[Tick.DEPTH]))[Shape.STATES])
    play_phase(beam, number, done - number * Phase.END, Share(share, thread.ants), thread.scratch)
    return (states // thread.ants) * (STATE_WORK // 2) + TICK_WORK


@routine
def _end_phase(thread: Thread, colony: int) -> None:
    add_to(totals_of(_beam_in(thread.block, thread.command)), Total.PHASES, long(1))
