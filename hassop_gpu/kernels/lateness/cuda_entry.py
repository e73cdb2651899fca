"""The lateness search on a GPU.

Independent ants only read what they share, so one launch makes many of their iterations. With sections, such launches
alternate with ones that merge the results of an epoch, and hand the next sections out.
"""

from functools import cache
from typing import Any

from ..._jit.integers import long, word_range
from ..._jit.routines import named_for
from ..._jit.views import view_at
from ..cuda_launch import Kernel, Launch, block_and_command, this_warp
from ..layout import Command, Field
from ..section_launches import SectionPhase, round_launches
from ..sections import finish_round, has_iteration_left, has_sections, keep_best, may_go_on, section_count
from .ant import run_ant
from .colony import choose_winner, merge_sections
from .layout import LatenessVariant
from .selection import begin_round
from .stand_ins import take_section

ITERATIONS_PER_LAUNCH = 4  # An iteration takes about 1 ms, and up to 5 ms in the first descent of a long section.


def launches(variant: int, headers: Any, commands: Any, waves: int) -> list[Launch]:
    """Return the launches of one round."""
    return round_launches(ants_for(variant), upkeep, headers, commands, max(ITERATIONS_PER_LAUNCH // waves, 1))


def kernels(variant: int) -> list[Kernel]:
    return [upkeep, ants_for(variant)]


def upkeep(table: int, phase: int) -> None:
    """Do one `SectionPhase`. One kernel does all of them for both variants, since each kernel is slow to compile."""
    block, command = block_and_command(long(table))
    share = this_warp()
    if phase == SectionPhase.BEGIN_ROUND:
        begin_round(block, command, share)
    elif phase == SectionPhase.FINISH_ROUND:
        finish_round(block, command, view_at(command[Command.SUMMARY]), share)
    elif not has_sections(block):
        return
    elif phase == SectionPhase.KEEP_BEST:
        keep_best(block, share)
    elif phase == SectionPhase.PREPARE:
        if share.number < block[Field.ANTS] and has_iteration_left(block, command, 0):
            take_section(block, share.number)
    elif phase == SectionPhase.MERGE:
        if share.number < section_count(block) and has_iteration_left(block, command, 0):
            choose_winner(block, share.number)
    elif share.number == 0 and has_iteration_left(block, command, 0):
        merge_sections(block, command, True)


@cache
def ants_for(variant: int) -> Kernel:
    """Return the kernel in which each warp makes some iterations of one ant."""

    def ants(table: int, iterations: int) -> None:
        block, command = block_and_command(long(table))
        number = this_warp().number
        for _ in word_range(0, iterations, 1):
            if number >= block[Field.ANTS] or not may_go_on(block, command, number):
                return
            run_ant(block, command, number, variant == LatenessVariant.GENERAL)

    return named_for(ants, LatenessVariant(variant))
