"""The beam on a GPU. A tick is three launches, one for each phase."""

from typing import Any

from ..._jit.integers import long, routine, word
from ..._jit.views import view_at
from ..cuda_launch import Kernel, Launch, block_and_command, scratch_of, this_warp
from ..layout import Command, is_first, most_iterations
from .layout import Phase
from .memory import Beam
from .passes import begin_pass, play_phase, summarise


def launches(variant: int, headers: Any, commands: Any, waves: int) -> list[Launch]:
    ticks = [
        launch
        for tick in range(most_iterations(commands))
        for launch in (Launch(sampling, tick), Launch(extending, tick, has_scratch=True), Launch(merging, tick))
    ]
    begins = [Launch(ends_of_round, False)] * bool((commands[:, Command.FIRST_ITERATION] == 0).any())
    return [*begins, *ticks, Launch(ends_of_round, True)]


def kernels(variant: int) -> list[Kernel]:
    return [ends_of_round, sampling, extending, merging]


def ends_of_round(table: int, is_over: int) -> None:
    beam = _beam_in(long(table))
    if is_first(this_warp()):
        if is_over:
            summarise(beam, view_at(beam.command[Command.SUMMARY]))
        elif beam.command[Command.FIRST_ITERATION] == 0:
            begin_pass(beam)


def sampling(table: int, tick: int) -> None:
    _play(long(table), tick, Phase.SAMPLE)


def extending(table: int, tick: int) -> None:
    _play(long(table), tick, Phase.EXTEND)


def merging(table: int, tick: int) -> None:
    _play(long(table), tick, Phase.MERGE)


@routine
def _beam_in(table: int) -> Beam:
    block, command = block_and_command(table)
    return Beam(block, view_at(command[Command.WORKSPACE]), command)


@routine
def _play(table: int, tick_of_round: int, phase: int) -> None:
    beam = _beam_in(table)
    number = word(beam.command[Command.FIRST_ITERATION]) + tick_of_round
    if number < beam.command[Command.LAST_ITERATION]:
        play_phase(beam, number, phase, this_warp(), scratch_of(beam.block))
