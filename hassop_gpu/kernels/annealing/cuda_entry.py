"""The CUDA kernels of the annealing search. An iteration is two launches: the ants' turns, and then their merge."""

from functools import cache
from typing import Any

from ..._jit.integers import long, word
from ..._jit.routines import named_for
from ..._jit.views import far_words, view_at
from ..._jit.warp import lane
from ..cuda_launch import Kernel, Launch, block_and_command, scratch_of, this_warp
from ..layout import NO_COST, Command, Field, colony_and_member, most_iterations
from .ant import is_due, run_ant
from .building import batching_in, build, no_windows
from .layout import AnnealingCommand, AnnealingField, AnnealingVariant, JournalHeader, journal_of
from .merge import merge
from .upkeep import UpkeepPhase, finish_round, run_phase


def launches(variant: int, headers: Any, commands: Any, waves: int) -> list[Launch]:
    """Return the launches of one round. `headers` and `commands` have a row for each block that shares them."""
    iterations = most_iterations(commands)
    batches = commands[:, Command.BATCHES].max()
    found = [Launch(building, phase) for phase in range(2 * batches)]
    if iterations:
        has_newcomer = commands[:, AnnealingCommand.NEWCOMER_COST].min() < NO_COST
        replaces = has_newcomer or commands[:, Command.FRESH_ORDERS].any() or headers[:, AnnealingField.REPLACED].any()
        first_phase = UpkeepPhase.REPLACE if replaces else UpkeepPhase.MEASURE
        found += [Launch(upkeep, phase) for phase in range(first_phase, UpkeepPhase.END)]
        found += [Launch(ants_for(variant), has_scratch=True), Launch(merging)] * iterations
    found.append(Launch(upkeep, int(UpkeepPhase.END)))
    return found


def kernels(variant: int) -> list[Kernel]:
    """Return all kernels that a variant may launch."""
    return [building, upkeep, ants_for(variant), merging]


def building(table: int, phase: int) -> None:
    """Do one phase of completing the host's partial orders. Another block of the launch may need more phases."""
    block, command = block_and_command(long(table))
    batching = batching_in(block, command)
    if phase < 2 * batching.batches:
        build(block, view_at(command[Command.ORDERS]), batching, word(phase), no_windows(block), this_warp())


def upkeep(table: int, phase: int) -> None:
    """Do one of the phases that begin a round, or finish the round if `phase` is their END."""
    block, command = block_and_command(long(table))
    if phase == UpkeepPhase.END:
        finish_round(block, command, view_at(command[Command.SUMMARY]), this_warp())
    else:
        run_phase(phase, block, command, view_at(command[Command.ORDERS]), this_warp())


@cache
def ants_for(variant: int) -> Kernel:
    """Return the kernel in which each warp plays one ant's turn."""

    def ants(table: int, unused: int) -> None:
        block, command = block_and_command(long(table))
        number = this_warp().number
        if number < block[Field.ANTS]:
            if is_due(block, command, colony_and_member(block, number)[0]):
                scratch = far_words(scratch_of(block), long(0))  # With a base of its own, its offsets are constants.
                run_ant(block, command, scratch, journal_of(block, number), number, variant)
            elif lane() == 0:
                journal_of(block, number)[JournalHeader.USED] = 0

    return named_for(ants, AnnealingVariant(variant))


def merging(table: int, unused: int) -> None:
    """Merge each ant's steps into its colony's order."""
    block = block_and_command(long(table))[0]
    number = this_warp().number
    if number < block[Field.ANTS]:
        merge(block, journal_of(block, number), number)
