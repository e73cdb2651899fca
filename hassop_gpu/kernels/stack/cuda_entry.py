"""A stack's block on a GPU: one launch plays a whole round."""

from typing import Any

from ..._jit.integers import long
from ..._jit.views import view_at
from ..annealing.memory import journal_of
from ..cuda_launch import Kernel, Launch, block_and_command, scratch_of, this_warp
from ..layout import Command, Field, most_iterations
from .ant import play_round, summarise_all


def launches(variant: int, headers: Any, commands: Any, waves: int) -> list[Launch]:
    turns = [Launch(lone_ants, has_scratch=True)] if most_iterations(commands) else []
    return [*turns, Launch(summaries)]


def kernels(variant: int) -> list[Kernel]:
    return [lone_ants, summaries]


def lone_ants(table: int, unused: int) -> None:
    stack, command = block_and_command(long(table))
    number = this_warp().number
    if number < stack[Field.ANTS]:
        play_round(stack, command, number, scratch_of(stack), journal_of(stack, number))


def summaries(table: int, unused: int) -> None:
    stack, command = block_and_command(long(table))
    summarise_all(stack, command, view_at(command[Command.SUMMARY]), this_warp())
