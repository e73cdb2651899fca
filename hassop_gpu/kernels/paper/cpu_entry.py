"""HAS-SOP on CPU threads. `backends.cpu` calls these functions. Each ant works in place."""

from collections.abc import Callable
from functools import cache
from typing import Any

from ..._jit.integers import routine
from ..._jit.routines import named_for
from ..._jit.views import longs, view_of
from ..cpu_teams import Thread, take_turns, thread_in
from ..layout import whole_task
from .ant import run_list_ant, run_matrix_ant
from .colony import end_iteration, is_due, summarise, update
from .layout import PaperVariant, state_of
from .transfer import transfer

TURN_WORK = 1 << 20  # An ant pauses after this much work, so that its thread can look at the clock.


def end_round(block: Any, command: Any, summary: Any) -> None:
    summarise(view_of(block), longs(view_of(command), 0), view_of(summary))
    transfer(view_of(block), longs(view_of(command), 0), whole_task())


@cache
def player(variant: int) -> Callable[..., bool]:
    """Return the function with which a thread takes ants' turns."""
    if variant == PaperVariant.SHARED_MEMORY:
        return player(PaperVariant.IN_PLACE)
    take_turn = _take_matrix_turn if variant == PaperVariant.IN_PLACE else _take_list_turn

    def ants(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
        thread = thread_in(block, command, scratch, teams, variant)
        return take_turns(thread, _is_due, take_turn, _update_colony, colony, budget)

    return named_for(ants, PaperVariant(variant))


@routine
def _is_due(thread: Thread, colony: int) -> bool:
    return is_due(thread.block, thread.command)


@routine
def _take_matrix_turn(thread: Thread, number: int) -> int:
    return run_matrix_ant(thread.block, thread.command, state_of(thread.block, number), number, TURN_WORK, True)


@routine
def _take_list_turn(thread: Thread, number: int) -> int:
    has_points = thread.variant == PaperVariant.LISTS_FROM_POINTS
    return run_list_ant(thread.block, thread.command, number, TURN_WORK, has_points)


@routine
def _update_colony(thread: Thread, colony: int) -> None:
    end_iteration(thread.block, whole_task())
    update(thread.block, whole_task())
