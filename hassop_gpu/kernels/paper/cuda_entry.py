"""HAS-SOP on a GPU. Ants pause when a launch's budget is spent, so an iteration may take several *ticks*."""

from enum import IntEnum
from functools import cache
from typing import Any

from ..._jit.integers import long
from ..._jit.routines import named_for
from ..._jit.views import view_at
from ..cuda_launch import Kernel, Launch, block_and_command, scratch_of, this_warp
from ..layout import Command, Field, most_iterations
from . import colony
from .layout import Scratch, is_due, state_of

ROUND_BUDGET = 1 << 22  # about so many instructions of one warp in a round: far below a display watchdog's two seconds
MOST_TICKS = 128


class Phase(IntEnum):
    CHOOSE_BEST = 0
    UPDATE = 1
    SUMMARISE = 2


def launches(variant: int, headers: Any, commands: Any, waves: int) -> list[Launch]:
    ticks = min(MOST_TICKS, most_iterations(commands))
    budget = max(ROUND_BUDGET // (max(ticks, 1) * waves), ROUND_BUDGET // 64)
    turns = Launch(ants_for(variant), budget, has_scratch=True)
    tick = [turns, Launch(update, Phase.CHOOSE_BEST), Launch(update, Phase.UPDATE)]
    return [*tick * ticks, Launch(update, Phase.SUMMARISE)]


def kernels(variant: int) -> list[Kernel]:
    return [ants_for(variant), update]


@cache
def ants_for(variant: int) -> Kernel:
    in_place = variant == Scratch.IN_PLACE

    def ants(table: int, budget: int) -> None:
        block, command = block_and_command(long(table))
        number = this_warp().number
        if number < block[Field.ANTS] and is_due(block, command):
            scratch = state_of(block, number) if in_place else scratch_of(block)
            colony.run_ant(block, scratch, number, budget, in_place)

    return named_for(ants, Scratch(variant))


def update(table: int, phase: int) -> None:
    block, command = block_and_command(long(table))
    share = this_warp()
    if phase == Phase.UPDATE:
        colony.update(block, share)
    elif share.number == 0 and phase == Phase.CHOOSE_BEST:
        colony.choose_best(block, command)
    elif share.number == 0:
        colony.summarise(block, command, view_at(command[Command.SUMMARY]))
