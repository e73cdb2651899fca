"""What happens to the colonies between rounds. On a GPU each phase is a launch, whose warps share the work.

Labels are spaced by walking the order. So that many lanes can do it, the order is cut into *segments*, each of which
begins at a job whose number is a multiple of a power of two. One phase measures them, and the next numbers them.
"""

from enum import IntEnum

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View, longs, put_quad, quad, words
from ..._jit.warp import is_alone
from ..layout import NO_COST, Command, Field, Share, Summary, is_first, items_of, part, successors_in
from .layout import LAST_LABEL, NEIGHBOURS, GuidedCommand, GuidedField, Record, Segment, Tally
from .memory import NOWHERE, TEMPERATURE_BITS, UNCLAIMED, best_of, claim_of, order_of, tally_of
from .orders import write_order

LEAST_UNIT = (1 << TEMPERATURE_BITS) // 20  # for when nearly every arc is the cheapest
REMEASURED = 200  # the unit is measured again when the cost has fallen by one part in so many
WHOLE_ORDER_BITS = 30


class Phase(IntEnum):
    """The phases that begin a round."""

    REPLACE = 0
    MEASURE = 1
    RELABEL = 2
    END = 3


@routine
def begin_phase(phase: int, block: View, command: View, orders: View, share: Share) -> None:
    colonies = block[Field.COLONIES]
    if phase == Phase.REPLACE and command[Command.FRESH_ORDERS] != 0:
        begin_anew(block, word(command[Command.FRESH_ORDERS]), orders, share)
    elif phase == Phase.REPLACE:
        replace_costliest(block, command, orders, share)
    else:
        for task in items_of(share, colonies * segment_count(block)):
            segment = task // colonies
            if phase == Phase.MEASURE:
                measure_segment(block, task - segment * colonies, segment)
            else:
                relabel_segment(block, task - segment * colonies, segment)


@routine
def end_with_summary(block: View, command: View, summary: View, share: Share) -> None:
    summarise(block, command[Command.WANTS_ORDER] != 0, summary, share)
    for colony in items_of(share, block[Field.COLONIES]):
        tally_of(block, colony)[Tally.RANK] = rank_of(block, colony)


@routine
def ranked(block: View, rank: int) -> int:
    """The colony that has this rank."""
    colony = word(0)
    while tally_of(block, colony)[Tally.RANK] != rank:
        colony += 1
    return colony


