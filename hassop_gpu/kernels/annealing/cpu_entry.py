"""The default search on CPU threads."""

from collections.abc import Callable
from typing import Any

from ..._jit.integers import routine, word_range
from ..._jit.routines import named_for
from ..._jit.views import longs, view_of
from ..cpu_teams import Thread, take_turns, thread_in
from ..layout import Field, alone
from .ant import cooling_in, is_due, run_ant
from .building import batching_in, build, no_windows
from .layout import Variant
from .memory import journal_of
from .merge import merge
from .upkeep import Phase, begin_phase, end_with_summary

WORK_UNIT = 12  # of this search, in the threads' units of a few nanoseconds


def prepare_round(block: Any, command: Any, orders: Any) -> None:
    batching = batching_in(view_of(block), longs(view_of(command), 0))
    for phase in word_range(0, 2 * batching.batches, 1):
        build(view_of(block), view_of(orders), batching, phase, no_windows(view_of(block)), alone())


def begin_round(block: Any, command: Any, orders: Any) -> None:
    for phase in word_range(0, Phase.END, 1):
        begin_phase(phase, view_of(block), longs(view_of(command), 0), view_of(orders), alone())


def end_round(block: Any, command: Any, summary: Any) -> None:
    end_with_summary(view_of(block), longs(view_of(command), 0), view_of(summary), alone())


def player(variant: int) -> Callable[..., bool]:
    def ants(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
        return take_turns(thread_in(block, command, scratch, teams, variant), _has_tick, _turn, _merge, colony, budget)

    return named_for(ants, Variant(variant))


@routine
def _has_tick(thread: Thread, colony: int) -> bool:
    return is_due(thread.block, thread.command, colony)


@routine
def _turn(thread: Thread, number: int) -> int:
    journal = journal_of(thread.block, number)
    return WORK_UNIT * run_ant(
        thread.block, cooling_in(thread.command), thread.scratch, journal, number, thread.variant
    )


@routine
def _merge(thread: Thread, colony: int) -> None:
    for number in word_range(colony, thread.block[Field.ANTS], thread.block[Field.COLONIES]):
        merge(thread.block, journal_of(thread.block, number), number)
