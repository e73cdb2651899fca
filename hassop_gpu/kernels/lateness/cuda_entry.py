"""The lateness search on a GPU. Its ants only read what they share, so one launch plays all turns of a round."""

from functools import cache
from typing import Any

from ..._jit.integers import long
from ..._jit.routines import named_for
from ..._jit.views import view_at
from ..cuda_launch import Kernel, Launch, block_and_command, this_warp
from ..independent_ants import is_due, summarise
from ..layout import Command, Field, most_iterations
from .ant import run_ant
from .layout import LatenessVariant
from .selection import begin_round


def launches(variant: int, headers: Any, commands: Any, waves: int) -> list[Launch]:
    """Return the launches of one round."""
    summary = Launch(begin_or_end_round, True)
    if not most_iterations(commands):
        return [summary]
    return [Launch(begin_or_end_round, False), Launch(ants_for(variant)), summary]


def kernels(variant: int) -> list[Kernel]:
    return [begin_or_end_round, ants_for(variant)]


def begin_or_end_round(table: int, is_end: int) -> None:
    """Select the ants' orders, or write the summary. One kernel does both, since each kernel is slow to compile."""
    block, command = block_and_command(long(table))
    if not is_end:
        begin_round(block, command, this_warp())
    else:
        summarise(block, command, view_at(command[Command.SUMMARY]), this_warp())


@cache
def ants_for(variant: int) -> Kernel:
    """Return the kernel in which each warp takes all turns of one ant."""

    def ants(table: int, unused: int) -> None:
        block, command = block_and_command(long(table))
        number = this_warp().number
        while number < block[Field.ANTS] and is_due(block, command, number):
            run_ant(block, command, number, variant == LatenessVariant.GENERAL)

    return named_for(ants, LatenessVariant(variant))
