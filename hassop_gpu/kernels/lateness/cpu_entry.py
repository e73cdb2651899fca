"""The search for lateness on CPU threads."""

from collections.abc import Callable
from functools import cache
from typing import Any

from ..._jit.integers import routine
from ..._jit.routines import named_for
from ..._jit.views import longs, view_of
from ..cpu_teams import Thread, no_update, take_turns, thread_in
from ..layout import alone
from . import selection as upkeep
from .ant import is_due, run_ant
from .layout import Variant


def begin_round(block: Any, command: Any, orders: Any) -> None:
    upkeep.begin_round(view_of(block), longs(view_of(command), 0), alone())


def end_round(block: Any, command: Any, summary: Any) -> None:
    upkeep.summarise(view_of(block), longs(view_of(command), 0), view_of(summary))


@cache
def player(variant: int) -> Callable[..., bool]:
    def ants(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
        thread = thread_in(block, command, scratch, teams, variant)
        return take_turns(thread, _has_tick, _turn, no_update, colony, budget)

    return named_for(ants, Variant(variant))


@routine
def _has_tick(thread: Thread, colony: int) -> bool:
    return is_due(thread.block, thread.command, colony)


@routine
def _turn(thread: Thread, number: int) -> int:
    return run_ant(thread.block, thread.command, number, thread.variant == Variant.GENERAL)
