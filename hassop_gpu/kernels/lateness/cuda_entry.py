"""The search for lateness on a GPU. Its ants only read what they share, so one launch plays a whole round."""

from functools import cache
from typing import Any

from ..._jit.integers import long
from ..._jit.routines import named_for
from ..._jit.views import view_at
from ..cuda_launch import Kernel, Launch, block_and_command, this_warp
from ..layout import Command, Field, most_iterations
from .ant import is_due, run_ant
from .layout import Variant
from .selection import begin_round, summarise


def launches(variant: int, headers: Any, commands: Any, waves: int) -> list[Launch]:
    turns = [Launch(upkeep, False), Launch(ants_for(variant))] if most_iterations(commands) else []
    return [*turns, Launch(upkeep, True)]


def kernels(variant: int) -> list[Kernel]:
    return [upkeep, ants_for(variant)]


def upkeep(table: int, ends_round: int) -> None:
    block, command = block_and_command(long(table))
    if ends_round:
        if this_warp().number == 0:
            summarise(block, command, view_at(command[Command.SUMMARY]))
    elif command[Command.FIRST_ITERATION] < command[Command.LAST_ITERATION]:
        begin_round(block, command, this_warp())


@cache
def ants_for(variant: int) -> Kernel:
    def ants(table: int, unused: int) -> None:
        block, command = block_and_command(long(table))
        number = this_warp().number
        while number < block[Field.ANTS] and is_due(block, command, number):
            run_ant(block, command, number, variant == Variant.GENERAL)

    return named_for(ants, Variant(variant))
