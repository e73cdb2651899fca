"""The beam on a GPU. An attempt at a layer takes three launches, one for each phase."""

from typing import Any

from ..._jit.integers import long, routine, word
from ..._jit.views import view_at
from ..cuda_launch import Kernel, Launch, block_and_command, scratch_of, this_warp
from ..layout import Command, is_first, most_iterations
from .layers import play_phase
from .layout import AttemptPhase
from .memory import BeamMemory
from .passes import begin_pass, summarise


def launches(variant: int, headers: Any, commands: Any, waves: int) -> list[Launch]:
    """Return the launches of one round."""
    found = []
    if (commands[:, Command.FIRST_ITERATION] == 0).any():
        found.append(Launch(begin_or_end_round, False))
    for attempt in range(most_iterations(commands)):
        found += [Launch(kernel, attempt, has_scratch=True) for kernel in (sampling, extending, merging)]
    return [*found, Launch(begin_or_end_round, True)]


def kernels(variant: int) -> list[Kernel]:
    return [begin_or_end_round, sampling, extending, merging]


def begin_or_end_round(table: int, is_end: int) -> None:
    """Begin the pass if this is its first round, or write the summary."""
    beam = _beam_in(long(table))
    if is_first(this_warp()):
        if is_end:
            summarise(beam, view_at(beam.command[Command.SUMMARY]))
        elif beam.command[Command.FIRST_ITERATION] == 0:
            begin_pass(beam)


def sampling(table: int, attempt: int) -> None:
    _play(long(table), attempt, AttemptPhase.SAMPLE)


def extending(table: int, attempt: int) -> None:
    _play(long(table), attempt, AttemptPhase.EXTEND)


def merging(table: int, attempt: int) -> None:
    _play(long(table), attempt, AttemptPhase.MERGE)


@routine
def _beam_in(table: int) -> BeamMemory:
    block, command = block_and_command(table)
    return BeamMemory(block, view_at(command[Command.WORKSPACE]), command)


@routine
def _play(table: int, attempt_in_round: int, phase: int) -> None:
    """Play this warp's share of a phase, unless its block's round has fewer attempts than others in the batch."""
    beam = _beam_in(table)
    number = word(beam.command[Command.FIRST_ITERATION]) + attempt_in_round
    if number < beam.command[Command.LAST_ITERATION]:
        play_phase(beam, number, phase, this_warp(), scratch_of(beam.block))
