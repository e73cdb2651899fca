"""The time window search on CPU threads. `backends.cpu` calls these functions."""

from collections.abc import Callable
from functools import cache
from typing import Any

from ..._jit.integers import routine, word
from ..._jit.routines import named_for
from ..._jit.views import atomic_add, longs, view_of
from ..cpu_teams import Thread, take_turns, thread_in
from ..independent_ants import counters_of
from ..layout import whole_task
from ..sections import finish_round, has_iteration_left, has_sections, keep_best, may_go_on, replicas_of, section_of_ant
from . import selection
from .ant import prepare_turn, run_ant
from .colony import merge_section, sum_sections
from .layout import WindowsCounter, WindowsVariant


def begin_round(block: Any, command: Any, orders: Any) -> None:
    selection.begin_round(view_of(block), longs(view_of(command), 0), view_of(orders), whole_task())


def end_round(block: Any, command: Any, summary: Any) -> None:
    finish_round(view_of(block), longs(view_of(command), 0), view_of(summary), whole_task())


@cache
def player(variant: int) -> Callable[..., bool]:
    """Return the function with which a thread takes ants' turns."""

    def ants(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
        thread = thread_in(block, command, scratch, teams, variant)
        return take_turns(thread, _is_due, _take_turn, _update, colony, budget)

    return named_for(ants, WindowsVariant(variant))


@routine
def _is_due(thread: Thread, colony: int) -> bool:
    return has_iteration_left(thread.block, thread.command, colony)


@routine
def _take_turn(thread: Thread, number: int) -> int:
    """Play an iteration of an independent ant, or an epoch of a replica. The last one of a section also merges that."""
    block = thread.block
    has_points = thread.variant == WindowsVariant.POINTS
    prepare_turn(block, number, has_points)
    work = word(0)
    while may_go_on(block, thread.command, number):
        work += run_ant(block, thread.command, number, has_points)
        if not has_sections(block):
            break
    if has_sections(block):
        index = section_of_ant(block, number)
        start, stop = replicas_of(block, index)
        counters = counters_of(block, start)
        if atomic_add(counters, WindowsCounter.FINISHED_REPLICAS, 1) + 1 == stop - start:
            counters[WindowsCounter.FINISHED_REPLICAS] = 0
            merge_section(block, index, has_points)
    return work


@routine
def _update(thread: Thread, colony: int) -> None:
    if has_sections(thread.block):
        sum_sections(thread.block, thread.command)
        keep_best(thread.block, whole_task())
