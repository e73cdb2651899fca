"""The entry points of a stack on the CPU. One thread plays the whole block."""

from collections.abc import Callable
from typing import Any

from ..._jit.integers import word_range
from ..._jit.views import longs, view_of
from ..annealing.layout import journal_of
from ..layout import Field, whole_task
from .ant import play_iterations, write_summaries

ALL_ITERATIONS = 1 << 30  # No round has more.


def end_round(block: Any, command: Any, summary: Any) -> None:
    write_summaries(view_of(block), longs(view_of(command), 0), view_of(summary), whole_task())


def player(variant: int) -> Callable[..., bool]:
    return ants


def ants(block: Any, command: Any, scratch: Any, counters: Any, colony: int, budget: int) -> bool:
    """Play the whole round if the budget is above 0. All ants use the first journal, which keeps it in the cache."""
    if budget > 0:
        stack = view_of(block)
        journal = journal_of(stack, 0)
        for number in word_range(0, stack[Field.ANTS], 1):
            play_iterations(stack, longs(view_of(command), 0), number, view_of(scratch), journal, 0, ALL_ITERATIONS)
    return True
