"""The lateness search on CPU threads. `backends.cpu` calls these functions."""

from collections.abc import Callable
from functools import cache
from typing import Any

from ..._jit.integers import routine
from ..._jit.routines import named_for
from ..._jit.views import longs, view_of
from ..cpu_teams import Thread, no_update, take_turns, thread_in
from ..independent_ants import is_due, summarise
from ..layout import whole_task
from . import selection
from .ant import run_ant
from .layout import LatenessVariant


def begin_round(block: Any, command: Any, orders: Any) -> None:
    selection.begin_round(view_of(block), longs(view_of(command), 0), whole_task())


def end_round(block: Any, command: Any, summary: Any) -> None:
    summarise(view_of(block), longs(view_of(command), 0), view_of(summary), whole_task())


@cache
def player(variant: int) -> Callable[..., bool]:
    """Return the function with which a thread takes ants' turns."""

    def ants(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
        thread = thread_in(block, command, scratch, teams, variant)
        return take_turns(thread, _is_due, _take_turn, no_update, colony, budget)

    return named_for(ants, LatenessVariant(variant))


@routine
def _is_due(thread: Thread, colony: int) -> bool:
    return is_due(thread.block, thread.command, colony)


@routine
def _take_turn(thread: Thread, number: int) -> int:
    return run_ant(thread.block, thread.command, number, thread.variant == LatenessVariant.GENERAL)
