"""The beam on CPU threads. `backends.cpu` calls these functions.

To `cpu_teams`, the beam looks like one colony: each share of a phase is a turn, and the phase's end is the update.
"""

from collections.abc import Callable
from typing import Any

from ..._jit.integers import long, routine, word
from ..._jit.views import View, atomic_add, longs, view_at, view_of
from ..cpu_teams import Thread, take_turns
from ..layout import Command, Share
from .layers import LAYER_WORK, STATE_WORK, play_phase
from .layout import Attempt, AttemptPhase, BeamCommand, PassOutcome, PassTotal
from .memory import BeamMemory, attempt_at, depth_of, state_count, totals_of
from .passes import begin_pass, summarise


def begin_round(block: Any, command: Any, orders: Any) -> None:
    if longs(view_of(command), 0)[Command.FIRST_ITERATION] == 0:
        begin_pass(_beam_in(view_of(block), longs(view_of(command), 0)))


def end_round(block: Any, command: Any, summary: Any) -> None:
    summarise(_beam_in(view_of(block), longs(view_of(command), 0)), view_of(summary))


def player(variant: int) -> Callable[..., bool]:
    """Return the function with which a thread plays shares of phases."""
    return phases


def phases(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
    command_view = longs(view_of(command), 0)
    shares = word(command_view[BeamCommand.SHARES])
    thread = Thread(view_of(block), command_view, view_of(scratch), view_of(teams), word(0), shares, word(1))
    return take_turns(thread, _has_phase, _play_share, _end_phase, colony, budget)


@routine
def _beam_in(block: View, command: View) -> BeamMemory:
    return BeamMemory(block, view_at(command[Command.WORKSPACE]), command)


@routine
def _phases_done(beam: BeamMemory) -> int:
    """Return the number of finished phases. Adding 0 is an atomic read, which also shows what those phases wrote."""
    return word(atomic_add(totals_of(beam), PassTotal.PHASES, 0))


@routine
def _has_phase(thread: Thread, colony: int) -> bool:
    """Return whether the round has a phase left. After a round that was cut short in a phase, no later round has."""
    beam = _beam_in(thread.block, thread.command)
    number = _phases_done(beam) // AttemptPhase.END
    is_due = (thread.command[Command.FIRST_ITERATION] <= number) & (number < thread.command[Command.LAST_ITERATION])
    return is_due and attempt_at(beam, number)[Attempt.OUTCOME] == PassOutcome.RUNNING


@routine
def _play_share(thread: Thread, share: int) -> int:
    """Play one share of the current phase, and return an estimate of its work."""
    beam = _beam_in(thread.block, thread.command)
    done = _phases_done(beam)
    number = done // AttemptPhase.END
    states = state_count(beam, depth_of(attempt_at(beam, number)))
    play_phase(beam, number, done - number * AttemptPhase.END, Share(share, thread.ants), thread.scratch)
    return (states // thread.ants) * (STATE_WORK // 2) + LAYER_WORK


@routine
def _end_phase(thread: Thread, colony: int) -> None:
    atomic_add(totals_of(_beam_in(thread.block, thread.command)), PassTotal.PHASES, long(1))
