"""How the ants of the searches with times share one long order: they divide it into *sections*.

For an *epoch* of several iterations, the order is cut at some positions, whose jobs stay where they are. Every ant
improves its own copy of one section. The ants of a section are its *replicas*, and the best of their results goes back
into the shared order. The cuts shift from one epoch to the next, so that no job stays fixed.

The number of sections also varies, in a cycle that the host sets. Many short sections make local changes side by side.
A few long ones allow far moves, and have many replicas with which to find the rare good ones.

All ants then form one colony, whose counters follow those of the last ant. In a block without sections, the ants are
independent, and each has the whole order.
"""

from enum import IntEnum, auto
from typing import NamedTuple

from .._jit.integers import least, long, most, routine, word
from .._jit.views import View, words
from .._jit.warp import lane, lanes, long_total, sync
from .independent_ants import (
    COUNTER_LONGS,
    NO_SCORE,
    AntCounter,
    counters_of,
    is_due,
    summarise,
    write_figures,
    write_order,
)
from .layout import Command, Field, Share, array_in, items_of
from .random import ant_key, below
from .sizes import Struct, ends, takes

SECTION_CYCLE = 8  # The numbers of sections repeat after this many epochs. It is a power of two.
EMPTY_EPOCH = -1  # A colony may begin with this epoch. It has no iterations, so its merge only sets the timetable up.
MOST_SAVED = 2  # An ant can save the allowances of this many iterations.


class SectionField(IntEnum):
    """What both searches add to a block's header."""

    EPOCH_LENGTH = Field.END.value  # An epoch has this many iterations, or 0 if there are no sections.
    CAPACITY = auto()  # An ant's arrays have room for this many positions.
    ALLOWANCE = auto()  # An ant may do this much work in an iteration, on average.
    TIMETABLE = auto()  # These arrays hold what each search needs to know of the shared order.
    SECTION_COUNTS = auto()  # This array has the number of sections in each epoch of the cycle.
    SHARED_ORDERS = auto()  # These are the `SharedOrder` arrays.
    END = auto()


class SharedOrder(Struct):
    """The colony's orders, in units of n words. Each has the node at each position."""

    CURRENT = takes(1)  # Independent ants also begin with this one.
    BEST = takes(1)
    END = ends()


class Section(NamedTuple):
    """The positions of the two fixed jobs at a section's ends. Each also belongs to the neighbouring section."""

    first: int
    last: int


def section_arrays(n: int, ants: int) -> dict[int, int]:
    """Return the sizes of the counters and of the arrays that this module declares."""
    return {
        Field.COUNTERS: 2 * COUNTER_LONGS * (ants + 1),
        SectionField.SECTION_COUNTS: SECTION_CYCLE,
        SectionField.SHARED_ORDERS: SharedOrder.END * n,
    }


