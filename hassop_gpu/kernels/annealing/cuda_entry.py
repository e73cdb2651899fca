"""The default search on a GPU. An iteration is two launches: the ants, and then their merge."""

from functools import cache
from typing import Any

from ..._jit.integers import long, word
from ..._jit.routines import named_for
from ..._jit.views import view_at
from ..._jit.warp import lane
from ..cuda_launch import Kernel, Launch, block_and_command, scratch_of, this_warp
from ..layout import NO_COST, Command, Field, colony_and_member, most_iterations
from .ant import cooling_in, is_due, run_ant
from .building import batching_in, build, no_windows
from .layout import GuidedCommand, GuidedField, Variant
from .memory import JournalHeader, journal_of
from .merge import merge
from .upkeep import Phase, begin_phase, end_with_summary


def launches(variant: int, headers: Any, commands: Any, waves: int) -> list[Launch]:
    iterations = most_iterations(commands)
    has_orders = commands[:, Command.FRESH_ORDERS].any() or commands[:, GuidedCommand.NEWCOMER_COST].min() < NO_COST
    first_phase = Phase.REPLACE if has_orders or headers[:, GuidedField.REPLACED].any() else Phase.MEASURE
    return [
        *(Launch(building, phase) for phase in range(2 * commands[:, Command.BATCHES].max())),
        *(Launch(upkeep, phase) for phase in range(first_phase, Phase.END) if iterations),
        *[Launch(ants_for(variant), has_scratch=True), Launch(merging)] * iterations,
        Launch(upkeep, int(Phase.END)),
    ]


def kernels(variant: int) -> list[Kernel]:
    return [building, upkeep, ants_for(variant), merging]


def building(table: int, phase: int) -> None:
    block, command = block_and_command(long(table))
    batching = batching_in(block, command)
    if phase < 2 * batching.batches:
        build(block, view_at(command[Command.ORDERS]), batching, word(phase), no_windows(block), this_warp())


def upkeep(table: int, phase: int) -> None:
    """One of the phases that begin a round; or, as their END, the summary."""
    block, command = block_and_command(long(table))
    if phase == Phase.END:
        end_with_summary(block, command, view_at(command[Command.SUMMARY]), this_warp())
    else:
        begin_phase(phase, block, command, view_at(command[Command.ORDERS]), this_warp())


@cache
def ants_for(variant: int) -> Kernel:
    def ants(table: int, unused: int) -> None:
        block, command = block_and_command(long(table))
        number = this_warp().number
        if number < block[Field.ANTS]:
            if is_due(block, command, colony_and_member(block, number)[0]):
                run_ant(block, cooling_in(command), scratch_of(block), journal_of(block, number), number, variant)
            elif lane() == 0:
                journal_of(block, number)[JournalHeader.USED] = 0

    return named_for(ants, Variant(variant))


def merging(table: int, unused: int) -> None:
    block = block_and_command(long(table))[0]
    number = this_warp().number
    if number < block[Field.ANTS]:
        merge(block, journal_of(block, number), number)
