"""The entry points of the annealing search on CPU threads. `backends.cpu` says when each is called."""

from collections.abc import Callable
from typing import Any

from ..._jit.integers import routine, word_range
from ..._jit.routines import named_for
from ..._jit.views import longs, view_of
from ..cpu_teams import Thread, take_turns, thread_in
from ..layout import Field, whole_task
from .ant import is_due, run_ant
from .building import batching_in, build, no_windows
from .layout import AnnealingVariant, journal_of
from .merge import merge
from .upkeep import UpkeepPhase, finish_round, run_phase

WORK_UNIT = 12  # One unit of an ant's work takes this many units of a thread's budget.


def prepare_round(block: Any, command: Any, orders: Any) -> None:
    """Complete the partial orders that the host sends with a round."""
    batching = batching_in(view_of(block), longs(view_of(command), 0))
    for phase in word_range(0, 2 * batching.batches, 1):
        build(view_of(block), view_of(orders), batching, phase, no_windows(view_of(block)), whole_task())


def begin_round(block: Any, command: Any, orders: Any) -> None:
    for phase in word_range(0, UpkeepPhase.END, 1):
        run_phase(phase, view_of(block), longs(view_of(command), 0), view_of(orders), whole_task())


def end_round(block: Any, command: Any, summary: Any) -> None:
    finish_round(view_of(block), longs(view_of(command), 0), view_of(summary), whole_task())


def player(variant: int) -> Callable[..., bool]:
    """Return the function in which each thread plays the turns of a round."""

    def ants(block: Any, command: Any, scratch: Any, counters: Any, colony: int, budget: int) -> bool:
        thread = thread_in(block, command, scratch, counters, variant)
        return take_turns(thread, _is_due, _play_turn, _merge_colony, colony, budget)

    return named_for(ants, AnnealingVariant(variant))


@routine
def _is_due(thread: Thread, colony: int) -> bool:
    return is_due(thread.block, thread.command, colony)


@routine
def _play_turn(thread: Thread, number: int) -> int:
    journal = journal_of(thread.block, number)
    work = run_ant(thread.block, thread.command, thread.scratch, journal, number, thread.variant)
    return WORK_UNIT * work


@routine
def _merge_colony(thread: Thread, colony: int) -> None:
    for number in word_range(colony, thread.block[Field.ANTS], thread.block[Field.COLONIES]):
        merge(thread.block, journal_of(thread.block, number), number)
