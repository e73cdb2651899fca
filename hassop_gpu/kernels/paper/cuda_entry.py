"""HAS-SOP on a GPU. Ants pause when a launch's budget is spent, so an iteration may take several turns.

Three limits keep a launch below about 100 ms on an H100. A few ants are bound by the memory's latency, so the work of
each is limited. Many ants on a large matrix are bound by its bandwidth, so their total work is limited too. Last, an
ant cannot pause within a pass over its order, so a huge colony is split into groups, and each launch runs the next one.
"""

import math
from enum import IntEnum
from functools import cache
from typing import Any

from ..._jit.integers import long, routine, word
from ..._jit.routines import named_for
from ..._jit.views import View, view_at
from ..cuda_launch import Kernel, Launch, block_and_command, scratch_of, this_warp
from ..layout import Command, Field, is_first, most_iterations
from .ant import run_list_ant, run_matrix_ant
from .colony import end_iteration, is_due, summarise, update
from .layout import ColonyCounter, PaperCommand, PaperVariant, colony_counters, state_of
from .transfer import transfer

ROUND_BUDGET = 1 << 22  # An ant may do about this much work in a round.
LAUNCH_BUDGET = 1 << 30  # All ants together may do about this much in a launch, unless their costs fit in the cache.
CACHED_COSTS = 1 << 22  # Matrices with this many cells in all fit in the L2 cache.
LAUNCH_NODES = 1 << 26  # The orders of the ants in a launch have at most this many nodes in all.
BUDGET_BITS = 32  # The argument of the ants' kernel has their budget in these low bits, and a group's size above them.
MAX_TURNS = 128
MAX_BUDGET_PARTS = 64  # Further turns do not split the round's budget into more parts than this.


class ColonyTask(IntEnum):
    """What a launch of `tend_colony` does."""

    END_ITERATION = 0
    UPDATE = 1
    SUMMARISE = 2


def launches(variant: int, headers: Any, commands: Any, waves: int) -> list[Launch]:
    """Return the launches of one round. The device would run all ants in `waves` batches, one after another."""
    turns = min(MAX_TURNS, most_iterations(commands))
    group_size = max(LAUNCH_NODES // int(headers[:, Field.N].sum()), 1)
    budget = _turn_budget(headers, turns, group_size, waves)
    turn = [
        Launch(ants_for(variant), group_size << BUDGET_BITS | budget, has_scratch=True),
        Launch(tend_colony, ColonyTask.END_ITERATION),
        Launch(tend_colony, ColonyTask.UPDATE),
    ]
    found = [*turn * turns, Launch(tend_colony, ColonyTask.SUMMARISE)]
    if commands[:, PaperCommand.TRANSFER].any():
        found.append(Launch(transferring))
    return found


def _turn_budget(headers: Any, turns: int, group_size: int, waves: int) -> int:
    """Return the work that each ant may do in one of a round's launches."""
    colony_sizes = headers[:, Field.ANTS]
    running_ants = int(colony_sizes.clip(max=group_size).sum())
    running_waves = math.ceil(waves * running_ants / colony_sizes.sum())
    parts = max(min(turns * running_waves, MAX_BUDGET_PARTS), running_waves)
    budget = ROUND_BUDGET // parts
    if (headers[:, Field.N] ** 2).sum() > CACHED_COSTS:
        return min(budget, LAUNCH_BUDGET // running_ants)
    return budget


def kernels(variant: int) -> list[Kernel]:
    return [ants_for(variant), tend_colony, transferring]


@cache
def ants_for(variant: int) -> Kernel:
    """Return the kernel in which each warp takes one ant's turn."""
    take_turn = _take_matrix_turn if variant < PaperVariant.LISTS_FROM_MATRIX else _take_list_turn

    def ants(table: int, limits: int) -> None:
        block, command = block_and_command(long(table))
        number = this_warp().number
        budget = word(long(limits))
        group_size = word(long(limits) >> BUDGET_BITS)
        if _is_running(block, number, group_size) and is_due(block, command):
            take_turn(block, command, number, budget, variant)

    return named_for(ants, PaperVariant(variant))


@routine
def _take_matrix_turn(block: View, command: View, number: int, budget: int, variant: int) -> None:
    in_place = variant == PaperVariant.IN_PLACE
    scratch = state_of(block, number) if in_place else scratch_of(block)
    run_matrix_ant(block, command, scratch, number, budget, in_place)


@routine
def _take_list_turn(block: View, command: View, number: int, budget: int, variant: int) -> None:
    run_list_ant(block, command, number, budget, variant == PaperVariant.LISTS_FROM_POINTS)


@routine
def _is_running(block: View, number: int, group_size: int) -> bool:
    """Return whether an ant exists, and is in the group whose turn it is."""
    groups = (block[Field.ANTS] + group_size - 1) // group_size
    earlier_launches = colony_counters(block)[ColonyCounter.LAUNCHES]
    running_group = earlier_launches - earlier_launches // groups * groups
    return number < block[Field.ANTS] and number // group_size == running_group


def tend_colony(table: int, task: int) -> None:
    """Do one `ColonyTask`. One kernel does all three, since each kernel is slow to compile."""
    block, command = block_and_command(long(table))
    share = this_warp()
    if task == ColonyTask.UPDATE:
        update(block, share)
    elif task == ColonyTask.END_ITERATION:
        end_iteration(block, share)
        if is_first(share):
            colony_counters(block)[ColonyCounter.LAUNCHES] += 1
    elif share.number == 0:
        summarise(block, command, view_at(command[Command.SUMMARY]))


def transferring(table: int, unused: int) -> None:
    """Convert the ants' orders or the pheromone for the user."""
    block, command = block_and_command(long(table))
    transfer(block, command, this_warp())
