"""What the time window search and the lateness search have in common: each ant improves an order by itself.

On a short order, each ant is a colony of its own, and ants look at each other only between rounds. On a long one, they
work on its `sections`.

Orders are compared by their *score*. That is the cost of a feasible order, and higher than any cost for one that is
not. An ant's private memory begins with its best order, as the node at each position.
"""

from enum import IntEnum, auto

from .._jit.integers import least, long, routine, word
from .._jit.views import View, longs, words
from .._jit.warp import lane, lanes, long_minimum, long_total, minimum
from .layout import NO_COST, Command, Field, Share, Summary, array_in, items_of, successors_in, whole_task

NO_SCORE = (1 << 61) - 1  # An ant has this score until it has an order.
NO_ANT = 1 << 30
COUNTER_LONGS = 16  # Each ant's counters take two cache lines of the block's COUNTERS.


class AntCounter(IntEnum):
    """The counters that every ant has, in longs. Each search numbers its further ones from `END` on."""

    ITERATION = 0
    SOLUTIONS = auto()
    BEST_SCORE = auto()
    BEST_ITERATION = auto()
    CREDIT = auto()  # The ant has saved this much work, or owes it.
    EPOCH = auto()  # Only a colony with sections counts these.
    END = auto()


@routine
def counters_of(block: View, number: int) -> View:
    return longs(array_in(block, Field.COUNTERS), 2 * COUNTER_LONGS * number)


@routine
def private_memory(block: View, number: int) -> View:
    return words(array_in(block, Field.ANT_MEMORY), number * block[Field.ANT_WORDS])


@routine
def is_due(block: View, command: View, number: int) -> bool:
    """Return whether an ant has an iteration left to make in this round."""
    return counters_of(block, number)[AntCounter.ITERATION] < command[Command.LAST_ITERATION]


@routine
def best_ant(block: View) -> int:
    """Return the number of the first ant whose best order has the lowest score. The whole warp calls it."""
    best = word(0)
    best_score = long(NO_SCORE)
    for number in lanes(0, block[Field.ANTS]):
        score = counters_of(block, number)[AntCounter.BEST_SCORE]
        if score < best_score:
            best = number
            best_score = score
    return best_of_lanes(best, best_score)


@routine
def best_of_lanes(number: int, score: int) -> int:
    """Return the lowest of the ants' numbers that the lanes hold with the lowest score."""
    return minimum(number if score == long_minimum(score) else word(NO_ANT))


@routine
def summarise(block: View, command: View, summary: View, share: Share) -> None:
    """Write the summary of a round of independent ants. The first warp does all of it."""
    if share.number > 0:
        return
    iteration = long(NO_SCORE)
    solutions = long(0)
    for number in lanes(0, block[Field.ANTS]):
        counters = counters_of(block, number)
        iteration = least(iteration, counters[AntCounter.ITERATION])
        solutions += counters[AntCounter.SOLUTIONS]
    best = best_ant(block)
    write_figures(summary, long_minimum(iteration), long_total(solutions), counters_of(block, best))
    write_order(block, command, summary, counters_of(block, best), private_memory(block, best), whole_task())


@routine
def write_figures(summary: View, iteration: int, solutions: int, best: View) -> None:
    """Write a summary's figures, with the best score in place of a cost. `best` has the counters of that order."""
    score = best[AntCounter.BEST_SCORE]
    if lane() == 0:
        figures = longs(summary, 0)
        figures[Summary.ITERATION] = iteration
        figures[Summary.SOLUTIONS] = solutions
        figures[Summary.BEST_COST] = score if score < long(NO_SCORE) else long(NO_COST)
        figures[Summary.BEST_ITERATION] = least(best[AntCounter.BEST_ITERATION], iteration)


@routine
def write_order(block: View, command: View, summary: View, best: View, order: View, share: Share) -> None:
    """Append the best order to the summary, if the host wants it and its counters `best` show that there is one."""
    if (best[AntCounter.BEST_SCORE] < long(NO_SCORE)) & (command[Command.WANTS_ORDER] != 0):
        last = block[Field.N] - 1
        for position in items_of(share, last + 1):
            node = order[position]
            successors_in(summary)[2 * node] = order[least(position + 1, last)]
            successors_in(summary)[2 * node + 1] = node  # Each node has one mode, which has the node's number.
