"""HAS-SOP on a GPU. Ants pause when a launch's budget is spent, so an iteration may take several turns."""

from enum import IntEnum
from functools import cache
from typing import Any

from ..._jit.integers import long
from ..._jit.routines import named_for
from ..._jit.views import view_at
from ..cuda_launch import Kernel, Launch, block_and_command, scratch_of, this_warp
from ..layout import Command, Field, most_iterations
from .colony import choose_best, is_due, run_ant, summarise, update
from .layout import PaperVariant, state_of

# A warp may issue about this many instructions in a round, which is far below a display watchdog's two seconds.
ROUND_BUDGET = 1 << 22
MAX_TURNS = 128
MAX_BUDGET_PARTS = 64  # A turn gets at least one part in this many of the round's budget.


class ColonyTask(IntEnum):
    """What a launch of `tend_colony` does."""

    CHOOSE_BEST = 0
    UPDATE = 1
    SUMMARISE = 2


def launches(variant: int, headers: Any, commands: Any, waves: int) -> list[Launch]:
    """Return the launches of one round. The device runs the warps of a launch in `waves` groups, one after another."""
    turns = min(MAX_TURNS, most_iterations(commands))
    budget = ROUND_BUDGET // min(max(turns, 1) * waves, MAX_BUDGET_PARTS)
    turn = [
        Launch(ants_for(variant), budget, has_scratch=True),
        Launch(tend_colony, ColonyTask.CHOOSE_BEST),
        Launch(tend_colony, ColonyTask.UPDATE),
    ]
    return [*turn * turns, Launch(tend_colony, ColonyTask.SUMMARISE)]


def kernels(variant: int) -> list[Kernel]:
    return [ants_for(variant), tend_colony]


@cache
def ants_for(variant: int) -> Kernel:
    """Return the kernel in which each warp takes one ant's turn."""
    in_place = variant == PaperVariant.IN_PLACE

    def ants(table: int, budget: int) -> None:
        block, command = block_and_command(long(table))
        number = this_warp().number
        if number < block[Field.ANTS] and is_due(block, command):
            scratch = state_of(block, number) if in_place else scratch_of(block)
            run_ant(block, scratch, number, budget, in_place)

    return named_for(ants, PaperVariant(variant))


def tend_colony(table: int, task: int) -> None:
    """Do one `ColonyTask`. One kernel does all three, since each kernel is slow to compile."""
    block, command = block_and_command(long(table))
    share = this_warp()
    if task == ColonyTask.UPDATE:
        update(block, share)
    elif share.number == 0 and task == ColonyTask.CHOOSE_BEST:
        choose_best(block, command)
    elif share.number == 0:
        summarise(block, command, view_at(command[Command.SUMMARY]))
