"""HAS-SOP on CPU threads. Each ant works in its own memory, so one variant serves."""

from collections.abc import Callable
from typing import Any

from ..._jit.integers import routine
from ..._jit.views import longs, view_of
from ..cpu_teams import Thread, take_turns, thread_in
from ..layout import alone
from .colony import choose_best, run_ant, summarise, update
from .layout import is_due, state_of

TURN_WORK = 1 << 20


def end_round(block: Any, command: Any, summary: Any) -> None:
    summarise(view_of(block), longs(view_of(command), 0), view_of(summary))


def player(variant: int) -> Callable[..., bool]:
    return ants


def ants(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
    return take_turns(thread_in(block, command, scratch, teams, 0), _has_tick, _turn, _update, colony, budget)


@routine
def _has_tick(thread: Thread, colony: int) -> bool:
    return is_due(thread.block, thread.command)


@routine
def _turn(thread: Thread, number: int) -> int:
    return run_ant(thread.block, state_of(thread.block, number), number, TURN_WORK, True)


@routine
def _update(thread: Thread, colony: int) -> None:
    choose_best(thread.block, thread.command)
    update(thread.block, alone())
