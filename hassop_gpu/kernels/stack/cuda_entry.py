"""The CUDA kernels of a stack. Each iteration is a launch, and one more writes the summaries.

An ant could play a whole round alone. But the launches keep all ants in the same iteration, and so at one kind of step,
whose code fits into the instruction cache.
"""

from typing import Any

from ..._jit.integers import long, word
from ..._jit.views import view_at
from ..annealing.layout import journal_of
from ..cuda_launch import Kernel, Launch, block_and_command, scratch_of, this_warp
from ..layout import Command, Field, most_iterations
from .ant import play_iterations, write_summaries


def launches(variant: int, headers: Any, commands: Any, waves: int) -> list[Launch]:
    turns = [Launch(stack_ants, iteration, has_scratch=True) for iteration in range(most_iterations(commands))]
    return [*turns, Launch(summaries)]


def kernels(variant: int) -> list[Kernel]:
    return [stack_ants, summaries]


def stack_ants(table: int, iteration: int) -> None:
    """Play one iteration of a round, with a warp for each ant."""
    stack, command = block_and_command(long(table))
    number = this_warp().number
    if number < stack[Field.ANTS]:
        start = word(iteration)
        play_iterations(stack, command, number, scratch_of(stack), journal_of(stack, number), start, start + 1)


def summaries(table: int, unused: int) -> None:
    stack, command = block_and_command(long(table))
    write_summaries(stack, command, view_at(command[Command.SUMMARY]), this_warp())
