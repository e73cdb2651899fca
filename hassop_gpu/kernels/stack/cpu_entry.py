"""A stack's block on one CPU thread. All ants use the first journal in turn, which keeps it in the cache."""

from collections.abc import Callable
from typing import Any

from ..._jit.integers import word_range
from ..._jit.views import longs, view_of
from ..annealing.memory import journal_of
from ..layout import Field, alone
from .ant import play_round, summarise_all


def end_round(block: Any, command: Any, summary: Any) -> None:
    summarise_all(view_of(block), longs(view_of(command), 0), view_of(summary), alone())


def player(variant: int) -> Callable[..., bool]:
    return ants


def ants(block: Any, command: Any, scratch: Any, teams: Any, colony: int, budget: int) -> bool:
    """Any budget above 0 plays the whole round."""
    stack = view_of(block)
    for number in word_range(0, stack[Field.ANTS] if budget > 0 else 0, 1):
        play_round(stack, longs(view_of(command), 0), number, view_of(scratch), journal_of(stack, 0))
    return True
