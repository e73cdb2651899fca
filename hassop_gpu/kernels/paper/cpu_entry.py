"""HAS-SOP on CPU threads. `backends.cpu` calls these functions. Each ant works in place, so one variant serves."""

from collections.abc import Callable
from typing import Any

from ..._jit.integers import routine
from ..._jit.views import longs, view_of
from ..cpu_teams import Thread, take_turns, thread_in
from ..layout import whole_task
from .colony import choose_best, is_due, run_ant, summarise, update
from .layout import state_of

TURN_WORK = 1 << 20  # An ant pauses after this much work, so that its thread can look at the clock.


def end_round(block: Any, command: Any, summary: Any) -> None:
    summarise(view_of(block), longs(view_of(command), 0), view_of(summary))


def player(variant: int) -> Callable[..., bool]:
    """Return the function with which a thread takes ants' turns."""
    return ants


def ants(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
    thread = thread_in(block, command, scratch, teams, 0)
    return take_turns(thread, _is_due, _take_turn, _update_colony, colony, budget)


@routine
def _is_due(thread: Thread, colony: int) -> bool:
    return is_due(thread.block, thread.command)


@routine
def _take_turn(thread: Thread, number: int) -> int:
    return run_ant(thread.block, state_of(thread.block, number), number, TURN_WORK, True)


@routine
def _update_colony(thread: Thread, colony: int) -> None:
    choose_best(thread.block, thread.command)
    update(thread.block, whole_task())