@routine
def replace_costliest(block: View, command: View, newcomer: View, share: Share) -> None:
    """The costliest colony takes the host's newcomer, if that is cheaper. The next few take the cheapest orders."""
    last = block[Field.COLONIES] - 1
    is_welcome = command[GuidedCommand.NEWCOMER_COST] < tally_of(block, ranked(block, last))[Tally.COST]
    if is_welcome:
        write_order(block, order_of(block, ranked(block, last)), newcomer, share)
    for rank in word_range(word(is_welcome), block[GuidedField.REPLACED], 1):
        source, target = order_of(block, ranked(block, rank)), order_of(block, ranked(block, last - rank))
        for k in items_of(share, block[Field.N] * (Record.END // 4)):
            put_quad(words(target, 4 * k), quad(words(source, 4 * k)))


@routine
def begin_anew(block: View, count: int, orders: View, share: Share) -> None:
    for colony in word_range(0, block[Field.COLONIES], 1):
        stops = words(orders, 2 * block[Field.N] * (colony - colony // count * count))
        write_order(block, order_of(block, colony), stops, share)


@routine
def segment_bits(block: View) -> int:
    """A CPU thread takes the whole order as one."""
    return word(WHOLE_ORDER_BITS) if is_alone() else block[GuidedField.SEGMENT_BITS]


@routine
def segment_count(block: View) -> int:
    return ((block[Field.N] - 1) >> segment_bits(block)) + 1


@routine
def segment_of(block: View, colony: int, segment: int) -> View:
    return words(part(block, GuidedField.SEGMENTS), Segment.END * (colony * segment_count(block) + segment))


@routine
def measure_segment(block: View, colony: int, segment: int) -> None:
    order = order_of(block, colony)
    bits = segment_bits(block)
    found = segment_of(block, colony, segment)
    job, length, cost, excess = segment << bits, word(0), long(0), long(0)
    found[Segment.LABEL] = order[job * Record.END + Record.LABEL]
    while job != NOWHERE and (length == 0 or job & ((1 << bits) - 1) != 0):
        own, scale = words(order, job * Record.END), long(part(block, Field.SCALES)[job])
        above = most(own[Record.OUT] - part(block, Field.NEIGHBOURS)[4 * NEIGHBOURS * job + 1], 0)
        excess += (least(scale * block[GuidedField.LARGEST_EXCESS], above) << TEMPERATURE_BITS) // scale
        job, length, cost = own[Record.NEXT], length + 1, cost + own[Record.OUT]
    found[Segment.LENGTH] = length
    longs(found, Segment.COST)[0] = cost
    longs(found, Segment.EXCESS)[0] = excess


@routine
def relabel_segment(block: View, colony: int, segment: int) -> None:
    """Evenly, so that a difference of labels tells the length of a stretch again. This also clears the claims."""
    order, own = order_of(block, colony), segment_of(block, colony, segment)
    job, start = segment << segment_bits(block), word(0)
    for k in word_range(0, segment_count(block), 1):
        other = segment_of(block, colony, k)
        start += other[Segment.LENGTH] if other[Segment.LABEL] < own[Segment.LABEL] else 0
    for place in word_range(start, start + own[Segment.LENGTH], 1):
        is_end = job == block[Field.N] - 1
        order[job * Record.END + Record.LABEL] = LAST_LABEL - 1 if is_end else place * block[GuidedField.SPACING]
        longs(order, 0)[claim_of(job)] = long(UNCLAIMED)
        job = order[job * Record.END + Record.NEXT]
    if segment == 0:
        set_cost_and_unit(block, colony)


@routine
def set_cost_and_unit(block: View, colony: int) -> None:
    """The temperature's unit is how far the order's arcs are above each job's cheapest, in the jobs' scales."""
    tally, cost, excess = tally_of(block, colony), long(0), long(0)
    for k in word_range(0, segment_count(block), 1):
        segment = segment_of(block, colony, k)
        cost, excess = cost + longs(segment, Segment.COST)[0], excess + longs(segment, Segment.EXCESS)[0]
    tally[Tally.COST] = cost
    if cost + cost // REMEASURED < tally[Tally.MEASURED_AT]:
        unit = excess // (block[Field.N] - 1) + LEAST_UNIT
        tally[Tally.UNIT], tally[Tally.MEASURED_AT] = (unit * block[GuidedField.UNIT_SHARE]) >> 8, cost


@routine
def summarise(block: View, wants_order: bool, summary: View, share: Share) -> None:
    """The best order is a colony's own, or the copy that one has kept."""
    best = word(0)
    cheapest = long(NO_COST)
    iteration = long(NO_COST)
    steps = long(0)
    for colony in word_range(0, block[Field.COLONIES], 1):
        tally = tally_of(block, colony)
        iteration, steps = least(iteration, tally[Tally.ITERATION]), steps + tally[Tally.STEPS]
        if least(tally[Tally.COST], tally[Tally.BEST_COST]) < cheapest:
            best, cheapest = colony, least(tally[Tally.COST], tally[Tally.BEST_COST])
    tally = tally_of(block, best)
    order = order_of(block, best)
    figures = longs(summary, 0)
    is_copy = tally[Tally.BEST_COST] == cheapest
    if is_first(share):
        figures[Summary.ITERATION] = iteration
        figures[Summary.SOLUTIONS] = steps
        figures[Summary.BEST_COST] = cheapest
        figures[Summary.BEST_ITERATION] = tally[Tally.BEST_ITERATION] if is_copy else tally[Tally.ITERATION]
    for job in items_of(share, block[Field.N] if wants_order else 0):
        copy, own = words(best_of(order, block[Field.N]), 2 * job), words(order, job * Record.END)
        successor = (copy[0], copy[1]) if is_copy else (own[Record.NEXT], own[Record.MODE])
        successors_in(summary)[2 * job], successors_in(summary)[2 * job + 1] = successor


@routine
def rank_of(block: View, colony: int) -> int:
    rank, cost = word(0), tally_of(block, colony)[Tally.COST]
    for other in word_range(0, block[Field.COLONIES], 1):
        theirs = tally_of(block, other)[Tally.COST]
        rank += word((theirs < cost) | ((theirs == cost) & (other < colony)))
    return rank
