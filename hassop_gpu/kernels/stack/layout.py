"""The memory of a stack. Its block holds a block of the annealing search for each problem, without the journals.

    | header | problem 0 | problem 1 | ... | a journal for each ant of each problem |

A problem with no nodes is skipped. If orders are wanted, the stack's summary is followed by one for each problem.
"""

from enum import IntEnum, auto

from ..._jit.integers import routine
from ..._jit.views import View, longs, words
from ..layout import Command, Field, Summary, array_in
from ..sizes import Sizes


class StackField(IntEnum):
    """What a stack adds to a block's header."""

    PROBLEMS = Field.END.value
    COUNT = auto()
    PROBLEM_WORDS = auto()
    ANTS_EACH = auto()
    ACTIVE_UNTIL = auto()  # The offset of a long: the end of the last round after which any ant could go on.


class StackCommand(IntEnum):
    """What a stack adds to a command. These are the counted limits, which each ant applies to itself."""

    STEPS = Command.END.value
    PATIENCE = auto()  # The iterations without a better order.


@routine
def problem_in(stack: View, number: int) -> View:
    """Return the block of one problem."""
    return words(array_in(stack, StackField.PROBLEMS), number * stack[StackField.PROBLEM_WORDS])


@routine
def active_until(stack: View) -> View:
    return longs(stack, stack[StackField.ACTIVE_UNTIL])


@routine
def summary_words(n: int) -> int:
    """Return the size of one problem's summary, with its order."""
    return 2 * (Summary.END + n)


@routine
def summary_of(stack: View, summaries: View, number: int) -> View:
    """Return the summary of one problem."""
    return words(summaries, 2 * Summary.END + number * summary_words(stack[Field.N]))


def sizes_of(problem: Sizes, problem_words: int, n: int, count: int) -> Sizes:
    """Return the memory of a stack of `count` problems, each of which takes `problem_words` without its ants."""
    arrays: dict[int, int] = {StackField.ACTIVE_UNTIL: 2, StackField.PROBLEMS: count * problem_words}
    return problem._replace(arrays=arrays, scratch_words=problem.thread_words, order_words=count * summary_words(n))
