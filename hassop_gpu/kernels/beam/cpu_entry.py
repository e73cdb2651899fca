"""The beam on CPU threads. `backends.cpu` calls these functions.

To `cpu_teams`, the beam looks like one colony: each share of a phase is a turn, and the phase's end is the update.

A phase is divided by *factoring*. Its shares come in waves of one for each thread, and each wave but the last takes
half of the states that are left. Few shares then suffice, and yet the threads end at nearly the same time.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..._jit.integers import bit_length, least, long, most, routine, word
from ..._jit.views import View, longs, view_at, view_of
from ..cpu_teams import Thread, take_counted_turns
from ..layout import Command, Share
from .layers import LAYER_WORK, STATE_WORK, end_phase, play_phase, states_in_phase
from .layout import Attempt, AttemptPhase, BeamCommand, PassOutcome, PassTotal
from .memory import BeamMemory, attempt_at, totals_of
from .passes import begin_pass, summarise

LEAST_SHARE = 12  # A share of fewer states takes less time than handing it to another thread.
LAST_WAVE_SHARE = 16  # There is a further wave only if its shares have at least this many.
MOST_WAVES = 7


class PhaseDivision(NamedTuple):
    """The phase that is running, and how it is divided."""

    attempt: int
    phase: int
    states: int
    threads: int
    waves: int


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
    thread = Thread(view_of(block), command_view, view_of(scratch), view_of(teams), word(0), word(1), word(1))
    return take_counted_turns(thread, _count_shares, _has_phase, _play_share, _end_phase, colony, budget)


@routine
def _beam_in(block: View, command: View) -> BeamMemory:
    return BeamMemory(block, view_at(command[Command.WORKSPACE]), command)


@routine
def _division_of(beam: BeamMemory) -> PhaseDivision:
    done = word(totals_of(beam)[PassTotal.PHASES])
    number = done // AttemptPhase.END
    phase = done - number * AttemptPhase.END
    states = states_in_phase(beam, attempt_at(beam, number), phase)
    threads = most(least(word(beam.command[BeamCommand.THREADS]), states // LEAST_SHARE), 1)
    waves = word(1)
    if threads > 1:
        waves = most(least(bit_length(long(states // (threads * LAST_WAVE_SHARE))), MOST_WAVES), 1)
    return PhaseDivision(number, phase, states, threads, waves)


@routine
def _count_shares(thread: Thread, colony: int) -> int:
    division = _division_of(_beam_in(thread.block, thread.command))
    return division.threads * division.waves


@routine
def _share_of(division: PhaseDivision, turn: int) -> Share:
    """Return the share for a turn, as one of many equal ones. The last wave's are as large as those before them."""
    wave = turn // division.threads
    shares = division.threads << least(wave + 1, division.waves - 1)
    return Share(shares - (shares >> wave) + turn - wave * division.threads, shares)


@routine
def _has_phase(thread: Thread, colony: int) -> bool:
    """Return whether the round has a phase left. After a round that was cut short in a phase, no later round has."""
    beam = _beam_in(thread.block, thread.command)
    number = word(totals_of(beam)[PassTotal.PHASES]) // AttemptPhase.END
    is_due = (thread.command[Command.FIRST_ITERATION] <= number) & (number < thread.command[Command.LAST_ITERATION])
    return is_due and attempt_at(beam, number)[Attempt.OUTCOME] == PassOutcome.RUNNING


@routine
def _play_share(thread: Thread, turn: int) -> int:
    """Play one share of the current phase, and return an estimate of its work."""
    beam = _beam_in(thread.block, thread.command)
    division = _division_of(beam)
    share = _share_of(division, turn)
    play_phase(beam, division.attempt, division.phase, share, thread.scratch)
    return word(least(long(division.states // share.warps) * STATE_WORK + LAYER_WORK, 1 << 30))


@routine
def _end_phase(thread: Thread, colony: int) -> None:
    beam = _beam_in(thread.block, thread.command)
    division = _division_of(beam)
    end_phase(beam, division.attempt, division.phase, division.threads << (division.waves - 1))
    totals_of(beam)[PassTotal.PHASES] += 1
