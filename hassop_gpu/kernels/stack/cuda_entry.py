"""The CUDA kernels of a stack. One launch plays a whole round, and another writes the summaries."""

from typing import Any

from ..._jit.integers import long
from ..._jit.views import view_at
from ..annealing.layout import journal_of
from ..cuda_launch import Kernel, Launch, block_and_command, scratch_of, this_warp
from ..layout import Command, Field, most_iterations
from .ant import play_round, write_summaries


def launches(variant: int, headers: Any, commands: Any, waves: int) -> list[Launch]:
    if most_iterations(commands):
        return [Launch(stack_ants, has_scratch=True), Launch(summaries)]
    return [Launch(summaries)]


def kernels(variant: int) -> list[Kernel]:
    return [stack_ants, summaries]


def stack_ants(table: int, unused: int) -> None:
    stack, command = block_and_command(long(table))
    number = this_warp().number
    if number < stack[Field.ANTS]:
        play_round(stack, command, number, scratch_of(stack), journal_of(stack, number))


def summaries(table: int, unused: int) -> None:
    stack, command = block_and_command(long(table))
    write_summaries(stack, command, view_at(command[Command.SUMMARY]), this_warp())