def longest_section(n: int, sections: int) -> int:
    """Return an upper bound on the positions of a section, with both of its ends."""
    return min(n, 3 * n // (2 * sections) + 4)


@routine
def has_sections(block: View) -> bool:
    return block[SectionField.EPOCH_LENGTH] != 0


@routine
def colony_counters(block: View) -> View:
    return counters_of(block, block[Field.ANTS])


@routine
def shared_order(block: View, which: int) -> View:
    return words(array_in(block, SectionField.SHARED_ORDERS), which * block[Field.N])


@routine
def has_iteration_left(block: View, command: View, number: int) -> bool:
    """Return whether an ant, or the colony to which it belongs, has an iteration left to make in this round."""
    return is_due(block, command, block[Field.ANTS] if has_sections(block) else number)


@routine
def turn_stop(block: View, command: View) -> int:
    """Return the iteration up to which the ants can go on by themselves. It ends the epoch, or else the round."""
    stop = command[Command.LAST_ITERATION]
    if not has_sections(block):
        return stop
    first = colony_counters(block)[AntCounter.ITERATION]
    if colony_counters(block)[AntCounter.EPOCH] == EMPTY_EPOCH:
        return first
    # A CPU back end halts a round by setting its last iteration to 0. An epoch that has begun must still count.
    return least(most(stop, first + 1), first + block[SectionField.EPOCH_LENGTH])


@routine
def may_go_on(block: View, command: View, number: int) -> bool:
    """Return whether an ant has an iteration left before its `turn_stop`."""
    is_active = has_iteration_left(block, command, number)
    return is_active & (counters_of(block, number)[AntCounter.ITERATION] < turn_stop(block, command))


@routine
def available_work(block: View, counters: View) -> int:
    """Return the work that an ant may do in its next iteration."""
    return word(counters[AntCounter.CREDIT]) + block[SectionField.ALLOWANCE]


@routine
def spend_iteration(block: View, counters: View, work: int) -> None:
    """Count an ant's iteration, and charge its work. The whole warp calls it.

    Each iteration brings an allowance of work, a little of which may be saved. An ant that is in debt sits iterations
    out. That bounds the time of a launch, and the time for which the others wait for the slowest ant.
    """
    sync()
    if lane() == 0:
        counters[AntCounter.ITERATION] += 1
        most_credit = MOST_SAVED * block[SectionField.ALLOWANCE]
        counters[AntCounter.CREDIT] = least(available_work(block, counters) - work, most_credit)
    sync()


@routine
def join_epoch(block: View, counters: View) -> None:
    """Make an ant forget its last section, and take the colony's count of iterations. One lane calls it."""
    counters[AntCounter.ITERATION] = colony_counters(block)[AntCounter.ITERATION]
    counters[AntCounter.BEST_SCORE] = NO_SCORE
    counters[AntCounter.CREDIT] = 0


@routine
def section_count(block: View) -> int:
    """Return the number of sections in the current epoch. It is never more than the number of ants."""
    step = word(colony_counters(block)[AntCounter.EPOCH]) & (SECTION_CYCLE - 1)
    return most(array_in(block, SectionField.SECTION_COUNTS)[step], 1)


@routine
def section_of_ant(block: View, number: int) -> int:
    """Return the index of an ant's section. Replicas are neighbours, so that on a GPU they share a cache."""
    return word(long(number) * section_count(block) // block[Field.ANTS])


@routine
def replicas_of(block: View, index: int) -> tuple[int, int]:
    """Return the start and the stop of the numbers of a section's ants."""
    count = section_count(block)
    rounded_up = long(index) * block[Field.ANTS] + count - 1
    return word(rounded_up // count), word((rounded_up + block[Field.ANTS]) // count)


@routine
def section_at(block: View, index: int) -> Section:
    """Return a section of the current epoch. All cuts are shifted alike, by up to half a section either way."""
    count = section_count(block)
    end = block[Field.N] - 1
    length = end // count
    key = ant_key(block[Field.SEED], colony_counters(block)[AntCounter.EPOCH], -1)
    shift = below(key, length) - (length >> 1)
    first = word(0)
    last = end
    if index > 0:
        first = word(long(index) * end // count) + shift
    if index + 1 < count:
        last = word(long(index + 1) * end // count) + shift
    return Section(first, last)


@routine
def section_for(block: View, number: int) -> Section:
    """Return the section of an ant. That of an independent one is the whole order."""
    if has_sections(block):
        return section_at(block, section_of_ant(block, number))
    return Section(word(0), block[Field.N] - 1)


@routine
def end_epoch(block: View, command: View, score: int) -> None:
    """Count the colony's epoch, which has left its order with this score. One warp calls it, after a `sync`."""
    solutions = long(0)
    for number in lanes(0, block[Field.ANTS]):
        solutions += counters_of(block, number)[AntCounter.SOLUTIONS]
    solutions = long_total(solutions)
    if lane() == 0:
        colony = colony_counters(block)
        colony[AntCounter.ITERATION] = turn_stop(block, command)
        colony[AntCounter.EPOCH] += 1
        colony[AntCounter.SOLUTIONS] = solutions
        if score < colony[AntCounter.BEST_SCORE]:
            colony[AntCounter.BEST_SCORE] = score
            colony[AntCounter.BEST_ITERATION] = colony[AntCounter.ITERATION]


@routine
def keep_best(block: View, share: Share) -> None:
    """Copy the shared order to the colony's best, if the epoch that has just ended made it so."""
    colony = colony_counters(block)
    if colony[AntCounter.BEST_ITERATION] == colony[AntCounter.ITERATION]:
        best = shared_order(block, SharedOrder.BEST)
        current = shared_order(block, SharedOrder.CURRENT)
        for position in items_of(share, block[Field.N]):
            best[position] = current[position]


@routine
def finish_round(block: View, command: View, summary: View, share: Share) -> None:
    """Write the round's summary, for a block with or without sections."""
    if not has_sections(block):
        summarise(block, command, summary, share)
        return
    colony = colony_counters(block)
    if share.number == 0:
        write_figures(summary, colony[AntCounter.ITERATION], colony[AntCounter.SOLUTIONS], colony)
    write_order(block, command, summary, colony, shared_order(block, SharedOrder.BEST), share)
