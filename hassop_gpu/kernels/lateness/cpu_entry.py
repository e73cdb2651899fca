"""The lateness search on CPU threads. `backends.cpu` calls these functions."""

from collections.abc import Callable
from functools import cache
from typing import Any

from ..._jit.integers import routine, word, word_range
from ..._jit.routines import named_for
from ..._jit.views import longs, view_of
from ..cpu_teams import Thread, take_turns, thread_in
from ..layout import whole_task
from ..sections import finish_round, has_iteration_left, has_sections, keep_best, may_go_on, section_count
from . import selection
from .ant import run_ant
from .colony import choose_winner, merge_sections
from .layout import LatenessVariant
from .stand_ins import take_section


def begin_round(block: Any, command: Any, orders: Any) -> None:
    selection.begin_round(view_of(block), longs(view_of(command), 0), whole_task())


def end_round(block: Any, command: Any, summary: Any) -> None:
    finish_round(view_of(block), longs(view_of(command), 0), view_of(summary), whole_task())


@cache
def player(variant: int) -> Callable[..., bool]:
    """Return the function with which a thread takes ants' turns."""

    def ants(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
        thread = thread_in(block, command, scratch, teams, variant)
        return take_turns(thread, _is_due, _take_turn, _update, colony, budget)

    return named_for(ants, LatenessVariant(variant))


@routine
def _is_due(thread: Thread, colony: int) -> bool:
    return has_iteration_left(thread.block, thread.command, colony)


@routine
def _take_turn(thread: Thread, number: int) -> int:
    """Play an iteration of an independent ant, or an epoch of a replica."""
    block = thread.block
    is_general = thread.variant == LatenessVariant.GENERAL
    if has_sections(block):
        take_section(block, number)
    work = word(0)
    while may_go_on(block, thread.command, number):
        work += run_ant(block, thread.command, number, is_general)
        if not has_sections(block):
            break
    return work


@routine
def _update(thread: Thread, colony: int) -> None:
    block = thread.block
    if has_sections(block):
        for index in word_range(0, section_count(block), 1):
            choose_winner(block, index)
        merge_sections(block, thread.command, thread.variant == LatenessVariant.GENERAL)
        keep_best(block, whole_task())
