"""Between rounds: ants meet in pairs, and the worse of some goes on from the other's order. A summary ends a round."""

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View, longs, words
from ..._jit.warp import lane, lanes, long_minimum, long_total, minimum, sync
from ..layout import NO_COST, Command, Field, Share, Summary, successors_in
from ..random import ant_key, below, happens
from .ant import lateness_for
from .layout import TimedCommand, TimedField
from .memory import NO_GRADE, Tally, ant_in, tally_of

LARGEST_GAIN = 1 << 30


@routine
def begin_round(block: View, command: View, fresh: View, share: Share) -> None:
    """`fresh` has the host's orders, if it has sent any."""
    count = word(command[Command.FRESH_ORDERS])
    if command[TimedCommand.FROM_BEST] != 0:
        begin_all(block, ant_in(block, best_ant(block), False).best, 1, 1, share)
    elif count == 0:
        select(block, command, share)
    else:
        begin_all(block, fresh, 2, count, share)


@routine
def begin_all(block: View, orders: View, stride: int, count: int, share: Share) -> None:
    """The ants take the orders in turn. Each has `stride` words for a place, of which its job is the first."""
    n = block[Field.N]
    for number in word_range(share.number, block[Field.ANTS], share.warps):
        order = words(orders, stride * n * (number - number // count * count))
        for place in lanes(0, n):
            ant_in(block, number, False).jobs[place] = order[stride * place]
        if lane() == 0:
            tally_of(block, number)[Tally.IS_WORKED_OUT] = 0


@routine
def select(block: View, command: View, share: Share) -> None:
    """A warp takes a pair: one ant of the first half, and one of the second."""
    half = block[Field.ANTS] >> 1
    key = ant_key(block[Field.SEED], command[Command.FIRST_ITERATION], -1)
    for first in word_range(share.number, half if command[Command.FIRST_ITERATION] > 0 else 0, share.warps):
        second = first + below(key, half)
        second += half if second < half else 0
        if happens(key, first, block[TimedField.REPLACED]):
            is_first_worse = is_worse(block, tally_of(block, first), tally_of(block, second))
            take_over(block, first if is_first_worse else second, second if is_first_worse else first)


@routine
def is_worse(block: View, own: View, other: View) -> bool:
    """Whether one order is worse than another, by the lower of their leniences."""
    gain = word(least(most(other[Tally.COST] - own[Tally.COST], -LARGEST_GAIN), LARGEST_GAIN))
    penalty_weight = least(own[Tally.PENALTY_WEIGHT], other[Tally.PENALTY_WEIGHT])
    return own[Tally.LATENESS] - other[Tally.LATENESS] > lateness_for(block, penalty_weight, gain)


@routine
def take_over(block: View, number: int, source: int) -> None:
    own, theirs = ant_in(block, number, False), ant_in(block, source, False)
    sync()
    for place in lanes(0, own.n):
        own.jobs[place] = theirs.jobs[place]
    if lane() == 0:
        tally = tally_of(block, number)
        tally[Tally.IS_WORKED_OUT], tally[Tally.PENALTY_WEIGHT] = 0, tally_of(block, source)[Tally.PENALTY_WEIGHT]


@routine
def best_ant(block: View) -> int:
    """The first of those that have found the best order."""
    best, grade = word(0), long(NO_GRADE)
    for number in lanes(0, block[Field.ANTS]):
        if tally_of(block, number)[Tally.BEST_GRADE] < grade:
            best, grade = number, tally_of(block, number)[Tally.BEST_GRADE]
    return minimum(best if grade == long_minimum(grade) else block[Field.ANTS])


@routine
def summarise(block: View, command: View, summary: View) -> None:
    """One warp's work. Its best cost is a grade."""
    best = best_ant(block)
    figures = longs(summary, 0)
    iteration = long(NO_GRADE)
    turns = long(0)
    for number in lanes(0, block[Field.ANTS]):
        tally = tally_of(block, number)
        iteration, turns = least(iteration, tally[Tally.ITERATION]), turns + tally[Tally.ITERATION]
    lowest = tally_of(block, best)[Tally.BEST_GRADE]
    iteration = long_minimum(iteration)
    turns = long_total(turns)
    if lane() == 0:
        figures[Summary.ITERATION], figures[Summary.SOLUTIONS] = iteration, turns * block[TimedField.DRAWS]
        figures[Summary.BEST_COST] = lowest if lowest < long(NO_GRADE) else long(NO_COST)
        figures[Summary.BEST_ITERATION] = least(tally_of(block, best)[Tally.BEST_ITERATION], iteration)
    jobs, last = ant_in(block, best, False).best, block[Field.N] - 1
    for place in lanes(0, last + 1 if (command[Command.WANTS_ORDER] != 0) & (lowest < long(NO_GRADE)) else 0):
        successors_in(summary)[2 * jobs[place]], successors_in(summary)[2 * jobs[place] + 1] = (
            jobs[least(place + 1, last)],
            jobs[place],
        )
